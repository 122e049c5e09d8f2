//! Exact edit distance: between two graphs, and from a query to the members of a collection.

mod assignment;
mod branch;
mod deepen;
mod gains;
mod lanes;
pub mod members;
mod prefetch;
pub mod screen;
pub mod search;
pub mod shape;
pub mod signature;
pub mod sketch;
pub mod symmetry;
pub mod tree;
pub mod verify;
