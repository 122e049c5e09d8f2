//! Going through the assignments of one mapping, for what a [`super::Judge`] does not decide: weights,
//! unmapped nodes under conditions, and every assignment instead of one.
//!
//! The relationships are taken in the pattern's order. Each tries its options by ascending id, and then
//! being missing. A branch ends once it costs too much with the relationships that have no option at all.
//! A search that drags on remembers its dead ends, by just the choices that still matter.
//!
//! Most mappings need none of this. If a search has found that one misses just the relationships that have no
//! option, and each of the others has one, then those are its assignment, and they meet the conditions.

use std::collections::HashSet;
use std::ops::Range;

use nearmatch_base::{ABSENT, Control, Stopped};

use super::term::{Element, Scope, Term};
use crate::query::Query;
use crate::set::Set;

const WORK_PER_POLL: usize = 1 << 14;
const PAIR_BITS: u32 = 10;
const TRIES_BEFORE_REMEMBERING: usize = 64;
const MAX_REMEMBERED_WORDS: usize = 1 << 22;

/// Takes an assignment and its cost.
pub type Visit<'v> = dyn FnMut(&[u32], usize) -> Result<(), Stopped> + 'v;

struct Part<'a> {
    term: &'a Term,
    nodes: Set,
    waiving: Vec<Element>,
}

enum Goal<'g, 'v> {
    /// Any one assignment.
    First,
    /// The cheapest. Ties keep the earlier relationships, and then take the lower ids.
    Best,
    /// Each to which no missing relationship can be added.
    Maximal(&'g mut Visit<'v>),
}

pub struct Chooser<'a> {
    pub(super) query: &'a Query<'a>,
    control: &'a Control<'a>,
    pub(super) scope: Scope<'a>,
    pub(super) weights: Vec<usize>,
    /// At `r + 1`, the parts whose last relationship is `r`. At 0, those that name none.
    due: Vec<Vec<Part<'a>>>,
    /// Per relationship, the last one whose choice depends on its own.
    matters_until: Vec<usize>,
    /// Whether every part is waived if a relationship that it names is missing, as a rule is not.
    waives_all: bool,
    /// See [`Chooser::expect`].
    expected: Option<usize>,
    /// The nodes whose images are settled, be they [`ABSENT`]. What names another is passed over.
    settled: Set,
    options: Vec<Vec<u32>>,
    /// Per relationship, what it and the later ones cost at least.
    unavoidable: Vec<usize>,
    /// Under `induced`, how many relationships must be kept.
    among: usize,
    most: usize,
    best: Vec<u32>,
    found: usize,
    tries: usize,
    dead_ends: HashSet<Vec<u32>>,
    around: Vec<Set>,
    /// Recent pairs of graph nodes, by their hash, with the slots between them.
    pairs: Vec<((u32, u32), Range<usize>)>,
}

impl<'a> Chooser<'a> {
    /// Without `weights`, missing a relationship costs 1.
    pub fn new(query: &'a Query<'a>, control: &'a Control<'a>, weights: Option<&[usize]>) -> Self {
        let count = query.relationships.len();
        let (mut due, mut matters_until) = (Vec::new(), vec![0; count]);
        due.resize_with(count + 1, Vec::new);
        let mut tie = |together: &[usize]| {
            let last = together.last().copied().unwrap_or(0);
            together.iter().for_each(|&r| matters_until[r] = last.max(matters_until[r]));
        };
        query.bundles.iter().for_each(|bundle| tie(query.members(bundle)));
        let mut waives_all = true;
        for term in query.conditions.parts {
            let named = term.relationships();
            tie(&named);
            let part = Part { term, nodes: term.nodes(query), waiving: term.waiving() };
            waives_all &= named.iter().all(|&r| part.waiving.contains(&Element::Relationship(r)));
            due[named.last().map_or(0, |last| last + 1)].push(part);
        }
        Self {
            query,
            control,
            scope: Scope::new(query, control),
            weights: weights.map_or_else(|| vec![1; count], <[usize]>::to_vec),
            due,
            matters_until,
            waives_all,
            expected: None,
            settled: Set::EMPTY,
            options: vec![Vec::new(); count],
            unavoidable: vec![0; count + 1],
            among: 0,
            most: 0,
            best: vec![ABSENT; count],
            found: 0,
            tries: 0,
            dead_ends: HashSet::new(),
            around: vec![Set::EMPTY; query.nodes.len()],
            pairs: vec![((ABSENT, ABSENT), 0..0); 1 << PAIR_BITS],
        }
    }

