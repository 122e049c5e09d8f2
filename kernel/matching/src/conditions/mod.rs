//! What no single element decides: the parts of `WHERE` that span elements, and required relationships.
//!
//! The search finds mappings by their *base* distance, the one that they would have without these. The
//! conditions only rule assignments out, so the true distance is the base plus a *surplus*, and every true
//! match is a match without them. A [`Judge`] follows a search, and passes the mappings of one surplus.

mod assign;
mod choose;
mod judge;
mod node_sets;
mod remaining;
mod solve;
mod stage;
mod term;
mod value;

use nearmatch_base::Stopped;

pub use choose::Chooser;
pub use judge::Judge;
pub use node_sets::NodeSets;
pub use remaining::{Item, Rule};
pub use term::{Element, Operator, Scope, Term};
pub use value::{Column, Value};

use crate::query::Query;

/// Answers [`Term::Ask`]: a question's number and a code per operand give true, false or null.
pub type Oracle<'a> = dyn Fn(usize, &[u32]) -> Result<Option<bool>, Stopped> + Send + Sync + 'a;

#[derive(Clone, Default)]
pub struct Conditions<'a> {
    /// Each must be true, unless one of its [`Term::waiving`] elements is missing.
    pub parts: &'a [Term],
    pub columns: Vec<Column<'a>>,
    pub oracle: Option<&'a Oracle<'a>>,
}

impl std::fmt::Debug for Conditions<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.parts.fmt(formatter)
    }
}

impl Query<'_> {
    /// Whether a mapping within the budget can still fail to be a match.
    pub fn is_conditional(&self) -> bool {
        !self.conditions.parts.is_empty() || self.relationships.iter().any(|r| r.required)
    }

    /// The most surplus that a match at some distance can have.
    ///
    /// It takes a part that names a relationship. The sets of a bundle's relationships that can be served
    /// form a matroid, so requiring some of them changes which are kept, and not how many. Under
    /// `induced`, a graph relationship cannot be given up.
    pub fn most_surplus(&self, distance: usize) -> usize {
        let waivable = self.conditions.parts.iter().any(|part| !part.relationships().is_empty());
        if waivable && !self.induced { distance } else { 0 }
    }

    /// Whether a required relationship ends at a node.
    pub fn requires(&self, u: usize) -> bool {
        self.relationships.iter().any(|r| r.required && (r.source == u || r.target == u))
    }
}
