//! Substructure distance: how many of a query's relationships lie outside the largest connected part
//! of it that occurs in a graph.
//!
//! [`auto`] is the fast method and [`grafd`] the paper's. Both take a [`Query`] and [`Members`].

pub mod auto;
pub mod grafd;
pub mod members;
pub mod query;
pub mod shape;
pub mod twins;
pub mod verdicts;

pub use members::Members;
pub use query::{Query, Test};
pub use shape::{Fit, Shape};
pub use verdicts::{Answer, Verdicts};