    /// Says that the next mapping has an assignment that misses so many relationships, whatever they weigh.
    pub fn expect(&mut self, missing: Option<usize>) {
        self.expected = missing;
    }

    /// A mapping's distance and its best assignment, unless that costs more than `most`.
    pub fn best(&mut self, mapping: &[u32], most: usize) -> Result<Option<(usize, &[u32])>, Stopped> {
        let is_found = self.search(mapping, Set::below(mapping.len()), most, &mut Goal::Best)?;
        Ok(is_found.then_some((self.most, &self.best)))
    }

    /// Visits each assignment that costs at most `most`, and to which no missing relationship can be added.
    pub fn each_maximal(&mut self, mapping: &[u32], most: usize, visit: &mut Visit) -> Result<(), Stopped> {
        self.search(mapping, Set::below(mapping.len()), most, &mut Goal::Maximal(visit)).map(drop)
    }

    /// Whether the relationships among the `settled` nodes have an assignment that costs at most `most`.
    pub(super) fn allows(&mut self, mapping: &[u32], settled: Set, most: usize) -> Result<bool, Stopped> {
        self.search(mapping, settled, most, &mut Goal::First)
    }

    fn search(
        &mut self,
        mapping: &[u32],
        settled: Set,
        most: usize,
        goal: &mut Goal,
    ) -> Result<bool, Stopped> {
        (self.settled, self.most, self.found, self.tries) = (settled, most, 0, 0);
        if !self.dead_ends.is_empty() {
            self.dead_ends = HashSet::new();
        }
        self.scope.nodes.copy_from_slice(mapping);
        self.load(mapping);
        self.tick()?;
        let (expected, cost) = (self.expected.take(), self.unavoidable[0]);
        if cost > most {
            return Ok(false);
        }
        if expected.is_some_and(|missing| self.is_forced(missing, goal)) {
            let only = self.options.iter().map(|options| options.first().copied().unwrap_or(ABSENT));
            self.best.iter_mut().zip(only).for_each(|(chosen, only)| *chosen = only);
            self.most = cost;
            return if let Goal::Maximal(visit) = goal { visit(&self.best, cost) } else { Ok(()) }
                .map(|()| true);
        }
        if self.holds(0) {
            self.choose(0, 0, goal)?;
        }
        Ok(self.found > 0)
    }

    /// Whether the goal wants only the assignment that takes every option, given one that misses so many.
    ///
    /// Any other keeps a part of it. That can take one more relationship, unless a rule forbids it.
    fn is_forced(&self, missing: usize, goal: &Goal) -> bool {
        let can_miss_more = || {
            let kept = self.weights.iter().zip(&self.options).filter(|(_, options)| !options.is_empty());
            kept.map(|(weight, _)| weight).any(|weight| self.unavoidable[0] + weight <= self.most)
        };
        self.options.iter().all(|options| options.len() <= 1)
            && self.options.iter().filter(|options| options.is_empty()).count() == missing
            && (self.waives_all || !matches!(goal, Goal::Maximal(_)) || !can_miss_more())
    }

    /// The slots between the images of a relationship's ends, and the end whose image owns them.
    #[inline]
    fn slots(&mut self, r: usize, mapping: &[u32]) -> (usize, Range<usize>) {
        let fit = &self.query.relationships[r];
        let (source, target) = (mapping[fit.source], mapping[fit.target]);
        let (low, high) = (source.min(target), source.max(target));
        if high == ABSENT {
            return (fit.source, 0..0);
        }
        let hash = (low.wrapping_mul(0x9E37_79B1) ^ high).wrapping_mul(0x85EB_CA6B);
        let known = &mut self.pairs[(hash >> (32 - PAIR_BITS)) as usize];
        if known.0 != (low, high) {
            *known = ((low, high), self.query.graph.between(low, high));
        }
        self.scope.work += 8 + known.1.len();
        (if source == low { fit.source } else { fit.target }, known.1.clone())
    }

