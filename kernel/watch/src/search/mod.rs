//! Finding the mappings that an edit may affect, in one state of the graph.
//!
//! From each changed element a mapping grows along the pattern's relationships. Each is either kept, by
//! some graph relationship, or is missing at a cost. That meets every assignment within the budget that
//! meets the conditions. It meets others too: it does not ask that relationships be distinct, that a
//! match be induced, or that nothing could be added. The judge does.

mod seeds;
mod tally;

use std::ops::Range;

use nearmatch_base::{ABSENT, Graph, Ticker};
use nearmatch_cases::KeyTable;
use nearmatch_matching::Query;
use nearmatch_matching::conditions::{Column, Scope};

use crate::Failure;
use crate::marks::Marks;
use crate::ordered::{Entry, Ordered, key_of, window};
use crate::pattern::{Pattern, Seed};
use crate::plan::{Next, Planner, State, Step};
use crate::store::Store;

/// Far above the relative error of adding up some hundreds of gaps.
const ROUNDING: f64 = 1.0 / (1u64 << 42) as f64;
/// How much slower a list is to read if its nodes must be neighbours of one that has just been mapped.
const UNMARKED: f32 = 4.0;

static NO_SEED: Seed = Seed { start: (0, 0, None), precedences: Vec::new() };

/// What becomes of the mappings that are found.
enum Goal<'a> {
    /// Each is noted as the least of its kind, by position.
    Mappings,
    /// Its nodes are noted, ascending.
    NodeSets,
    Counts {
        gains: &'a mut [i128],
        times: i128,
    },
}

/// What a search keeps from one edit to the next.
pub struct Scratch<'a> {
    pub planner: &'a mut Planner,
    /// One per pattern node.
    pub marks: &'a mut [Marks],
}

/// Whether the present images of all the nodes have been noted, so that other relationships add nothing.
type IsNoted = Result<bool, Failure>;

pub struct Search<'a> {
    pattern: &'a Pattern,
    query: &'a Query<'a>,
    store: &'a Store,
    graph: Graph<'a>,
    ordered: Option<(&'a Ordered, Column<'a>)>,
    scope: Scope<'a>,
    ticker: &'a Ticker<'a>,
    scratch: Scratch<'a>,
    /// Per pattern node, its mask, unless every graph node passes that.
    masks: Vec<Option<&'a [bool]>>,
    seed: &'a Seed,
    /// The node that was mapped last.
    newest: usize,
    /// The key of each kept relationship that a condition names.
    keys: Vec<f64>,
    /// If there are any, the only graph nodes to use.
    within: Vec<u32>,
    goal: Goal<'a>,
    pub found: KeyTable,
    max_bytes: usize,
    row: Vec<u32>,
    spare: Vec<u32>,
}

impl<'a> Search<'a> {
    pub fn new(
        (pattern, query, store): (&'a Pattern, &'a Query<'a>, &'a Store),
        ticker: &'a Ticker<'a>,
        scratch: Scratch<'a>,
        max_bytes: usize,
    ) -> Self {
        Self {
            pattern,
            query,
            store,
            graph: query.graph,
            ordered: store.ordered.as_ref().map(|(lists, key)| (lists, store.relationships.column(*key))),
            scope: Scope::new(query, ticker.control),
            ticker,
            scratch,
            masks: query
                .nodes
                .iter()
                .enumerate()
                .map(|(u, fit)| fit.mask.filter(|_| !pattern.untested.has(u)))
                .collect(),
            seed: &NO_SEED,
            newest: usize::MAX,
            keys: vec![0.0; pattern.relationships.len()],
            within: Vec::new(),
            goal: Goal::Mappings,
            found: KeyTable::new(pattern.nodes.len()),
            max_bytes,
            row: Vec::new(),
            spare: Vec::new(),
        }
    }

    #[inline]
    fn place(&mut self, u: usize, v: u32) {
        (self.scope.nodes[u], self.scratch.marks[u].probes, self.newest) = (v, 0, u);
    }

    #[inline]
    fn keep(&mut self, r: usize, e: u32) {
        self.scope.relationships[r] = e;
        if let Some((_, column)) = self.ordered {
            self.keys[r] = key_of(column.get(e));
        }
    }

    fn enter(&mut self, next: &Next) -> IsNoted {
        let work = std::mem::take(&mut self.scope.work) + std::mem::take(&mut self.scratch.planner.work);
        self.ticker.tick(8 + work)?;
        if !next.due.iter().all(|&part| self.scope.holds(&self.pattern.terms[part])) {
            return Ok(false);
        }
        let state = &*next.state;
        match &state.steps[..] {
            [] if state.is_affordable => self.note(state).map(|()| state.is_total),
            [] => Ok(false),
            [step] if step.is_closing => self.close(state, step),
            _ => self.extend(state).map(|()| false),
        }
    }

