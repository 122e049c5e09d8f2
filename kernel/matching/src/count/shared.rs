//! The tasks of one share of a count.

use nearmatch_base::Stopped;

use super::counter::Counter;
use super::lending::Loans;
use super::number::Number;
use super::tasks::Tasks;
use crate::Search;
use crate::frontier::Frontier;
use crate::set::MAX_NODES;
use crate::sets::{Sets, Sparse};
use crate::share::Share;

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Returns a share's tasks, and takes over the twins that they inherit.
    ///
    /// The plan is made with sparse sets: dense ones find other twins, and not every machine has them.
    pub fn plan_share(&mut self, search: &Search, share: Share) -> Result<Tasks, Stopped> {
        let space = self.frontier.space;
        let plan = search.once(|| {
            let (frontier, loans) =
                (Frontier::new(space, Sparse::new(space), space.root()), Loans::default());
            let mut planner = Box::new(Counter::<_, u128>::new(frontier, &loans));
            let tasks =
                planner.plan(search.budget, MAX_NODES, share.tasks_wanted(), &search.control.ticker())?;
            Ok::<_, Stopped>((tasks, planner.twins.copy::<()>()))
        })?;
        let (all, mut own) = (&plan.0, Tasks::default());
        share.dealt(all.len()).for_each(|task| own.push(all.get(task), None));
        self.twins = plan.1.copy();
        Ok(own)
    }
}