    /// Whether a graph relationship fits `r` under a mapping, whatever the conditions say.
    #[inline]
    pub(super) fn has_option(&mut self, r: usize, mapping: &[u32]) -> bool {
        let (from, mut slots) = self.slots(r, mapping);
        slots.any(|slot| self.query.relationship_fits(r, from, slot))
    }

    fn load(&mut self, nodes: &[u32]) {
        let (query, graph) = (self.query, &self.query.graph);
        for r in (0..query.relationships.len()).rev() {
            let is_settled = self.is_settled(r);
            let (from, slots) = if is_settled { self.slots(r, nodes) } else { (0, 0..0) };
            let options = &mut self.options[r];
            options.clear();
            for slot in slots.filter(|&slot| query.relationship_fits(r, from, slot)) {
                options.push(graph.link(slot).relationship());
            }
            let cost = if is_settled && options.is_empty() { self.weights[r] } else { 0 };
            self.unavoidable[r] = self.unavoidable[r + 1] + cost;
        }
        if query.induced {
            let pairs = self.settled.into_iter().flat_map(|u| {
                (self.settled & Set::below(u + 1)).into_iter().map(move |w| (nodes[u], nodes[w]))
            });
            self.among = pairs.map(|(v, x)| graph.between(v, x).len()).sum();
        }
    }

    fn is_settled(&self, r: usize) -> bool {
        let fit = &self.query.relationships[r];
        self.settled.has(fit.source) && self.settled.has(fit.target)
    }

    fn tick(&mut self) -> Result<(), Stopped> {
        self.scope.work += 8;
        if self.scope.work >= WORK_PER_POLL {
            self.control.poll()?;
            self.scope.work = 0;
        }
        Ok(())
    }

    fn holds(&mut self, place: usize) -> bool {
        let (scope, settled) = (&mut self.scope, self.settled);
        self.due[place].iter().all(|part| {
            !(part.nodes - settled).is_empty()
                || part.waiving.iter().any(|&element| scope.row(element) == ABSENT)
                || scope.holds(part.term)
        })
    }

    fn choose(&mut self, r: usize, cost: usize, goal: &mut Goal) -> Result<(), Stopped> {
        if self.is_hopeless(r, cost, goal) {
            return Ok(());
        }
        let Some(fit) = self.query.relationships.get(r) else { return self.finish(cost, goal) };
        if !self.is_settled(r) {
            self.scope.relationships[r] = ABSENT;
            return self.choose(r + 1, cost, goal);
        }
        self.tries += 1;
        let (state, found) = ((self.tries > TRIES_BEFORE_REMEMBERING).then(|| self.state(r)), self.found);
        if state.as_ref().is_some_and(|state| self.dead_ends.contains(state)) {
            return Ok(());
        }
        for option in 0..self.options[r].len() + usize::from(!fit.required) {
            self.tick()?;
            let chosen = self.options[r].get(option).copied().unwrap_or(ABSENT);
            if chosen == ABSENT || !self.scope.relationships[..r].contains(&chosen) {
                self.scope.relationships[r] = chosen;
                if self.holds(r + 1) {
                    self.choose(r + 1, cost + if chosen == ABSENT { self.weights[r] } else { 0 }, goal)?;
                }
            }
        }
        // Meeting the state again cannot give a better assignment, but it can give others as good.
        if let Some(state) = state.filter(|_| self.found == found || matches!(goal, Goal::Best)) {
            if self.dead_ends.len() * (8 + self.options.len()) > MAX_REMEMBERED_WORDS {
                self.dead_ends.clear();
            }
            self.dead_ends.insert(state);
        }
        Ok(())
    }