    fn follow(&mut self, state: &State, step: &Step, is_kept: bool) -> IsNoted {
        let next = self.scratch.planner.after(self.pattern, state, step, is_kept);
        self.enter(next)
    }

    fn miss(&mut self, state: &State, step: &Step) -> IsNoted {
        self.scope.relationships[step.relationship] = ABSENT;
        if step.may_miss { self.follow(state, step, false) } else { Ok(false) }
    }

    /// The keys that a step's relationship can have. A bound that is not a number is none.
    #[inline]
    fn bounds(&self, step: &Step) -> [f64; 2] {
        let reach =
            |&(s, gap): &(usize, f64)| (self.keys[s], gap + (self.keys[s].abs() + gap.abs()) * ROUNDING);
        let low = step.lows.iter().map(reach).fold(f64::NEG_INFINITY, |low, (key, gap)| low.max(key - gap));
        [low, step.highs.iter().map(reach).fold(f64::INFINITY, |high, (key, gap)| high.min(key + gap))]
    }

    fn close(&mut self, state: &State, step: &Step) -> IsNoted {
        let (v, x) = (self.scope.nodes[step.from], self.scope.nodes[step.to]);
        let is_shorter = self.graph.slots(v).len() <= self.graph.slots(x).len();
        let (owner, slots) = if is_shorter {
            (step.from, self.graph.between(v, x))
        } else {
            (step.to, self.graph.between(x, v))
        };
        match self.keep_each(state, step, owner, slots)? {
            Some(is_noted) => Ok(is_noted),
            None => self.miss(state, step),
        }
    }

    /// Goes on with each of some parallel relationships that fits. Returns `None` unless going on without
    /// them is then pointless.
    #[inline]
    fn keep_each(
        &mut self,
        state: &State,
        step: &Step,
        owner: usize,
        slots: Range<usize>,
    ) -> Result<Option<bool>, Failure> {
        self.scope.work += 4 + slots.len();
        let query = self.query;
        let mut fitting = slots.filter(|&slot| query.relationship_fits(step.relationship, owner, slot));
        if !step.is_named {
            return fitting.next().map(|_| self.follow(state, step, true)).transpose();
        }
        let [low, high] = self.bounds(step);
        for slot in fitting {
            self.keep(step.relationship, self.graph.link(slot).relationship());
            if (low..=high).contains(&self.keys[step.relationship]) && self.follow(state, step, true)? {
                return Ok(Some(true));
            }
        }
        Ok(None)
    }

    /// The incoming and the outgoing relationships that a step's bounds allow, if it has any bounds.
    #[inline]
    fn windows(&self, step: &Step) -> Option<[Range<usize>; 2]> {
        let (ordered, _) = self.ordered.filter(|_| !step.lows.is_empty() || !step.highs.is_empty())?;
        let (v, bounds) = (self.scope.nodes[step.from], self.bounds(step));
        Some([false, true].map(|outgoing| {
            if step.outgoing == Some(!outgoing) { 0..0 } else { window(ordered.list(v, outgoing), bounds) }
        }))
    }

    /// Takes the step whose list is the shortest, so that an empty one ends the branch at once.
    fn extend(&mut self, state: &State) -> Result<(), Failure> {
        let mut best = (f32::INFINITY, &state.steps[0], None);
        for step in &state.steps {
            let windows = if self.within.is_empty() { self.windows(step) } else { None };
            let degree = || self.graph.slots(self.scope.nodes[step.from]).len();
            let size = windows.as_ref().map_or_else(degree, |[ins, outs]| ins.len() + outs.len());
            if size == 0 {
                return self.miss(state, step).map(drop);
            }
            let cost =
                size as f32 * step.factor * if step.joins.contains(&self.newest) { UNMARKED } else { 1.0 };
            if cost < best.0 {
                best = (cost, step, windows);
            }
        }
        let (_, step, windows) = best;
        let (v, allowed) = (self.scope.nodes[step.from], self.allowed_images(step.to));
        if let Some((windows, (ordered, _))) = windows.zip(self.ordered) {
            for (outgoing, window) in
                [false, true].into_iter().zip(windows).filter(|(_, own)| !own.is_empty())
            {
                self.extend_by_key(state, step, ordered.list(v, outgoing).range(window), &allowed)?;
            }
        } else if self.within.is_empty() {
            self.extend_by_neighbour(state, step, allowed)?;
        } else {
            for at in 0..self.within.len() {
                let x = self.within[at];
                if allowed.contains(&x) && self.is_candidate(step, x) {
                    self.map(state, step, x, self.graph.between(v, x))?;
                }
            }
        }
        self.miss(state, step).map(drop)
    }

