//! Reporting each mapping once, without remembering any.
//!
//! A mapping may have many assignments, through parallel relationships and in several relaxations. The one that
//! stands for it belongs to the first relaxation that has any, and has the least ranks there, step by step.
//! Relaxations come by size, so that one also has the mapping's distance.
//!
//! An assignment is known to be that one unless the search has noted a [`doubt`]: a lesser one of the same
//! relaxation needs an earlier parallel relationship at the first step in which they differ, and an earlier
//! relaxation keeps a relationship that this one misses. A doubt is settled by a search among the few
//! relationships between the mapped nodes.
//!
//! Two hubs may be joined thousands of times, and reading all of those for each of their assignments would be
//! quadratic. So a lesser assignment is first sought among the parallels just before this one's.

use std::iter::successors;

use nearmatch_base::{ABSENT, Stopped, Ticker};
use nearmatch_matching::conditions::Scope;

use crate::Search;
use crate::route::{Direction, Route};
use crate::rows::{Buffer, Candidate, Extended, doubt, prefetch};

/// So many earlier parallels of each step are tried before all are read.
const NEARBY: usize = 8;

/// A graph relationship's key and id, which sort as its rank does.
type Choice = (i64, u32);

/// A binary search for a neighbour, among `count` of the graph's slots.
#[derive(Clone, Copy, Default)]
struct Lookup {
    slot: u32,
    count: u32,
    neighbour: u32,
    /// Whether the slots are those of the pattern relationship's source.
    at_source: bool,
}

pub(crate) struct Canonical<'a> {
    search: &'a Search<'a>,
    routes: &'a [Route<'a>],
    /// Per step, the rank that the assignment in hand has.
    ranks: Vec<u32>,
    /// Per pattern relationship, what fits it under the mapping in hand, ascending, if that is loaded.
    choices: Vec<Vec<Choice>>,
    is_loaded: Vec<bool>,
    /// Per step, the key and rank of a parallel relationship, as [`Canonical::start_earlier`] goes back.
    cursors: Vec<(i64, u32)>,
    /// Per step, what [`Canonical::solve`] has chosen.
    chosen: Vec<Choice>,
    /// Room for the work on one batch.
    doubtful: Buffer<u32>,
    ends: [Vec<u32>; 2],
    lookups: Buffer<Lookup>,
    /// Where the lookups of the mapping in hand start, if it has any. There is one per pattern relationship.
    first_lookup: Option<usize>,
}

