//! Estimating counts by sampling.
