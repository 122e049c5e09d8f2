//! Similarity all-matching: the budgeted search behind auto.
