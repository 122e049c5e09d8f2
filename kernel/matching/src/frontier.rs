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

use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;
use crate::space::{Arc, Space};

/// As an image: the case in which a node waits.
pub const WAIT: u32 = u32::MAX;
const NEVER: usize = u16::MAX as usize;

/// The images of an unmapped node, as levels: level `c` holds those that keep something of an open
/// bundle and miss at most `c` relationships. Levels beyond what the node could pay are left out.
#[derive(Clone, Copy, Default)]
pub struct Domain {
    first: u32,
    /// The level that holds the banned images. Level 0 is always empty.
    banned: u32,
    /// No levels means no open bundle.
    levels: u16,
    /// The relationships in the open bundles.
    open: u16,
    /// A lower bound on what the node pays for them.
    least: u16,
    /// Whether an open bundle can never be absent.
    firm: bool,
    can_wait: bool,
}

impl Domain {
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.levels > 0
    }

    #[inline(always)]
    pub fn least(&self) -> usize {
        self.least.into()
    }

    #[inline(always)]
    pub fn open(&self) -> usize {
        self.open.into()
    }

    /// Whether the node can wait without paying more than `allowed`.
    #[inline(always)]
    pub fn waits_within(&self, allowed: usize) -> bool {
        self.can_wait && self.open() <= allowed
    }

    /// The highest cost up to `allowed` that has a level of its own.
    #[inline(always)]
    pub fn top(&self, allowed: usize) -> usize {
        allowed.min(self.levels as usize - 1)
    }
}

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
}

