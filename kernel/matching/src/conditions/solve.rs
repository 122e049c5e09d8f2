//! Is there an assignment of the watched relationships that misses few enough?
//!
//! The choices are tried depth first, and each part is tested as soon as it has a value. A search that
//! drags on starts to remember its dead ends, by just the choices that still matter. So a chain of
//! conditions over bundles of `k` parallel relationships costs `k²` a link, and not a power of its length.

use std::collections::HashSet;
use std::ops::Range;

use nearmatch_base::{ABSENT, Control, Graph, Stopped};

use super::stage::{Choices, Plan, Stage};
use super::term::Scope;
use crate::edge_assignment::match_among;
use crate::query::Query;
use crate::set::Set;

const WORK_PER_POLL: usize = 1 << 14;
const READ_AHEAD: usize = 16;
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
    bundles: Vec<BundleState>,
    earlier: Vec<u32>,
    tries: usize,
    dead_ends: HashSet<Vec<u32>>,
}

/// What is known of a watched bundle between two images.
#[derive(Clone, Default)]
struct BundleState {
    cursor: Cursor,
    /// The slots for which [`read_ahead`] has run.
    fetched: Range<usize>,
    /// How many members with options must be missing, since they compete.
    crowded_out: usize,
    /// Whether it may have several assignments without a surplus.
    has_choice: bool,
}

