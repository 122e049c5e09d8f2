//! Counting by sums over tree decompositions.
//!
//! `engine/matching/algebra` turns a pattern into a program of sums and products over tables, which have a
//! number per node or per pair of neighbours. This crate runs such a program, and knows no pattern.

pub mod cliques;
pub mod links;
mod number;
pub mod program;
pub mod rooted;
pub mod skeleton;
mod sparse;
mod table;

pub use number::{Number, U256};
pub use skeleton::Skeleton;
