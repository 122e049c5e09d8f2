//! Judging a finished mapping: its surplus, and its best assignment.

use nearmatch_base::{ABSENT, Stopped};

use super::judge::Judge;
use crate::set::Set;

impl Judge<'_> {
    /// The surplus of a mapping that is a match without the conditions, if it has one up to `most`.
    pub fn surplus(&mut self, mapping: &[u32], most: usize) -> Result<Option<usize>, Stopped> {
        let (query, mapped) = (self.solver.query, mapped_nodes(mapping));
        let (plan, stage, solver) = self.whole(mapped);
        solver.scope.nodes.copy_from_slice(mapping);
        let left_out = Set::below(mapping.len()) - mapped;
        if left_out.into_iter().any(|u| query.requires(u)) || !solver.enter(plan, stage)? {
            return Ok(None);
        }
        for surplus in 0..=if most == 0 { 0 } else { query.most_surplus(most.min(stage.all.steps.len())) } {
            if solver.solve(plan, stage, surplus)? {
                return Ok(Some(surplus));
            }
        }
        Ok(None)
    }

    /// As [`crate::Query::assign`], under the conditions. A mapping that is no match keeps nothing.
    ///
    /// The tie-breaks are settled one relationship at a time: first whether it can be kept, given those
    /// kept before it, and then the lowest id that it can take, given the ids of those before it.
    pub fn assign(&mut self, mapping: &[u32], assigned: &mut [u32]) -> Result<(), Stopped> {
        let Some(surplus) = self.surplus(mapping, usize::MAX)? else {
            assigned.fill(ABSENT);
            return Ok(());
        };
        let query = self.solver.query;
        query.assign(mapping, assigned);
        let (plan, stage, solver) = self.whole(mapped_nodes(mapping));
        let bundles = stage.all.watched.iter().map(|&watched| &query.bundles[plan.watched[watched].bundle]);
        let mut watched: Vec<usize> = bundles.flat_map(|bundle| query.members(bundle)).copied().collect();
        watched.sort_unstable();
        let adopt =
            |assigned: &mut [u32], found: &[u32]| watched.iter().for_each(|&r| assigned[r] = found[r]);
        adopt(assigned, &solver.scope.relationships);

        for &r in &watched {
            solver.required[r] = true;
            if assigned[r] == ABSENT && !solver.options[r].is_empty() && solver.solve(plan, stage, surplus)? {
                adopt(assigned, &solver.scope.relationships);
            }
            solver.required[r] = assigned[r] != ABSENT;
        }
        for &r in &watched {
            if assigned[r] == ABSENT || solver.options[r].len() == 1 {
                continue;
            }
            for option in std::mem::take(&mut solver.options[r]) {
                solver.options[r] = vec![option];
                if option == assigned[r] {
                    break;
                }
                let is_taken = watched.iter().any(|&earlier| earlier < r && assigned[earlier] == option);
                if !is_taken && solver.solve(plan, stage, surplus)? {
                    adopt(assigned, &solver.scope.relationships);
                    break;
                }
            }
        }
        watched.iter().for_each(|&r| solver.required[r] = query.relationships[r].required);
        Ok(())
    }
}

fn mapped_nodes(mapping: &[u32]) -> Set {
    (0..mapping.len()).filter(|&u| mapping[u] != ABSENT).collect()
}