impl<'a> Canonical<'a> {
    pub fn new(search: &'a Search<'a>, routes: &'a [Route<'a>]) -> Self {
        let count = search.query.relationships.len();
        let (choices, is_loaded) = (vec![Vec::new(); count], vec![false; count]);
        Self {
            search,
            routes,
            ranks: Vec::new(),
            choices,
            is_loaded,
            cursors: Vec::new(),
            chosen: vec![(0, ABSENT); count],
            doubtful: Buffer::default(),
            ends: Default::default(),
            lookups: Buffer::default(),
            first_lookup: None,
        }
    }

    /// Of the last step's candidates, keeps those that stand for a match.
    pub fn retain(
        &mut self,
        relaxation: usize,
        extended: Extended,
        candidates: &mut Buffer<Candidate>,
        scope: &mut Scope,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (route, query, pairs) = (&self.routes[relaxation], self.search.query, &self.search.order.pairs);
        for &r in route.relaxation.missing.iter().filter(|_| relaxation > 0) {
            let (source, target) = (query.relationships[r].source, query.relationships[r].target);
            let direction = Direction::of(query, r, source);
            for (images, u) in self.ends.iter_mut().zip([source, target]) {
                images.clear();
                extended.gather(u, candidates.as_slice(), images);
            }
            let ends = || self.ends[0].iter().zip(&self.ends[1]);
            ends().filter(|_| pairs.is_large()).for_each(|(&v, &x)| pairs.prefetch(v, x, direction));
            for (c, (&v, &x)) in candidates.as_mut_slice().iter_mut().zip(ends()) {
                c.doubts |= doubt::MISSING * u32::from(pairs.may_join(v, x, direction));
            }
        }
        let mut doubtful = std::mem::take(&mut self.doubtful);
        doubtful.clear();
        doubtful.extend(0..candidates.len as u32);
        doubtful.retain(|place, _| (candidates.as_slice()[place].doubts != 0) | query.induced);
        self.read_ahead(
            route,
            extended,
            doubtful.as_slice().iter().map(|&place| &candidates.as_slice()[place as usize]),
        );
        let (mut dropped, mut next_lookup) = (0, 0);
        for &place in doubtful.as_slice() {
            let candidate = &mut candidates.as_mut_slice()[place as usize];
            self.first_lookup = (candidate.doubts & doubt::MISSING != 0).then_some(next_lookup);
            next_lookup += self.first_lookup.map_or(0, |_| query.relationships.len());
            candidate.doubts = u32::from(!self.stands(relaxation, extended, candidate, scope, ticker)?);
            dropped += candidate.doubts;
        }
        if dropped > 0 {
            candidates.retain(|_, candidate| candidate.doubts == 0);
        }
        self.doubtful = doubtful;
        Ok(())
    }

    /// Brings what settling these doubts will read into the cache, for all of them at once.
    fn read_ahead<'c>(
        &mut self,
        route: &Route,
        extended: Extended,
        doubtful: impl Iterator<Item = &'c Candidate>,
    ) {
        let (query, order, lookups) = (self.search.query, self.search.order, &mut self.lookups);
        let (graph, column) = (&query.graph, self.search.keys.column);
        lookups.clear();
        for candidate in doubtful {
            for step in (0..route.stages.len()).filter(|_| candidate.doubts != doubt::MISSING) {
                let earlier =
                    order.earlier[extended.get(route.rank_column(step), candidate) as usize].rank() as usize;
                prefetch(&order.records, earlier);
                prefetch(&order.earlier, earlier);
            }
            for fit in query.relationships.iter().filter(|_| candidate.doubts & doubt::MISSING != 0) {
                let [slot, neighbour] = [fit.source, fit.target].map(|u| extended.get(u, candidate));
                [slot, neighbour].into_iter().for_each(|v| prefetch(graph.offsets, v as usize));
                lookups.extend([Lookup { slot, count: 0, neighbour, at_source: true }].into_iter());
            }
        }
        for lookup in lookups.as_mut_slice() {
            // Until here, `slot` is the other node.
            let (one, other) = (lookup.slot, lookup.neighbour);
            let at_source = graph.slots(one).len() <= graph.slots(other).len();
            let (node, neighbour) = if at_source { (one, other) } else { (other, one) };
            let slots = graph.slots(node);
            *lookup = Lookup { slot: slots.start as u32, count: slots.len() as u32, neighbour, at_source };
            prefetch(graph.neighbours, slots.start + slots.len() / 2);
        }
        let (all, mut longest) = (lookups.as_mut_slice(), u32::MAX);
        while longest > 1 {
            longest = 0;
            for Lookup { slot, count, neighbour, .. } in all.iter_mut() {
                let half = *count / 2;
                let is_further = half > 0 && graph.neighbours[(*slot + half - 1) as usize] < *neighbour;
                (*slot, *count) = (*slot + half * u32::from(is_further), *count - half);
                prefetch(graph.neighbours, (*slot + *count / 2) as usize);
                longest = longest.max(*count);
            }
        }
        all.iter().for_each(|lookup| prefetch(graph.links, lookup.slot as usize));
        for lookup in all.iter().filter(|_| !self.search.keys.of_nodes) {
            let slots = (lookup.slot as usize..graph.links.len()).take(16);
            for slot in slots.take_while(|&slot| graph.neighbours[slot] == lookup.neighbour) {
                prefetch(column.tags, graph.link(slot).relationship() as usize);
                prefetch(column.bits, graph.link(slot).relationship() as usize);
            }
        }
    }

    #[inline(never)]
    fn stands(
        &mut self,
        relaxation: usize,
        extended: Extended,
        candidate: &Candidate,
        scope: &mut Scope,
        ticker: &Ticker,
    ) -> Result<bool, Stopped> {
        let (routes, query, mut doubts) = (self.routes, self.search.query, candidate.doubts);
        let route = &routes[relaxation];
        self.ranks.clear();
        self.ranks
            .extend((0..route.stages.len()).map(|step| extended.get(route.rank_column(step), candidate)));
        self.rewind();
        (0..route.width).for_each(|u| scope.nodes[u] = extended.get(u, candidate));
        let may_start_earlier = doubts & (doubt::FIRST_STEP | doubt::ALL_STEPS) != 0;
        doubts &= !(doubt::FIRST_STEP | doubt::ALL_STEPS);
        while may_start_earlier && self.start_earlier(route, ticker)? {
            let has_all = self.load_nearby(route);
            if self.solve(route, 0, scope, ticker)? {
                return Ok(false);
            }
            doubts |= doubt::FIRST_STEP * u32::from(!has_all);
        }
        if doubts == 0 && !query.induced {
            return Ok(true);
        }

        ticker.tick(64)?;
        if doubts & doubt::LATER_STEP != 0 {
            self.rewind();
            self.load_nearby(route);
            if self.solve(route, 0, scope, ticker)? && !self.has_chosen_own() {
                return Ok(false);
            }
        }
        if query.induced && self.relationships_among(&scope.nodes) != route.stages.len() {
            return Ok(false);
        }
        self.is_loaded.fill(false);
        let missing = &route.relaxation.missing;
        if doubts & doubt::MISSING != 0 {
            missing.iter().try_for_each(|&r| self.load(r, &scope.nodes, ticker))?;
            for other in &routes[..relaxation] {
                let may_keep =
                    |r: &usize| !self.choices[*r].is_empty() || other.relaxation.missing.contains(r);
                if missing.iter().all(may_keep) && self.solve(other, 0, scope, ticker)? {
                    return Ok(false);
                }
            }
        }
        if doubts & !doubt::MISSING == 0 {
            return Ok(true);
        }
        Ok(self.solve(route, 0, scope, ticker)? && self.has_chosen_own())
    }

    fn has_chosen_own(&self) -> bool {
        self.ranks
            .iter()
            .zip(&self.chosen)
            .all(|(&rank, chosen)| self.search.order.ids[rank as usize] == chosen.1)
    }

    /// Puts the cursors on the assignment in hand.
    fn rewind(&mut self) {
        let records = &self.search.order.records;
        self.cursors.clear();
        self.cursors.extend(self.ranks.iter().map(|&rank| (records[rank as usize].key, rank)));
    }

    /// Takes as choices the first cursor, and the others with their nearest earlier parallels. Any assignment of
    /// those is the one in hand or a lesser one. Returns whether they are all that are in the first one's reach.
    fn load_nearby(&mut self, route: &Route) -> bool {
        let (query, order, start, mut has_all) =
            (self.search.query, self.search.order, self.cursors[0].0, true);
        for (position, (stage, &(_, rank))) in route.stages.iter().zip(&self.cursors).enumerate() {
            let (r, own, reach) = (stage.step.relationship, self.ranks[position], stage.step.reach.0);
            let least = if reach == i64::MIN { reach } else { start.saturating_add(reach) };
            let earlier = |&rank: &u32| Some(order.earlier[rank as usize].rank()).filter(|&it| it != ABSENT);
            let mut parallels = successors(Some(rank), earlier)
                .map(|rank| (order.records[rank as usize], order.ids[rank as usize]))
                .take_while(|(record, _)| record.key >= least);
            let source = order.records[own as usize].source;
            let nearby =
                parallels.by_ref().take(if position == 0 { 1 } else { NEARBY }).filter(|(record, id)| {
                    (stage.direction == Direction::Either || record.source == source)
                        && query.relationships[r].accepts(&query.graph, *id)
                });
            self.choices[r].clear();
            self.choices[r].extend(nearby.map(|(record, id)| (record.key, id)));
            self.choices[r].reverse();
            // A cursor that has not moved may have later parallels in reach.
            has_all &= position == 0 || (rank != own && parallels.next().is_none());
        }
        self.is_loaded.fill(true);
        has_all
    }

    /// Moves the first cursor back to a parallel that has a parallel of every other step within its reach, if
    /// there is one. The cursors take turns to move back, so the pair with the fewest parallels ends it soon.
    fn start_earlier(&mut self, route: &Route, ticker: &Ticker) -> Result<bool, Stopped> {
        let (order, cursors) = (self.search.order, &mut self.cursors[..]);
        let at = |rank: u32| order.records.get(rank as usize).map(|record| (record.key, rank));
        let before = |(_, rank): (i64, u32)| at(order.earlier[rank as usize].rank());
        let Some(start) = before(cursors[0]) else { return Ok(false) };
        // No first step can have a key above `latest`.
        let (mut latest, mut has_moved) = (start.0, true);
        cursors[0] = start;
        while std::mem::take(&mut has_moved) {
            ticker.tick(16 * cursors.len())?;
            for (position, (cursor, stage)) in cursors.iter_mut().zip(&route.stages).enumerate() {
                let (least, most) = if position == 0 { (0, 0) } else { stage.step.reach };
                if most != i64::MAX && cursor.0 > latest.saturating_add(most) {
                    let Some(earlier) = before(*cursor) else { return Ok(false) };
                    (*cursor, has_moved) = (earlier, true);
                    latest =
                        if least == i64::MIN { latest } else { latest.min(earlier.0.saturating_sub(least)) };
                }
            }
        }
        Ok(true)
    }

    fn relationships_among(&self, nodes: &[u32]) -> usize {
        let graph = &self.search.query.graph;
        (0..nodes.len()).flat_map(|u| nodes[u..].iter().map(move |&x| graph.between(nodes[u], x).len())).sum()
    }

    fn load(&mut self, relationship: usize, nodes: &[u32], ticker: &Ticker) -> Result<(), Stopped> {
        if std::mem::replace(&mut self.is_loaded[relationship], true) {
            return Ok(());
        }
        let (query, choices) = (self.search.query, &mut self.choices[relationship]);
        let (graph, fit) = (&query.graph, &query.relationships[relationship]);
        let lookup = self.first_lookup.map(|first| self.lookups.as_slice()[first + relationship]);
        let at_source = lookup.is_none_or(|lookup| lookup.at_source);
        let (from, to) = if at_source { (fit.source, fit.target) } else { (fit.target, fit.source) };
        let slots = lookup.map_or_else(
            || graph.between(nodes[from], nodes[to]),
            |lookup| {
                let rest = &graph.neighbours[lookup.slot as usize..graph.slots(nodes[from]).end];
                lookup.slot as usize
                    ..lookup.slot as usize + rest.iter().take_while(|&&x| x == nodes[to]).count()
            },
        );
        ticker.tick(16 + 8 * slots.len())?;
        choices.clear();
        for link in
            slots.filter(|&slot| query.relationship_fits(relationship, from, slot)).map(|s| graph.link(s))
        {
            let source = nodes[if link.outgoing() { from } else { to }];
            choices.push((self.search.key_of(link.relationship(), source), link.relationship()));
        }
        choices.sort_unstable();
        Ok(())
    }

    /// Whether the steps from `position` on can be taken. If so, `chosen` has the least way.
    fn solve(
        &mut self,
        route: &Route,
        position: usize,
        scope: &mut Scope,
        ticker: &Ticker,
    ) -> Result<bool, Stopped> {
        let Some(stage) = route.stages.get(position) else { return Ok(true) };
        let (r, parts) = (stage.step.relationship, self.search.query.conditions.parts);
        if position == 0 {
            route.relaxation.missing.iter().for_each(|&r| scope.relationships[r] = ABSENT);
        }
        self.load(r, &scope.nodes, ticker)?;
        let (least, greatest) = stage.step.range(|step| self.chosen[step].0);
        for place in self.choices[r].partition_point(|choice| choice.0 < least)..self.choices[r].len() {
            ticker.tick(4 + std::mem::take(&mut scope.work))?;
            let choice = self.choices[r][place];
            if choice.0 > greatest {
                break;
            }
            (self.chosen[position], scope.relationships[r]) = (choice, choice.1);
            if stage.siblings.iter().all(|&sibling| self.chosen[sibling].1 != choice.1)
                && stage.step.parts.iter().all(|&part| scope.holds(&parts[part]))
            {
                let is_solved = self.solve(route, position + 1, scope, ticker)?;
                if is_solved || stage.earliest_suffices {
                    return Ok(is_solved);
                }
            }
        }
        Ok(false)
    }
}
