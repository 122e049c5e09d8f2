//! The indexes of a query's graph. Every later query on that graph reuses them.

use nearmatch_matching::Query;
use nearmatch_papers::bloom::TwoSteps;
use nearmatch_papers::neighbourhoods::Neighbourhoods;
use pyo3::prelude::*;

use super::finished;
use crate::matching::query::PyQuery;

#[pyclass(module = "nearmatch.engine._kernel", frozen)]
pub struct NeighbourIndex(pub Neighbourhoods);

#[pymethods]
impl NeighbourIndex {
    #[new]
    fn new(py: Python<'_>, query: &PyQuery, timeout: Option<f64>) -> PyResult<Self> {
        finished(py, query, (timeout, 1), |query: &Query, control| {
            Neighbourhoods::build(&query.graph, &control.ticker()).map(Self)
        })
    }

    #[getter]
    fn nbytes(&self) -> usize {
        self.0.heap_bytes()
    }
}

#[pyclass(module = "nearmatch.engine._kernel", frozen)]
pub struct TwoStepIndex(pub TwoSteps);

#[pymethods]
impl TwoStepIndex {
    #[new]
    fn new(
        py: Python<'_>,
        query: &PyQuery,
        index: &NeighbourIndex,
        bits: usize,
        timeout: Option<f64>,
    ) -> PyResult<Self> {
        finished(py, query, (timeout, 1), |query, control| {
            TwoSteps::build(&query.graph, &index.0, bits.max(1), &control.ticker()).map(Self)
        })
    }

    #[getter]
    fn nbytes(&self) -> usize {
        self.0.heap_bytes()
    }
}
