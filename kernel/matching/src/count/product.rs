//! Multiplying the tallies of pieces that share no relationship.
//!
//! Such pieces depend on each other only by wanting the same graph node. With dense sets, each piece is
//! first counted alone, noting the images that its mappings use. Pieces whose notes do not overlap are
//! independent, and the others are counted again together. With sparse sets those notes would cost too
//! much, so pieces are joined as soon as their domains overlap.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};

use super::counter::Counter;
use super::number::Number;
use crate::set::Set;
use crate::sets::Sets;

#[derive(Clone, Copy)]
pub struct Part {
    nodes: Set,
    /// The classes in which it may want what another part wants.
    contested: Set,
    /// Where its images in those classes start in `saved`.
    images: usize,
    /// The earliest part that it has to be counted with, which may be itself.
    leader: usize,
    /// A lower bound on what it misses.
    lowest: usize,
    /// Where its tally starts, if it has been counted.
    tally: Option<usize>,
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// The classes of those of `nodes` that have a rival in `others`.
    #[inline(always)]
    pub fn contested(&self, nodes: Set, others: Set) -> Set {
        let mut classes = Set::EMPTY;
        for u in nodes {
            let role = &self.frontier.space.roles[u];
            if role.rivals.meets(others) {
                classes |= Set::of(role.class);
            }
        }
        classes
    }

    #[inline(always)]
    pub fn count_pieces(
        &mut self,
        pieces: Range<usize>,
        budget: usize,
        slack: usize,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        if pieces.len() == 1 {
            return self.count_group(self.pieces[pieces.start], budget, ticker);
        }
        let product = self.tallies.push(budget);
        let (parts, saved) = (self.parts.len(), self.saved.len());
        let mut all = Set::EMPTY;
        for &piece in &self.pieces[pieces.clone()] {
            all |= piece;
        }
        let classes = if S::DENSE { self.contested(all, self.frontier.space.everyone()) } else { Set::EMPTY };
        for class in classes {
            self.saved.push(self.support[class]);
        }

        let slack = match self.survey(pieces, all, slack, ticker)? {
            Some(slack) => self.count_together(parts, slack, ticker)?,
            None => None,
        };
        if let Some(slack) = slack {
            let lowest = product + budget - slack;
            self.tallies.numbers[lowest] = N::from(1);
            for index in parts..self.parts.len() {
                if let Part { leader, lowest: own, tally: Some(tally), .. } = self.parts[index]
                    && leader == index
                {
                    self.tallies.multiply(lowest, tally + own, slack + 1);
                }
            }
        } else {
            for (class, index) in classes.into_iter().zip(saved..) {
                self.support[class] = self.saved[index];
            }
        }
        self.tallies.pop_to(product + budget + 1);
        self.parts.truncate(parts);
        self.saved.truncate(saved);
        Ok(())
    }

    /// Pushes a part per piece, joined to those that it competes with. Returns the slack that is left.
    #[inline(always)]
    fn survey(
        &mut self,
        pieces: Range<usize>,
        all: Set,
        mut slack: usize,
        ticker: &Ticker,
    ) -> Result<Option<usize>, Stopped> {
        let first = self.parts.len();
        let large = self.pieces[pieces.clone()].iter().filter(|piece| !piece.is_single()).count();
        for piece in pieces {
            let (nodes, index) = (self.pieces[piece], self.parts.len());
            let (contested, lowest) = (self.contested(nodes, all - nodes), self.frontier.least(nodes));
            let mut part =
                Part { nodes, contested, images: self.saved.len(), leader: index, lowest, tally: None };
            if S::DENSE && !contested.is_empty() {
                if !nodes.is_single() && large >= self.k[2] {
                    for class in contested {
                        self.saved.push(std::mem::replace(&mut self.support[class], S::EMPTY));
                    }
                    let left = self.count_part(&mut part, slack, ticker)?;
                    for (class, index) in contested.into_iter().zip(part.images..) {
                        let own = self.support[class];
                        self.support[class] = self.frontier.sets.or(self.saved[index], own);
                        self.saved[index] = own;
                    }
                    let Some(left) = left else { return Ok(None) };
                    slack = left;
                } else {
                    for class in contested {
                        let mut images = S::EMPTY;
                        for u in nodes {
                            if self.frontier.space.roles[u].class == class {
                                let reach = self.frontier.reach(u, slack);
                                images = self.frontier.sets.or(images, reach);
                            }
                        }
                        let used = self.frontier.used[class];
                        self.saved.push(self.frontier.sets.minus(images, used));
                    }
                }
            }
            self.parts.push(part);
            for earlier in first..index {
                let leaders = (self.parts[earlier].leader, self.parts[index].leader);
                if leaders.0 != leaders.1
                    && self.parts[earlier].contested.meets(contested)
                    && self.compete(&self.parts[earlier], &part, slack)
                {
                    let (low, high) = (leaders.0.min(leaders.1), leaders.0.max(leaders.1));
                    self.parts[high..].iter_mut().filter(|p| p.leader == high).for_each(|p| p.leader = low);
                }
            }
        }
        Ok(Some(slack))
    }

    #[inline(always)]
    fn compete(&self, a: &Part, b: &Part, slack: usize) -> bool {
        let (frontier, sets) = (&self.frontier, &self.frontier.sets);
        if S::DENSE {
            for class in a.contested & b.contested {
                let [ours, theirs] =
                    [a, b].map(|part| part.images + (part.contested & Set::below(class)).len());
                if sets.meets(self.saved[ours], self.saved[theirs]) {
                    return true;
                }
            }
            return false;
        }
        a.nodes.into_iter().any(|u| {
            (frontier.space.roles[u].rivals & b.nodes).into_iter().any(|w| {
                let pinned = frontier.is_pinned(u, slack) || frontier.is_pinned(w, slack);
                !pinned || sets.meets(frontier.reach(u, slack), frontier.reach(w, slack))
            })
        })
    }

    /// Gives each leader the tally of all the parts that follow it. Returns the slack that is left.
    #[inline(always)]
    fn count_together(
        &mut self,
        first: usize,
        mut slack: usize,
        ticker: &Ticker,
    ) -> Result<Option<usize>, Stopped> {
        for index in first..self.parts.len() {
            let Part { nodes, lowest, leader, .. } = self.parts[index];
            if leader != index {
                let leader = &mut self.parts[leader];
                (leader.nodes, leader.lowest, leader.tally) =
                    (leader.nodes | nodes, leader.lowest + lowest, None);
            }
        }
        for index in first..self.parts.len() {
            let mut part = self.parts[index];
            if part.leader == index && part.tally.is_none() {
                let Some(left) = self.count_part(&mut part, slack, ticker)? else { return Ok(None) };
                (self.parts[index], slack) = (part, left);
            }
        }
        Ok(Some(slack))
    }

    /// What a part turns out to miss beyond its bound comes off the slack. `None` if it has no mapping.
    #[inline(always)]
    fn count_part(
        &mut self,
        part: &mut Part,
        slack: usize,
        ticker: &Ticker,
    ) -> Result<Option<usize>, Stopped> {
        let (tally, budget) = (self.tallies.top(), part.lowest + slack);
        let u = part.nodes.first();
        if part.nodes.is_single() && !self.frontier.space.looped.has(u) {
            self.count_single(u, budget);
        } else {
            self.count_group(part.nodes, budget, ticker)?;
        }
        let Some(lowest) = self.tallies.lowest(tally) else { return Ok(None) };
        (part.tally, part.lowest) = (Some(tally), lowest);
        Ok(Some(budget - lowest))
    }
}
