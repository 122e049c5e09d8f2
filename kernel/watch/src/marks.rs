//! Telling whether graph nodes are neighbours of one that a search has mapped.

use nearmatch_base::Graph;

/// Marking a neighbour takes about this much less than searching for one.
const MARKS_PER_PROBE: usize = 8;

/// A bit per graph node, set for the neighbours of one. They are set once enough have been asked about.
#[derive(Clone, Default)]
pub struct Marks {
    bits: Vec<u64>,
    node: Option<u32>,
    /// How often it has searched for a neighbour of the node in hand.
    pub probes: usize,
}

impl Marks {
    #[inline(always)]
    pub fn joins(&mut self, graph: &Graph, v: u32, x: u32) -> bool {
        if self.node == Some(v) || self.prepare(graph, v, 1) {
            self.has(x)
        } else {
            graph.around(v).binary_search(&x).is_ok()
        }
    }

    /// Marks the neighbours of `v` if so many more questions make that worth it. Returns whether they are.
    #[inline(never)]
    pub fn prepare(&mut self, graph: &Graph, v: u32, probes: usize) -> bool {
        self.probes += probes;
        if self.node != Some(v) && self.probes * MARKS_PER_PROBE >= graph.slots(v).len() {
            self.clear(graph);
            self.bits.resize(graph.node_count() / 128 + 1, 0);
            graph.around(v).iter().for_each(|&x| self.bits[x as usize / 128] |= 1 << (x / 2 % 64));
            self.node = Some(v);
        }
        self.node == Some(v)
    }

    #[inline(always)]
    pub fn has(&self, x: u32) -> bool {
        self.bits[x as usize / 128] >> (x / 2 % 64) & 1 == 1
    }

    /// It must be called before the graph changes.
    pub fn clear(&mut self, graph: &Graph) {
        let marked = self.node.take().map_or(&[][..], |v| graph.around(v));
        if marked.len() > self.bits.len() / 8 {
            self.bits.fill(0);
        } else {
            marked.iter().for_each(|&x| self.bits[x as usize / 128] = 0);
        }
    }

    pub fn bytes(&self) -> usize {
        8 * self.bits.capacity()
    }
}
