//! A partial mapping, and the images still open to each node next to it.
//!
//! The mapped part grows along kept relationships only, so it is always connected. A bundle from a
//! mapped node to an unmapped one is *open*. A step takes an unmapped node `u` with open bundles, and
//! splits the matches that remain into cases that do not overlap:
//!
//! - `u` keeps something of an open bundle: a case per image, which pays for what that image misses;
//! - all its open bundles are absent: pay for them, ban the images that would keep any, and let `u`
//!   *wait* until a later neighbour reaches it.
//!
//! The open bundles of different nodes are different, so the least that each must pay adds up. What is
//! left of the budget after that is the *slack*, and a node never pays more than its least plus the slack.

mod domain;
mod order;

pub use order::branching_score;

use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;
use crate::space::{Arc, Space};
use domain::Domain;

/// As an image: the case in which a node waits.
pub const WAIT: u32 = u32::MAX;
const NEVER: usize = u16::MAX as usize;

/// One case of a step.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    /// A number in the node's class, or [`WAIT`].
    pub image: u32,
    pub cost: u32,
    /// How many interchangeable images this one stands for.
    pub weight: u32,
}

/// What [`Frontier::undo`] goes back to.
#[derive(Clone, Copy)]
pub struct Checkpoint<B> {
    levels: usize,
    trail: usize,
    scratch: usize,
    class: usize,
    used: B,
    open: Set,
}

pub struct Frontier<'a, S: Sets> {
    pub space: &'a Space,
    pub sets: S,
    pub domains: [Domain; MAX_NODES],
    pub images: [u32; MAX_NODES],
    /// Per class, the images taken.
    pub used: Vec<S::Bits>,
    /// The unmapped nodes that have an open bundle, and some mapped ones.
    pub open: Set,
    levels: Vec<S::Bits>,
    /// Per level, how many of its images were free when it was made.
    sizes: Vec<u32>,
    top: usize,
    trail: Vec<(usize, Domain)>,
}

impl<'a, S: Sets> Frontier<'a, S> {
    /// Nothing is mapped, and `root` alone is open, to all its candidates.
    pub fn new(space: &'a Space, sets: S, root: usize) -> Self {
        let mut domains = [Domain::default(); MAX_NODES];
        let mut levels = vec![S::EMPTY, sets.row(root)];
        for u in space.everyone().into_iter().filter(|_| S::DENSE) {
            domains[u].banned = levels.len() as u32;
            levels.push(sets.strangers(u));
        }
        domains[root] = Domain { first: 1, levels: 1, open: 1, ..domains[root] };
        let mut sizes = vec![0; levels.len()];
        sizes[1] = space.span(root).len() as u32;
        Self {
            space,
            domains,
            images: [0; MAX_NODES],
            used: vec![S::EMPTY; space.classes()],
            open: Set::of(root),
            top: levels.len(),
            levels,
            sizes,
            trail: Vec::with_capacity(64),
            sets,
        }
    }

    /// A copy for another thread.
    pub fn fork(&self) -> Self {
        Self {
            sets: self.sets.fork(),
            used: self.used.clone(),
            levels: self.levels[..self.top].to_vec(),
            sizes: self.sizes[..self.top].to_vec(),
            trail: self.trail.clone(),
            ..*self
        }
    }

    #[inline(always)]
    pub fn domain(&self, u: usize) -> &Domain {
        &self.domains[u % MAX_NODES]
    }

    /// The images of an open node that cost at most `cost`, taken ones included.
    #[inline(always)]
    pub fn level(&self, u: usize, cost: usize) -> &S::Bits {
        let domain = self.domain(u);
        &self.levels[domain.first as usize + domain.top(cost)]
    }

    /// At least as many as are free in [`Frontier::level`].
    #[inline(always)]
    pub fn size(&self, u: usize, cost: usize) -> usize {
        let domain = self.domain(u);
        self.sizes[domain.first as usize + domain.top(cost)] as usize
    }

    #[inline(always)]
    pub fn banned(&self, u: usize) -> &S::Bits {
        &self.levels[self.domain(u).banned as usize]
    }

    #[inline(always)]
    pub fn used_by_rivals(&self, u: usize) -> S::Bits {
        self.used[self.space.roles[u].class]
    }