    /// Whether nothing that the goal wants can follow from the choices before `r`.
    fn is_hopeless(&self, r: usize, cost: usize, goal: &Goal) -> bool {
        let least = cost + self.unavoidable[r];
        match goal {
            Goal::First if self.found > 0 => true,
            Goal::Best if self.found > 0 && least == self.most => {
                let settled = self.scope.relationships[..r].iter().map(|&chosen| chosen == ABSENT);
                let at_best = settled.chain(self.options[r..].iter().map(Vec::is_empty));
                at_best.ge(self.best.iter().map(|&chosen| chosen == ABSENT))
            }
            _ => least > self.most,
        }
    }

    /// All that the outcome of the choices from `r` on depends on.
    #[cold]
    fn state(&mut self, r: usize) -> Vec<u32> {
        self.scope.work += 32 + r;
        let earlier = self.scope.relationships[..r].iter().zip(&self.matters_until);
        earlier.map(|(&chosen, &until)| if until >= r || chosen == ABSENT { chosen } else { 0 }).collect()
    }

    fn finish(&mut self, cost: usize, goal: &mut Goal) -> Result<(), Stopped> {
        let kept = self.scope.relationships.iter().filter(|&&chosen| chosen != ABSENT).count();
        let must_connect = kept < self.options.len() && self.settled.len() == self.around.len();
        if (self.query.induced && kept != self.among) || (must_connect && !self.is_connected()) {
            return Ok(());
        }
        self.found += 1;
        match goal {
            Goal::First => {}
            Goal::Best => {
                self.most = cost;
                self.best.copy_from_slice(&self.scope.relationships);
            }
            Goal::Maximal(visit) => {
                if !self.can_add()? {
                    visit(&self.scope.relationships, cost)?;
                }
            }
        }
        Ok(())
    }

    fn is_connected(&mut self) -> bool {
        self.around.fill(Set::EMPTY);
        for (fit, &chosen) in self.query.relationships.iter().zip(&self.scope.relationships) {
            if chosen != ABSENT {
                self.around[fit.source] |= Set::of(fit.target);
                self.around[fit.target] |= Set::of(fit.source);
            }
        }
        self.scope.work += self.options.len();
        let mapped: Set = self.settled.into_iter().filter(|&u| self.scope.nodes[u] != ABSENT).collect();
        mapped.is_empty() || mapped.reach(Set::of(mapped.first()), &self.around) == mapped
    }

    /// Whether one of the missing relationships could be kept, with the others as they are.
    fn can_add(&mut self) -> Result<bool, Stopped> {
        for r in 0..self.options.len() {
            for option in 0..if self.scope.relationships[r] == ABSENT { self.options[r].len() } else { 0 } {
                self.tick()?;
                let chosen = self.options[r][option];
                if !self.scope.relationships.contains(&chosen) {
                    self.scope.relationships[r] = chosen;
                    let fits = (r + 1..=self.matters_until[r] + 1).all(|place| self.holds(place));
                    self.scope.relationships[r] = ABSENT;
                    if fits {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// Whether an unmapped node could take a free graph node, so that the mapping would miss less.
    pub fn can_grow(&mut self, mapping: &[u32]) -> Result<bool, Stopped> {
        let (query, everyone) = (self.query, Set::below(mapping.len()));
        let mapped: Set = everyone.into_iter().filter(|&u| mapping[u] != ABSENT).collect();
        let mut own = None;
        for u in everyone - mapped {
            for w in query.around[u] & mapped {
                let Some(bundle) = query.bundle_between(u, w) else { continue };
                for (v, slots) in query.graph.runs(mapping[w]) {
                    self.tick()?;
                    if !query.node_fits(u, v)
                        || mapping.contains(&v)
                        || query.count_assignable(&query.bundles[bundle], w, slots) == 0
                    {
                        continue;
                    }
                    if query.conditions.parts.is_empty() {
                        return Ok(true);
                    }
                    if own.is_none() {
                        own = self.best(mapping, usize::MAX)?.map(|(distance, _)| distance);
                    }
                    let mut grown = mapping.to_vec();
                    grown[u] = v;
                    if self.allows(&grown, everyone, own.map_or(usize::MAX, |own| own - 1))? {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }
}
