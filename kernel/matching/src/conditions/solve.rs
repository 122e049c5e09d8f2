//! Is there an assignment of the watched relationships that misses few enough?
//!
//! The choices are tried depth first, and each part is tested as soon as it has a value. A search that
//! drags on starts to remember its dead ends, by just the choices that still matter. So a chain of
//! conditions over bundles of `k` parallel relationships costs `k²` a link, and not a power of its length.

use std::collections::HashSet;

use nearmatch_base::{ABSENT, Control, Stopped};

use super::stage::{Plan, Stage};
use super::term::Scope;
use crate::query::Query;
use crate::serving::Serving;
use crate::set::Set;

const WORK_PER_POLL: usize = 1 << 14;
const TRIES_BEFORE_REMEMBERING: usize = 64;
const MAX_REMEMBERED_WORDS: usize = 1 << 22;

pub(super) struct Solver<'a> {
    pub query: &'a Query<'a>,
    pub control: &'a Control<'a>,
    /// After a success, it holds the assignment.
    pub scope: Scope<'a>,
    /// Per watched pattern relationship, the graph relationships that fit it, ascending.
    pub options: Vec<Vec<u32>>,
    pub required: Vec<bool>,
    /// Per watched bundle, how many members with options must be missing, since they compete.
    crowded_out: Vec<usize>,
    tries: usize,
    dead_ends: HashSet<Vec<u32>>,
}

/// One question to a [`Solver`].
#[derive(Clone, Copy)]
struct Goal<'a> {
    plan: &'a Plan<'a>,
    stage: &'a Stage,
    /// Whether to check that the kept relationships connect the pattern.
    connects: bool,
}

impl<'a> Solver<'a> {
    pub fn new(query: &'a Query<'a>, control: &'a Control<'a>) -> Self {
        Self {
            query,
            control,
            scope: Scope::new(query, control),
            options: vec![Vec::new(); query.relationships.len()],
            required: query.relationships.iter().map(|r| r.required).collect(),
            crowded_out: vec![0; query.bundles.len()],
            tries: 0,
            dead_ends: HashSet::new(),
        }
    }

    /// Reads the options of a stage's new bundles, and tests its new parts over nodes alone.
    #[inline]
    pub fn enter(&mut self, plan: &Plan, stage: &Stage) -> Result<bool, Stopped> {
        self.tick()?;
        if !stage.on_nodes.iter().all(|&part| self.scope.holds(plan.parts[part].term)) {
            return Ok(false);
        }
        let query = self.query;
        for &watched in &stage.fresh {
            let bundle = &query.bundles[plan.watched[watched].bundle];
            // The older end stays the same from call to call, so its slots are in the cache.
            let ends = [bundle.low, bundle.high];
            let [from, to] = if stage.newest == Some(bundle.low) { [ends[1], ends[0]] } else { ends };
            let slots = query.graph.between(self.scope.nodes[from], self.scope.nodes[to]);
            self.scope.work += 8 + bundle.size * slots.len();
            let mut hopeful = 0;
            for &r in query.members(bundle) {
                self.options[r].clear();
                for slot in slots.clone().filter(|&slot| query.relationship_fits(r, from, slot)) {
                    self.options[r].push(query.graph.link(slot).relationship());
                }
                hopeful += usize::from(!self.options[r].is_empty());
            }
            self.crowded_out[watched] =
                if hopeful < 2 { 0 } else { hopeful - query.served(bundle, from, slots) };
        }
        Ok(true)
    }

    /// Whether the stage's bundles can do with at most `surplus` more missing than without conditions.
    ///
    /// Without a surplus, every bundle keeps as many as it did, so the pattern stays connected.
    #[inline]
    pub fn solve(&mut self, plan: &Plan, stage: &Stage, surplus: usize) -> Result<bool, Stopped> {
        self.tries = 0;
        if !self.dead_ends.is_empty() {
            self.dead_ends = HashSet::new();
        }
        let spare = surplus + stage.watched.iter().map(|&watched| self.crowded_out[watched]).sum::<usize>();
        let connects = surplus > 0 && stage.mapped == Set::below(self.query.nodes.len());
        self.choose(&Goal { plan, stage, connects }, 0, spare)
    }

    #[inline]
    fn tick(&mut self) -> Result<(), Stopped> {
        self.scope.work += 2;
        if self.scope.work >= WORK_PER_POLL {
            self.control.poll()?;
            self.scope.work = 0;
        }
        Ok(())
    }