    /// Whether `u` can get an image outside its levels, if it pays at most `extra` above its least.
    #[inline(always)]
    pub fn roams(&self, u: usize, extra: usize) -> bool {
        let domain = self.domain(u);
        !domain.is_open() || domain.waits_within(domain.least() + extra)
    }

    /// A set that holds every image that `u` can get for at most `extra` above its least.
    #[inline(always)]
    pub fn reach(&mut self, u: usize, extra: usize) -> S::Bits {
        if self.roams(u, extra) { self.anywhere(u) } else { *self.level(u, self.domain(u).least() + extra) }
    }

    /// The candidates of `u`: without the banned ones, where that takes no copy of a long list.
    #[inline(always)]
    pub fn anywhere(&mut self, u: usize) -> S::Bits {
        if S::DENSE { self.sets.minus(self.sets.row(u), *self.banned(u)) } else { self.sets.row(u) }
    }

    /// False only if two rivals cannot both afford one free image.
    #[inline(always)]
    pub fn may_collide(&mut self, u: usize, w: usize, slack: usize) -> bool {
        let (mark, mut collide) = (self.sets.mark(), false);
        for own in 0..=slack {
            collide = (!S::DENSE && self.roams(u, own) && self.roams(w, slack - own)) || {
                let (ours, theirs) = (self.reach(u, own), self.reach(w, slack - own));
                let both = self.sets.and(ours, theirs);
                self.sets.len_minus(both, self.used_by_rivals(u)) > 0
            };
            if collide {
                break;
            }
        }
        self.sets.release(mark);
        collide
    }

    /// The free images of `u` that cost exactly so much, which is no less than its least.
    #[inline(always)]
    pub fn free_at(&mut self, u: usize, cost: usize) -> S::Bits {
        if cost >= self.domain(u).levels.into() {
            return S::EMPTY;
        }
        let free = self.sets.minus(*self.level(u, cost), self.used_by_rivals(u));
        if cost == self.domain(u).least() { free } else { self.sets.minus(free, *self.level(u, cost - 1)) }
    }

    /// Appends the free images for which `u` pays at most `allowed`, cheapest first.
    #[inline(always)]
    pub fn choices(&mut self, u: usize, allowed: usize, choices: &mut Vec<Choice>) {
        let (space, mark) = (self.space, self.sets.mark());
        let mut cheaper = self.used_by_rivals(u);
        let top = self.domain(u).top(allowed);
        for cost in self.domain(u).least()..top + 1 {
            let level = *self.level(u, cost);
            let exact = self.sets.minus(level, cheaper);
            self.sets.each(
                exact,
                #[inline(always)]
                |image| {
                    let cost = cost + space.loops_missed(u, image);
                    if cost <= allowed {
                        choices.push(Choice { image, cost: cost as u32, weight: 1 });
                    }
                },
            );
            if cost < top {
                cheaper = self.sets.or(cheaper, exact);
            }
        }
        self.sets.release(mark);
    }

    #[inline(always)]
    pub fn checkpoint(&self, u: usize) -> Checkpoint<S::Bits> {
        let class = self.space.roles[u].class;
        let (levels, trail) = (self.top, self.trail.len());
        Checkpoint {
            levels,
            trail,
            scratch: self.sets.mark(),
            class,
            used: self.used[class],
            open: self.open,
        }
    }

    #[inline(always)]
    pub fn undo(&mut self, checkpoint: &Checkpoint<S::Bits>) {
        while self.trail.len() > checkpoint.trail {
            if let Some((u, domain)) = self.trail.pop() {
                self.domains[u % MAX_NODES] = domain;
            }
        }
        (self.top, self.open) = (checkpoint.levels, checkpoint.open);
        self.sets.release(checkpoint.scratch);
        self.used[checkpoint.class] = checkpoint.used;
    }

