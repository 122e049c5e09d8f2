//! What the search keeps per graph, in 13 bytes per node: the nodes of each label set, and a
//! signature of the label sets next to each node.

use std::cmp::Reverse;

use nearmatch_base::{Graph, Stopped, Ticker};

pub struct GraphIndex {
    starts: Vec<u32>,
    by_label: Vec<u32>,
    bits: Vec<u8>,
    /// Per node, which [`GraphIndex::bit`] its own label set has.
    pub(crate) own_bits: Vec<u8>,
    /// Per node, the [`GraphIndex::bit`] of each neighbour's label set.
    pub(crate) signatures: Vec<u64>,
}

impl GraphIndex {
    pub fn new(graph: &Graph, ticker: &Ticker) -> Result<Self, Stopped> {
        let codes = graph.labels.iter().max().map_or(0, |&code| code as usize + 1);
        let mut starts = vec![0u32; codes + 1];
        for &code in graph.labels {
            starts[code as usize] += 1;
        }

        // The commonest label sets get a bit each. The rare ones share the other half.
        let mut by_frequency: Vec<usize> = (0..codes).collect();
        by_frequency.sort_by_key(|&code| Reverse(starts[code]));
        let mut bits = vec![0; codes];
        for (rank, &code) in by_frequency.iter().enumerate() {
            bits[code] = if rank < 32 { rank } else { 32 + rank % 32 } as u8;
        }

        for code in 0..codes {
            starts[code + 1] += starts[code];
        }
        let own_bits: Vec<u8> = graph.labels.iter().map(|&code| bits[code as usize]).collect();
        let mut by_label = vec![0; graph.node_count()];
        let mut signatures = vec![0; graph.node_count()];
        for node in (0..graph.node_count() as u32).rev() {
            let start = &mut starts[graph.labels[node as usize] as usize];
            *start -= 1;
            by_label[*start as usize] = node;
            let around = graph.around(node);
            ticker.tick(1 + around.len())?;
            signatures[node as usize] = around.iter().fold(0, |all, &x| all | 1 << own_bits[x as usize]);
        }
        Ok(Self { starts, by_label, bits, own_bits, signatures })
    }

    /// One more than the highest code of a label set that a node has.
    pub(crate) fn codes(&self) -> usize {
        self.bits.len()
    }

    pub(crate) fn labelled(&self, code: u32) -> &[u32] {
        match self.starts.get(code as usize..code as usize + 2) {
            Some(&[start, end]) => &self.by_label[start as usize..end as usize],
            _ => &[],
        }
    }

    pub(crate) fn bit(&self, code: u32) -> u64 {
        self.bits.get(code as usize).map_or(0, |&bit| 1 << bit)
    }
}
