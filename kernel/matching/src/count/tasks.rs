//! Cutting a count into tasks for the threads. A task is the first few steps of the search.

use nearmatch_base::Stopped;

use super::counter::Counter;
use super::meter::Meter;
use super::number::Number;
use crate::frontier::Choice;
use crate::set::Set;
use crate::sets::Sets;

/// Each task looks again at all the cases of its steps, which a hub's would make quadratic.
const MAX_REPEATED: usize = 1024;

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

    pub fn push(&mut self, steps: &[(usize, Choice)], last: Option<(usize, Choice)>) {
        self.steps.extend(steps.iter().copied().chain(last));
        self.ends.push(self.steps.len());
    }
}

/// Takes the unmapped nodes and the slack.
type Then<'a, C> = dyn FnMut(&mut C, Set, usize) -> Result<(), Stopped> + 'a;

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Takes up to `depth` steps, and fewer once there are `wanted` tasks.
    pub fn plan(
        &mut self,
        budget: usize,
        depth: usize,
        wanted: usize,
        meter: &Meter,
    ) -> Result<Tasks, Stopped> {
        let (mut tasks, everyone) = (Tasks::default(), self.frontier.space.everyone());
        tasks.push(&[], None);
        for _ in 0..depth {
            // Twins found before the first step are twins everywhere.
            let (mut finer, everywhere) = (Tasks::default(), self.twins.mark());
            for steps in (0..tasks.len()).map(|task| tasks.get(task)) {
                self.follow(steps, everyone, budget, meter, &mut |counter, rest, slack| {
                    if !steps.is_empty() && !counter.is_mostly_one_piece(rest) {
                        finer.push(steps, None);
                    } else if let Some((u, may_wait)) = counter.frontier.choose(rest, slack) {
                        counter.cases(
                            u,
                            rest,
                            slack,
                            counter.frontier.domain(u).least() + slack,
                            may_wait,
                            meter,
                        );
                        if !steps.is_empty() {
                            counter.twins.forget(everywhere);
                        }
                        counter.choices.drain(..).for_each(|choice| finer.push(steps, Some((u, choice))));
                    }
                    meter.tick(256 + counter.frontier.sets.take_work())
                })?;
            }
            tasks = finer;
            if tasks.len() >= wanted {
                break;
            }
        }
        Ok(tasks)
    }

    /// A task adds where the search would multiply, which is harmless only beside loose nodes.
    fn is_mostly_one_piece(&self, nodes: Set) -> bool {
        let space = self.frontier.space;
        let inner = space.inner(nodes);
        inner.len() >= 3 && inner.reach(Set::of(inner.first()), &space.around) == inner
    }

    /// Adds the matches of one task to the lowest tally.
    pub fn run(&mut self, steps: &[(usize, Choice)], budget: usize, meter: &Meter) -> Result<(), Stopped> {
        let mut weight = N::from(1);
        for (_, choice) in steps {
            weight = self.tallies.times(&weight, &N::from(choice.weight.into()));
        }
        self.stats.steps += 1;
        self.follow(steps, self.frontier.space.everyone(), budget, meter, &mut |counter, rest, slack| {
            let tally = counter.tallies.top();
            counter.count_group(rest, slack, meter)?;
            counter.tallies.pour(tally, budget - slack, &weight);
            meter.tick(64 + counter.frontier.sets.take_work())
        })
    }

    /// Takes the steps, calls `then` unless they lead nowhere, and takes them back.
    pub fn follow(
        &mut self,
        steps: &[(usize, Choice)],
        nodes: Set,
        slack: usize,
        meter: &Meter,
        then: &mut Then<Self>,
    ) -> Result<(), Stopped> {
        let [(u, choice), later @ ..] = steps else { return then(self, nodes, slack) };
        let (checkpoint, twins, first) =
            (self.frontier.checkpoint(*u), self.twins.mark(), self.choices.len());
        let allowed = self.frontier.domain(*u).least() + slack;
        if nodes != self.frontier.space.everyone() && self.frontier.size(*u, allowed) <= MAX_REPEATED {
            // The steps below inherit the twins that this one finds, as they do in an uncut search.
            self.cases(*u, nodes, slack, allowed, false, meter);
            self.choices.truncate(first);
        }
        if let Some((rest, slack)) = self.frontier.take(*u, *choice, nodes, slack) {
            self.follow(later, rest, slack, meter, then)?;
        }
        self.frontier.undo(&checkpoint);
        self.twins.forget(twins);
        Ok(())
    }
}
