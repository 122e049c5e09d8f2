//! The inner loops of Pars (Zhao, Xiao, Lin, Liu and Wang, PVLDB 2013): edit-distance search by
//! half-edge partitions.
//!
//! An edit touches one node or one relationship, and each of those belongs to one partition. So the
//! number of disjoint pieces of a graph that the query does not contain is a lower bound on the distance.

pub mod astar;
pub mod containment;
pub mod multiset_diff;
pub mod partition;
pub mod recycle;
pub mod search;
pub mod sequence;
pub mod small_graph;
pub mod verify;
pub mod workload;

pub use small_graph::{Graphs, SmallGraph};
