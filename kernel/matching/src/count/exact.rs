//! Counting once the slack is spent, which is where the search takes most of its steps.
//!
//! Every node then pays exactly its least, and every bundle that is not yet open is kept whole. So a
//! node needs one set of images rather than levels, nothing waits, and a tally is one number.

use nearmatch_base::Stopped;

use super::counter::Counter;
use super::last_step::MIN_CASES;
use super::meter::Meter;
use super::number::Number;
use crate::frontier::{Choice, branching_score};
use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;

pub struct Exact<B> {
    /// Per open node, its images, taken ones included.
    pub images: Vec<B>,
    /// At least as many as are free.
    pub sizes: [u32; MAX_NODES],
    /// A stack: the neighbours that each step under way narrows.
    narrowed: Vec<Narrowed<B>>,
}

#[derive(Clone, Copy)]
struct Narrowed<B> {
    /// Its images before the step if it was open, and otherwise its banned ones.
    before: B,
    was_open: bool,
    size: u32,
    node: usize,
    class: usize,
    row: usize,
}

impl<B: Copy> Exact<B> {
    pub fn new(nodes: usize, empty: B) -> Self {
        Self { images: vec![empty; nodes], sizes: [0; MAX_NODES], narrowed: Vec::new() }
    }
}

/// Unmapped nodes that no relationship joins to another unmapped node.
#[derive(Clone, Copy)]
pub struct Group {
    pub nodes: Set,
    /// Those that are not loose.
    pub inner: Set,
    /// Those that have a set of images. It may hold nodes outside the group.
    pub open: Set,
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Takes over the frontier's domains for nodes that have no slack.
    #[inline(always)]
    pub fn without_slack(&mut self, nodes: Set) -> Group {
        let mut open = Set::EMPTY;
        for u in nodes {
            // A node whose least is all its open bundles has no free image among them.
            let domain = self.frontier.domain(u);
            if domain.least() < domain.open() {
                self.exact.images[u] = *self.frontier.level(u, domain.least());
                self.exact.sizes[u % MAX_NODES] = self.frontier.size(u, domain.least()) as u32;
                open |= Set::of(u);
            }
        }
        Group { nodes, inner: self.frontier.space.inner(nodes), open }
    }

    /// A set that holds every image that `u` can still get.
    #[inline(always)]
    pub fn exact_reach(&mut self, u: usize, open: Set) -> S::Bits {
        if open.has(u) { self.exact.images[u] } else { self.frontier.anywhere(u) }
    }

    #[inline(always)]
    pub fn count_exactly(&mut self, group: Group, meter: &Meter) -> Result<N, Stopped> {
        S::tuned(
            #[inline(always)]
            || {
                let (space, mut left, mut product) = (self.frontier.space, group.nodes, N::from(1));
                while !left.is_empty() && !product.is_zero() {
                    meter.tick(8 + 2 * left.len())?;
                    let mut part = Group { nodes: left, inner: group.inner & left, open: group.open };
                    if part.inner.is_empty() {
                        let loose = self.count_loose_exactly(left, group.open, meter)?;
                        return Ok(self.tallies.times(&product, &loose));
                    }
                    let Some(u) = self.choose_exactly(part) else { return Ok(N::default()) };
                    if self.exact.sizes[u % MAX_NODES] > 1 {
                        part.nodes = space.entangled(
                            u,
                            left,
                            part.inner,
                            #[inline(always)]
                            |u, w| {
                                let (ours, theirs) =
                                    (self.exact_reach(u, group.open), self.exact_reach(w, group.open));
                                let (used, sets) = (self.frontier.used_by_rivals(u), &mut self.frontier.sets);
                                if S::DENSE {
                                    let free = sets.minus(ours, used);
                                    return sets.meets(free, theirs);
                                }
                                !Set::of(u).with(w).meets(group.open) || sets.meets(ours, theirs)
                            },
                        );
                        part.inner &= part.nodes;
                    }
                    let count = match space.plain_pair(part.nodes) {
                        Some(pair) if pair.from == u => self.count_pair_exactly(pair, group.open, meter)?,
                        Some(pair) => self.count_pair_exactly(pair.reversed(), group.open, meter)?,
                        None => {
                            let attempt = self.attempt(u, part, 0, meter);
                            let count = self.branch_exactly(attempt.node, part, meter)?;
                            self.review(attempt, part, 0, meter)?;
                            count
                        }
                    };
                    product = self.tallies.times(&product, &count);
                    left -= part.nodes;
                }
                Ok(product)
            },
        )
    }

    #[inline(always)]
    fn choose_exactly(&self, group: Group) -> Option<usize> {
        let (mut best, mut lowest) = (None, f32::INFINITY);
        for u in group.inner & group.open {
            let size = self.exact.sizes[u % MAX_NODES];
            if size <= 1 {
                return Some(u);
            }
            let score = branching_score(size as f32, (self.frontier.space.around[u] & group.nodes).len());
            if score < lowest {
                (best, lowest) = (Some(u), score);
            }
        }
        best
    }

