//! Work stealing: a busy thread hands the untried cases of a step to a thread that has run out of tasks.
//!
//! A large pattern often has one place in the graph, so one task holds nearly all the work. Its thread
//! then splits off half the cases of its earliest unfinished step as a subtask, with a copy of the search
//! as it stood there. The step adds the subtask's tally to its own before it ends, so it may lie inside a
//! product.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};

use nearmatch_base::{JobQueue, Stopped};

use super::counter::Counter;
use super::meter::Meter;
use super::number::{Number, Tallies};
use super::twins::Twins;
use crate::Stats;
use crate::frontier::{Checkpoint, Choice, Frontier};
use crate::set::Set;
use crate::sets::Sets;

/// A thread takes this many steps between two splits, and more in a large space, to repay the copy.
const STEPS_PER_SPLIT: u64 = 128;
const MEMBERS_PER_STEP: u64 = 16;
/// A thread works on other subtasks while it waits for its own. This bounds its stack.
const MAX_NESTING: usize = 8;

/// A step on `u`, one of the unmapped `group`.
#[derive(Clone, Copy)]
pub struct Step {
    pub u: usize,
    pub group: Set,
    pub slack: usize,
}

pub struct OpenStep<B, N> {
    pub step: Step,
    pub checkpoint: Checkpoint<B>,
    pub twins: usize,
    /// Positions in the counter's choices.
    pub untried: Range<usize>,
    pub pending: Vec<Receiver<SubtaskResult<N>>>,
}

pub struct Subtask<'a, S: Sets, N> {
    step: Step,
    choices: Vec<Choice>,
    frontier: Frontier<'a, S>,
    twins: Twins<S::Bits>,
    sender: Sender<SubtaskResult<N>>,
}

pub type SubtaskResult<N> = (Tallies<N>, Stats);
pub type Subtasks<'a, S, N> = JobQueue<Box<Subtask<'a, S, N>>>;

pub struct WorkStealing<'a, S: Sets, N> {
    pub subtasks: &'a Subtasks<'a, S, N>,
    /// The unfinished steps, earliest first.
    pub open_steps: Vec<OpenStep<S::Bits, N>>,
    nesting: usize,
    /// The number of steps from which on the next subtask may be split off.
    due: u64,
}

impl<'a, S: Sets, N> WorkStealing<'a, S, N> {
    pub fn new(subtasks: &'a Subtasks<'a, S, N>) -> Self {
        Self { subtasks, open_steps: Vec::new(), nesting: 0, due: STEPS_PER_SPLIT }
    }
}

impl<'a, S: Sets, N: Number> Counter<'a, S, N> {
    /// Offers a subtask if a thread is idle. Call it only between two cases of the latest step.
    #[inline(always)]
    pub fn split_if_wanted(&mut self, meter: &Meter) {
        if self.stealing.subtasks.is_wanted() && self.stats.steps >= self.stealing.due && !meter.is_trial() {
            self.split();
        }
    }

    #[cold]
    fn split(&mut self) {
        let stealing = &mut self.stealing;
        let earliest = stealing.open_steps.iter().position(|open| !open.untried.is_empty());
        let Some(earliest) = earliest.filter(|_| stealing.nesting < MAX_NESTING) else { return };
        let (mut frontier, mut twins) = (self.frontier.fork(), self.twins.copy());
        stealing.open_steps[earliest..].iter().rev().for_each(|open| frontier.undo(&open.checkpoint));
        let (open, (sender, receiver)) = (&mut stealing.open_steps[earliest], channel());
        twins.forget(open.twins);
        let middle = open.untried.start.midpoint(open.untried.end);
        let choices = self.choices[middle..open.untried.end].to_vec();
        open.untried.end = middle;
        open.pending.push(receiver);
        stealing.due =
            self.stats.steps + STEPS_PER_SPLIT + frontier.space.member_count() as u64 / MEMBERS_PER_STEP;
        stealing.subtasks.offer(Box::new(Subtask { step: open.step, choices, frontier, twins, sender }));
    }

    /// Waits for the subtasks of a step, and adds their counts to the tally from `sum` on.
    #[cold]
    pub fn join_subtasks(
        &mut self,
        pending: Vec<Receiver<SubtaskResult<N>>>,
        sum: usize,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        for receiver in pending {
            let mut result = None;
            let done = || {
                result = receiver.try_recv().ok();
                result.is_some()
            };
            self.steal_until(done, meter)?;
            let (tallies, stats) = result.ok_or(Stopped)?;
            let part = self.tallies.top();
            self.tallies.numbers.extend(tallies.numbers);
            self.tallies.overflowed |= tallies.overflowed;
            self.tallies.pour(part, sum, &N::from(1));
            self.stats.steps += stats.steps;
            self.stats.interchanged += stats.interchanged;
            self.stealing.due += stats.steps;
        }
        Ok(())
    }

    /// Runs other threads' subtasks.
    pub fn steal_until(&mut self, done: impl FnMut() -> bool, meter: &Meter) -> Result<(), Stopped> {
        self.stealing.subtasks.work_until(meter.ticker, done, |subtask| {
            let mut counter = Box::new(Counter::new(subtask.frontier, self.stealing.subtasks));
            (counter.choices, counter.twins) = (subtask.choices, subtask.twins);
            counter.stealing.nesting = self.stealing.nesting + 1;
            std::mem::swap(&mut counter.records, &mut self.records);
            let sum = counter.tallies.push(subtask.step.slack);
            S::tuned(
                #[inline(always)]
                || counter.try_cases(subtask.step, 0, sum, meter),
            )?;
            std::mem::swap(&mut counter.records, &mut self.records);
            // The receiver is gone only if the search was stopped.
            subtask.sender.send((counter.tallies, counter.stats)).map_err(|_| Stopped)
        })
    }
}
