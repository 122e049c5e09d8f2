//! SAPPER's Bloom filters (§4): per graph node, the label sets at the far end of a path of two
//! relationships, whether or not that end is also a neighbour. A filter has no false negative.

use nearmatch_base::{Graph, Stopped, Ticker};

use crate::neighbourhoods::Neighbourhoods;

const HASHES: u64 = 7;

pub struct TwoSteps {
    bits: usize,
    words: Vec<u64>,
}

impl TwoSteps {
    pub fn heap_bytes(&self) -> usize {
        8 * self.words.capacity()
    }

    /// Each filter has `bits` bits, which is at least 1.
    pub fn build(
        graph: &Graph,
        index: &Neighbourhoods,
        bits: usize,
        ticker: &Ticker,
    ) -> Result<Self, Stopped> {
        let width = bits.div_ceil(64);
        let mut words = vec![0; graph.node_count() * width];
        let mut last_added_to = vec![u32::MAX; index.label_count()];
        for (v, filter) in (0..).zip(words.chunks_exact_mut(width)) {
            ticker.tick(8)?;
            for (x, slots) in graph.runs(v).filter(|&(x, _)| x != v) {
                ticker.tick(4 * index.tallies(x).len())?;
                for run in index.tallies(x).chunk_by(|a, b| a.label == b.label) {
                    let label = run[0].label;
                    let back_to_v = if label == graph.labels[v as usize] { slots.len() } else { 0 };
                    let onwards = run.iter().map(|tally| tally.count as usize).sum::<usize>() > back_to_v;
                    if onwards && std::mem::replace(&mut last_added_to[label as usize], v) != v {
                        positions(label, bits).for_each(|bit| filter[bit / 64] |= 1 << (bit % 64));
                    }
                }
            }
        }
        Ok(Self { bits, words })
    }

    pub fn may_reach(&self, v: u32, label: u32) -> bool {
        let filter = &self.words[v as usize * self.bits.div_ceil(64)..];
        positions(label, self.bits).all(|bit| filter[bit / 64] >> (bit % 64) & 1 == 1)
    }
}

/// The hash functions are SplitMix64's output for consecutive states.
fn positions(label: u32, bits: usize) -> impl Iterator<Item = usize> {
    (1..=HASHES).map(move |hash| {
        let z = (u64::from(label) * HASHES + hash).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(z ^ (z >> 31)) * bits as u128) >> 64) as usize
    })
}

#[cfg(test)]
mod tests {
    use nearmatch_base::{Control, graph::OwnedGraph};

    use super::*;

    fn filters(labels: &[u32], relationships: &[(u32, u32, u32)], bits: usize) -> TwoSteps {
        let (owned, control) = (OwnedGraph::new(labels, relationships, false), Control::unlimited(1));
        let index = Neighbourhoods::build(&owned.view(), &control.ticker()).unwrap();
        TwoSteps::build(&owned.view(), &index, bits, &control.ticker()).unwrap()
    }

    #[test]
    fn two_steps_reach_a_neighbour_but_never_come_back() {
        let triangle = filters(&[0, 1, 2], &[(0, 1, 0), (1, 0, 0), (1, 2, 0), (0, 2, 0)], 512);
        assert_eq!([0, 1, 2].map(|label| triangle.may_reach(0, label)), [false, true, true]);
    }

    #[test]
    fn with_nine_point_six_bits_a_label_about_one_in_a_hundred_is_a_false_positive() {
        let star: Vec<_> = (1..=501).map(|leaf| (0, leaf, 0)).collect();
        let found = filters(&(0..=501).collect::<Vec<_>>(), &star, 4800);
        assert!((2..=501).all(|label| found.may_reach(1, label)));
        assert!((500..1500).contains(&(1000..101_000).filter(|&label| found.may_reach(1, label)).count()));
    }
}
