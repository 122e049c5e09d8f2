//! TreeSpan's two phases: filter when it is made, and search once Python has planned the order.

use std::sync::Mutex;

use nearmatch_base::Halt;
use nearmatch_papers::treespan::{Filtered, Listing, Plan, Strategy, search};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::indexes::NeighbourIndex;
use super::{Outgrown, finished, rows_of};
use crate::matching::query::PyQuery;

/// θ, the head, the arcs lightest first, the required nodes, and the bytes allowed for trees.
type PlanFields = (usize, usize, Vec<(usize, usize)>, Vec<usize>, usize);

#[pyclass(module = "nearmatch.engine._kernel", frozen)]
pub struct TreeSpanSearch {
    query: Py<PyQuery>,
    filtered: Filtered,
}

#[pymethods]
impl TreeSpanSearch {
    /// Keeps the candidates with δ at most `theta`, or all if it is `None`.
    #[new]
    fn new(
        py: Python<'_>,
        query: Py<PyQuery>,
        index: &NeighbourIndex,
        theta: Option<usize>,
        timeout: Option<f64>,
    ) -> PyResult<Self> {
        let filtered = finished(py, query.get(), (timeout, 1), |query, control| {
            Filtered::new(query, &index.0, theta, &control.ticker())
        })?;
        Ok(Self { query, filtered })
    }

    #[getter]
    fn candidates(&self) -> Vec<usize> {
        self.filtered.candidates.iter().map(|candidates| candidates.nodes.len()).collect()
    }

    #[getter]
    fn node_frequencies(&self) -> Vec<usize> {
        self.filtered.node_frequencies.clone()
    }

    #[getter]
    fn pair_frequencies(&self) -> Vec<(usize, usize, usize)> {
        self.filtered.pair_frequencies.clone()
    }

    /// Returns the counts by distance, the trees grown, the partial mappings, and whether it was cut
    /// short. `listing` is a function for batches of matches, their size, and the least distance.
    fn run(
        &self,
        py: Python<'_>,
        plan: PlanFields,
        strategy: &str,
        listing: Option<(Py<PyAny>, usize, usize)>,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<(Vec<u64>, usize, u64, bool)> {
        let (theta, head, arcs, required, max_bytes) = plan;
        let plan = Plan { theta, head, arcs, required: required.into_iter().collect(), max_bytes };
        let strategy = match strategy {
            "on_demand" => Strategy::OnDemand,
            "all" => Strategy::All,
            "separate" => Strategy::Separate,
            _ => return Err(PyValueError::new_err("the strategy is on_demand, all or separate")),
        };
        let (candidates, raised) = (&self.filtered.candidates, Mutex::new(None));
        let ((outcome, halt), _) = self.query.get().search(py, timeout, threads, |query, control| {
            let (function, batch, least) =
                listing.map_or((None, 0, 0), |(f, batch, least)| (Some(f), batch, least));
            let emit = |cells, distances: Vec<u8>| {
                let mut raised = raised.lock().expect("nothing panics under this lock");
                let call = |py: Python<'_>| {
                    let batch = (rows_of(py, cells, candidates.len())?, distances.into_pyarray(py));
                    function.as_ref().map_or(Ok(false), |function| function.call1(py, batch)?.is_truthy(py))
                };
                raised.is_none() && Python::attach(call).map_err(|error| *raised = Some(error)) == Ok(true)
            };
            let listing = function.is_some().then_some(Listing { emit: &emit, batch, least });
            (search(query, candidates, &plan, strategy, listing.as_ref(), control), control.halted())
        })?;
        match raised.into_inner().expect("nothing panics under this lock") {
            Some(error) => Err(error),
            None if outcome.too_many_trees && halt == Some(Halt::Cancelled) => Err(Outgrown::new_err(())),
            None => Ok((outcome.counts, outcome.trees, outcome.partial_mappings, halt.is_some())),
        }
    }
}