pub struct Frontier<'a, S: Sets> {
    pub space: &'a Space,
    pub sets: S,
    pub domains: [Domain; MAX_NODES],
    pub images: [u32; MAX_NODES],
    /// Per class, the images taken.
    pub used: Vec<S::Bits>,
    /// Per class, if sets are dense: the taken images that a domain was found to hold.
    pub blocked: Vec<S::Bits>,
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
        domains[root] = Domain { first: 1, levels: 1, ..Domain::default() };
        Self {
            space,
            domains,
            images: [0; MAX_NODES],
            used: vec![S::EMPTY; space.classes()],
            blocked: vec![S::EMPTY; if S::DENSE { space.classes() } else { 0 }],
            levels: vec![S::EMPTY, sets.row(root)],
            sizes: vec![0, space.span(root).len() as u32],
            top: 2,
            trail: Vec::with_capacity(64),
            sets,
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
    pub fn has_waited(&self, u: usize) -> bool {
        self.domain(u).banned != 0
    }

    #[inline(always)]
    pub fn used_by_rivals(&self, u: usize) -> S::Bits {
        self.used[self.space.roles[u].class]
    }

    #[inline(always)]
    pub fn least(&self, nodes: Set) -> usize {
        let mut sum = 0;
        for u in nodes {
            sum += self.domain(u).least();
        }
        sum
    }

    /// Whether `u` has to take an image from its levels, if it pays at most `slack` above its least.
    #[inline(always)]
    pub fn is_pinned(&self, u: usize, slack: usize) -> bool {
        let domain = self.domain(u);
        domain.is_open() && !domain.waits_within(domain.least() + slack)
    }

    /// A set that holds every image that `u` can still get.
    #[inline(always)]
    pub fn reach(&self, u: usize, slack: usize) -> S::Bits {
        if self.is_pinned(u, slack) {
            *self.level(u, self.domain(u).least() + slack)
        } else {
            self.sets.row(u)
        }
    }

    /// Appends the free images for which `u` pays at most `allowed`, cheapest first.
    #[inline(always)]
    pub fn choices(&mut self, u: usize, allowed: usize, choices: &mut Vec<Choice>) {
        let (space, mark) = (self.space, self.sets.mark());
        let mut cheaper = self.used_by_rivals(u);
        let top = self.domain(u).top(allowed);
        for cost in self.domain(u).least()..=top {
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
        Checkpoint { levels, trail, scratch: self.sets.mark(), class, used: self.used[class] }
    }

    #[inline(always)]
    pub fn undo(&mut self, checkpoint: &Checkpoint<S::Bits>) {
        while self.trail.len() > checkpoint.trail {
            if let Some((u, domain)) = self.trail.pop() {
                self.domains[u % MAX_NODES] = domain;
            }
        }
        self.top = checkpoint.levels;
        self.sets.release(checkpoint.scratch);
        self.used[checkpoint.class] = checkpoint.used;
    }

    /// Maps `u` and opens its bundles to `rest`, the other unmapped nodes. `slack` is what remains
    /// once the image is paid for. Returns the new slack, or `None` if the budget no longer suffices.
    #[inline(always)]
    pub fn map(&mut self, u: usize, image: u32, rest: Set, mut slack: usize) -> Option<usize> {
        let space = self.space;
        let (class, first_row) = (space.roles[u].class, space.first_row(u, image));
        self.images[u % MAX_NODES] = image;
        self.used[class] = self.sets.with(self.used[class], image);
        for arc in space.arcs(u) {
            if rest.has(arc.to) {
                slack = self.open(arc, first_row + arc.offset, rest, slack)?;
            }
        }
        Some(slack)
    }

    /// Declares the open bundles of `u` absent.
    #[inline(always)]
    pub fn wait(&mut self, u: usize) {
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
    fn open(&mut self, arc: &Arc, row: usize, rest: Set, slack: usize) -> Option<usize> {
        let (w, old) = (arc.to, *self.domain(arc.to));
        let (allowed, open) = (old.least() + slack, old.open() + arc.size);
        let (levels, class) = (open.min(allowed + 1), self.space.roles[w].class);
        self.reserve(levels);

        let (used, mut least, mut level) = (self.used[class], NEVER, S::EMPTY);
        for cost in 0..levels {
            level = self.widened(&old, row, 0, cost);
            for layer in 1..arc.layers.min(cost + 1) {
                let more = self.widened(&old, row, layer, cost);
                level = self.sets.or(level, more);
            }
            if cost >= arc.size {
                level = self.sets.or(level, self.levels[old.first as usize + cost - arc.size]);
            }
            let size = self.sets.len_minus(level, used);
            least = least.min(if size > 0 { cost } else { NEVER });
            (self.levels[self.top + cost], self.sizes[self.top + cost]) = (level, size as u32);
        }
        if S::DENSE {
            let taken = self.sets.and(level, used);
            self.blocked[class] = self.sets.or(self.blocked[class], taken);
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
        let row = self.sets.row(row + layer);
        if cost - layer < old.open() {
            self.sets.and(row, self.levels[old.first as usize + cost - layer])
        } else {
            self.sets.minus(row, self.levels[old.banned as usize])
        }
    }

    /// The open node of `nodes` to branch on, and whether it may wait: few cases, and many unmapped
    /// neighbours to constrain. A dear case leaves less budget, so it counts for less.
    #[inline(always)]
    pub fn choose(&self, nodes: Set, slack: usize, knobs: &[f32; 6]) -> Option<(usize, bool)> {
        let (mut best, mut lowest, mut open) = (None, f32::INFINITY, 0);
        for u in nodes {
            let domain = self.domain(u);
            if !domain.is_open() {
                continue;
            }
            open += 1;
            let allowed = domain.least() + slack;
            let (mut cases, mut share, mut cheaper) = (0.0, 1.0, 0);
            for cost in domain.least()..=domain.top(allowed) {
                let size = self.size(u, cost);
                cases += share * size.saturating_sub(cheaper) as f32;
                (share, cheaper) = (share * knobs[0], size);
            }
            if domain.waits_within(allowed) {
                cases += share * knobs[1];
            }
            let onward = (self.space.around[u] & nodes).len();
            let d = onward as f32;
            let score = if onward == 0 {
                cases + 1e9
            } else {
                (cases - knobs[4]) / (knobs[2] + d + knobs[3] * d * d + knobs[5] * domain.open() as f32)
            };
            if score < lowest {
                (best, lowest) = (Some(u), score);
            }
        }
        // If the only open node waited, nothing would ever reach these nodes.
        best.map(|u| (u, open > 1 && self.domain(u).waits_within(self.domain(u).least() + slack)))
    }
}

pub fn knobs() -> [f32; 6] {
    use crate::knob;
    [knob("K0", 0.3), knob("K1", 8.0), knob("K2", 0.0), knob("K3", 0.5), knob("K4", 0.0), knob("K5", 0.0)]
}
