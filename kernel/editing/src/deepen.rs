//! Which budgets to search with, and for how long, on the way to an exact distance.
//!
//! A search's time grows by a factor with each edit of budget, and it can spend long under an early bad
//! choice. So a short run with the whole budget comes first, which settles most pairs. After it the budget
//! rises from the lower bound, so that near graphs are never searched with a loose one. A run that takes
//! far longer than those before starts again, with more steps and with its dead ends as a guide.
//! Only a run that finishes raises the lower bound, so none of this can change the answer.

use nearmatch_base::Stopped;

use crate::branch::{Goal, Outcome};

/// By how much a run may outlast the one before.
const GROWTH: u64 = 16;
/// Most candidates of a search are beyond its threshold, so this close to it, steps are not worth taking.
const LEAP_TO_THRESHOLD: i32 = 5;

/// The lowest cost within a budget.
pub enum Lowest {
    Is(i32),
    Beyond,
    /// The step limit was reached.
    Unknown,
}

/// Pursues a goal on graphs of `size` nodes by calling `run`, whose last mapping found is then the best.
pub fn lowest_cost(
    mut goal: Goal,
    size: usize,
    mut run: impl FnMut(&Goal) -> Result<Outcome, Stopped>,
) -> Result<Lowest, Stopped> {
    let (mut left, mut top, mut best) = (goal.max_steps, goal.budget, None);
    let mut max_steps = 128 + 2 * size as u64;
    loop {
        goal.max_steps = max_steps.min(left);
        let outcome = run(&goal)?;
        left -= outcome.nodes;
        max_steps = max_steps.max(outcome.nodes.saturating_mul(GROWTH));
        goal.floor = goal.floor.max(outcome.bound);
        if outcome.finished {
            goal.floor = goal.floor.max(outcome.found.unwrap_or(goal.budget + 1));
        }
        if let Some(cost) = outcome.found {
            (best, top) = (Some(cost), cost - 1);
        }
        if goal.floor > top {
            return Ok(best.map_or(Lowest::Beyond, Lowest::Is));
        }
        if left == 0 {
            return Ok(Lowest::Unknown);
        }
        let leap = if best.is_none() { LEAP_TO_THRESHOLD } else { 1 };
        (goal.budget, goal.again) = (if top - goal.floor <= leap { top } else { goal.floor }, true);
    }
}
