//! Counting the ways to map a group of unmapped nodes, by branching on one of them.
//!
//! Every method here that counts pushes one tally, for the budget that it is given.

use nearmatch_base::{Stopped, Ticker};

use super::loose::Loose;
use super::memo::Memo;
use super::number::{Number, Tallies};
use super::product::Part;
use super::twins::Twins;
use crate::Stats;
use crate::frontier::{Choice, Frontier, WAIT};
use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;
use crate::space::Space;

pub struct Counter<'a, S: Sets, N> {
    pub frontier: Frontier<'a, S>,
    pub tallies: Tallies<N>,
    pub stats: Stats,
    /// A stack: the cases of each step under way.
    pub choices: Vec<Choice>,
    /// A stack: the connected pieces of what each step leaves.
    pub pieces: Vec<Set>,
    pub parts: Vec<Part>,
    /// Per class, if sets are dense: the images that the mappings counted so far have used.
    pub support: Vec<S::Bits>,
    /// A stack of supports, and of whatever else a step sets aside.
    pub saved: Vec<S::Bits>,
    pub mapped: Set,
    /// Per node that has waited, the neighbours whose bundles it declared absent.
    pub absent: [Set; MAX_NODES],
    pub memo: Memo<S::Bits, N>,
    pub twins: Twins,
    pub loose: Loose<S::Bits>,
    pub knobs: [f32; 6],
    pub k: [usize; 6],
}

impl<'a, S: Sets, N: Number> Counter<'a, S, N> {
    pub fn new(space: &'a Space, sets: S, root: usize) -> Self {
        Self {
            frontier: Frontier::new(space, sets, root),
            tallies: Tallies::default(),
            stats: Stats::default(),
            choices: Vec::with_capacity(64),
            pieces: Vec::with_capacity(64),
            parts: Vec::new(),
            support: vec![S::EMPTY; if S::DENSE { space.classes() } else { 0 }],
            saved: Vec::new(),
            mapped: Set::EMPTY,
            absent: [Set::EMPTY; MAX_NODES],
            memo: Memo::default(),
            twins: Twins::default(),
            loose: Loose::default(),
            knobs: crate::frontier::knobs(),
            k: [("MEMO", 2.), ("WORK", 4.), ("SOLO", 1.), ("TWIN", 1.), ("LAST", 1.), ("X", 0.)]
                .map(|(n, d)| crate::knob(n, d) as usize),
        }
    }

    /// Counts `group`, which no relationship joins to another unmapped node.
    #[inline(always)]
    pub fn count_group(&mut self, group: Set, budget: usize, ticker: &Ticker) -> Result<(), Stopped> {
        S::tuned(
            #[inline(always)]
            || {
                let Some(slack) = budget.checked_sub(self.frontier.least(group)) else {
                    self.tallies.push(budget);
                    return Ok(());
                };
                let mut inner = group & self.frontier.space.looped;
                for u in group {
                    if self.frontier.space.around[u].meets(group) {
                        inner = inner.with(u);
                        break;
                    }
                }
                if inner.is_empty() && self.count_loose(group, budget, slack, ticker)? {
                    return Ok(());
                }
                let scope = if S::DENSE && group.len() >= self.k[0] {
                    match self.recall(group, budget, slack) {
                        Ok(()) => return Ok(()),
                        Err(scope) => scope,
                    }
                } else {
                    None
                };
                self.branch(group, budget, slack, ticker)?;
                if let Some(scope) = scope {
                    self.remember(&scope, budget);
                }
                Ok(())
            },
        )
    }

    /// Pushes the cases of the next step in `group`, and returns its node.
    #[inline(always)]
    pub fn step(&mut self, group: Set, slack: usize) -> Option<usize> {
        let (u, may_wait) = self.frontier.choose(group, slack, &self.knobs)?;
        let (first, domain) = (self.choices.len(), *self.frontier.domain(u));
        self.frontier.choices(u, domain.least() + slack, &mut self.choices);
        self.merge_twins(u, group, slack, first);
        if may_wait {
            self.choices.push(Choice { image: WAIT, cost: domain.open() as u32, weight: 1 });
        }
        Some(u)
    }

    /// Pushes the connected pieces of `nodes`.
    #[inline(always)]
    pub fn split(&mut self, mut nodes: Set) -> std::ops::Range<usize> {
        let first = self.pieces.len();
        while !nodes.is_empty() {
            let piece = nodes.reach(Set::of(nodes.first()), &self.frontier.space.around);
            self.pieces.push(piece);
            nodes -= piece;
        }
        first..self.pieces.len()
    }

    #[inline(always)]
    fn branch(&mut self, group: Set, budget: usize, slack: usize, ticker: &Ticker) -> Result<(), Stopped> {
        let (sum, first) = (self.tallies.push(budget), self.choices.len());
        let Some(u) = self.step(group, slack) else { return Ok(()) };
        let (rest, class) = (group.without(u), self.frontier.space.roles[u].class);
        let allowed = self.frontier.domain(u).least() + slack;
        let (checkpoint, pieces) = (self.frontier.checkpoint(u), self.split(rest));
        let end = self.choices.len();
        self.stats.steps += (end - first) as u64;

        let mut represented = false;
        for index in first..end {
            let Choice { image, cost, weight } = self.choices[index];
            let (cost, part) = (cost as usize, self.tallies.top());
            if image == WAIT {
                let before = std::mem::replace(&mut self.absent[u], self.frontier.space.around[u] - group);
                self.frontier.wait(u);
                self.count_group(group, budget - cost, ticker)?;
                self.absent[u] = before;
                self.tallies.pour(part, sum + cost, &N::from(1));
            } else if weight > 0 {
                ticker.tick(32 + self.frontier.sets.take_work())?;
                represented = false;
                if let Some(slack) = self.frontier.map(u, image, rest, allowed - cost) {
                    self.mapped |= Set::of(u);
                    self.count_pieces(pieces.clone(), budget - cost, slack, ticker)?;
                    self.mapped -= Set::of(u);
                    represented = self.tallies.lowest(part).is_some();
                    self.tallies.pour(part, sum + cost, &N::from(weight.into()));
                }
            }
            self.frontier.undo(&checkpoint);
            if S::DENSE && represented && image != WAIT {
                self.support[class] = self.frontier.sets.with(self.support[class], image);
            }
        }
        self.choices.truncate(first);
        self.pieces.truncate(pieces.start);
        Ok(())
    }
}
