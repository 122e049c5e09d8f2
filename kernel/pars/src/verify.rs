//! Verification: by extending a matching partition where that is exact, and else by A* (Pars §5.2).
//!
//! If as many disjoint pieces fail as there are edits to spend, each takes one, and a matching partition
//! takes none. Some embedding of it then starts a best mapping, and the distance is the threshold itself.
//! With the index's own threshold, that is the paper's case of exactly one matching partition.

use nearmatch_base::{Stopped, Ticker};

use crate::SmallGraph;
use crate::astar::{AStar, Query};
use crate::containment::{Matcher, Outcome};

/// A partition with more embeddings than these steps can list is left to plain A*.
const MAX_STEPS: usize = 1 << 14;

/// A matching partition: its code, and its nodes in the order of the code.
pub struct Seed<'a> {
    pub code: &'a [u32],
    pub order: &'a [u32],
}

#[derive(Default)]
pub struct Verifier {
    pub astar: AStar,
    /// The candidates that extension decided.
    pub extended: u64,
    matcher: Matcher,
}

impl Verifier {
    /// The exact distance, if it is at most `threshold`. `failing` disjoint pieces are known to fail.
    pub fn distance(
        &mut self,
        graph: &SmallGraph,
        query: &Query,
        seed: Option<Seed>,
        (failing, threshold): (u32, u32),
        ticker: &Ticker,
    ) -> Result<Option<u32>, Stopped> {
        let Self { astar, matcher, .. } = self;
        ticker.tick(32 * (graph.node_count() + graph.size))?;
        if let Some(seed) = seed.filter(|_| failing == threshold) {
            astar.prepare(graph, query, seed.order);
            let mut found = Ok(None);
            let outcome = matcher.embeddings(seed.code, query.graph, MAX_STEPS, ticker, |image| {
                found = astar.distance(graph, query, image, failing..=threshold, ticker);
                found != Ok(None)
            })?;
            if outcome != Outcome::GaveUp {
                self.extended += 1;
                return found;
            }
        }
        astar.prepare(graph, query, &[]);
        astar.distance(graph, query, &[], failing..=threshold, ticker)
    }
}
