//! Counting the last two nodes, joined by one relationship, from how many rows meet how many images.
//!
//! If both take an image from their levels, their relationship is kept or missing. Otherwise one of
//! them misses all its open bundles, and hangs on that relationship alone.

use std::ops::Range;

use nearmatch_base::Stopped;

use super::counter::Counter;
use super::meter::Meter;
use super::number::Number;
use crate::frontier::Frontier;
use crate::set::Set;
use crate::sets::Sets;
use crate::space::Pair;

impl<S: Sets, N: Number> Counter<'_, S, N> {
    #[inline(always)]
    pub fn count_pair(&mut self, pair: Pair, slack: usize, meter: &Meter) -> Result<(), Stopped> {
        S::tuned(
            #[inline(always)]
            || {
                let (tally, mark) = (self.tallies.push(slack), self.frontier.sets.mark());
                let size = |u: usize| {
                    let domain = self.frontier.domain(u);
                    if domain.is_open() { self.frontier.size(u, domain.least() + slack) } else { usize::MAX }
                };
                let pair = if size(pair.from) <= size(pair.to) { pair } else { pair.reversed() };
                self.met.resize(self.met.len().max((slack + 1).pow(2)), 0);
                self.loose.images.clear();
                let ours = self.push_images(pair.from, slack);
                let theirs = self.push_images(pair.to, slack);
                self.count_from_side(pair, [ours.clone(), theirs.clone()], slack, tally, meter)?;
                self.count_from_side(pair.reversed(), [theirs, ours], slack, tally, meter)?;
                self.frontier.sets.release(mark);
                Ok(())
            },
        )
    }

    /// Pushes the free images of `u` by what they cost above its least, and returns where they are.
    #[inline(always)]
    fn push_images(&mut self, u: usize, slack: usize) -> Range<usize> {
        let (first, domain) = (self.loose.images.len(), *self.frontier.domain(u));
        for cost in domain.least()..domain.levels().min(domain.least() + slack + 1) {
            self.loose.images.push(self.frontier.free_at(u, cost));
        }
        first..self.loose.images.len()
    }

    /// Adds the cases in which `from` takes an image from its levels and `to` does not. The side whose
    /// images were pushed first also adds those in which both do.
    #[inline(always)]
    fn count_from_side(
        &mut self,
        pair: Pair,
        levels: [Range<usize>; 2],
        slack: usize,
        tally: usize,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let (frontier, both) = (&mut self.frontier, levels[0].start == 0);
        let to = *frontier.domain(pair.to);
        let (hanging, one) = (to.open() - to.least(), N::from(1));
        let mut add = |extra: usize, ways: u64| {
            self.tallies.overflowed |= self.tallies.numbers[tally + extra].add_product(&N::from(ways), &one);
        };
        for (own, &images) in self.loose.images[levels[0].clone()].iter().enumerate() {
            let hangs = own + hanging <= slack;
            if !both && !hangs {
                break;
            }
            let (count, mut attached) = (frontier.sets.len(images), 0);
            for (theirs, &others) in
                self.loose.images[levels[1].clone()].iter().enumerate().take(slack + 1 - own)
            {
                let known = own * (slack + 1) + theirs;
                let kept = if both {
                    frontier.sets.crossings(pair, images, others)
                } else {
                    self.met[theirs * (slack + 1) + own]
                };
                attached += kept;
                if both {
                    self.met[known] = kept;
                    add(own + theirs, kept);
                    if own + theirs < slack {
                        let rivals = frontier.space.roles[pair.from].rivals.has(pair.to);
                        let same = if rivals { frontier.sets.len_and(images, others) } else { 0 };
                        add(own + theirs + 1, (count * frontier.sets.len(others) - same) as u64 - kept);
                    }
                }
            }
            if hangs {
                add(own + hanging, allowed_departures(frontier, pair, images) - attached);
            }
            self.stats.steps += 1;
            meter.tick(16 + 4 * count + frontier.sets.take_work())?;
        }
        Ok(())
    }

    /// The same without slack, where `from` is open.
    #[inline(always)]
    pub fn count_pair_exactly(&mut self, pair: Pair, open: Set, meter: &Meter) -> Result<N, Stopped> {
        let (mark, frontier) = (self.frontier.sets.mark(), &mut self.frontier);
        let images = frontier.sets.minus(self.exact.images[pair.from], frontier.used_by_rivals(pair.from));
        let count = if open.has(pair.to) {
            let others = frontier.sets.minus(self.exact.images[pair.to], frontier.used_by_rivals(pair.to));
            frontier.sets.crossings(pair, images, others)
        } else {
            allowed_departures(frontier, pair, images)
        };
        frontier.sets.release(mark);
        self.stats.steps += 1;
        meter.tick(8 + self.exact.sizes[pair.from] as usize * 2 + frontier.sets.take_work())?;
        Ok(N::from(count))
    }
}

/// How many relationships lead from `images` to an image of `to` that is neither taken nor banned.
#[inline(always)]
fn allowed_departures<S: Sets>(frontier: &mut Frontier<S>, pair: Pair, images: S::Bits) -> u64 {
    let (used, banned) = (frontier.used_by_rivals(pair.to), *frontier.banned(pair.to));
    frontier.sets.departures(pair, images, banned, used)
}
