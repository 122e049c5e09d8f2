//! The tests that a step's candidates must pass, the cheap and selective ones first.

use std::cmp::Ordering;

use nearmatch_base::{ABSENT, Stopped, Ticker};
use nearmatch_matching::conditions::Scope;

use crate::Search;
use crate::route::{Direction, Route};
use crate::rows::{Buffer, Candidate, Extended, Rows, doubt};
use crate::sums::Sums;
use crate::window::Window;

/// So many earlier parallel relationships are looked at, before the question is left to the end.
const MAX_PARALLEL: usize = 64;

/// One thread's means to evaluate bounds and conditions.
pub(crate) struct Filters<'a> {
    search: &'a Search<'a>,
    pub scope: Scope<'a>,
    pub sums: Sums<'a>,
    bounds: Vec<f64>,
}

impl<'a> Filters<'a> {
    pub fn new(search: &'a Search<'a>) -> Self {
        let scope = Scope::new(search.query, search.control);
        Self { search, scope, sums: Sums::new(search), bounds: Vec::new() }
    }

    /// Works out the range of keys that each row leaves to a step.
    pub fn set_ranges(&mut self, route: &Route, position: usize, rows: &mut Rows) {
        let (step, records, count) =
            (route.stages[position].step, &self.search.order.records[..], rows.len());
        let Rows { columns, least, greatest, .. } = rows;
        for (bounds, key) in [(&mut *least, step.keys.0), (&mut *greatest, step.keys.1)] {
            bounds.clear();
            bounds.resize(count, key);
        }
        for gap in &step.after {
            for (least, &rank) in least.iter_mut().zip(&columns[route.rank_column(gap.step)]) {
                *least = records[rank as usize].key.saturating_add(gap.size).max(*least);
            }
        }
        for gap in &step.before {
            for (greatest, &rank) in greatest.iter_mut().zip(&columns[route.rank_column(gap.step)]) {
                *greatest = records[rank as usize].key.saturating_add(gap.size).min(*greatest);
            }
        }
        let keys = self.search.keys;
        for sum in &step.floors {
            self.sums.add_up_rows(route, sum, |_| true, columns, &mut self.bounds, count);
            least.iter_mut().zip(&self.bounds).for_each(|(least, &sum)| *least = keys.floor(sum).max(*least));
        }
        for sum in &step.ceilings {
            self.sums.add_up_rows(route, sum, |_| true, columns, &mut self.bounds, count);
            greatest
                .iter_mut()
                .zip(&self.bounds)
                .for_each(|(most, &sum)| *most = keys.ceiling(sum).min(*most));
        }
    }

    /// Keeps the candidates that can take a step.
    pub fn apply(
        &mut self,
        route: &Route,
        position: usize,
        (extended, window): (Extended, Option<&Window>),
        candidates: &mut Buffer<Candidate>,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (stage, query, order) = (&route.stages[position], self.search.query, self.search.order);
        let column = |column: usize| &extended.rows.columns[column][..];
        ticker.tick(candidates.len * (2 + stage.mapped.len() + 2 * stage.step.filters.len()))?;

        for &(w, wanted) in &stage.precedences {
            let images = column(w);
            match wanted {
                Ordering::Less => candidates.retain(|_, c| c.node < images[c.row as usize]),
                _ => candidates.retain(|_, c| c.node > images[c.row as usize]),
            }
        }
        let (pairs, needed) = (window.map_or(&order.pairs, |window| &window.pairs), route.degrees[stage.to]);
        if let Some(window) = window.filter(|_| !stage.closes && needed.is_plural()) {
            candidates.retain(|_, c| window.degrees.of(c.node).covers(needed));
        }
        for &(w, direction) in &stage.joins {
            let images = column(w);
            for c in candidates.as_slice().iter().filter(|_| pairs.is_large()) {
                pairs.prefetch(images[c.row as usize], c.node, direction);
            }
            candidates.retain(|_, c| pairs.may_join(images[c.row as usize], c.node, direction));
        }
        if !stage.step.filters.is_empty() {
            self.sums.filter(route, position, extended, candidates);
        }
        if !stage.closes {
            for &w in stage.mapped.iter().filter(|&&w| stage.precedences.iter().all(|known| known.0 != w)) {
                let images = column(w);
                candidates.retain(|_, c| c.node != images[c.row as usize]);
            }
            if !query.nodes[stage.to].accepts_all() {
                candidates.retain(|_, c| query.node_fits(stage.to, c.node));
            }
        }
        for ranks in stage.siblings.iter().map(|&sibling| column(route.rank_column(sibling))) {
            candidates.retain(|_, c| c.rank != ranks[c.row as usize]);
        }
        let fit = &query.relationships[stage.step.relationship];
        if !fit.accepts_all() {
            candidates.retain(|_, c| fit.accepts(&query.graph, order.ids[c.rank as usize]));
        }
        if !stage.step.parts.is_empty() {
            self.evaluate_parts(route, position, extended, candidates, ticker)?;
        }
        self.compare_with_parallels(route, position, extended.rows, candidates);
        Ok(())
    }

