//! Substructure distance: auto and the inner loops of GrafD.
