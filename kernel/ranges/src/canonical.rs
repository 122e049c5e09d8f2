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

use nearmatch_base::{ABSENT, Stopped, Ticker};
use nearmatch_matching::conditions::Scope;

use crate::Search;
use crate::route::{Direction, Route};
use crate::rows::{Buffer, Candidate, Extended, doubt};

/// A graph relationship's key and id, which sort as its rank does.
type Choice = (i64, u32);

pub(crate) struct Canonical<'a> {
    search: &'a Search<'a>,
    routes: &'a [Route<'a>],
    /// Per step, the rank that the assignment in hand has.
    ranks: Vec<u32>,
    /// Per pattern relationship, what fits it under the mapping in hand, ascending, if that is loaded.
    choices: Vec<Vec<Choice>>,
    is_loaded: Vec<bool>,
    /// Per step, what [`Canonical::solve`] has chosen.
    chosen: Vec<Choice>,
}

impl<'a> Canonical<'a> {
    pub fn new(search: &'a Search<'a>, routes: &'a [Route<'a>]) -> Self {
        let count = search.query.relationships.len();
        let (choices, is_loaded) = (vec![Vec::new(); count], vec![false; count]);
        Self { search, routes, ranks: Vec::new(), choices, is_loaded, chosen: vec![(0, ABSENT); count] }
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
            for c in candidates.as_mut_slice() {
                let may_join = pairs.may_join(extended.get(source, c), extended.get(target, c), direction);
                c.doubts |= if may_join { doubt::MISSING } else { 0 };
            }
        }
        let mut outcome = Ok(());
        candidates.retain(|_, candidate| {
            if candidate.doubts == 0 && !query.induced {
                return true;
            }
            let stands = outcome.and_then(|()| self.stands(relaxation, extended, candidate, scope, ticker));
            outcome = stands.map(drop);
            stands == Ok(true)
        });
        outcome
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
        if doubts & doubt::FIRST_STEP != 0 && !self.may_start_earlier(route, ticker)? {
            doubts &= !doubt::FIRST_STEP;
        }
        if doubts == 0 && !query.induced {
            return Ok(true);
        }

        ticker.tick(64)?;
        (0..route.width).for_each(|u| scope.nodes[u] = extended.get(u, candidate));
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
        let ids = &self.search.order.ids;
        Ok(self.solve(route, 0, scope, ticker)?
            && self.ranks.iter().zip(&self.chosen).all(|(&rank, chosen)| ids[rank as usize] == chosen.1))
    }

    /// Whether some earlier parallel of the first step has a parallel of every other step within its reach.
    /// Each step's cursor only moves back, as the first one does.
    fn may_start_earlier(&mut self, route: &Route, ticker: &Ticker) -> Result<bool, Stopped> {
        let (order, cursors) = (self.search.order, &mut self.chosen[..self.ranks.len()]);
        let at = |rank: u32| order.records.get(rank as usize).map(|record| (record.key, rank));
        let before = |(_, rank): (i64, u32)| at(order.earlier[rank as usize]);
        for (cursor, &rank) in cursors.iter_mut().zip(&self.ranks) {
            *cursor = (order.records[rank as usize].key, rank);
        }
        'starts: while let Some(start) = before(cursors[0]) {
            ticker.tick(16)?;
            cursors[0] = start;
            for (step, stage) in route.stages.iter().enumerate().skip(1) {
                let ((least, most), cursor) = (stage.step.reach, &mut cursors[step]);
                while most != i64::MAX && cursor.0 > start.0.saturating_add(most) {
                    let Some(earlier) = before(*cursor) else { return Ok(false) };
                    *cursor = earlier;
                }
                // A cursor that has not moved may have later parallels in reach.
                if cursor.1 != self.ranks[step]
                    && least != i64::MIN
                    && cursor.0 < start.0.saturating_add(least)
                {
                    continue 'starts;
                }
            }
            return Ok(true);
        }
        Ok(false)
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
        let degree = |u: usize| graph.slots(nodes[u]).len();
        let (from, to) = if degree(fit.source) <= degree(fit.target) {
            (fit.source, fit.target)
        } else {
            (fit.target, fit.source)
        };
        let slots = graph.between(nodes[from], nodes[to]);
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
