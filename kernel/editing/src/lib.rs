//! Edit distance: filters and exact verification.
