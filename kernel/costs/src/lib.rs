//! Edit distance under any costs, and the largest common subgraph, with bounds whenever the search is
//! stopped.

mod alignment;
mod assignment;
mod balls;
mod colours;
pub mod common;
pub mod compare;
mod counting;
mod large;
mod lattice;
mod local;
pub mod meter;
mod moves;
pub mod nearest;
pub mod prices;
mod problem;
mod region;
mod relaxation;
mod shares;
mod subproblem;
mod tree;