    fn evaluate_parts(
        &mut self,
        route: &Route,
        position: usize,
        extended: Extended,
        candidates: &mut Buffer<Candidate>,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (stage, ids, scope) = (&route.stages[position], &self.search.order.ids, &mut self.scope);
        let (parts, mut outcome) = (self.search.query.conditions.parts, Ok(()));
        route.relaxation.missing.iter().for_each(|&r| scope.relationships[r] = ABSENT);
        candidates.retain(|_, candidate| {
            for &u in stage.mapped.iter().chain([&stage.to]) {
                scope.nodes[u] = extended.get(u, candidate);
            }
            for (step, earlier) in route.stages[..=position].iter().enumerate() {
                let rank = extended.get(route.rank_column(step), candidate);
                scope.relationships[earlier.step.relationship] = ids[rank as usize];
            }
            outcome = outcome.and_then(|()| ticker.tick(4 + std::mem::take(&mut scope.work)));
            outcome.is_ok() && stage.step.parts.iter().all(|&part| scope.holds(&parts[part]))
        });
        outcome
    }

    /// Drops a candidate that an earlier parallel relationship stands in for, and doubts one that it may.
    fn compare_with_parallels(
        &self,
        route: &Route,
        position: usize,
        rows: &Rows,
        candidates: &mut Buffer<Candidate>,
    ) {
        let (stage, query, order) = (&route.stages[position], self.search.query, self.search.order);
        let (earlier, doubts) = (&order.earlier[..], &rows.doubts[..]);
        if position == 0 && !stage.earliest_suffices {
            let Some(first) = candidates.as_slice().first() else { return };
            let near = order.records[first.rank as usize].key.saturating_sub(route.widest);
            let near = order.directory.start(&order.records, near);
            for c in candidates.as_mut_slice() {
                let rank = earlier[c.rank as usize].rank_for(stage.direction);
                c.doubts = u32::from(rank != ABSENT)
                    * [doubt::FIRST_STEP, doubt::ALL_STEPS][usize::from(rank < near)];
            }
            return;
        }
        let fit = &query.relationships[stage.step.relationship];
        // Relationships are ranked by key, so most earlier ones are ruled out without a look at their own.
        let least = rows.least.iter().min().filter(|_| !self.search.keys.of_nodes);
        let first = least.map_or(0, |&least| order.directory.start(&order.records, least));
        let cleared = if position > 0 && stage.step.has_finite_reach() { doubt::ALL_STEPS } else { 0 };
        candidates.retain(|_, c| {
            let mut rank = earlier[c.rank as usize].rank_for(stage.direction);
            c.doubts = doubts[c.row as usize] & !(cleared * u32::from(rank == ABSENT));
            if rank.wrapping_sub(first) >= ABSENT - first {
                return true;
            }
            let least = if self.search.keys.of_nodes { i64::MIN } else { rows.least[c.row as usize] };
            for _ in 0..MAX_PARALLEL {
                let Some(record) = order.records.get(rank as usize).filter(|record| record.key >= least)
                else {
                    return true;
                };
                let is_alike = stage.direction == Direction::Either
                    || record.source == order.records[c.rank as usize].source;
                if is_alike && fit.accepts(&query.graph, order.ids[rank as usize]) {
                    c.doubts |= doubt::LATER_STEP;
                    return !stage.earliest_suffices;
                }
                rank = earlier[rank as usize].rank();
            }
            c.doubts |= doubt::LATER_STEP;
            true
        });
    }
}
