//! Lending the untried cases of a step to a thread that has run out of tasks.
//!
//! A large pattern often has one place in the graph, so one task holds nearly all the work. Its thread
//! then gives away cases of its earliest unfinished step, with a copy of the search as it stood there.
//! The step adds up their tally before it ends, so it may lie inside a product.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};

use nearmatch_base::{Exchange, Stopped, Ticker};

use super::counter::Counter;
use super::number::{Number, Tallies};
use super::twins::Twins;
use crate::Stats;
use crate::frontier::{Checkpoint, Choice, Frontier};
use crate::set::Set;
use crate::sets::Sets;

/// A thread takes this many steps between two loans, and more in a large space, to repay the copy.
const STEPS_PER_LOAN: u64 = 128;
const MEMBERS_PER_STEP: u64 = 16;
/// A thread works on other loans while it waits for its own. This bounds its stack.
const MAX_NESTING: usize = 8;

/// A step on `u`, one of the unmapped `group`.
#[derive(Clone, Copy)]
pub struct Step {
    pub u: usize,
    pub group: Set,
    pub slack: usize,
}

pub struct Underway<B, N> {
    pub step: Step,
    pub checkpoint: Checkpoint<B>,
    pub twins: usize,
    /// Positions in the counter's choices.
    pub untried: Range<usize>,
    pub lent: Vec<Receiver<Repaid<N>>>,
}

pub struct Loan<'a, S: Sets, N> {
    step: Step,
    choices: Vec<Choice>,
    frontier: Frontier<'a, S>,
    twins: Twins<S::Bits>,
    lender: Sender<Repaid<N>>,
}

pub type Repaid<N> = (Tallies<N>, Stats);
pub type Loans<'a, S, N> = Exchange<Box<Loan<'a, S, N>>>;

pub struct Lending<'a, S: Sets, N> {
    pub loans: &'a Loans<'a, S, N>,
    /// A stack.
    pub underway: Vec<Underway<S::Bits, N>>,
    nesting: usize,
    /// The number of steps from which on the next loan may be made.
    due: u64,
}

impl<'a, S: Sets, N> Lending<'a, S, N> {
    pub fn new(loans: &'a Loans<'a, S, N>) -> Self {
        Self { loans, underway: Vec::new(), nesting: 0, due: STEPS_PER_LOAN }
    }
}

impl<'a, S: Sets, N: Number> Counter<'a, S, N> {
    /// Only between two cases of the latest step.
    #[inline(always)]
    pub fn lend_if_wanted(&mut self) {
        if self.lending.loans.is_wanted() && self.stats.steps >= self.lending.due {
            self.lend();
        }
    }

    #[cold]
    fn lend(&mut self) {
        let lending = &mut self.lending;
        let earliest = lending.underway.iter().position(|underway| !underway.untried.is_empty());
        let Some(earliest) = earliest.filter(|_| lending.nesting < MAX_NESTING) else { return };
        let (mut frontier, mut twins) = (self.frontier.fork(), self.twins.copy());
        lending.underway[earliest..].iter().rev().for_each(|underway| frontier.undo(&underway.checkpoint));
        let (underway, (lender, receiver)) = (&mut lending.underway[earliest], channel());
        twins.forget(underway.twins);
        let middle = underway.untried.start.midpoint(underway.untried.end);
        let choices = self.choices[middle..underway.untried.end].to_vec();
        underway.untried.end = middle;
        underway.lent.push(receiver);
        lending.due =
            self.stats.steps + STEPS_PER_LOAN + frontier.space.member_count() as u64 / MEMBERS_PER_STEP;
        lending.loans.offer(Box::new(Loan { step: underway.step, choices, frontier, twins, lender }));
    }

    /// Waits for what a step has lent, and adds it to the tally from `sum` on.
    #[cold]
    pub fn collect(
        &mut self,
        lent: Vec<Receiver<Repaid<N>>>,
        sum: usize,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        for receiver in lent {
            let mut repaid = None;
            let done = || {
                repaid = receiver.try_recv().ok();
                repaid.is_some()
            };
            self.borrow_until(done, ticker)?;
            let (tallies, stats) = repaid.ok_or(Stopped)?;
            let part = self.tallies.top();
            self.tallies.numbers.extend(tallies.numbers);
            self.tallies.overflowed |= tallies.overflowed;
            self.tallies.pour(part, sum, &N::from(1));
            self.stats.steps += stats.steps;
            self.stats.interchanged += stats.interchanged;
            self.lending.due += stats.steps;
        }
        Ok(())
    }

    /// Works on what other threads lend.
    pub fn borrow_until(&self, done: impl FnMut() -> bool, ticker: &Ticker) -> Result<(), Stopped> {
        self.lending.loans.work_until(ticker, done, |loan| {
            let mut counter = Box::new(Counter::new(loan.frontier, self.lending.loans));
            (counter.choices, counter.twins) = (loan.choices, loan.twins);
            counter.lending.nesting = self.lending.nesting + 1;
            let sum = counter.tallies.push(loan.step.slack);
            S::tuned(
                #[inline(always)]
                || counter.try_cases(loan.step, 0, sum, ticker),
            )?;
            // The lender has left only if the search was stopped.
            loan.lender.send((counter.tallies, counter.stats)).map_err(|_| Stopped)
        })
    }
}
