//! Counting loose nodes once the slack is spent: the innermost loop of the search.

use nearmatch_base::Stopped;

use super::counter::Counter;
use super::exact::Group;
use super::meter::Meter;
use super::number::Number;
use crate::set::Set;
use crate::sets::Sets;

impl<S: Sets, N: Number> Counter<'_, S, N> {
    #[inline(always)]
    fn free_images(&mut self, u: usize, class: usize) -> S::Bits {
        self.frontier.sets.minus(self.exact.images[u], self.frontier.used[class])
    }

    /// Loose nodes of different classes are independent, and up to three of one class have a short formula.
    #[inline(always)]
    pub fn count_loose_exactly(&mut self, mut left: Set, open: Set, meter: &Meter) -> Result<N, Stopped> {
        let mut product = N::from(u64::from((left - open).is_empty()));
        meter.tick(4 * left.len())?;
        while !left.is_empty() && !product.is_zero() {
            let (u, mark) = (left.first(), self.frontier.sets.mark());
            let role = &self.frontier.space.roles[u];
            let (class, others) = (role.class, (role.classmates & left).without(u));
            left -= role.classmates;
            let count = if others.is_empty() {
                N::from(self.frontier.sets.len_minus(self.exact.images[u], self.frontier.used[class]) as u64)
            } else if others.len() <= 2 {
                let a = self.free_images(u, class);
                let b = self.free_images(others.first(), class);
                let (both, sets) = (self.frontier.sets.and(a, b), &self.frontier.sets);
                let (in_a, in_b) = (sets.len(a) as i64, sets.len(b) as i64);
                let mut count = i128::from(in_a * in_b - sets.len(both) as i64);
                if !others.is_single() {
                    let c = self.free_images(others.without(others.first()).first(), class);
                    let sets = &self.frontier.sets;
                    let (with_a, with_b) = (sets.len_and(a, c) as i64, sets.len_and(b, c) as i64);
                    let clashes = with_a * in_b + with_b * in_a - 2 * sets.len_and(both, c) as i64;
                    count = count * sets.len(c) as i128 - i128::from(clashes);
                }
                N::wide(count as u128)
            } else {
                self.count_many_exactly(others.with(u), class, meter)?
            };
            self.frontier.sets.release(mark);
            product = self.tallies.times(&product, &count);
        }
        Ok(product)
    }

    #[inline(always)]
    fn count_many_exactly(&mut self, nodes: Set, class: usize, meter: &Meter) -> Result<N, Stopped> {
        S::tuned(
            #[inline(always)]
            || {
                self.loose.images.clear();
                for u in nodes {
                    let free = self.free_images(u, class);
                    self.loose.images.push(free);
                }
                if self.loose.count(&mut self.frontier.sets, &mut self.tallies, 1, meter)? {
                    return Ok(self.tallies.numbers.pop().unwrap_or_default());
                }
                // Too many for a formula: treat one as if it were not loose.
                let u = nodes.into_iter().min_by_key(|&u| self.exact.sizes[u]).unwrap_or(nodes.first());
                self.count_exactly(Group { nodes, inner: Set::of(u), open: nodes }, meter)
            },
        )
    }
}
