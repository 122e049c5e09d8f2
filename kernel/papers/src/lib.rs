//! The inner loops of TreeSpan, SAPPER and SASUM.
