//! Counting many small pieces that only now and then want the same image.
//!
//! Branching through such pieces would multiply their cases. Instead each piece lists its own mappings
//! in a table, once, and [`super::clashes`] counts the ways to pick a row from each without a clash.

use std::ops::RangeInclusive;

use nearmatch_base::Stopped;

use super::clashes::Clashes;
use super::counter::Counter;
use super::meter::Meter;
use super::number::Number;
use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;

/// Tables pay from this many nodes, and this many pieces of several nodes, on.
const MIN_NODES: usize = 12;
const MIN_PIECES: usize = 3;
/// A piece of more nodes is branched in first, until it falls apart.
const MAX_PIECE: usize = 6;
/// An attempt is given up beyond this many steps for one table.
const MAX_STEPS: usize = 2000;
/// It may take a term for so much of the work that branching last took, which is a few times a term's own.
const WORK_PER_TERM: u64 = 400;
const TERMS: RangeInclusive<usize> = 400..=50_000;
const REST: u8 = 4;

pub struct Tables {
    pieces: Vec<Set>,
    clashes: Clashes,
    /// Steps left for the table in hand.
    allowance: usize,
    /// By the number of nodes: how many attempts to pass over, after one that was given up.
    rest: [u8; MAX_NODES + 1],
    /// Likewise how many terms an attempt may take.
    terms: [usize; MAX_NODES + 1],
}

impl Default for Tables {
    fn default() -> Self {
        let (rest, terms) = ([0; MAX_NODES + 1], [*TERMS.start(); MAX_NODES + 1]);
        Self { pieces: Vec::new(), clashes: Clashes::default(), allowance: 0, rest, terms }
    }
}

impl Tables {
    /// Notes what it took to count `part` by branching.
    #[inline(always)]
    pub fn note_branching(&mut self, part: Set, work: u64) {
        if self.rest[part.len()] > 0 {
            let terms = &mut self.terms[part.len()];
            *terms = terms.midpoint((work / WORK_PER_TERM) as usize).clamp(*TERMS.start(), *TERMS.end());
        }
    }
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Pushes the tally of `part`, or else returns the nodes among which to branch.
    #[inline(always)]
    pub fn count_by_tables(
        &mut self,
        part: Set,
        inner: Set,
        slack: usize,
        meter: &Meter,
    ) -> Result<Option<Set>, Stopped> {
        if part.len() < MIN_NODES {
            return Ok(Some(part));
        }
        let (space, pieces) = (self.frontier.space, &mut self.tables.pieces);
        let (mut left, mut largest) = (inner, Set::EMPTY);
        pieces.clear();
        while !left.is_empty() {
            let piece = left.reach(Set::of(left.first()), &space.around);
            pieces.push(piece);
            left -= piece;
            if piece.len() > largest.len() {
                largest = piece;
            }
        }
        if pieces.len() < MIN_PIECES {
            return Ok(Some(part));
        }
        if largest.len() > MAX_PIECE {
            return Ok(Some(largest));
        }
        let rest = &mut self.tables.rest[part.len()];
        if *rest > 0 {
            *rest -= 1;
            return Ok(Some(part));
        }
        pieces.extend((part - inner).into_iter().map(Set::of));
        let focus = self.fill_tables(part, slack, meter)?;
        if focus.is_some() {
            self.tables.rest[part.len()] = REST;
        }
        Ok(focus)
    }

    #[inline(never)]
    fn fill_tables(&mut self, part: Set, slack: usize, meter: &Meter) -> Result<Option<Set>, Stopped> {
        let (space, mut left) = (self.frontier.space, slack);
        self.tables.clashes.clear(space.member_count());
        for index in 0..self.tables.pieces.len() {
            let piece = self.tables.pieces[index];
            let contested =
                piece.into_iter().filter(|&u| space.roles[u].rivals.meets(part - piece)).collect();
            self.tables.allowance = MAX_STEPS;
            if !self.tabulate(piece, contested, left, meter)? {
                return Ok(Some(if piece.is_single() { part } else { piece }));
            }
            let Some(most_left) = self.tables.clashes.end_table() else {
                self.tallies.push(slack);
                return Ok(None);
            };
            left = most_left;
        }
        let tally = self.tallies.top();
        self.tallies.numbers.resize(tally + slack - left, N::default());
        let allowance = self.tables.terms[part.len()];
        if self.tables.clashes.count(left, &mut self.tallies, allowance, meter)? {
            return Ok(None);
        }
        self.tallies.pop_to(tally);
        Ok(Some(part))
    }

    /// Adds a row per mapping of `nodes`. Returns false if there are too many.
    #[inline(always)]
    fn tabulate(&mut self, nodes: Set, contested: Set, slack: usize, meter: &Meter) -> Result<bool, Stopped> {
        S::tuned(
            #[inline(always)]
            || {
                let (frontier, first) = (&mut self.frontier, self.choices.len());
                let Some((u, may_wait)) = frontier.choose(nodes, slack) else { return Ok(true) };
                let (domain, checkpoint) = (*frontier.domain(u), frontier.checkpoint(u));
                frontier.choices(u, domain.least() + slack, &mut self.choices);
                if may_wait {
                    self.push_waiting(u);
                }
                let cases = first..self.choices.len();
                self.stats.steps += cases.len() as u64;
                meter.tick(12 + 12 * cases.len() + self.frontier.sets.take_work())?;
                let mut whole = cases.len() <= self.tables.allowance && !meter.has_run_out();
                self.tables.allowance = self.tables.allowance.saturating_sub(cases.len());
                for index in cases {
                    let (frontier, choice) = (&mut self.frontier, self.choices[index]);
                    if !whole {
                        break;
                    } else if nodes.is_single() {
                        frontier.images[u % MAX_NODES] = choice.image;
                        let images =
                            contested.into_iter().map(|w| frontier.space.member(w, frontier.images[w]));
                        self.tables.clashes.add_row(domain.least() + slack - choice.cost as usize, images);
                    } else {
                        if let Some((rest, left)) = frontier.take(u, choice, nodes, slack) {
                            whole = self.tabulate(rest, contested, left, meter)?;
                        }
                        self.frontier.undo(&checkpoint);
                    }
                }
                self.choices.truncate(first);
                Ok(whole)
            },
        )
    }
}