    /// Counts the mappings of `group` in which `u` takes one of `images`.
    #[inline(always)]
    pub fn count_exactly_from(
        &mut self,
        u: usize,
        images: S::Bits,
        mut group: Group,
        meter: &Meter,
    ) -> Result<N, Stopped> {
        (self.exact.images[u], group.open) = (images, group.open.with(u));
        S::tuned(
            #[inline(always)]
            || self.branch_exactly(u, group, meter),
        )
    }

    #[inline(always)]
    fn branch_exactly(&mut self, u: usize, group: Group, meter: &Meter) -> Result<N, Stopped> {
        let space = self.frontier.space;
        let (class, nodes, mark) = (space.roles[u].class, group.nodes.without(u), self.frontier.sets.mark());
        let (used, first) = (self.frontier.used[class], self.choices.len());
        let (free, looped) = (self.frontier.sets.minus(self.exact.images[u], used), space.looped.has(u));
        self.frontier.sets.each(
            free,
            #[inline(always)]
            |image| {
                if !looped || space.loops_missed(u, image) == 0 {
                    self.choices.push(Choice { image, cost: 0, weight: 1 });
                }
            },
        );
        self.frontier.sets.release(mark);

        let mut inner = group.inner.without(u);
        for w in space.around[u] & inner {
            if !space.around[w].meets(nodes) && !space.looped.has(w) {
                inner = inner.without(w);
            }
        }
        let size = |w: usize| group.open.has(w).then(|| self.exact.sizes[w % MAX_NODES] as usize);
        if inner.is_empty()
            && self.choices.len() >= first + MIN_CASES
            && !nodes.is_empty()
            && self.is_last_step(u, nodes, size)
        {
            self.merge_known_twins(u, first);
            let sum = self.tallies.push(0);
            S::tuned(
                #[inline(always)]
                || self.count_last_step((u, nodes, 0), Some(group.open), first, sum, meter),
            )?;
            self.choices.truncate(first);
            return Ok(self.tallies.numbers.pop().unwrap_or_default());
        }

        let narrowed = self.exact.narrowed.len();
        for arc in space.arcs(u) {
            let w = arc.to;
            if nodes.has(w) {
                let was_open = group.open.has(w);
                let before = if was_open { self.exact.images[w] } else { *self.frontier.banned(w) };
                let (size, class, row) =
                    (self.exact.sizes[w % MAX_NODES], space.roles[w].class, S::offset(arc, 0));
                self.exact.narrowed.push(Narrowed { before, was_open, size, node: w, class, row });
            }
        }
        let rest = Group { nodes, inner, open: group.open | space.around[u] };
        let twins = self.twins.mark();
        let looked = self.merge_twins(u, group.nodes, 0, Some(group.open), first, meter);
        let spent = meter.spent();

        let mut sum = N::default();
        self.stats.steps += (self.choices.len() - first) as u64;
        for index in first..self.choices.len() {
            let Choice { image, weight, .. } = self.choices[index];
            meter.tick(8 + self.frontier.sets.take_work())?;
            if meter.has_run_out() {
                break;
            }
            self.frontier.used[class] = self.frontier.sets.with(used, image);
            if self.narrow(narrowed, S::base(space, u, image)) {
                let count = if inner.is_empty() {
                    self.count_loose_exactly(nodes, rest.open, meter)?
                } else {
                    self.count_exactly(rest, meter)?
                };
                self.tallies.overflowed |= sum.add_product(&count, &N::from(weight.into()));
            }
            self.frontier.sets.release(mark);
        }

        self.frontier.used[class] = used;
        for old in &self.exact.narrowed[narrowed..] {
            (self.exact.images[old.node], self.exact.sizes[old.node % MAX_NODES]) = (old.before, old.size);
        }
        self.exact.narrowed.truncate(narrowed);
        self.twins.settle(looked, meter.spent() - spent);
        self.twins.forget(twins);
        self.choices.truncate(first);
        Ok(sum)
    }

    /// Narrows the neighbours from `first` on to an image's rows. Returns whether each has an image left.
    #[inline(always)]
    fn narrow(&mut self, first: usize, base: usize) -> bool {
        let (frontier, exact) = (&mut self.frontier, &mut self.exact);
        for old in &exact.narrowed[first..] {
            let (row, used) = (frontier.sets.row(base + old.row), frontier.used[old.class]);
            let images = if old.was_open {
                frontier.sets.and(row, old.before)
            } else {
                frontier.sets.minus(row, old.before)
            };
            let size = frontier.sets.len_minus(images, used);
            if size == 0 {
                return false;
            }
            (exact.images[old.node], exact.sizes[old.node % MAX_NODES]) = (images, size as u32);
        }
        true
    }
}
