//! A pattern resolved against a graph, which every matching method starts from.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use nearmatch_base::{ABSENT, Control, Progress, Stopped};
use nearmatch_matching::conditions::{Chooser, Judge};
use nearmatch_matching::{MAX_NODES, NodeFit, Query, RelationshipFit, Symmetry};
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::conditions::{Compiled, OwnedConditions};
use super::refine::Refinement;
use crate::detached::detached_until;
use crate::graph::{PyGraph, Shared};

type Codes = Vec<Option<Vec<u32>>>;
type Masks<'py> = Vec<Option<Bound<'py, PyArray1<bool>>>>;
/// Each mapping with the row that is to be written for it, until the work is stopped.
type Rows<'r> = dyn Iterator<Item = Result<(&'r [u32], &'r mut [u32]), Stopped>> + 'r;

#[pyclass(name = "Query", module = "nearmatch.engine._kernel", frozen)]
pub struct PyQuery {
    graph: Py<PyGraph>,
    labels: Codes,
    node_masks: Vec<Option<Shared<bool>>>,
    anchors: Codes,
    ends: Vec<(usize, usize, bool)>,
    types: Codes,
    relationship_masks: Vec<Option<Shared<bool>>>,
    required: Vec<usize>,
    conditions: OwnedConditions,
    /// What missing each relationship costs in `assign` and `refine`. A search takes each for 1.
    weights: Option<Vec<usize>>,
    induced: bool,
    symmetry: Symmetry,
    cancelled: AtomicBool,
    /// That of the latest search.
    progress: Mutex<Option<Arc<Progress>>>,
}

#[pymethods]
impl PyQuery {
    #[new]
    #[pyo3(signature = (
        graph, *, labels, node_masks, anchors, ends, types, relationship_masks, induced, symmetries,
        required=None, conditions=None, weights=None,
    ))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by keyword")]
    fn new(
        graph: Py<PyGraph>,
        labels: Codes,
        node_masks: Masks<'_>,
        anchors: Codes,
        ends: Vec<(usize, usize, bool)>,
        types: Codes,
        relationship_masks: Masks<'_>,
        induced: bool,
        symmetries: Vec<Vec<usize>>,
        required: Option<Vec<usize>>,
        conditions: Option<Compiled<'_>>,
        weights: Option<Vec<u8>>,
    ) -> PyResult<Self> {
        let (view, count) = (graph.get().view(), labels.len());
        let sized = |masks: &Masks, rows| masks.iter().flatten().all(|mask| mask.len() == rows);
        let consistent = (1..=MAX_NODES).contains(&count)
            && [node_masks.len(), anchors.len()] == [count; 2]
            && [types.len(), relationship_masks.len()] == [ends.len(); 2]
            && weights.as_ref().is_none_or(|weights| weights.len() == ends.len())
            && sized(&node_masks, view.node_count())
            && sized(&relationship_masks, view.types.len())
            && anchors.iter().flatten().flatten().all(|&v| (v as usize) < view.node_count())
            && ends.iter().all(|&(source, target, _)| source.max(target) < count)
            && symmetries.iter().all(|moved| moved.len() == count && moved.iter().all(|&u| u < count));
        if !consistent {
            return Err(PyValueError::new_err("the query's lists do not agree with each other or the graph"));
        }
        let share =
            |masks: Masks| masks.into_iter().map(|m| m.map(Shared::new).transpose()).collect::<PyResult<_>>();
        let conditions = conditions.map(|compiled| OwnedConditions::new(compiled, view, [count, ends.len()]));
        Ok(Self {
            graph,
            labels,
            node_masks: share(node_masks)?,
            anchors,
            ends,
            types,
            relationship_masks: share(relationship_masks)?,
            required: required.unwrap_or_default(),
            conditions: conditions.transpose()?.unwrap_or_default(),
            weights: weights.map(|weights| weights.into_iter().map(usize::from).collect()),
            induced,
            symmetry: Symmetry::new(symmetries),
            cancelled: AtomicBool::new(false),
            progress: Mutex::default(),
        })
    }

    /// Stops every search of this query, now and later. Any thread may call it.
    fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    #[getter]
    fn cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// How much of the latest search is done, from 0 to 1. Any thread may ask.
    #[getter]
    fn share_done(&self) -> f32 {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map_or(0.0, |done| done.share())
    }

    /// Per row of `mappings` and per pattern relationship, the graph relationship assigned to it.
    fn assign<'py>(&self, mappings: PyReadonlyArray2<'py, u32>) -> PyResult<Bound<'py, PyArray2<u32>>> {
        let never = &AtomicBool::new(false);
        self.per_mapping(&mappings, self.ends.len(), None, never, |query, control, rows| {
            let (mut judge, mut chooser) = (Judge::new(query, control), None);
            for row in rows {
                let (mapping, assigned) = row?;
                if self.weights.is_some() || (!query.conditions.parts.is_empty() && mapping.contains(&ABSENT))
                {
                    let new = || Chooser::new(query, control, self.weights.as_deref());
                    if let Some((_, best)) = chooser.get_or_insert_with(new).best(mapping, usize::MAX)? {
                        assigned.copy_from_slice(best);
                    }
                } else if let Some(judge) = &mut judge {
                    judge.assign(mapping, assigned)?;
                } else {
                    query.assign(mapping, assigned);
                }
            }
            Ok(())
        })
    }

    /// Passes `emit` the matches that some mappings have: the row of each, its assignment and its distance.
    /// Returns whether they were all passed on, and more are wanted. `missing` is how many relationships each
    /// mapping misses, if a search has found that.
    fn refine(
        &self,
        mappings: PyReadonlyArray2<'_, u32>,
        missing: Option<PyReadonlyArray1<'_, u8>>,
        refinement: Refinement,
        timeout: Option<f64>,
        emit: Py<PyAny>,
    ) -> PyResult<bool> {
        let (query, images) = (self.view(), self.check_mappings(&mappings)?);
        let missing = missing.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        if missing.is_some_and(|missing| missing.len() != mappings.shape()[0]) {
            return Err(PyValueError::new_err("there must be a number of missing relationships per mapping"));
        }
        let outcome = detached_until(mappings.py(), timeout, 1, &self.cancelled, |control| {
            let wanted =
                refinement.apply((&query, control), self.weights.as_deref(), (images, missing), &emit)?;
            Ok(wanted && control.halted().is_none())
        });
        self.conditions.check().and(outcome)?.0
    }

    /// For matches of the pattern without its conditions, how many more relationships each misses with
    /// them, in one column. It is `ABSENT` above `most`, and from where the time ran out.
    fn surplus<'py>(
        &self,
        mappings: PyReadonlyArray2<'py, u32>,
        most: usize,
        timeout: Option<f64>,
    ) -> PyResult<Bound<'py, PyArray2<u32>>> {
        self.per_mapping(&mappings, 1, timeout, &self.cancelled, |query, control, rows| {
            let mut judge = Judge::new(query, control);
            for row in rows {
                let (mapping, cell) = row?;
                let surplus = judge.as_mut().map_or(Ok(Some(0)), |judge| judge.surplus(mapping, most))?;
                cell[0] = surplus.map_or(ABSENT, |surplus| surplus as u32);
            }
            Ok(())
        })
    }
}

