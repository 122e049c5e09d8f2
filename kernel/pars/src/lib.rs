//! The inner loops of Pars.
