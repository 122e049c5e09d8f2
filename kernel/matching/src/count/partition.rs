//! The tasks of one share of a count.
//!
//! Threads can steal each other's work, but processes cannot, so this plan goes deeper than theirs. Work grows
//! exponentially with the slack, and so the tasks with the most are cut first.

use nearmatch_base::Stopped;

use super::counter::Counter;
use super::meter::Meter;
use super::number::Number;
use super::tasks::Tasks;
use super::work_stealing::Subtasks;
use crate::Search;
use crate::frontier::{Choice, Frontier};
use crate::partition::Share;
use crate::set::Set;
use crate::sets::{Sets, Sparse};

/// Cutting ends at this many times the tasks that are wanted, even if most have little slack.
const MAX_EXCESS: usize = 8;
/// A connected part of up to this many nodes is cheap to count, and others beside it are best multiplied.
const SMALL_PART: usize = 6;
/// Tasks that cut one part each count the others again. A large one is repeated at most this often.
const MAX_COPIES: usize = 8;

#[derive(Clone)]
struct Task {
    steps: Vec<(usize, Choice)>,
    /// How many tasks with this much slack count the same large part.
    copies: usize,
}

/// The tasks that can be cut further, by their slack, and those that cannot.
struct Plan {
    open: Vec<Vec<Task>>,
    settled: Vec<Task>,
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Returns a share's tasks, and takes over the twins that they inherit.
    ///
    /// The plan is made with sparse sets: dense ones find other twins, and not every machine has them.
    pub fn plan_share(&mut self, search: &Search, share: Share) -> Result<Tasks, Stopped> {
        let space = self.frontier.space;
        let plan = search.once(|| {
            let (frontier, subtasks) =
                (Frontier::new(space, Sparse::new(space), space.root()), Subtasks::default());
            let mut planner = Box::new(Counter::<_, u128>::new(frontier, &subtasks));
            let tasks = planner.plan_by_slack(
                search.budget,
                share.tasks_wanted(),
                &Meter::new(&search.control.ticker()),
            )?;
            Ok::<_, Stopped>((tasks, planner.twins.copy::<()>()))
        })?;
        let (all, mut own) = (&plan.0, Tasks::default());
        share.dealt(all.len()).for_each(|task| own.push(&all[task].steps, None));
        self.twins = plan.1.copy();
        Ok(own)
    }

    /// Returns the tasks, the likely heavy ones first.
    fn plan_by_slack(&mut self, budget: usize, wanted: usize, meter: &Meter) -> Result<Vec<Task>, Stopped> {
        let mut plan = Plan { open: vec![Vec::new(); budget + 1], settled: Vec::new() };
        plan.open[budget].push(Task { steps: Vec::new(), copies: 1 });
        while let Some(slack) = plan.open.iter().rposition(|tasks| !tasks.is_empty()) {
            let count = plan.settled.len() + plan.open.iter().map(Vec::len).sum::<usize>();
            if plan.open[slack].len() >= wanted || count >= MAX_EXCESS * wanted {
                break;
            }
            for task in std::mem::take(&mut plan.open[slack]) {
                // A twin that a plan misses is counted twice in full, so it always looks.
                self.twins.renew_credit();
                let everyone = self.frontier.space.everyone();
                self.follow(&task.steps, everyone, budget, meter, &mut |counter, rest, left| {
                    if left < slack {
                        plan.open[left].push(task.clone());
                    } else {
                        counter.cut(&task, rest, slack, &mut plan, meter);
                    }
                    meter.tick(256 + counter.frontier.sets.take_work())
                })?;
            }
        }
        Ok(plan.settled.into_iter().chain(plan.open.into_iter().rev().flatten()).collect())
    }

    /// Replaces a task, whose steps are taken, by the cases of a step in its largest part.
    fn cut(&mut self, task: &Task, rest: Set, slack: usize, plan: &mut Plan, meter: &Meter) {
        let (largest, second) = if task.steps.is_empty() { (rest, 0) } else { self.largest_part(rest) };
        if !task.steps.is_empty() && largest.len() <= if second == 0 { 2 } else { SMALL_PART } {
            return plan.settled.push(task.clone());
        }
        let Some((u, may_wait)) = self.frontier.choose(largest, slack) else { return };
        // Parts that compete for images are counted together in any case.
        let (space, frontier) = (self.frontier.space, &mut self.frontier);
        let is_beside_large = second > SMALL_PART && {
            let together =
                space.entangled(u, rest, space.inner(rest), |u, w| frontier.may_collide(u, w, slack));
            self.largest_part(rest - together).0.len() > SMALL_PART
        };
        let (allowed, known) = (self.frontier.domain(u).least() + slack, self.twins.mark());
        self.twins.renew_credit();
        self.cases(u, rest, slack, allowed, may_wait, meter);
        if !task.steps.is_empty() {
            // Only the twins that are found before the first step are twins everywhere.
            self.twins.forget(known);
        }
        let choices = std::mem::take(&mut self.choices);
        let left = |choice: &Choice| allowed - choice.cost as usize;
        let repeats = if is_beside_large { choices.iter().filter(|c| left(c) == slack).count() } else { 1 };
        if task.copies * repeats > MAX_COPIES {
            return plan.settled.push(task.clone());
        }
        for choice in choices {
            let steps = [&task.steps[..], &[(u, choice)]].concat();
            plan.open[left(&choice)].push(Task { steps, copies: task.copies * repeats.max(1) });
        }
    }

    /// The largest connected part of the nodes that are not loose, and the size of the next.
    fn largest_part(&self, nodes: Set) -> (Set, usize) {
        let space = self.frontier.space;
        let (mut left, mut largest, mut second) = (space.inner(nodes), Set::EMPTY, 0);
        while !left.is_empty() {
            let part = left.reach(Set::of(left.first()), &space.around);
            second = second.max(part.len().min(largest.len()));
            largest = if part.len() > largest.len() { part } else { largest };
            left -= part;
        }
        (largest, second)
    }
}
