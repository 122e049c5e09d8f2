//! Counting *loose* nodes, whose neighbours are all mapped, without trying their images one by one.
//!
//! They only need distinct images. A few are counted by inclusion–exclusion over which of them
//! coincide: each block `T` of a partition weighs `(-1)^(|T|-1) (|T|-1)!` times the images that all of
//! `T` share. Many go to [`super::regions`].

use nearmatch_base::{Stopped, Ticker};

use super::counter::Counter;
use super::number::Number;
use crate::set::Set;
use crate::sets::Sets;

const FEW: usize = 7;
const BLOCK_WEIGHTS: [i64; FEW + 1] = [0, 1, -1, 2, -6, 24, -120, 720];

/// Scratch memory. Each holds `slack + 1` entries per subset of the nodes, by cost above the least.
pub struct Loose<B> {
    /// The images that the whole subset shares.
    shared: Vec<B>,
    /// Their number, times the block's weight. This and `ways` wrap, as only the result has to fit.
    blocks: Vec<i64>,
    ways: Vec<i64>,
}

impl<B> Default for Loose<B> {
    fn default() -> Self {
        Self { shared: Vec::new(), blocks: Vec::new(), ways: Vec::new() }
    }
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Notes that the free images of `u` up to a cost are used, and that the taken ones were wanted.
    #[inline(always)]
    pub fn note_images(&mut self, u: usize, allowed: usize) {
        if S::DENSE {
            let (class, frontier) = (self.frontier.space.roles[u].class, &mut self.frontier);
            let free = frontier.sets.minus(*frontier.level(u, allowed), frontier.used[class]);
            self.support[class] = frontier.sets.or(self.support[class], free);
            let taken = frontier.sets.and(*frontier.level(u, allowed), frontier.used[class]);
            frontier.blocked[class] = frontier.sets.or(frontier.blocked[class], taken);
        }
    }

    #[inline(always)]
    pub fn count_single(&mut self, u: usize, budget: usize) {
        let (tally, domain) = (self.tallies.push(budget), *self.frontier.domain(u));
        if !domain.is_open() {
            return;
        }
        let (used, mut cheaper) = (self.frontier.used_by_rivals(u), 0);
        for cost in domain.least()..=domain.top(budget) {
            let size = self.frontier.sets.len_minus(*self.frontier.level(u, cost), used);
            self.tallies.numbers[tally + cost] = N::from((size - cheaper) as u64);
            cheaper = size;
        }
        self.note_images(u, budget);
    }

    /// Returns false, and pushes nothing, if the nodes are too many and too different for a formula.
    #[inline(always)]
    pub fn count_loose(
        &mut self,
        group: Set,
        budget: usize,
        slack: usize,
        ticker: &Ticker,
    ) -> Result<bool, Stopped> {
        if group.is_single() {
            self.count_single(group.first(), budget);
            return Ok(true);
        }
        let (class, mut bits) = (self.frontier.space.roles[group.first()].class, 0);
        for u in group {
            let domain = self.frontier.domain(u);
            if !domain.is_open() || self.frontier.space.roles[u].class != class {
                return Ok(false);
            }
            bits += usize::BITS - self.frontier.size(u, domain.least() + slack).leading_zeros();
        }
        let (tally, mark) = (self.tallies.push(budget), self.frontier.sets.mark());
        let lowest = tally + budget - slack;
        if group.len() <= FEW && bits < 63 {
            ticker.tick((slack + 1) << (group.len() + 2))?;
            self.include_and_exclude(group, slack + 1, lowest);
        } else if !self.count_by_regions(group, slack + 1, lowest, ticker)? {
            self.tallies.pop_to(tally);
            self.frontier.sets.release(mark);
            return Ok(false);
        }
        self.frontier.sets.release(mark);
        for u in group {
            self.note_images(u, self.frontier.domain(u).least() + slack);
        }
        Ok(true)
    }

    /// The free images of a loose node that cost exactly `extra` more than its least.
    #[inline(always)]
    pub fn images_at(&mut self, u: usize, extra: usize) -> S::Bits {
        let frontier = &mut self.frontier;
        let cost = frontier.domain(u).least() + extra;
        if frontier.domain(u).top(cost) < cost {
            return S::EMPTY;
        }
        let free = frontier.sets.minus(*frontier.level(u, cost), frontier.used_by_rivals(u));
        if extra == 0 { free } else { frontier.sets.minus(free, *frontier.level(u, cost - 1)) }
    }

    #[inline(always)]
    fn include_and_exclude(&mut self, group: Set, terms: usize, into: usize) {
        let subsets = 1usize << group.len();
        if self.loose.shared.len() < subsets * terms {
            self.loose.shared.resize(subsets * terms, S::EMPTY);
            self.loose.blocks.resize(subsets * terms, 0);
            self.loose.ways.resize(subsets * terms, 0);
        }
        for (member, u) in group.into_iter().enumerate() {
            for extra in 0..terms {
                self.loose.shared[(terms << member) + extra] = self.images_at(u, extra);
            }
        }
        let (Loose { shared, blocks, ways }, sets) = (&mut self.loose, &mut self.frontier.sets);
        let mut sharing = 0u128;
        for subset in 1..subsets {
            let (one, others) = (subset & subset.wrapping_neg(), subset & (subset - 1));
            if others != 0 && sharing >> others & 1 == 0 {
                continue;
            }
            for extra in 0..terms {
                if others != 0 {
                    let mut images = S::EMPTY;
                    for own in 0..=extra {
                        let both = sets.and(shared[one * terms + own], shared[others * terms + extra - own]);
                        images = sets.or(images, both);
                    }
                    shared[subset * terms + extra] = images;
                }
                let size = sets.len(shared[subset * terms + extra]) as i64;
                blocks[subset * terms + extra] = size * BLOCK_WEIGHTS[subset.count_ones() as usize];
                sharing |= u128::from(size > 0) << subset;
            }
        }

        // A subset's lowest member is in some block, and the rest is a subset without member 0.
        ways[..terms].fill(0);
        ways[0] = 1;
        for subset in (2..subsets).step_by(2).chain([subsets - 1]) {
            let (one, others) = (subset & subset.wrapping_neg(), subset & (subset - 1));
            for extra in 0..terms {
                let (mut sum, mut with) = (0i64, others);
                loop {
                    if sharing >> (with | one) & 1 == 1 {
                        for own in 0..=extra {
                            let rest = ways[(others ^ with) * terms + extra - own];
                            sum = sum.wrapping_add(blocks[(with | one) * terms + own].wrapping_mul(rest));
                        }
                    }
                    if with == 0 {
                        break;
                    }
                    with = (with - 1) & others;
                }
                ways[subset * terms + extra] = sum;
            }
        }
        for extra in 0..terms {
            self.tallies.numbers[into + extra] = N::from(ways[(subsets - 1) * terms + extra] as u64);
        }
    }
}