/// One question to a [`Solver`].
#[derive(Clone, Copy)]
struct Goal<'a> {
    plan: &'a Plan<'a>,
    choices: &'a Choices,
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
            bundles: vec![BundleState::default(); query.bundles.len()],
            earlier: Vec::new(),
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
        for &watched in &stage.added.watched {
            let bundle = &query.bundles[plan.watched[watched].bundle];
            let is_low = stage.newest == Some(bundle.low);
            let (from, to) = if is_low { (bundle.high, bundle.low) } else { (bundle.low, bundle.high) };
            let state = &mut self.bundles[watched];
            let slots = state.cursor.between(&query.graph, self.scope.nodes[from], self.scope.nodes[to]);
            if !slots.is_empty() && !state.fetched.contains(&slots.start) {
                state.fetched =
                    slots.start..query.graph.slots(self.scope.nodes[from]).end.min(slots.start + READ_AHEAD);
                read_ahead(query, &plan.columns, state.fetched.clone());
            }
            self.scope.work += 4 + bundle.size * slots.len();
            let (mut hopeful, mut most) = (0, 0);
            for &r in query.members(bundle) {
                let options = &mut self.options[r];
                options.clear();
                for slot in slots.clone().filter(|&slot| query.relationship_fits(r, from, slot)) {
                    options.push(query.graph.link(slot).relationship());
                }
                (hopeful, most) = (hopeful + usize::from(!options.is_empty()), most.max(options.len()));
            }
            state.crowded_out =
                if hopeful < 2 { 0 } else { hopeful - query.count_assignable(bundle, from, slots) };
            state.has_choice = most > 1 || state.crowded_out > 0;
        }
        Ok(true)
    }

    /// Whether the stage's bundles can do with at most `surplus` more missing than without conditions.
    ///
    /// Without a surplus, every bundle keeps as many as it did, so the pattern stays connected.
    pub fn solve(&mut self, plan: &Plan, stage: &Stage, surplus: usize) -> Result<bool, Stopped> {
        let connects = surplus > 0 && stage.mapped == Set::below(self.query.nodes.len());
        self.start(&Goal { plan, choices: &stage.all, connects }, surplus)
    }

    /// The same without a surplus, where `scope` holds an assignment for all but the newest node. It still
    /// holds one afterwards. Mostly that one extends, or there is no other.
    #[inline]
    pub fn extend(&mut self, plan: &Plan, stage: &Stage) -> Result<bool, Stopped> {
        if self.start(&Goal { plan, choices: &stage.added, connects: false }, 0)? {
            return Ok(true);
        }
        let is_older = |watched: usize| stage.newest.is_some_and(|u| !plan.watched[watched].ends.has(u));
        if !stage.all.watched.iter().any(|&watched| self.bundles[watched].has_choice && is_older(watched)) {
            return Ok(false);
        }
        self.earlier.clone_from(&self.scope.relationships);
        let solved = self.solve(plan, stage, 0)?;
        if !solved {
            std::mem::swap(&mut self.earlier, &mut self.scope.relationships);
        }
        Ok(solved)
    }

    #[inline]
    fn start(&mut self, goal: &Goal, surplus: usize) -> Result<bool, Stopped> {
        self.tries = 0;
        if !self.dead_ends.is_empty() {
            self.dead_ends = HashSet::new();
        }
        let crowded_out: usize = goal.choices.watched.iter().map(|&w| self.bundles[w].crowded_out).sum();
        Ok(self.all_hold(goal, goal.choices.upfront.clone())
            && self.choose(goal, 0, surplus + crowded_out)?)
    }

    #[inline(always)]
    fn all_hold(&mut self, goal: &Goal, due: Range<usize>) -> bool {
        goal.choices.due[due].iter().all(|&part| {
            let (part, scope) = (&goal.plan.parts[part], &mut self.scope);
            part.waiving.iter().any(|&r| scope.relationships[r] == ABSENT) || scope.holds(part.term)
        })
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
        let Some(step) = goal.choices.steps.get(position) else {
            let is_served = !goal.choices.has_shared || self.share(goal, spare);
            return Ok(is_served && (!goal.connects || self.is_connected(goal)));
        };
        self.tries += 1;
        let state = (self.tries > TRIES_BEFORE_REMEMBERING).then(|| self.state(goal, position, spare));
        if state.as_ref().is_some_and(|state| self.dead_ends.contains(state)) {
            return Ok(false);
        }

        let (r, rivals) = (step.relationship, &goal.choices.steps[step.rivals.clone()]);
        for option in 0..self.options[r].len() {
            self.tick()?;
            let chosen = self.options[r][option];
            self.scope.relationships[r] = chosen;
            if rivals.iter().all(|rival| self.scope.relationships[rival.relationship] != chosen)
                && self.all_hold(goal, step.parts.clone())
                && self.choose(goal, position + 1, spare)?
            {
                return Ok(true);
            }
        }
        self.scope.relationships[r] = ABSENT;
        let cost = usize::from(!self.options[r].is_empty());
        if !self.required[r]
            && cost <= spare
            && self.all_hold(goal, step.parts.clone())
            && self.choose(goal, position + 1, spare - cost)?
        {
            return Ok(true);
        }

        if let Some(state) = state {
            if self.dead_ends.len() * (8 + goal.choices.steps.len()) > MAX_REMEMBERED_WORDS {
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
        let earlier = goal.choices.steps[..position].iter().map(|step| {
            let chosen = self.scope.relationships[step.relationship];
            if step.matters_until >= position { chosen } else { u32::from(goal.connects && chosen == ABSENT) }
        });
        earlier.chain([spare as u32]).collect()
    }

    /// Serves the members that no part names from what the steps have left, the required ones first.
    #[inline(never)]
    fn share(&mut self, goal: &Goal, mut spare: usize) -> bool {
        let watched = goal.choices.watched.iter().map(|&watched| &goal.plan.watched[watched]);
        for watched in watched.filter(|watched| !watched.shared.is_empty()) {
            let (mut members, chosen) = (watched.shared.clone(), &mut self.scope.relationships);
            members.sort_by_key(|&r| !self.required[r]);
            let is_free = |option: &&u32| watched.tried.iter().all(|&r| chosen[r] != **option);
            let free = |&r: &usize| {
                self.options[r].iter().filter(is_free).take(members.len()).map(|&id| id as usize).collect()
            };
            let options: Vec<_> = members.iter().map(free).collect();
            let matching = match_among(&options);
            self.scope.work += 64 * members.len() * members.len();
            for (&r, served) in members.iter().zip((0..).map(|member| matching.partner(member))) {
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

    #[inline(never)]
    fn is_connected(&mut self, goal: &Goal) -> bool {
        let (query, scope) = (self.query, &mut self.scope);
        let (mut around, mut watched) = (query.around.clone(), goal.plan.watched.iter().peekable());
        for (position, bundle) in query.bundles.iter().enumerate() {
            let kept = if watched.next_if(|watched| watched.bundle == position).is_some() {
                query.members(bundle).iter().any(|&r| scope.relationships[r] != ABSENT)
            } else {
                let slots = query.graph.between(scope.nodes[bundle.low], scope.nodes[bundle.high]);
                query.count_assignable(bundle, bundle.low, slots) > 0
            };
            if !kept {
                around[bundle.low] -= Set::of(bundle.high);
                around[bundle.high] -= Set::of(bundle.low);
            }
        }
        scope.work += 8 * query.bundles.len();
        let everyone = Set::below(around.len());
        everyone.reach(Set::of(0), &around) == everyone
    }
}

/// Loads what the parts will read of the next few slots. A node's relationships lie scattered in the columns,
/// and cache misses cost far less together than one by one between unpredictable branches.
#[inline(never)]
fn read_ahead(query: &Query, columns: &[usize], slots: Range<usize>) {
    let rows = || slots.clone().map(|slot| query.graph.link(slot).relationship() as usize);
    let mut sink = rows().fold(0, |sink, row| sink ^ i64::from(query.graph.types[row]));
    for column in columns.iter().map(|&column| query.conditions.columns[column]) {
        sink ^= rows()
            .fold(0, |sink, row| sink ^ i64::from(column.tags[row]) ^ column.bits.get(row).unwrap_or(&0));
    }
    std::hint::black_box(sink);
}

/// Finds the slots between two nodes. A walk tries many images in ascending order next to one mapped node,
/// so it looks first just past where it last did.
#[derive(Clone, Copy, Default)]
struct Cursor {
    last: Option<(u32, u32)>,
    slot: usize,
}

impl Cursor {
    #[inline(always)]
    fn between(&mut self, graph: &Graph, node: u32, other: u32) -> Range<usize> {
        let Range { start, end } = graph.slots(node);
        let resumes = self.last.is_some_and(|last| last.0 == node && last.1 <= other);
        let mut first = if resumes { self.slot } else { start };
        let near = end.min(first + 4);
        while first < near && graph.neighbours[first] < other {
            first += 1;
        }
        if first == near {
            first += graph.neighbours[first..end].partition_point(|&x| x < other);
        }
        *self = Self { last: Some((node, other)), slot: first };
        first..first + graph.neighbours[first..end].iter().take_while(|&&x| x == other).count()
    }
}
