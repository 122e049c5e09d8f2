//! Compressed sparse rows with room to grow, which the static search's code reads as a [`Graph`].
//!
//! A node's *position* is twice its place. So `offsets[v]` and `offsets[v + 1]` are both its own, and its
//! slots can lie anywhere in the arrays. A row that is full moves to their end. Once they are mostly gaps,
//! they are packed again.

use std::mem::take;

use nearmatch_base::{Graph, Link};

const LEAST_TO_PACK: usize = 1 << 10;

pub struct Adjacency {
    offsets: Vec<u32>,
    /// By place, where a node's room ends.
    limits: Vec<u32>,
    neighbours: Vec<u32>,
    links: Vec<u32>,
    /// Zeros, as masks stand in for labels.
    labels: Vec<u32>,
    used: usize,
    directed: bool,
}

impl Adjacency {
    pub fn new(graph: &Graph) -> Self {
        let mut adjacency = Self {
            offsets: graph.offsets.windows(2).flatten().copied().collect(),
            limits: vec![0; graph.node_count()],
            neighbours: Vec::new(),
            links: Vec::new(),
            labels: vec![0; 2 * graph.node_count()],
            used: graph.links.len(),
            directed: graph.directed,
        };
        adjacency.pack(graph.neighbours, graph.links);
        adjacency.neighbours.iter_mut().for_each(|place| *place *= 2);
        adjacency
    }

    /// It has no types, and only even positions are nodes.
    #[inline]
    pub fn view(&self) -> Graph<'_> {
        let Self { offsets, neighbours, links, labels, directed, .. } = self;
        Graph { offsets, neighbours, links, labels, types: &[], directed: *directed }
    }

    pub fn bytes(&self) -> usize {
        let Self { offsets, limits, neighbours, links, labels, .. } = self;
        [offsets, limits, neighbours, links, labels].iter().map(|array| 4 * array.capacity()).sum()
    }

    pub fn grow(&mut self, positions: usize) {
        self.offsets.resize(positions, 0);
        self.labels.resize(positions, 0);
        self.limits.resize(positions / 2, 0);
    }

    pub fn insert(&mut self, node: u32, neighbour: u32, link: Link) {
        let v = node as usize;
        if self.offsets[v + 1] == self.limits[v / 2] {
            self.relocate(v);
        }
        let (slots, graph) = (self.view().slots(node), self.view());
        let slot = slots.start + graph.around(node).partition_point(|&x| x <= neighbour);
        for (array, value) in [(&mut self.neighbours, neighbour), (&mut self.links, link.0)] {
            array.copy_within(slot..slots.end, slot + 1);
            array[slot] = value;
        }
        self.offsets[v + 1] += 1;
        self.used += 1;
    }

    pub fn remove(&mut self, node: u32, neighbour: u32, link: Link) {
        let (end, mut run) = (self.view().slots(node).end, self.view().between(node, neighbour));
        let slot = run.find(|&slot| self.links[slot] == link.0).expect("a relationship has its slots");
        self.neighbours.copy_within(slot + 1..end, slot);
        self.links.copy_within(slot + 1..end, slot);
        self.offsets[node as usize + 1] -= 1;
        self.used -= 1;
    }

    /// Puts the relationships between two nodes in an order, which decides the ties among assignments.
    pub fn sort_between(&mut self, node: u32, other: u32, rank: impl Fn(u32) -> u32) {
        for run in [self.view().between(node, other), self.view().between(other, node)] {
            self.links[run].sort_by_cached_key(|&link| rank(Link(link).relationship()));
        }
    }

    fn relocate(&mut self, v: usize) {
        if self.links.len() > LEAST_TO_PACK + 2 * self.used + self.limits.len() {
            let (neighbours, links) = (take(&mut self.neighbours), take(&mut self.links));
            self.pack(&neighbours, &links);
        }
        let (slots, start) = (self.view().slots(v as u32), self.links.len());
        let limit = start + slots.len() + slots.len() / 4 + 2;
        assert!(u32::try_from(limit).is_ok(), "a watch holds at most 2^32 slots");
        for array in [&mut self.neighbours, &mut self.links] {
            array.extend_from_within(slots.clone());
            array.resize(limit, 0);
        }
        (self.offsets[v], self.offsets[v + 1]) = (start as u32, (start + slots.len()) as u32);
        self.limits[v / 2] = limit as u32;
    }

    /// Copies the rows from where `offsets` has them in some arrays.
    #[cold]
    fn pack(&mut self, neighbours: &[u32], links: &[u32]) {
        let size = with_room(with_room(self.used) + self.limits.len());
        (self.neighbours, self.links) = (Vec::with_capacity(size), Vec::with_capacity(size));
        for (bounds, limit) in self.offsets.chunks_exact_mut(2).zip(&mut self.limits) {
            let (slots, start) = (bounds[0] as usize..bounds[1] as usize, self.links.len());
            let end = start + with_room(slots.len());
            for (new, old) in [(&mut self.neighbours, neighbours), (&mut self.links, links)] {
                new.extend_from_slice(&old[slots.clone()]);
                new.resize(end, 0);
            }
            (bounds[0], bounds[1], *limit) = (start as u32, (start + slots.len()) as u32, end as u32);
        }
    }
}

/// The capacity for a list that is likely to grow.
pub fn with_room(length: usize) -> usize {
    length + length.div_ceil(8)
}
