//! Finding the mappings that an edit may affect, in one state of the graph.
//!
//! From each changed element a mapping grows along the pattern's relationships. Each is either kept, by
//! some graph relationship, or is missing at a cost. That meets every assignment within the budget that
//! meets the conditions. It meets others too: it does not ask that relationships be distinct, that a
//! match be induced, or that nothing could be added. The judge does.

use std::ops::Range;

use nearmatch_base::{ABSENT, Control, Graph, Ticker};
use nearmatch_cases::KeyTable;
use nearmatch_matching::Query;
use nearmatch_matching::conditions::{Column, Scope};

use crate::Failure;
use crate::ordered::{Ordered, key_of, window};
use crate::pattern::Pattern;
use crate::plan::{Next, Planner, Start, State, Step};
use crate::store::{Edit, NOWHERE, Store};

/// Far above the relative error of adding up some hundreds of gaps.
const ROUNDING: f64 = 1.0 / (1u64 << 42) as f64;
/// Marking a neighbour takes about this much less than searching for one.
const MARKS_PER_PROBE: usize = 8;

/// A bit per graph node, set for the neighbours of one. They are set once enough have been asked about.
#[derive(Clone, Default)]
pub struct Marks {
    bits: Vec<u64>,
    node: Option<u32>,
    probes: usize,
}

impl Marks {
    #[inline(always)]
    fn joins(&mut self, graph: &Graph, v: u32, x: u32) -> bool {
        if self.node == Some(v) {
            self.bits[x as usize / 128] >> (x / 2 % 64) & 1 == 1
        } else {
            self.probe(graph, v, x)
        }
    }

    fn probe(&mut self, graph: &Graph, v: u32, x: u32) -> bool {
        self.probes += 1;
        if self.probes * MARKS_PER_PROBE >= graph.slots(v).len() {
            self.clear(graph);
            self.bits.resize(graph.node_count() / 128 + 1, 0);
            graph.around(v).iter().for_each(|&x| self.bits[x as usize / 128] |= 1 << (x / 2 % 64));
            self.node = Some(v);
        }
        graph.around(v).binary_search(&x).is_ok()
    }

    fn clear(&mut self, graph: &Graph) {
        let marked = self.node.take().map_or(&[][..], |v| graph.around(v));
        marked.iter().for_each(|&x| self.bits[x as usize / 128] = 0);
    }

    pub fn bytes(&self) -> usize {
        8 * self.bits.capacity()
    }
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
    ticker: Ticker<'a>,
    scratch: Scratch<'a>,
    /// The key of each kept relationship that a condition names.
    keys: Vec<f64>,
    /// If there are any, the only graph nodes to use.
    within: Vec<u32>,
    /// Whether mappings are noted by their sets of nodes, ascending.
    by_node_set: bool,
    pub found: KeyTable,
    max_bytes: usize,
    row: Vec<u32>,
    spare: Vec<u32>,
}

