//! The graph nodes that a pattern node may map to.

use nearmatch_base::{Stopped, Ticker};
use nearmatch_matching::Query;

use crate::neighbourhoods::Neighbourhoods;

/// A set of graph nodes, as a list to go through and as bits to test.
pub struct Candidates {
    pub nodes: Vec<u32>,
    bits: Vec<u64>,
}

impl Candidates {
    /// Per pattern node, the graph nodes that have its labels and pass its predicates and anchors.
    pub fn unfiltered(query: &Query, index: &Neighbourhoods, ticker: &Ticker) -> Result<Vec<Self>, Stopped> {
        let words = query.graph.node_count().div_ceil(64);
        let of_node = |u: usize| {
            let fits = |v| query.node_fits(u, v);
            match (query.nodes[u].anchors, query.nodes[u].labels) {
                (Some(anchors), _) => Self::among(anchors.iter().copied(), words, 8, ticker, fits),
                (None, Some(labels)) => {
                    let labelled = labels.iter().flat_map(|&label| index.labelled(label)).copied();
                    Self::among(labelled, words, 4, ticker, fits)
                }
                (None, None) => Self::among(0..query.graph.node_count() as u32, words, 2, ticker, fits),
            }
        };
        (0..query.nodes.len()).map(of_node).collect()
    }

    /// Those that pass `test`, which is about `work` units for each.
    pub fn passing(&self, work: usize, ticker: &Ticker, test: impl Fn(u32) -> bool) -> Result<Self, Stopped> {
        Self::among(self.nodes.iter().copied(), self.bits.len(), work, ticker, test)
    }

    fn among(
        nodes: impl Iterator<Item = u32>,
        words: usize,
        work: usize,
        ticker: &Ticker,
        test: impl Fn(u32) -> bool,
    ) -> Result<Self, Stopped> {
        let mut found = Self { nodes: Vec::new(), bits: vec![0; words] };
        ticker.tick(words / 8)?;
        for v in nodes {
            ticker.tick(work)?;
            if test(v) {
                found.nodes.push(v);
                found.bits[v as usize / 64] |= 1 << (v % 64);
            }
        }
        Ok(found)
    }

    #[inline]
    pub fn has(&self, v: u32) -> bool {
        self.bits[v as usize / 64] >> (v % 64) & 1 == 1
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.bits[..])
    }
}