    /// `spare` more relationships may be missing although they have options.
    fn choose(&mut self, goal: &Goal, position: usize, spare: usize) -> Result<bool, Stopped> {
        let Some(step) = goal.stage.steps.get(position) else {
            return Ok(self.share(goal, spare) && (!goal.connects || self.is_connected(goal)));
        };
        self.tries += 1;
        let state = (self.tries > TRIES_BEFORE_REMEMBERING).then(|| self.state(goal, position, spare));
        if state.as_ref().is_some_and(|state| self.dead_ends.contains(state)) {
            return Ok(false);
        }

        let (r, rivals) = (step.relationship, &goal.stage.steps[step.rivals.clone()]);
        for option in 0..self.options[r].len() {
            self.tick()?;
            let (chosen, scope) = (self.options[r][option], &mut self.scope);
            scope.relationships[r] = chosen;
            let passes = rivals.iter().all(|rival| scope.relationships[rival.relationship] != chosen)
                && goal.stage.due[step.parts.clone()].iter().all(|&part| {
                    let part = &goal.plan.parts[part];
                    part.relationships.iter().any(|&r| scope.relationships[r] == ABSENT)
                        || scope.holds(part.term)
                });
            if passes && self.choose(goal, position + 1, spare)? {
                return Ok(true);
            }
        }
        self.scope.relationships[r] = ABSENT;
        let cost = usize::from(!self.options[r].is_empty());
        if !self.required[r] && cost <= spare && self.choose(goal, position + 1, spare - cost)? {
            return Ok(true);
        }

        if let Some(state) = state {
            if self.dead_ends.len() * (8 + goal.stage.steps.len()) > MAX_REMEMBERED_WORDS {
                self.dead_ends.clear();
            }
            self.dead_ends.insert(state);
        }
        Ok(false)
    }

    /// All that the outcome of the steps from `position` on depends on.
    #[cold]
    fn state(&mut self, goal: &Goal, position: usize, spare: usize) -> Vec<u32> {
        self.scope.work += 32 + position;
        let earlier = goal.stage.steps[..position].iter().map(|step| {
            let chosen = self.scope.relationships[step.relationship];
            if step.matters_until >= position { chosen } else { u32::from(goal.connects && chosen == ABSENT) }
        });
        earlier.chain([spare as u32]).collect()
    }

    /// Serves the members that no part names from what the steps have left, the required ones first.
    #[inline]
    fn share(&mut self, goal: &Goal, mut spare: usize) -> bool {
        let watched = goal.stage.watched.iter().map(|&watched| &goal.plan.watched[watched]);
        for watched in watched.filter(|watched| !watched.shared.is_empty()) {
            let (mut members, chosen) = (watched.shared.clone(), &mut self.scope.relationships);
            members.sort_by_key(|&r| !self.required[r]);
            let is_free = |option: &&u32| watched.tried.iter().all(|&r| chosen[r] != **option);
            let free = |&r: &usize| {
                self.options[r].iter().filter(is_free).take(members.len()).map(|&id| id as usize).collect()
            };
            let serving = Serving::among(members.iter().map(free).collect());
            self.scope.work += 64 * members.len() * members.len();
            for (&r, served) in members.iter().zip(serving.slots) {
                chosen[r] = served.map_or(ABSENT, |id| id as u32);
                let cost = usize::from(served.is_none() && !self.options[r].is_empty());
                if cost > spare || (served.is_none() && self.required[r]) {
                    return false;
                }
                spare -= cost;
            }
        }
        true
    }

    fn is_connected(&mut self, goal: &Goal) -> bool {
        let (query, scope) = (self.query, &mut self.scope);
        let (mut around, mut watched) = (query.around.clone(), goal.plan.watched.iter().peekable());
        for (position, bundle) in query.bundles.iter().enumerate() {
            let kept = if watched.next_if(|watched| watched.bundle == position).is_some() {
                query.members(bundle).iter().any(|&r| scope.relationships[r] != ABSENT)
            } else {
                let slots = query.graph.between(scope.nodes[bundle.low], scope.nodes[bundle.high]);
                query.served(bundle, bundle.low, slots) > 0
            };
            if !kept {
                around[bundle.low] -= Set::of(bundle.high);
                around[bundle.high] -= Set::of(bundle.low);
            }
        }
        scope.work += 8 * query.bundles.len();
        goal.stage.mapped.reach(Set::of(0), &around) == goal.stage.mapped
    }
}
