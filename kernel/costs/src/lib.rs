//! Edit distance under any costs, and the largest common subgraph, with bounds whenever the search is stopped.

mod alignment;
mod assignment;
mod balls;
mod colours;
pub mod common;
pub mod compare;
mod counting;
mod lattice;
mod local;
pub mod meter;
pub mod nearest;
pub mod prices;
mod problem;
mod region;
mod relaxation;
mod subproblem;
mod tree;
