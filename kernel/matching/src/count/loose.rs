//! Counting *loose* nodes, whose neighbours are all mapped, without trying their images one by one.
//!
//! They only need distinct images. A few are counted by inclusion–exclusion over which of them
//! coincide: each block `T` of a partition weighs `(-1)^(|T|-1) (|T|-1)!` times the images that all of
//! `T` share. Many go to [`super::regions`].

use nearmatch_base::{Stopped, Ticker};

use super::number::{Number, Tallies};
use super::regions::count_by_regions;
use crate::sets::Sets;

const FEW: usize = 7;
const BLOCK_WEIGHTS: [i64; FEW + 1] = [0, 1, -1, 2, -6, 24, -120, 720];

pub struct Loose<B> {
    /// The input: per node, `terms` sets of free images, by what they cost above the node's least.
    pub images: Vec<B>,
    /// Likewise per subset of the nodes, the images that all of it shares.
    shared: Vec<B>,
    /// Their number, times the block's weight. This and `ways` wrap, as only the result has to fit.
    blocks: Vec<i64>,
    ways: Vec<i64>,
}

impl<B: Copy> Loose<B> {
    pub fn new() -> Self {
        Self { images: Vec::new(), shared: Vec::new(), blocks: Vec::new(), ways: Vec::new() }
    }

    /// Pushes `terms` numbers, unless the nodes are too many and too different for a formula.
    #[inline(always)]
    pub fn count<S: Sets<Bits = B>, N: Number>(
        &mut self,
        sets: &mut S,
        tallies: &mut Tallies<N>,
        terms: usize,
        ticker: &Ticker,
    ) -> Result<bool, Stopped> {
        let nodes = self.images.len() / terms;
        // The count fits 63 bits if no node has 2^(62 / nodes) images. A dense set has at most 2^10.
        let fits = |images: &[B]| images.iter().map(|&set| sets.len(set)).sum::<usize>() >> (62 / nodes) == 0;
        if nodes > FEW || !((S::DENSE && nodes <= 6) || self.images.chunks(terms).all(fits)) {
            return count_by_regions(sets, &self.images, terms, tallies, ticker);
        }
        ticker.tick(terms << (nodes + 2))?;
        // The commonest shapes get copies of their own, in which the loops unroll.
        let whole = match (nodes, terms) {
            (2, 2) => self.include_and_exclude(sets, 2, 2),
            (3, 2) => self.include_and_exclude(sets, 3, 2),
            (4, 1) => self.include_and_exclude(sets, 4, 1),
            _ => self.include_and_exclude(sets, nodes, terms),
        };
        for &ways in &self.ways[whole..whole + terms] {
            tallies.numbers.push(N::from(ways as u64));
        }
        Ok(true)
    }

    /// Returns where the result starts in `ways`.
    #[inline(always)]
    fn include_and_exclude<S: Sets<Bits = B>>(&mut self, sets: &mut S, nodes: usize, terms: usize) -> usize {
        let sharing = self.weigh_blocks(sets, nodes, terms);
        self.sum_partitions(sharing, nodes, terms);
        ((1 << nodes) - 1) * terms
    }

    /// Returns, as bits, the subsets that share any image.
    #[inline(always)]
    fn weigh_blocks<S: Sets<Bits = B>>(&mut self, sets: &mut S, nodes: usize, terms: usize) -> u128 {
        if self.shared.len() < terms << nodes {
            self.shared.resize(terms << nodes, S::EMPTY);
            self.blocks.resize(terms << nodes, 0);
            self.ways.resize(terms << nodes, 0);
        }
        let mut sharing = 1u128;
        for subset in 1usize..1 << nodes {
            let (own, others) =
                (&self.images[subset.trailing_zeros() as usize * terms..], subset & (subset - 1));
            if sharing >> others & 1 == 0 {
                continue;
            }
            for extra in 0..terms {
                let mut images = own[extra];
                if others != 0 {
                    images = sets.and(images, self.shared[others * terms]);
                    for theirs in 1..=extra {
                        let both = sets.and(own[extra - theirs], self.shared[others * terms + theirs]);
                        images = sets.or(images, both);
                    }
                }
                let size = sets.len(images) as i64;
                self.shared[subset * terms + extra] = images;
                self.blocks[subset * terms + extra] = size * BLOCK_WEIGHTS[subset.count_ones() as usize];
                sharing |= u128::from(size > 0) << subset;
            }
        }
        sharing
    }

    #[inline(always)]
    fn sum_partitions(&mut self, sharing: u128, nodes: usize, terms: usize) {
        // A subset's lowest member is in some block, and the rest is a subset without member 0.
        let all = (1usize << nodes) - 1;
        for extra in 0..terms {
            self.ways[extra] = i64::from(extra == 0);
        }
        for half in 1..all / 2 + 2 {
            let subset = (2 * half).min(all);
            let (one, others) = (subset & subset.wrapping_neg(), subset & (subset - 1));
            for extra in 0..terms {
                let (mut sum, mut with) = (0i64, others);
                loop {
                    if sharing >> (with | one) & 1 == 1 {
                        for own in 0..=extra {
                            let rest = self.ways[(others ^ with) * terms + extra - own];
                            sum =
                                sum.wrapping_add(self.blocks[(with | one) * terms + own].wrapping_mul(rest));
                        }
                    }
                    if with == 0 {
                        break;
                    }
                    with = (with - 1) & others;
                }
                self.ways[subset * terms + extra] = sum;
            }
        }
    }
}
