//! A borrowed view of a multigraph in compressed sparse rows, as `model/graph/adjacency.py` lays it out.

use std::ops::Range;

/// In an array of positions: an unmapped node or a missing relationship.
pub const ABSENT: u32 = u32::MAX;

/// A relationship, seen from one of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link(pub u32);

impl Link {
    #[inline]
    pub fn relationship(self) -> u32 {
        self.0 >> 1
    }

    /// Whether the relationship starts at this end. True for a self-loop.
    #[inline]
    pub fn outgoing(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Node `v` owns the slots `offsets[v]..offsets[v + 1]`, sorted by neighbour and then by relationship.
/// A relationship has a slot at each end, and a self-loop has one.
#[derive(Clone, Copy, Debug)]
pub struct Graph<'a> {
    pub offsets: &'a [u32],
    /// Per slot, the node at the other end.
    pub neighbours: &'a [u32],
    /// Per slot, a [`Link`].
    pub links: &'a [u32],
    /// Per node, the code of its label set.
    pub labels: &'a [u32],
    /// Per relationship, the code of its type.
    pub types: &'a [u32],
    pub directed: bool,
}

impl<'a> Graph<'a> {
    #[inline]
    pub fn node_count(&self) -> usize {
        self.labels.len()
    }

    #[inline]
    pub fn slots(&self, node: u32) -> Range<usize> {
        self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize
    }

    /// The node at the other end of each of a node's slots, in ascending order and with repeats.
    #[inline]
    pub fn around(&self, node: u32) -> &'a [u32] {
        &self.neighbours[self.slots(node)]
    }

    #[inline]
    pub fn link(&self, slot: usize) -> Link {
        Link(self.links[slot])
    }

    #[inline]
    pub fn slot_type(&self, slot: usize) -> u32 {
        self.types[self.link(slot).relationship() as usize]
    }

    /// The slots of `node` that lead to `other`.
    #[inline]
    pub fn between(&self, node: u32, other: u32) -> Range<usize> {
        let around = self.around(node);
        let first = around.partition_point(|&x| x < other);
        let count = around[first..].partition_point(|&x| x == other);
        let start = self.offsets[node as usize] as usize + first;
        start..start + count
    }

    /// Each distinct neighbour of a node, with the slots that lead to it.
    #[inline]
    pub fn runs(&self, node: u32) -> impl Iterator<Item = (u32, Range<usize>)> + use<'a> {
        let mut start = self.offsets[node as usize] as usize;
        self.around(node).chunk_by(|a, b| a == b).map(move |run| {
            start += run.len();
            (run[0], start - run.len()..start)
        })
    }

    /// Checks that every position in the arrays points into them.
    pub fn validate(&self) -> Result<(), &'static str> {
        let (nodes, slots) = (self.node_count(), self.neighbours.len());
        if self.offsets.len() != nodes + 1 || self.links.len() != slots {
            return Err("the arrays' lengths disagree");
        }
        if self.offsets[0] != 0 || self.offsets[nodes] as usize != slots || !self.offsets.is_sorted() {
            return Err("the offsets do not divide the slots");
        }
        if self.neighbours.iter().max().is_some_and(|&node| node as usize >= nodes) {
            return Err("a neighbour is not a node");
        }
        if self.links.iter().max().is_some_and(|&link| link as usize / 2 >= self.types.len()) {
            return Err("a link is not a relationship");
        }
        Ok(())
    }
}

/// A graph that owns its arrays, for tests and for small graphs made inside the kernel.
#[derive(Clone, Debug, Default)]
pub struct OwnedGraph {
    offsets: Vec<u32>,
    neighbours: Vec<u32>,
    links: Vec<u32>,
    labels: Vec<u32>,
    types: Vec<u32>,
    directed: bool,
}

impl OwnedGraph {
    /// Takes a label code per node, and the source, target and type code of each relationship.
    pub fn new(labels: &[u32], relationships: &[(u32, u32, u32)], directed: bool) -> Self {
        let mut slots = Vec::with_capacity(2 * relationships.len());
        for (position, &(source, target, _)) in (0u32..).zip(relationships) {
            slots.push((source, target, 2 * position + 1));
            if source != target {
                slots.push((target, source, 2 * position));
            }
        }
        slots.sort_unstable();
        let first_slot = |node| slots.partition_point(|slot| slot.0 < node) as u32;
        Self {
            offsets: (0..=labels.len() as u32).map(first_slot).collect(),
            neighbours: slots.iter().map(|slot| slot.1).collect(),
            links: slots.iter().map(|slot| slot.2).collect(),
            labels: labels.to_vec(),
            types: relationships.iter().map(|relationship| relationship.2).collect(),
            directed,
        }
    }

    pub fn view(&self) -> Graph<'_> {
        let Self { offsets, neighbours, links, labels, types, directed } = self;
        Graph { offsets, neighbours, links, labels, types, directed: *directed }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parallel_relationships_lie_side_by_side_and_a_loop_has_one_slot() {
        let owned = OwnedGraph::new(&[0, 0, 0], &[(0, 1, 5), (0, 0, 6), (1, 0, 7), (2, 0, 8)], true);
        let graph = owned.view();
        assert_eq!(graph.validate(), Ok(()));
        assert_eq!(graph.runs(0).collect::<Vec<_>>(), [(0, 0..1), (1, 1..3), (2, 3..4)]);
        let seen = |slot| (graph.slot_type(slot), graph.link(slot).outgoing());
        assert_eq!(graph.between(0, 1).map(seen).collect::<Vec<_>>(), [(5, true), (7, false)]);
        assert!(graph.between(1, 2).is_empty());
    }

    #[test]
    fn arrays_that_point_outside_themselves_are_refused() {
        let owned = OwnedGraph::new(&[0, 0], &[(0, 1, 0)], false);
        assert!(Graph { neighbours: &[2, 0], ..owned.view() }.validate().is_err());
        assert!(Graph { offsets: &[0, 3, 2], ..owned.view() }.validate().is_err());
        assert!(Graph { types: &[], ..owned.view() }.validate().is_err());
    }
}
