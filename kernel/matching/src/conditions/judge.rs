//! Following a search node by node, and cutting it off as soon as the conditions cannot be met.
//!
//! Any assignment of the whole pattern is also one of the bundles between the nodes mapped so far, and the
//! other bundles miss at least what they do without conditions. So the surplus of a partial mapping is a
//! lower bound on that of every mapping that extends it.

use std::collections::HashMap;

use nearmatch_base::{Control, Stopped};

use super::solve::Solver;
use super::stage::{Plan, Stage};
use crate::query::Query;
use crate::set::Set;

const MAX_STAGES: usize = 1 << 10;

pub struct Judge<'a> {
    pub(super) plan: Plan<'a>,
    pub(super) solver: Solver<'a>,
    stages: Vec<Stage>,
    known: HashMap<(Set, Option<usize>), usize>,
    /// Per node, the stage in which it was last the newest.
    recent: Vec<usize>,
}

impl<'a> Judge<'a> {
    /// Returns `None` if the query has nothing to judge.
    pub fn new(query: &'a Query<'a>, control: &'a Control<'a>) -> Option<Self> {
        query.is_conditional().then(|| Self {
            plan: Plan::new(query),
            solver: Solver::new(query, control),
            stages: Vec::new(),
            known: HashMap::new(),
            recent: vec![0; query.nodes.len()],
        })
    }

    /// Whether `u → v` can lead to a match with exactly so much surplus. Each node of `mapped` must have
    /// been admitted, after those mapped before it. It is also false once the search is stopped.
    pub fn admits(&mut self, u: usize, v: u32, mapped: Set, surplus: usize) -> bool {
        let mapped = mapped.with(u);
        if self.stages.get(self.recent[u]).is_none_or(|s| s.mapped != mapped || s.newest != Some(u)) {
            self.recent[u] = self.stage(mapped, Some(u));
        }
        self.solver.scope.nodes[u] = v;
        self.passes(self.recent[u], surplus).unwrap_or(false)
    }

    #[inline]
    fn passes(&mut self, stage: usize, surplus: usize) -> Result<bool, Stopped> {
        let (plan, stage, solver) = (&self.plan, &self.stages[stage], &mut self.solver);
        if !solver.enter(plan, stage)? {
            return Ok(false);
        }
        if surplus == 0 {
            return solver.extend(plan, stage);
        }
        if stage.mapped == Set::below(self.recent.len()) {
            return Ok(!solver.solve(plan, stage, surplus - 1)? && solver.solve(plan, stage, surplus)?);
        }
        Ok((stage.added.watched.is_empty() && stage.added.due.is_empty())
            || solver.solve(plan, stage, surplus)?)
    }

    #[cold]
    fn stage(&mut self, mapped: Set, newest: Option<usize>) -> usize {
        if self.stages.len() == MAX_STAGES {
            self.stages.clear();
            self.known.clear();
        }
        *self.known.entry((mapped, newest)).or_insert_with(|| {
            self.stages.push(Stage::new(&self.plan, mapped, newest));
            self.solver.scope.work += 64 * (self.plan.parts.len() + self.plan.watched.len());
            self.stages.len() - 1
        })
    }

    /// The plan, the stage with these nodes mapped all at once, and the solver.
    pub(super) fn whole(&mut self, mapped: Set) -> (&Plan<'a>, &Stage, &mut Solver<'a>) {
        let stage = self.stage(mapped, None);
        (&self.plan, &self.stages[stage], &mut self.solver)
    }
}
