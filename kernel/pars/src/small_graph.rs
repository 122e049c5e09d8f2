//! One graph with positions of its own, and the collection from which it is taken.

use std::ops::Range;

use nearmatch_base::Graph;

/// A relationship, seen from one of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arc {
    pub to: u32,
    /// Twice the type, plus 1 if direction counts and the relationship ends here.
    pub key: u32,
    pub relationship: u32,
}

#[derive(Clone, Debug, Default)]
pub struct SmallGraph {
    pub labels: Vec<u32>,
    /// The number of relationships.
    pub size: usize,
    /// XOR with this turns a key into that of the other end.
    pub turn: u32,
    offsets: Vec<u32>,
    arcs: Vec<Arc>,
}

impl SmallGraph {
    pub fn node_count(&self) -> usize {
        self.labels.len()
    }

    pub fn nodes(&self) -> Range<u32> {
        0..self.labels.len() as u32
    }

    /// Sorted by neighbour, then by key. A loop has one arc.
    #[inline]
    pub fn arcs(&self, node: u32) -> &[Arc] {
        &self.arcs[self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize]
    }

    /// Each relationship once, with the end from which it is seen.
    pub fn relationships(&self) -> impl Iterator<Item = (u32, &Arc)> {
        self.nodes().flat_map(|node| {
            self.arcs(node).iter().filter(move |arc| node <= arc.to).map(move |arc| (node, arc))
        })
    }
}

/// Graphs that lie side by side in one.
#[derive(Clone, Copy)]
pub struct Graphs<'a> {
    /// With `directed` false if this search ignores direction.
    pub graph: Graph<'a>,
    pub node_offsets: &'a [u32],
    pub relationship_offsets: &'a [u32],
}

fn run(offsets: &[u32], position: usize) -> Range<usize> {
    offsets[position] as usize..offsets[position + 1] as usize
}

impl Graphs<'_> {
    pub fn count(&self) -> usize {
        self.node_offsets.len() - 1
    }

    pub fn nodes(&self, member: usize) -> Range<usize> {
        run(self.node_offsets, member)
    }

    pub fn relationships(&self, member: usize) -> Range<usize> {
        run(self.relationship_offsets, member)
    }

    fn slots(&self, member: usize) -> Range<usize> {
        let nodes = self.nodes(member);
        self.graph.offsets[nodes.start] as usize..self.graph.offsets[nodes.end] as usize
    }

    pub fn load(&self, member: usize, small: &mut SmallGraph) {
        let (graph, nodes, relationships) = (&self.graph, self.nodes(member), self.relationships(member));
        (small.size, small.turn) = (relationships.len(), u32::from(graph.directed));
        small.labels.clear();
        small.labels.extend(&graph.labels[nodes.clone()]);
        small.arcs.clear();
        small.offsets.clear();
        small.offsets.push(0);
        for node in nodes.clone() {
            let first = small.arcs.len();
            small.arcs.extend(graph.slots(node as u32).map(|slot| Arc {
                to: graph.neighbours[slot] - nodes.start as u32,
                key: 2 * graph.slot_type(slot) + u32::from(graph.directed && !graph.link(slot).outgoing()),
                relationship: graph.link(slot).relationship() - relationships.start as u32,
            }));
            small.arcs[first..].sort_unstable();
            small.offsets.push(small.arcs.len() as u32);
        }
    }

    pub fn member(&self, member: usize) -> SmallGraph {
        let mut small = SmallGraph::default();
        self.load(member, &mut small);
        small
    }

    /// Checks that the offsets divide the graph into members that share nothing.
    pub fn validate(&self) -> Result<(), &'static str> {
        let divides = |offsets: &[u32], count: usize| {
            offsets.first() == Some(&0) && offsets.last() == Some(&(count as u32)) && offsets.is_sorted()
        };
        let closed = |member| {
            self.slots(member).all(|slot| {
                self.nodes(member).contains(&(self.graph.neighbours[slot] as usize))
                    && self.relationships(member).contains(&(self.graph.link(slot).relationship() as usize))
            })
        };
        let sound = self.node_offsets.len() == self.relationship_offsets.len()
            && divides(self.node_offsets, self.graph.node_count())
            && divides(self.relationship_offsets, self.graph.types.len())
            && (0..self.count()).all(closed);
        if sound { Ok(()) } else { Err("the offsets do not divide the graph into members") }
    }
}