impl PyQuery {
    pub fn graph(&self) -> &PyGraph {
        self.graph.get()
    }

    /// Raises what stopped a test in Python.
    pub fn check(&self) -> PyResult<()> {
        self.conditions.check()
    }

    /// The number of pattern nodes.
    pub fn width(&self) -> usize {
        self.labels.len()
    }

    pub fn view(&self) -> Query<'_> {
        let nodes = (0..self.labels.len()).map(|u| NodeFit {
            labels: self.labels[u].as_deref(),
            mask: self.node_masks[u].as_ref().map(Shared::as_slice),
            anchors: self.anchors[u].as_deref(),
        });
        let relationships =
            self.ends.iter().enumerate().map(|(r, &(source, target, directed))| RelationshipFit {
                source,
                target,
                directed,
                types: self.types[r].as_deref(),
                mask: self.relationship_masks[r].as_ref().map(Shared::as_slice),
                required: self.required.binary_search(&r).is_ok(),
            });
        let (nodes, relationships) = (nodes.collect(), relationships.collect());
        let mut query = Query::new(self.graph().view(), nodes, relationships, self.induced, &self.symmetry);
        query.conditions = self.conditions.view();
        query
    }

    /// Like [`crate::detached::detached`], and also stopped by `cancel`.
    pub fn search<T: Send>(
        &self,
        py: Python<'_>,
        timeout: Option<f64>,
        threads: usize,
        search: impl FnOnce(&Query, &Control) -> T + Send,
    ) -> PyResult<(T, bool)> {
        let outcome = detached_until(py, timeout, threads, &self.cancelled, |control| {
            *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = Some(control.progress.clone());
            search(&self.view(), control)
        });
        self.conditions.check().and(outcome)
    }

    fn check_mappings<'m>(&self, mappings: &'m PyReadonlyArray2<'_, u32>) -> PyResult<&'m [u32]> {
        let (images, count) = (mappings.as_slice()?, self.graph().view().node_count());
        let are_known = images.iter().all(|&v| v == ABSENT || (v as usize) < count);
        (mappings.shape()[1] == self.labels.len() && mappings.is_c_contiguous() && are_known)
            .then_some(images)
            .ok_or_else(|| PyValueError::new_err("these are not mappings of this pattern into this graph"))
    }

    /// Has `fill` write a row of `width` for each mapping, without the GIL.
    fn per_mapping<'py>(
        &self,
        mappings: &PyReadonlyArray2<'py, u32>,
        width: usize,
        timeout: Option<f64>,
        cancelled: &AtomicBool,
        fill: impl FnOnce(&Query, &Control, &mut Rows) -> Result<(), Stopped> + Send,
    ) -> PyResult<Bound<'py, PyArray2<u32>>> {
        let (py, rows) = (mappings.py(), mappings.shape()[0]);
        let (query, images) = (self.view(), self.check_mappings(mappings)?);
        let mut filled = vec![ABSENT; rows * width];
        let outcome = detached_until(py, timeout, 1, cancelled, |control| {
            let ticker = control.ticker();
            let rows = images.chunks_exact(query.nodes.len()).zip(filled.chunks_exact_mut(width.max(1)));
            fill(&query, control, &mut rows.map(|row| ticker.tick(8 * self.ends.len()).map(|()| row)))
        });
        self.conditions.check().and(outcome.map(drop))?;
        filled.into_pyarray(py).reshape([rows, width])
    }
}
