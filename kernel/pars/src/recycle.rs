//! Dynamic partition filtering (Pars §4.2).
//!
//! A partition that fails needs only its failing prefix. Its later nodes, and those of its own
//! relationships that touch them, are recycled into a matching partition, which may then fail too and
//! give up what lies beyond its own prefix. The failing prefixes stay disjoint, so each costs an edit.

use nearmatch_base::{Stopped, Ticker};

use crate::SmallGraph;
use crate::containment::{Matcher, Outcome};
use crate::sequence::{Owners, Sequencer};

/// The owner of what has been released and not yet taken. No partition has this number.
const POOL: u8 = u8::MAX;

/// What the probe of the index says of one graph.
pub struct Probed<'a> {
    /// Per partition, how many nodes of its sequence could be mapped, or `None` if it matches.
    pub depths: &'a [Option<u32>],
    /// Per node, its position in its partition's sequence.
    pub ranks: &'a [u16],
}

#[derive(Default)]
pub struct Recycler {
    pub owners: Owners,
    sequencer: Sequencer,
    matcher: Matcher,
}

impl Recycler {
    /// Returns how many partitions fail after recycling, counting no further than `enough`, and marks
    /// them in `fails`. `self.owners` must hold the graph's partitioning, and is used up.
    #[expect(clippy::too_many_arguments)]
    pub fn failing(
        &mut self,
        graph: &SmallGraph,
        query: &SmallGraph,
        probed: &Probed,
        frequency: &[u32],
        enough: u32,
        fails: &mut [bool],
        ticker: &Ticker,
    ) -> Result<u32, Stopped> {
        let beyond = |&node: &u32| {
            let depth = probed.depths[self.owners.nodes[node as usize] as usize];
            depth.is_some_and(|depth| u32::from(probed.ranks[node as usize]) > depth)
        };
        let released: Vec<_> = graph.nodes().filter(beyond).collect();
        release(graph, &mut self.owners, &released);

        let mut failing = fails.iter().filter(|&&fails| fails).count() as u32;
        for (part, fails) in (0..).zip(fails).filter(|(_, fails)| !**fails) {
            if failing >= enough || !self.owners.nodes.contains(&POOL) {
                break;
            }
            let Owners { nodes, relationships } = &mut self.owners;
            nodes
                .iter_mut()
                .chain(relationships)
                .filter(|owner| **owner == POOL)
                .for_each(|owner| *owner = part);
            let code = self.sequencer.encode(graph, &self.owners, part, frequency);
            if let Outcome::Failed(depth) = self.matcher.test(code, query, ticker)? {
                (*fails, failing) = (true, failing + 1);
                release(graph, &mut self.owners, &self.sequencer.order[depth as usize + 1..]);
            }
            ticker.tick(self.sequencer.order.len().pow(2))?;
        }
        Ok(failing)
    }
}

fn release(graph: &SmallGraph, owners: &mut Owners, nodes: &[u32]) {
    for &node in nodes {
        let donor = std::mem::replace(&mut owners.nodes[node as usize], POOL);
        for arc in graph.arcs(node) {
            let owner = &mut owners.relationships[arc.relationship as usize];
            *owner = if *owner == donor { POOL } else { *owner };
        }
    }
}
