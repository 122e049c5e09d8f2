//! Bindings of `nearmatch-substructure`.

mod grafd;
mod query;

use nearmatch_substructure::auto::paths::{BLOCK, BLOCK_WORDS, COLUMNS, fingerprints};
use nearmatch_substructure::auto::{Filter, search};
use nearmatch_substructure::members::{Kind, common_kinds};
use nearmatch_substructure::{Answer, Members, Verdicts};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::detached::detached;
use crate::graph::{PyGraph, Shared};
use query::PyQuery;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
pub struct SubstructureHits {
    members: Py<PyArray1<u32>>,
    distances: Py<PyArray1<u32>>,
    undecided: Py<PyArray1<u32>>,
    stats: Py<PyDict>,
}

impl SubstructureHits {
    fn new(py: Python<'_>, answer: Answer, stats: &[(&str, u64)]) -> PyResult<Self> {
        let [members, distances, undecided] = [answer.members, answer.distances, answer.undecided]
            .map(|values| values.into_pyarray(py).unbind());
        Ok(Self { members, distances, undecided, stats: stats.into_py_dict(py)?.unbind() })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("FINGERPRINT_BLOCK", BLOCK)?;
    module.add("FINGERPRINT_COLUMNS", COLUMNS)?;
    module.add_class::<PyMembers>()?;
    module.add_class::<PyQuery>()?;
    module.add_class::<PyFingerprints>()?;
    module.add_class::<SubstructureHits>()?;
    grafd::register(module)
}

fn require(condition: bool, otherwise: &'static str) -> PyResult<()> {
    if condition { Ok(()) } else { Err(PyValueError::new_err(otherwise)) }
}

#[pyclass(name = "SubstructureMembers", module = "nearmatch.engine._kernel", frozen)]
pub struct PyMembers {
    graph: Py<PyGraph>,
    node_offsets: Shared<u32>,
    label_count: usize,
    type_count: usize,
    kinds: Vec<Kind>,
}

impl PyMembers {
    fn view(&self) -> Members<'_> {
        Members {
            graph: self.graph.get().view(),
            node_offsets: self.node_offsets.as_slice(),
            kinds: &self.kinds,
        }
    }
}

#[pymethods]
impl PyMembers {
    #[new]
    fn new(
        graph: Py<PyGraph>,
        node_offsets: Array<'_, u32>,
        label_count: usize,
        type_count: usize,
    ) -> PyResult<Self> {
        let view = graph.get().view();
        let below = |codes: &[u32], count| codes.iter().max().is_none_or(|&code| (code as usize) < count);
        require(below(view.labels, label_count) && below(view.types, type_count), "a code has no value")?;
        let kinds = common_kinds(&view);
        let members =
            Self { graph, node_offsets: Shared::new(node_offsets)?, label_count, type_count, kinds };
        members.view().validate().map_err(PyValueError::new_err)?;
        Ok(members)
    }

    fn fingerprints<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        stop: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Option<Array<'py, u64>>> {
        let members = self.view();
        require(start <= stop && stop <= members.count(), "there are no such members")?;
        let some = Members { node_offsets: &members.node_offsets[start..=stop], ..members };
        let (blocks, _) = detached(py, timeout, threads, |control| fingerprints(&some, control))?;
        Ok(blocks.ok().map(|blocks| blocks.into_flattened().into_pyarray(py)))
    }
}

#[pyclass(name = "Fingerprints", module = "nearmatch.engine._kernel", frozen)]
struct PyFingerprints {
    words: Shared<u64>,
    population: Vec<u32>,
}

#[pymethods]
impl PyFingerprints {
    #[new]
    fn new(words: Array<'_, u64>) -> PyResult<Self> {
        let words = Shared::new(words)?;
        let mut population = vec![0; COLUMNS];
        for (position, block) in words.as_slice().chunks(BLOCK_WORDS).enumerate() {
            population[position % COLUMNS] += block.iter().map(|word| word.count_ones()).sum::<u32>();
        }
        Ok(Self { words, population })
    }

    fn search(
        &self,
        py: Python<'_>,
        query: &PyQuery,
        max_missing: u32,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<SubstructureHits> {
        let (members, blocks) = (query.members().view(), self.words.as_slice().as_chunks().0);
        require(
            blocks.len() == members.count().div_ceil(BLOCK) * COLUMNS,
            "the fingerprints are of other graphs",
        )?;
        let filter = Filter { blocks, population: &self.population };
        let ((answer, counters), _) = detached(py, timeout, threads, |control| {
            let verdicts = Verdicts::new(members.count());
            let counters = search(&query.view(), &members, filter, max_missing, &verdicts, control);
            (verdicts.into_answer(), counters)
        })?;
        let stats = [
            ("relaxations", counters.relaxations),
            ("after_fingerprints", counters.candidates),
            ("general_searches", counters.general),
        ];
        SubstructureHits::new(py, answer, &stats)
    }
}