impl<'a> Search<'a> {
    pub fn new(
        (pattern, query, store): (&'a Pattern, &'a Query<'a>, &'a Store),
        control: &'a Control<'a>,
        scratch: Scratch<'a>,
        max_bytes: usize,
    ) -> Self {
        Self {
            pattern,
            query,
            store,
            graph: query.graph,
            ordered: store.ordered.as_ref().map(|(lists, key)| (lists, store.relationships.column(*key))),
            scope: Scope::new(query, control),
            ticker: control.ticker(),
            scratch,
            keys: vec![0.0; pattern.relationships.len()],
            within: Vec::new(),
            by_node_set: false,
            found: KeyTable::new(pattern.nodes.len()),
            max_bytes,
            row: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// Notes the mappings that have a changed node or can keep a changed relationship, and those on the
    /// ends of one where the pattern looks between two nodes. `edit` has the other state's version of each.
    pub fn around(&mut self, edit: &Edit, by_node_set: bool) -> Result<(), Failure> {
        let (seeds, store) = (&self.pattern.seeds, self.store);
        self.by_node_set = by_node_set;
        for &(v, _) in &edit.nodes.elements {
            seeds.nodes.iter().try_for_each(|&u| self.start((u, u, None), [v, v], ABSENT))?;
        }
        for &(e, _) in &edit.relationships.elements {
            let ends = store.ends[e as usize];
            for &(r, is_reversed) in if ends == NOWHERE { &[][..] } else { &seeds.relationships } {
                let fit = &self.query.relationships[r];
                if fit.accepts(&self.graph, e) {
                    let images = if is_reversed { [ends[1], ends[0]] } else { ends };
                    self.start((fit.source, fit.target, Some(r)), images, e)?;
                }
            }
        }
        for &(u, w, mask) in &seeds.pairs {
            let mut pairs = Vec::new();
            for &(e, row) in &edit.relationships.elements {
                let versions = [
                    (&store.ends, &store.relationships, e as usize),
                    (&edit.ends, &edit.relationships.attributes, row),
                ];
                let passing = versions
                    .into_iter()
                    .filter(|(_, own, row)| mask.is_none_or(|mask| own.masks[mask][*row]));
                pairs.extend(passing.map(|(ends, _, row)| ends[row]).filter(|&ends| ends != NOWHERE));
            }
            pairs.sort_unstable();
            pairs.dedup();
            pairs.into_iter().try_for_each(|images| self.start((u, w, None), images, ABSENT))?;
        }
        Ok(())
    }

    /// Returns the mappings onto exactly some nodes, which may be followed by [`ABSENT`].
    pub fn onto(&mut self, nodes: &[u32]) -> Result<Vec<u32>, Failure> {
        self.within.clear();
        self.within.extend(nodes.iter().filter(|&&v| v != ABSENT));
        self.pattern.seeds.nodes.iter().try_for_each(|&u| self.start((u, u, None), [nodes[0]; 2], ABSENT))?;
        Ok(std::mem::replace(&mut self.found, KeyTable::new(nodes.len())).into_keys())
    }

    fn start(&mut self, start: Start, [v, x]: [u32; 2], e: u32) -> Result<(), Failure> {
        let (u, w, kept) = start;
        if (u == w) != (v == x) || !self.query.node_fits(u, v) || !self.query.node_fits(w, x) {
            return Ok(());
        }
        let next = self.scratch.planner.start(self.pattern, start);
        self.scope.nodes.fill(ABSENT);
        (self.scope.nodes[u], self.scope.nodes[w]) = (v, x);
        kept.into_iter().for_each(|r| self.keep(r, e));
        self.enter(&next).map(drop)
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
            [] if state.is_affordable => self.note().map(|()| state.is_total),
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
            if size as f32 * step.factor < best.0 {
                best = (size as f32 * step.factor, step, windows);
            }
        }
        let (_, step, windows) = best;
        match (windows, self.ordered) {
            (Some(windows), Some((ordered, _))) => self.extend_by_key(state, step, ordered, windows)?,
            _ if self.within.is_empty() => self.extend_by_neighbour(state, step)?,
            _ => {
                for at in 0..self.within.len() {
                    let (v, x) = (self.scope.nodes[step.from], self.within[at]);
                    if self.is_candidate(step, x) {
                        self.map(state, step, x, self.graph.between(v, x))?;
                    }
                }
            }
        }
        self.miss(state, step).map(drop)
    }

    fn extend_by_neighbour(&mut self, state: &State, step: &Step) -> Result<(), Failure> {
        let v = self.scope.nodes[step.from];
        let (first, around) = (self.graph.slots(v).start, self.graph.around(v));
        self.ticker.tick(around.len())?;
        let mut at = 0;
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
        (self.scope.nodes[step.to], self.scratch.marks[step.to].probes) = (x, 0);
        self.keep_each(state, step, step.from, slots)?;
        self.scope.nodes[step.to] = ABSENT;
        Ok(())
    }

    fn extend_by_key(
        &mut self,
        state: &State,
        step: &Step,
        ordered: &Ordered,
        windows: [Range<usize>; 2],
    ) -> Result<(), Failure> {
        let (v, r) = (self.scope.nodes[step.from], step.relationship);
        for (outgoing, window) in [false, true].into_iter().zip(windows).filter(|(_, own)| !own.is_empty()) {
            self.ticker.tick(window.len())?;
            for entry in ordered.list(v, outgoing).range(window) {
                let e = entry.link.relationship();
                if self.query.relationships[r].accepts(&self.graph, e) && self.is_free(step, entry.neighbour)
                {
                    (self.scope.nodes[step.to], self.scratch.marks[step.to].probes) = (entry.neighbour, 0);
                    if self.has_joins(step, entry.neighbour) {
                        (self.scope.relationships[r], self.keys[r]) = (e, entry.key);
                        self.follow(state, step, true)?;
                    }
                    self.scope.nodes[step.to] = ABSENT;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn is_candidate(&mut self, step: &Step, x: u32) -> bool {
        self.has_joins(step, x) && self.is_free(step, x)
    }

    #[inline(always)]
    fn has_joins(&mut self, step: &Step, x: u32) -> bool {
        step.joins.iter().all(|&w| self.scratch.marks[w].joins(&self.graph, self.scope.nodes[w], x))
    }

    #[inline(always)]
    fn is_free(&self, step: &Step, x: u32) -> bool {
        !self.scope.nodes.contains(&x) && self.query.nodes[step.to].mask.is_none_or(|mask| mask[x as usize])
    }

    /// A mapping that can take one more node is no match, so the same without each node is affected too.
    fn note(&mut self) -> Result<(), Failure> {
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
        if self.by_node_set {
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
        for marks in self.scratch.marks.iter_mut() {
            marks.clear(&self.graph);
            marks.probes = 0;
        }
    }
}
