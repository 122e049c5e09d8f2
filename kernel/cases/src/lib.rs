//! Grouping matches into cases.