    fn extend_by_neighbour(
        &mut self,
        state: &State,
        step: &Step,
        allowed: Range<u32>,
    ) -> Result<(), Failure> {
        let v = self.scope.nodes[step.from];
        let (first, mut around) = (self.graph.slots(v).start, self.graph.around(v));
        if allowed.end != ABSENT {
            around = &around[..around.partition_point(|&x| x < allowed.end)];
        }
        let mut at = if allowed.start == 0 { 0 } else { around.partition_point(|&x| x < allowed.start) };
        self.ticker.tick(around.len() - at)?;
        if self.is_counting() && self.count_last(state, step, first + at..first + around.len()) {
            return Ok(());
        }
        while let Some(&x) = around.get(at) {
            if self.is_candidate(step, x) {
                let run = around[at..].iter().take_while(|&&other| other == x).count();
                self.map(state, step, x, first + at..first + at + run)?;
                at += run;
            } else {
                at += 1;
            }
        }
        Ok(())
    }

    fn map(&mut self, state: &State, step: &Step, x: u32, slots: Range<usize>) -> Result<(), Failure> {
        self.place(step.to, x);
        self.keep_each(state, step, step.from, slots)?;
        self.scope.nodes[step.to] = ABSENT;
        Ok(())
    }

    fn extend_by_key(
        &mut self,
        state: &State,
        step: &Step,
        entries: impl ExactSizeIterator<Item = &'a Entry>,
        allowed: &Range<u32>,
    ) -> Result<(), Failure> {
        let r = step.relationship;
        self.ticker.tick(entries.len())?;
        for &Entry { key, neighbour, link } in entries.filter(|entry| allowed.contains(&entry.neighbour)) {
            if self.query.relationships[r].accepts(&self.graph, link.relationship())
                && self.is_candidate(step, neighbour)
            {
                self.place(step.to, neighbour);
                (self.scope.relationships[r], self.keys[r]) = (link.relationship(), key);
                self.follow(state, step, true)?;
                self.scope.nodes[step.to] = ABSENT;
            }
        }
        Ok(())
    }

    /// The images of a node with which the mapping is the least of those that the seed makes alike.
    #[inline]
    fn allowed_images(&self, u: usize) -> Range<u32> {
        let (nodes, mut allowed) = (&self.scope.nodes, 0..ABSENT);
        for &(low, high) in &self.seed.precedences {
            if low == u {
                allowed.end = allowed.end.min(nodes[high]);
            } else if high == u && nodes[low] != ABSENT {
                allowed.start = allowed.start.max(nodes[low]);
            }
        }
        allowed
    }

    #[inline(always)]
    fn is_candidate(&mut self, step: &Step, x: u32) -> bool {
        let (graph, nodes, marks) = (&self.graph, &self.scope.nodes, &mut *self.scratch.marks);
        step.joins.iter().all(|&w| marks[w].joins(graph, nodes[w], x))
            && !nodes.contains(&x)
            && self.masks[step.to].is_none_or(|mask| mask[x as usize])
            && !step.avoids.iter().any(|&(r, w)| {
                marks[w].joins(graph, nodes[w], x)
                    && graph.between(nodes[w], x).any(|slot| self.query.relationship_fits(r, w, slot))
            })
    }

    /// A mapping that can take one more node is no match, so the same without each node is affected too.
    fn note(&mut self, state: &State) -> Result<(), Failure> {
        if self.is_counting() {
            self.tally(state, 1);
            return Ok(());
        }

        let mapped = self.scope.nodes.iter().filter(|&&v| v != ABSENT).count();
        if mapped >= self.within.len() {
            self.note_without(None);
        }
        if self.within.is_empty() && mapped > 1 {
            for u in self.pattern.optional {
                if self.scope.nodes[u] != ABSENT {
                    self.note_without(Some(u));
                }
            }
        }
        if self.found.bytes() > self.max_bytes { Err(Failure::TooLarge) } else { Ok(()) }
    }

    fn note_without(&mut self, unmapped: Option<usize>) {
        self.scope.work += 8 * self.scope.nodes.len();
        self.row.clone_from(&self.scope.nodes);
        unmapped.into_iter().for_each(|u| self.row[u] = ABSENT);
        if matches!(self.goal, Goal::NodeSets) {
            self.row.sort_unstable();
        } else {
            self.pattern.make_least(&mut self.row, &mut self.spare, |v| v);
        }
        self.found.number(&self.row);
    }
}

/// The marks are of this state of the graph alone.
impl Drop for Search<'_> {
    fn drop(&mut self) {
        self.scratch.marks.iter_mut().for_each(|marks| marks.clear(&self.graph));
    }
}
