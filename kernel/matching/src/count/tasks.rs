//! Cutting a count into tasks for the threads. A task is the first few steps of the search.

use nearmatch_base::{Stopped, Ticker};

use super::counter::Counter;
use super::number::Number;
use crate::frontier::{Choice, WAIT};
use crate::set::Set;
use crate::sets::Sets;

/// The tasks of one depth, each as that many steps.
#[derive(Default)]
pub struct Tasks {
    steps: Vec<(usize, Choice)>,
    ends: Vec<usize>,
}

impl Tasks {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, task: usize) -> &[(usize, Choice)] {
        &self.steps[task.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[task]]
    }

    fn push(&mut self, steps: &[(usize, Choice)], last: Option<(usize, Choice)>) {
        self.steps.extend(steps.iter().copied().chain(last));
        self.ends.push(self.steps.len());
    }
}

/// Where a task's steps have led.
#[derive(Clone, Copy)]
struct Place {
    rest: Set,
    budget: usize,
    slack: usize,
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Takes up to `depth` steps, and fewer once there are `wanted` tasks.
    pub fn plan(
        &mut self,
        budget: usize,
        depth: usize,
        wanted: usize,
        ticker: &Ticker,
    ) -> Result<Tasks, Stopped> {
        let mut tasks = Tasks::default();
        tasks.push(&[], None);
        let start = Place { rest: self.frontier.space.everyone(), budget, slack: budget };
        for _ in 0..depth {
            let mut finer = Tasks::default();
            for steps in (0..tasks.len()).map(|task| tasks.get(task)) {
                self.follow(steps, start, &mut |counter, place| {
                    if !steps.is_empty() && !counter.is_mostly_one_piece(place.rest) {
                        finer.push(steps, None);
                    } else if let Some(u) = counter.step(place.rest, place.slack) {
                        for choice in counter.choices.drain(..).filter(|choice| choice.weight > 0) {
                            finer.push(steps, Some((u, choice)));
                        }
                    }
                    ticker.tick(256 + counter.frontier.sets.take_work())
                })?;
            }
            tasks = finer;
            if tasks.len() >= wanted {
                break;
            }
        }
        Ok(tasks)
    }

    /// A task adds where the search would multiply, which is harmless only beside trifling pieces.
    fn is_mostly_one_piece(&mut self, nodes: Set) -> bool {
        self.split(nodes);
        let sizes: Vec<usize> = self.pieces.drain(..).map(Set::len).filter(|&size| size > 1).collect();
        matches!(sizes[..], [size] if size >= 3)
    }

    /// Adds the matches of one task to the lowest tally.
    pub fn run(&mut self, steps: &[(usize, Choice)], budget: usize, ticker: &Ticker) -> Result<(), Stopped> {
        let mut weight = N::from(1);
        for (_, choice) in steps {
            let so_far = std::mem::take(&mut weight);
            self.tallies.overflowed |= weight.add_product(&so_far, &N::from(choice.weight.into()));
        }
        self.stats.steps += 1;
        let start = Place { rest: self.frontier.space.everyone(), budget, slack: budget };
        self.follow(steps, start, &mut |counter, place| {
            let (tally, pieces) = (counter.tallies.top(), counter.split(place.rest));
            S::tuned(
                #[inline(always)]
                || counter.count_pieces(pieces, place.budget, place.slack, ticker),
            )?;
            counter.pieces.clear();
            counter.tallies.pour(tally, budget - place.budget, &weight);
            ticker.tick(32 + counter.frontier.sets.take_work())
        })
    }

    /// Takes the steps, calls `then` unless they lead nowhere, and takes them back.
    fn follow(
        &mut self,
        steps: &[(usize, Choice)],
        place: Place,
        then: &mut dyn FnMut(&mut Self, Place) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        let [(u, choice), later @ ..] = steps else { return then(self, place) };
        let (u, cost) = (*u, choice.cost as usize);
        let (checkpoint, mapped, absent) = (self.frontier.checkpoint(u), self.mapped, self.absent[u]);
        let (budget, slack) = (place.budget - cost, self.frontier.domain(u).least() + place.slack - cost);
        let next = if choice.image == WAIT {
            self.absent[u] = self.frontier.space.around[u] - place.rest;
            self.frontier.wait(u);
            Some(Place { budget, slack, ..place })
        } else {
            let rest = place.rest.without(u);
            self.mapped |= Set::of(u);
            self.frontier.map(u, choice.image, rest, slack).map(|slack| Place { rest, budget, slack })
        };
        if let Some(next) = next {
            self.follow(later, next, then)?;
        }
        self.frontier.undo(&checkpoint);
        (self.mapped, self.absent[u]) = (mapped, absent);
        Ok(())
    }
}