    /// Takes one case of a step on `u`, one of the unmapped `nodes`. Returns the nodes and the slack
    /// that are left, or `None` if the budget no longer suffices.
    #[inline(always)]
    pub fn take(&mut self, u: usize, choice: Choice, nodes: Set, slack: usize) -> Option<(Set, usize)> {
        let mut slack = self.domain(u).least() + slack - choice.cost as usize;
        if choice.image == WAIT {
            self.wait(u);
            return Some((nodes, slack));
        }
        let (space, rest) = (self.space, nodes.without(u));
        let (class, base) = (space.roles[u].class, S::base(space, u, choice.image));
        self.images[u % MAX_NODES] = choice.image;
        self.used[class] = self.sets.with(self.used[class], choice.image);
        self.open |= space.around[u];
        for arc in space.arcs(u) {
            if rest.has(arc.to) {
                slack = self.open(arc, base, rest, slack)?;
            }
        }
        Some((rest, slack))
    }

    /// Holds the open node `u` to those of its levels' images that are among `images`.
    pub fn confine(&mut self, u: usize, images: S::Bits, slack: usize) {
        let old = *self.domain(u);
        let levels = old.least() + slack + 1;
        self.reserve(levels);
        for cost in 0..levels {
            let level = self.sets.and(*self.level(u, cost), images);
            (self.levels[self.top + cost], self.sizes[self.top + cost]) =
                (level, self.sets.len(level) as u32);
        }
        self.trail.push((u, old));
        // With more open than it can pay for, no later neighbour brings it further images.
        let (first, levels, open) = (self.top as u32, levels as u16, old.open.max(levels as u16));
        self.domains[u % MAX_NODES] = Domain { first, levels, open, firm: true, can_wait: false, ..old };
        self.top += usize::from(levels);
    }

    /// Declares the open bundles of `u` absent.
    #[inline(always)]
    fn wait(&mut self, u: usize) {
        self.open -= Set::of(u);
        let old = *self.domain(u);
        self.reserve(1);
        self.levels[self.top] = self.sets.or(*self.banned(u), *self.level(u, NEVER));
        self.trail.push((u, old));
        self.domains[u % MAX_NODES] = Domain { banned: self.top as u32, ..Domain::default() };
        self.top += 1;
    }

    #[inline(always)]
    fn reserve(&mut self, levels: usize) {
        if self.levels.len() < self.top + levels {
            self.levels.resize(2 * (self.top + levels), S::EMPTY);
            self.sizes.resize(self.levels.len(), 0);
        }
    }

    #[inline(always)]
    fn open(&mut self, arc: &Arc, base: usize, rest: Set, slack: usize) -> Option<usize> {
        let (w, old) = (arc.to, *self.domain(arc.to));
        let (allowed, open) = (old.least() + slack, old.open() + arc.size);
        let (levels, class) = (open.min(allowed + 1), self.space.roles[w].class);
        self.reserve(levels);

        let (used, mut least) = (self.used[class], NEVER);
        for cost in 0..levels {
            let mut level = self.widened(&old, base + S::offset(arc, 0), 0, cost);
            for layer in 1..arc.layers.min(cost + 1) {
                let more = self.widened(&old, base + S::offset(arc, layer), layer, cost);
                level = self.sets.or(level, more);
            }
            if cost >= arc.size {
                level = self.sets.or(level, self.levels[old.first as usize + cost - arc.size]);
            }
            let size = self.sets.len_minus(level, used);
            least = least.min(if size > 0 { cost } else { NEVER });
            (self.levels[self.top + cost], self.sizes[self.top + cost]) = (level, size as u32);
        }

        let firm = old.firm || arc.firm;
        let can_wait = !firm && self.space.around[w].meets(rest);
        let least = if can_wait { least.min(open) } else { least };
        let slack = allowed.checked_sub(least)?;
        self.trail.push((w, old));
        self.domains[w % MAX_NODES] = Domain {
            first: self.top as u32,
            banned: old.banned,
            levels: levels as u16,
            open: open as u16,
            least: least as u16,
            firm,
            can_wait,
        };
        self.top += levels;
        Some(slack)
    }

    /// The images in one layer of a newly opened bundle that cost at most `cost` with it.
    #[inline(always)]
    fn widened(&mut self, old: &Domain, row: usize, layer: usize, cost: usize) -> S::Bits {
        let row = self.sets.row(row);
        if cost - layer < old.open() {
            self.sets.and(row, self.levels[old.first as usize + cost - layer])
        } else {
            self.sets.minus(row, self.levels[old.banned as usize])
        }
    }
}
