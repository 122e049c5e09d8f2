//! The graphs of a collection, which lie side by side in one graph.

use std::collections::HashMap;
use std::ops::Range;

use nearmatch_base::Graph;

/// Member `i` owns the nodes `node_offsets[i]..node_offsets[i + 1]`.
#[derive(Clone, Copy)]
pub struct Members<'a> {
    pub graph: Graph<'a>,
    pub node_offsets: &'a [u32],
    pub kinds: &'a [Kind],
}

/// How many relationships have these codes at their source, as their type and at their target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    pub source: u32,
    pub kind: u32,
    pub target: u32,
    pub count: u32,
}

impl Members<'_> {
    pub fn count(&self) -> usize {
        self.node_offsets.len() - 1
    }

    #[inline]
    pub fn nodes(&self, member: usize) -> Range<u32> {
        self.node_offsets[member]..self.node_offsets[member + 1]
    }

    #[inline]
    pub fn slots(&self, member: usize) -> Range<usize> {
        let nodes = self.nodes(member);
        self.graph.offsets[nodes.start as usize] as usize..self.graph.offsets[nodes.end as usize] as usize
    }

    /// Checks that the offsets divide the nodes, and that no relationship joins two members.
    pub fn validate(&self) -> Result<(), &'static str> {
        let offsets = self.node_offsets;
        let ends = offsets.first() == Some(&0) && offsets.last() == Some(&(self.graph.node_count() as u32));
        if !ends || !offsets.is_sorted() {
            return Err("the offsets do not divide the nodes");
        }
        let closed = |member| {
            let nodes = self.nodes(member);
            self.graph.neighbours[self.slots(member)].iter().all(|node| nodes.contains(node))
        };
        if (0..self.count()).all(closed) { Ok(()) } else { Err("a relationship joins two members") }
    }

    /// About how many relationships pass the three tests, in either direction.
    pub fn frequency(
        &self,
        one_end: impl Fn(u32) -> bool,
        kind: impl Fn(u32) -> bool,
        other_end: impl Fn(u32) -> bool,
    ) -> u32 {
        let fits = |k: &&Kind| {
            kind(k.kind)
                && (one_end(k.source) && other_end(k.target) || one_end(k.target) && other_end(k.source))
        };
        self.kinds.iter().filter(fits).map(|k| k.count).sum()
    }
}

/// Counts the kinds of relationship around an even sample of the nodes. They only guide search orders,
/// so the rarest are left out where there are many.
pub fn common_kinds(graph: &Graph) -> Vec<Kind> {
    const SAMPLE: usize = 50_000;
    const MOST: usize = 256;
    let mut counts = HashMap::new();
    for node in (0..graph.node_count() as u32).step_by(graph.node_count() / SAMPLE + 1) {
        for slot in graph.slots(node).filter(|&slot| graph.link(slot).outgoing()).take(64) {
            let ends = [node, graph.neighbours[slot]].map(|end| graph.labels[end as usize]);
            *counts.entry((ends[0], graph.slot_type(slot), ends[1])).or_insert(0) += 1;
        }
    }
    let mut kinds: Vec<_> = counts
        .into_iter()
        .map(|((source, kind, target), count)| Kind { source, kind, target, count })
        .collect();
    kinds.sort_unstable_by_key(|&kind| (std::cmp::Reverse(kind.count), kind));
    kinds.truncate(MOST);
    kinds
}
