//! A graph as edit distance sees it: a label per node, and a bundle of relationships per pair of nodes.
//!
//! Edits are counted through what a mapping *saves*. Deleting one graph's relationships and inserting the
//! other's costs 1 each. Pairing two that run the same way between corresponding nodes saves 1, and 2 if
//! their types agree. With the smaller graph mapped into the larger, which never costs more than deleting
//! one node and inserting another,
//!
//! distance = nodes of the larger + relationships of both − equal labels − savings on relationships.

use std::ops::Range;

use nearmatch_base::Graph;

/// A relationship seen from one end: twice its type, plus 1 if direction counts and it starts here.
pub type Key = u32;

/// Some consecutive nodes of a graph, with no relationship to the rest.
#[derive(Clone)]
pub struct Part<'a> {
    pub graph: Graph<'a>,
    pub nodes: Range<u32>,
    /// The new code for each of the graph's label codes and type codes, if it has codes of its own.
    pub recode: Option<(&'a [u32], &'a [u32])>,
}

impl<'a> Part<'a> {
    pub fn whole(graph: Graph<'a>) -> Self {
        Self { graph, nodes: 0..graph.node_count() as u32, recode: None }
    }
}

/// The relationships from one node to another.
#[derive(Clone, Copy, Default)]
pub struct Bundle {
    pub to: u32,
    /// The first key, which is nearly always the only one.
    pub key: Key,
    start: u32,
    pub len: u32,
}

#[derive(Clone, Default)]
pub struct Shape {
    pub labels: Vec<u32>,
    offsets: Vec<u32>,
    bundles: Vec<Bundle>,
    /// The bundle of self-loops of each node that has any.
    pub loops: Vec<Bundle>,
    /// Each bundle's keys, in ascending order.
    keys: Vec<Key>,
    pub relationships: usize,
    pub directed: bool,
}

impl Shape {
    pub fn of(part: &Part, directed: bool) -> Self {
        let mut shape = Self::default();
        shape.read(part, directed);
        shape
    }

    /// Becomes the shape of `part`, in the memory that it already has.
    pub fn read(&mut self, part: &Part, directed: bool) {
        let (graph, first) = (&part.graph, part.nodes.start);
        let nodes = first as usize..part.nodes.end as usize;
        let offsets = &graph.offsets[nodes.start..=nodes.end];
        let slots = offsets[0] as usize..offsets[nodes.len()] as usize;
        self.directed = directed;
        self.labels.clear();
        self.labels.extend_from_slice(&graph.labels[nodes]);
        self.keys.clear();
        let key = |&link: &u32| graph.types[link as usize / 2] << 1 | link & u32::from(directed);
        self.keys.extend(graph.links[slots.clone()].iter().map(key));
        if let Some((labels, types)) = part.recode {
            self.labels.iter_mut().for_each(|label| *label = labels[*label as usize]);
            self.keys.iter_mut().for_each(|key| *key = types[*key as usize / 2] << 1 | *key & 1);
        }

        self.offsets.clear();
        self.offsets.extend(offsets.iter().map(|offset| offset - offsets[0]));
        self.bundles.clear();
        let singles = graph.neighbours[slots].iter().zip(&self.keys).zip(0..);
        self.bundles.extend(singles.map(|((to, &key), start)| Bundle { to: to - first, key, start, len: 1 }));
        self.loops.clear();
        self.relationships = self.keys.len() / 2;
        if !self.is_simple() {
            self.merge_bundles();
        }
    }

    fn is_simple(&self) -> bool {
        let mut simple = true;
        for node in 0..self.len() {
            let mut previous = node as u32;
            for bundle in self.around(node) {
                simple &= bundle.to != previous && bundle.to != node as u32;
                previous = bundle.to;
            }
        }
        simple
    }

    /// Joins parallel relationships into one bundle, and moves the self-loops aside.
    #[cold]
    fn merge_bundles(&mut self) {
        let (mut read, mut written) = (0, 0);
        for node in 0..self.len() {
            let end = self.offsets[node + 1] as usize;
            while read < end {
                let to = self.bundles[read].to;
                let len = self.bundles[read..end].iter().take_while(|bundle| bundle.to == to).count();
                self.keys[read..read + len].sort_unstable();
                let bundle = Bundle { to, key: self.keys[read], start: read as u32, len: len as u32 };
                if to as usize == node {
                    self.loops.push(bundle);
                } else {
                    self.bundles[written] = bundle;
                    written += 1;
                }
                read += len;
            }
            self.offsets[node + 1] = written as u32;
        }
        self.bundles.truncate(written);
        let loops: usize = self.loops.iter().map(|bundle| bundle.len as usize).sum();
        self.relationships = (self.keys.len() + loops) / 2;
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    /// A node's bundles, by ascending neighbour. A padding node, beyond the last, has none.
    #[inline(always)]
    pub fn around(&self, node: usize) -> &[Bundle] {
        match self.offsets.get(node..node + 2) {
            Some(&[start, end]) => &self.bundles[start as usize..end as usize],
            _ => &[],
        }
    }

    #[inline(always)]
    pub fn keys(&self, bundle: &Bundle) -> &[Key] {
        &self.keys[bundle.start as usize..][..bundle.len as usize]
    }

    #[inline(always)]
    pub fn each_key(&self, bundle: &Bundle, mut visit: impl FnMut(Key)) {
        visit(bundle.key);
        if bundle.len > 1 {
            self.keys(bundle)[1..].iter().copied().for_each(visit);
        }
    }

    pub fn loops_of(&self, node: u32) -> &[Key] {
        self.loops
            .binary_search_by_key(&node, |bundle| bundle.to)
            .map_or(&[], |at| self.keys(&self.loops[at]))
    }

    /// The keys of all bundles, those of self-loops included.
    pub fn all_keys(&self) -> &[Key] {
        &self.keys
    }

    /// What pairing one of this shape's bundles with one of another's saves.
    #[inline(always)]
    pub fn saving(&self, mine: &Bundle, other: &Shape, theirs: &Bundle) -> i32 {
        if mine.len | theirs.len == 1 {
            i32::from((mine.key ^ theirs.key) & 1 == 0) + i32::from(mine.key == theirs.key)
        } else {
            saving(self.keys(mine), other.keys(theirs))
        }
    }
}

/// What pairing two bundles saves, from their keys.
pub fn saving(mine: &[Key], theirs: &[Key]) -> i32 {
    let outgoing = |keys: &[Key]| keys.iter().filter(|&key| key & 1 == 1).count();
    let (my_out, their_out) = (outgoing(mine), outgoing(theirs));
    let mut saved = my_out.min(their_out) + (mine.len() - my_out).min(theirs.len() - their_out);
    let (mut i, mut j) = (0, 0);
    while let (Some(a), Some(b)) = (mine.get(i), theirs.get(j)) {
        saved += usize::from(a == b);
        i += usize::from(a <= b);
        j += usize::from(b <= a);
    }
    saved as i32
}
