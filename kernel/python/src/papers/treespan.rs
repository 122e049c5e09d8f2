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

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
pub struct TreeSpanOutcome {
    /// By distance.
    counts: Vec<u64>,
    trees: usize,
    partial_mappings: u64,
    halted: bool,
}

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

    /// `emit` takes batches of `batch` matches that are at least `least` away. Without it they are counted.
    #[pyo3(signature = (
        *, theta, head, arcs, required, max_bytes, strategy, emit, batch, least, timeout, threads
    ))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by keyword")]
    fn run(
        &self,
        py: Python<'_>,
        theta: usize,
        head: usize,
        arcs: Vec<(usize, usize)>,
        required: Vec<usize>,
        max_bytes: usize,
        strategy: &str,
        emit: Option<Py<PyAny>>,
        batch: usize,
        least: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<TreeSpanOutcome> {
        let plan = Plan { theta, head, arcs, required: required.into_iter().collect(), max_bytes };
        let strategy = match strategy {
            "on_demand" => Strategy::OnDemand,
            "all" => Strategy::All,
            "separate" => Strategy::Separate,
            _ => return Err(PyValueError::new_err("the strategy is on_demand, all or separate")),
        };
        let (candidates, raised) = (&self.filtered.candidates, Mutex::new(None));
        let ((outcome, halt), _) = self.query.get().search(py, timeout, threads, |query, control| {
            let function = emit;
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
            None => Ok(TreeSpanOutcome {
                counts: outcome.counts,
                trees: outcome.trees,
                partial_mappings: outcome.partial_mappings,
                halted: halt.is_some(),
            }),
        }
    }
}
