//! Evaluating a step's linear bounds for a batch.
//!
//! What a row contributes is added up once, however many candidates extend it, and each value of a candidate is
//! read once, however many filters have it.

use nearmatch_matching::conditions::Element;

use crate::Search;
use crate::keys::real;
use crate::plan::Sum;
use crate::route::Route;
use crate::rows::{Buffer, Candidate, Extended, Rows};

pub(crate) struct Sums<'a> {
    search: &'a Search<'a>,
    /// The columns and elements whose values have been read for the candidates in hand, and those values.
    read: Vec<(usize, Element)>,
    values: Vec<Vec<f64>>,
    totals: Vec<f64>,
    passing: Vec<bool>,
}

impl<'a> Sums<'a> {
    pub fn new(search: &'a Search<'a>) -> Self {
        let (read, values, totals, passing) = Default::default();
        Self { search, read, values, totals, passing }
    }

    /// Leaves in `totals`, for each of `count` rows, the constant plus the terms of the `wanted` elements.
    pub fn add_up_rows(
        &self,
        route: &Route,
        sum: &Sum,
        wanted: impl Fn(Element) -> bool,
        columns: &[Vec<u32>],
        totals: &mut Vec<f64>,
        count: usize,
    ) {
        totals.clear();
        totals.resize(count, sum.constant);
        for &(coefficient, column, element) in sum.terms.iter().filter(|term| wanted(term.2)) {
            let value = reader(self.search, column, element);
            for (total, &mapped) in totals.iter_mut().zip(&columns[route.column(element)]) {
                *total += coefficient * value(mapped);
            }
        }
    }

    /// Sets [`Rows::sums`] for a step.
    pub fn prepare(&self, route: &Route, position: usize, rows: &mut Rows) {
        let (filters, count) = (&route.stages[position].step.filters, rows.len());
        rows.sums.resize(filters.len(), Vec::new());
        for (sum, totals) in filters.iter().zip(&mut rows.sums) {
            self.add_up_rows(route, sum, |e| !is_new(route, position, e), &rows.columns, totals, count);
        }
    }

    /// Keeps the candidates for which each of the step's filters is 0 or more.
    pub fn filter(
        &mut self,
        route: &Route,
        position: usize,
        extended: Extended,
        candidates: &mut Buffer<Candidate>,
    ) {
        let (Self { search, read, values, totals, passing }, all) = (self, candidates.as_slice());
        read.clear();
        passing.clear();
        passing.resize(all.len(), true);
        for (sum, by_row) in route.stages[position].step.filters.iter().zip(&extended.rows.sums) {
            totals.clear();
            totals.extend(all.iter().map(|c| by_row[c.row as usize]));
            for &(coefficient, column, element) in
                sum.terms.iter().filter(|term| is_new(route, position, term.2))
            {
                let place = read.iter().position(|&known| known == (column, element)).unwrap_or_else(|| {
                    values.resize(values.len().max(read.len() + 1), Vec::new());
                    let (value, own) = (reader(search, column, element), &mut values[read.len()]);
                    own.clear();
                    match element {
                        Element::Node(_) => own.extend(all.iter().map(|c| value(c.node))),
                        _ => own.extend(all.iter().map(|c| value(c.rank))),
                    }
                    read.push((column, element));
                    read.len() - 1
                });
                totals
                    .iter_mut()
                    .zip(&values[place])
                    .for_each(|(total, value)| *total += coefficient * value);
            }
            passing.iter_mut().zip(&*totals).for_each(|(passes, &total)| *passes &= total >= 0.0);
        }
        candidates.retain(|place, _| passing[place]);
    }
}

/// Whether a step maps an element.
fn is_new(route: &Route, position: usize, element: Element) -> bool {
    let (stage, column) = (&route.stages[position], route.column(element));
    column == route.rank_column(position) || (column == stage.to && !stage.closes)
}

/// A column's value for a node, or for the relationship of a rank.
#[inline(always)]
fn reader<'a>(search: &'a Search, column: usize, element: Element) -> impl Fn(u32) -> f64 + 'a {
    let (column, ids) = (search.query.conditions.columns[column], &search.order.ids[..]);
    let is_ranked = matches!(element, Element::Relationship(_));
    move |mapped| real(column.get(if is_ranked { ids[mapped as usize] } else { mapped }))
}
