//! The relationship search's plan and order, as `engine/matching/auto/strategy.py` describes them.

use nearmatch_matching::Query;
use nearmatch_matching::conditions::Element;
use nearmatch_ranges::{Gap, Keys, Order, Relaxation, Step, Sum};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::query::PyQuery;

#[derive(FromPyObject)]
struct GivenValue {
    of_node: bool,
    position: usize,
    column: usize,
}

#[derive(FromPyObject)]
struct GivenSum {
    constant: f64,
    terms: Vec<(GivenValue, f64)>,
}

#[derive(FromPyObject)]
pub struct GivenStep {
    relationship: usize,
    start: usize,
    keys: (i64, i64),
    after: Vec<(usize, i64)>,
    before: Vec<(usize, i64)>,
    reach: (i64, i64),
    floors: Vec<GivenSum>,
    ceilings: Vec<GivenSum>,
    filters: Vec<GivenSum>,
    parts: Vec<usize>,
}

#[derive(FromPyObject)]
struct GivenRelaxation {
    missing: Vec<usize>,
    steps: Vec<GivenStep>,
    windowed: bool,
}

#[derive(Clone, Copy, FromPyObject)]
pub struct Ordering {
    column: usize,
    of_nodes: bool,
    whole: bool,
    is_partial: bool,
}

impl Ordering {
    fn keys<'a>(self, query: &Query<'a>) -> Option<Keys<'a>> {
        let Self { column, of_nodes, whole, .. } = self;
        let rows = if of_nodes { query.graph.node_count() } else { query.graph.types.len() };
        let column = *query.conditions.columns.get(column).filter(|column| column.tags.len() == rows)?;
        Some(Keys { column, of_nodes, whole })
    }
}

impl From<GivenSum> for Sum {
    fn from(GivenSum { constant, terms }: GivenSum) -> Self {
        let term = |(GivenValue { of_node, position, column }, coefficient)| {
            (
                coefficient,
                column,
                if of_node { Element::Node(position) } else { Element::Relationship(position) },
            )
        };
        Self { constant, terms: terms.into_iter().map(term).collect() }
    }
}

impl From<GivenStep> for Step {
    fn from(step: GivenStep) -> Self {
        let gaps =
            |gaps: Vec<(usize, i64)>| gaps.into_iter().map(|(step, size)| Gap { step, size }).collect();
        let sums = |sums: Vec<GivenSum>| sums.into_iter().map(Sum::from).collect();
        Self {
            relationship: step.relationship,
            from: step.start,
            keys: step.keys,
            after: gaps(step.after),
            before: gaps(step.before),
            reach: step.reach,
            floors: sums(step.floors),
            ceilings: sums(step.ceilings),
            filters: sums(step.filters),
            parts: step.parts,
        }
    }
}

#[pyclass(name = "RelationshipPlan", module = "nearmatch.engine._kernel", frozen)]
pub struct PyRelationshipPlan {
    ordering: Ordering,
    relaxations: Vec<Relaxation>,
}

#[pymethods]
impl PyRelationshipPlan {
    #[new]
    fn new(ordering: Ordering, relaxations: Vec<GivenRelaxation>) -> Self {
        let convert = |GivenRelaxation { missing, steps, windowed }| Relaxation {
            missing,
            steps: steps.into_iter().map(Step::from).collect(),
            windowed,
        };
        Self { ordering, relaxations: relaxations.into_iter().map(convert).collect() }
    }
}

impl PyRelationshipPlan {
    /// Returns `None` unless the plan and the order can be this query's.
    pub fn check_against<'a>(
        &'a self,
        query: &Query<'a>,
        order: &Order,
    ) -> Option<(Keys<'a>, &'a [Relaxation])> {
        let keys = self.ordering.keys(query).filter(|&keys| order.fits(&query.graph, keys))?;
        let is_valid = self.relaxations.is_sorted_by_key(|relaxation| relaxation.missing.len())
            && self.relaxations.iter().all(|relaxation| relaxation.is_valid(query));
        is_valid.then_some((keys, &self.relaxations))
    }
}

#[pyclass(name = "Order", module = "nearmatch.engine._kernel", frozen)]
pub struct PyOrder {
    pub order: Order,
    /// With the lists that a later search may add.
    #[pyo3(get)]
    nbytes: usize,
}

#[pymethods]
impl PyOrder {
    fn __sizeof__(&self) -> usize {
        self.nbytes
    }
}

/// The most memory that an order of a graph of this size takes.
#[pyfunction]
pub fn order_bytes(nodes: usize, relationships: usize, of_nodes: bool) -> usize {
    Order::bytes(nodes, relationships, of_nodes)
}

/// Returns `None` if the time ran out, or the query was cancelled.
#[pyfunction]
pub fn build_order(
    py: Python<'_>,
    query: &PyQuery,
    ordering: Ordering,
    timeout: Option<f64>,
) -> PyResult<Option<PyOrder>> {
    let (built, _) = query.search(py, timeout, 1, |query, control| {
        let (graph, keys) = (&query.graph, ordering.keys(query)?);
        let wanted =
            |id| !ordering.is_partial || query.relationships.iter().any(|fit| fit.accepts(graph, id));
        let order = Order::new(graph, keys, wanted, &control.ticker()).ok();
        Some(order.map(|order| PyOrder { nbytes: order.own_bytes(), order }))
    })?;
    built.ok_or_else(|| PyValueError::new_err("the query has no such column"))
}
