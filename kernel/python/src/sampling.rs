//! Bindings of `nearmatch-sampling`.

use nearmatch_matching::{Failure, MAX_NODES};
use nearmatch_sampling::{Outcome, Plan, Round, Sampler, Start};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

use crate::detached::allowing;
use crate::matching::query::PyQuery;

#[derive(FromPyObject)]
struct GivenStart {
    left_out: Vec<usize>,
    cost: usize,
    factor: f64,
}

#[derive(FromPyObject)]
struct GivenPlan {
    order: Vec<usize>,
    budget: u8,
    firm: Vec<bool>,
    starts: Vec<GivenStart>,
}

impl GivenPlan {
    fn check_against(self, query: &PyQuery) -> Option<Plan> {
        let start = |GivenStart { left_out, cost, factor }| {
            let is_known = left_out.iter().all(|&u| u < MAX_NODES);
            is_known.then(|| Start { left_out: left_out.into_iter().collect(), cost, factor })
        };
        let Self { order, budget, firm, starts } = self;
        let starts = starts.into_iter().map(start).collect::<Option<_>>()?;
        Some(Plan { order, budget: budget.into(), firm, starts }).filter(|p| p.is_valid(&query.view()))
    }
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
struct Trial {
    counts: Vec<f64>,
    coarseness: Vec<f64>,
    work: usize,
    mappings: Py<PyArray2<u32>>,
    weights: Py<PyArray1<f64>>,
}

#[pyclass(name = "Sampler", module = "nearmatch.engine._kernel")]
struct PySampler {
    query: Py<PyQuery>,
    sampler: Sampler,
}

#[pymethods]
impl PySampler {
    /// Returns fewer trials than were asked for if the time ran out.
    #[pyo3(signature = (*, seed, trials, population, worth, timeout, threads, keeps_mappings=false))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by keyword")]
    fn run(
        &mut self,
        py: Python<'_>,
        seed: u64,
        trials: usize,
        population: usize,
        worth: Vec<Option<f64>>,
        timeout: Option<f64>,
        threads: usize,
        keeps_mappings: bool,
    ) -> PyResult<Vec<Trial>> {
        if population == 0 || worth.is_empty() {
            return Err(PyValueError::new_err("a round needs a population and a distance"));
        }
        let (round, sampler) = (Round { seed, trials, population, worth, keeps_mappings }, &mut self.sampler);
        let (outcomes, _) = self
            .query
            .get()
            .search(py, timeout, threads, |query, control| sampler.run(query, &round, control))?;
        let convert = |Outcome { counts, coarseness, work, mappings, weights, .. }| {
            let mappings =
                mappings.into_pyarray(py).reshape([weights.len(), self.query.get().width()])?.unbind();
            Ok(Trial { counts, coarseness, work, mappings, weights: weights.into_pyarray(py).unbind() })
        };
        outcomes.into_iter().map(convert).collect()
    }
}

/// Returns `None` if the time ran out.
#[pyfunction]
fn build_sampler(
    py: Python<'_>,
    query: Py<PyQuery>,
    plan: GivenPlan,
    space_bytes: usize,
    timeout: Option<f64>,
) -> PyResult<Option<PySampler>> {
    let plan = plan
        .check_against(query.get())
        .ok_or_else(|| PyValueError::new_err("the plan is not for this query"))?;
    match query
        .get()
        .search(py, timeout, 1, |view, control| Sampler::new(view, plan, space_bytes, control))?
        .0
    {
        Ok(sampler) => Ok(Some(PySampler { query, sampler })),
        Err(Failure::Stopped) => Ok(None),
        Err(Failure::SpaceTooLarge) => Err(PyMemoryError::new_err("the candidate space is too large")),
    }
}

/// Calls `call`, in which each search of this thread ends as by a timeout once it has done so much work.
#[pyfunction]
fn call_within_work<'py>(work: u64, call: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    allowing(work, || call.call0())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(build_sampler, module)?)?;
    module.add_function(wrap_pyfunction!(call_within_work, module)?)?;
    module.add_class::<Trial>()?;
    module.add_class::<PySampler>()
}
