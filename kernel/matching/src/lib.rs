//! Similarity all-matching: what a match means, and the budgeted search behind `auto`.

pub mod query;
pub mod serving;
pub mod set;
pub mod symmetry;

pub use query::{Bundle, NodeFit, Query, RelationshipFit};
pub use set::{MAX_NODES, Set};
pub use symmetry::Symmetry;
