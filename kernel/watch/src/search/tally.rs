//! Counting what one element adds to the matches, without noting any.
//!
//! That takes a pattern in which each relationship is kept or missing by itself: it has no conditions, and
//! no two of its relationships could take the same one. A search then meets each match exactly once, at its
//! distance. Without the node that it started from there would be no match. Without the relationship, if no
//! parallel one can stand in, the match would miss that too, or else be none.

use std::ops::Range;

use super::{Goal, Search};
use crate::plan::{State, Step};

impl<'a> Search<'a> {
    /// Has the search add each match that it finds so many times to the counts by distance.
    pub fn count_into(&mut self, gains: &'a mut [i128], times: i128) {
        self.goal = Goal::Counts { gains, times };
    }

    pub(super) fn is_counting(&self) -> bool {
        matches!(self.goal, Goal::Counts { .. })
    }

    /// Counts some matches that have reached a last state.
    pub(super) fn tally(&mut self, state: &State, matches: usize) {
        if let Goal::Counts { gains, times } = &mut self.goal {
            gains[state.cost] += *times * matches as i128;
            if let Some(r) = self.seed.start.2.filter(|&r| state.may_lose[r]) {
                gains[state.cost + self.pattern.relationships[r].cost] -= *times * matches as i128;
            }
        }
    }

    /// Counts the images of the last node in one pass over some slots. Returns false if that will not do.
    pub(super) fn count_last(&mut self, state: &State, step: &Step, slots: Range<usize>) -> bool {
        let last = &*self.scratch.planner.after(self.pattern, state, step, true).state;
        let (graph, nodes, marks) = (&self.graph, &self.scope.nodes, &mut *self.scratch.marks);
        if !last.steps.is_empty()
            || !step.avoids.is_empty()
            || !step.joins.iter().all(|&w| marks[w].prepare(graph, nodes[w], slots.len()))
        {
            return false;
        }
        let (query, marks, mask) = (self.query, &*marks, self.masks[step.to]);
        let is_joined = |x: u32| step.joins.iter().all(|&w| marks[w].has(x));
        let count = |slots: Range<usize>| {
            let around = &graph.neighbours[slots.clone()];
            match step.joins[..] {
                _ if !step.is_plain || mask.is_some() => {
                    let fitting = slots.zip(around).filter(|&(slot, &x)| {
                        is_joined(x)
                            && mask.is_none_or(|mask| mask[x as usize])
                            && query.relationship_fits(step.relationship, step.from, slot)
                    });
                    fitting
                        .fold((0, None), |(count, last), (_, x)| {
                            (count + usize::from(last != Some(x)), Some(x))
                        })
                        .0
                }
                [] => count_distinct(around, |_| true),
                [w] => count_distinct(around, |x| marks[w].has(x)),
                [w, z] => count_distinct(around, |x| marks[w].has(x) & marks[z].has(x)),
                _ => count_distinct(around, is_joined),
            }
        };
        let mut matches = count(slots.clone());
        for u in state.mapped() {
            if matches > 0 && is_joined(nodes[u]) {
                let own = graph.between(nodes[step.from], nodes[u]);
                matches -= if slots.contains(&own.start) { count(own) } else { 0 };
            }
        }
        self.tally(last, matches);
        true
    }
}

/// Of ascending nodes. It has no branch that depends on them.
#[inline(always)]
fn count_distinct(nodes: &[u32], passes: impl Fn(u32) -> bool) -> usize {
    let later = nodes.iter().zip(nodes.get(1..).unwrap_or_default());
    let count: u32 = later.map(|(&before, &x)| u32::from((x != before) & passes(x))).sum();
    count as usize + usize::from(nodes.first().is_some_and(|&x| passes(x)))
}
