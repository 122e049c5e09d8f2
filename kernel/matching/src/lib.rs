//! Similarity all-matching: what a match means, and the search behind `auto`.
//!
//! [`space`] narrows the graph to candidates. [`frontier`] grows a mapping along kept relationships and
//! charges each missing one to a budget. [`list`] walks every mapping that way, and [`count`] walks
//! as few as it can. [`conditions`] judges what no single element decides.

pub mod conditions;
pub mod count;
mod cpu;
pub mod edge_assignment;
mod frontier;
pub mod index;
pub mod list;
pub mod partition;
pub mod query;
pub mod set;
mod sets;
mod space;
pub mod symmetry;

pub use index::GraphIndex;
pub use query::{Bundle, NodeFit, Query, RelationshipFit};
pub use set::{MAX_NODES, Set};
pub use symmetry::Symmetry;

use nearmatch_base::{Control, Stopped};

/// The arguments of one search by `auto`.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub query: &'a Query<'a>,
    pub index: &'a GraphIndex,
    pub control: &'a Control<'a>,
    /// The most relationships that a match may miss, at most 250.
    pub budget: usize,
    /// A listing leaves out the matches that miss fewer.
    pub nearest: usize,
    /// In a pass of a listing, how many more than the budget the conditions must make it miss.
    pub surplus: usize,
    /// Whether nodes may go unmapped.
    pub missing_nodes: bool,
    /// The most memory that the candidate space may take.
    pub space_bytes: usize,
    /// The piece to search, if not the whole.
    pub share: Option<partition::Share<'a>>,
}

/// Why a search has no whole answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// [`Control::halted`] has the reason.
    Stopped,
    SpaceTooLarge,
}

impl From<Stopped> for Failure {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// What a search did, summed over its threads and passes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    /// Pairs of a pattern node and a graph node that passed the filters, in the last pass. In a search by
    /// relationships, those that the last pass started from.
    pub candidates: usize,
    /// Partial mappings tried.
    pub steps: u64,
    /// Images that were skipped because another is interchangeable with them.
    pub interchanged: u64,
}
