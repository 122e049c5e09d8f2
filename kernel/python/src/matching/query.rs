//! A pattern fitted to a graph, which every matching method starts from.

use std::sync::atomic::{AtomicBool, Ordering};

use nearmatch_base::{ABSENT, Control};
use nearmatch_matching::{MAX_NODES, NodeFit, Query, RelationshipFit, Symmetry};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::detached::detached_until;
use crate::graph::{PyGraph, Shared};

type Codes = Vec<Option<Vec<u32>>>;
type Masks<'py> = Vec<Option<Bound<'py, PyArray1<bool>>>>;

#[pyclass(name = "Query", module = "nearmatch.engine._kernel", frozen)]
pub struct PyQuery {
    graph: Py<PyGraph>,
    labels: Codes,
    node_masks: Vec<Option<Shared<bool>>>,
    anchors: Codes,
    ends: Vec<(usize, usize, bool)>,
    types: Codes,
    relationship_masks: Vec<Option<Shared<bool>>>,
    induced: bool,
    symmetry: Symmetry,
    cancelled: AtomicBool,
}

#[pymethods]
impl PyQuery {
    #[new]
    fn new(
        graph: Py<PyGraph>,
        nodes: (Codes, Masks<'_>, Codes),
        relationships: (Vec<(usize, usize, bool)>, Codes, Masks<'_>),
        induced: bool,
        symmetries: Vec<Vec<usize>>,
    ) -> PyResult<Self> {
        let ((labels, node_masks, anchors), (ends, types, relationship_masks)) = (nodes, relationships);
        let (view, count) = (graph.get().view(), labels.len());
        let sized = |masks: &Masks, rows| masks.iter().flatten().all(|mask| mask.len() == rows);
        let consistent = (1..=MAX_NODES).contains(&count)
            && [node_masks.len(), anchors.len()] == [count; 2]
            && [types.len(), relationship_masks.len()] == [ends.len(); 2]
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
        Ok(Self {
            graph,
            labels,
            node_masks: share(node_masks)?,
            anchors,
            ends,
            types,
            relationship_masks: share(relationship_masks)?,
            induced,
            symmetry: Symmetry::new(symmetries),
            cancelled: AtomicBool::new(false),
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

    /// Per row of `mappings` and per pattern relationship, the graph relationship that serves it.
    fn assign<'py>(&self, mappings: PyReadonlyArray2<'py, u32>) -> PyResult<Bound<'py, PyArray2<u32>>> {
        let (py, rows, width) = (mappings.py(), mappings.shape()[0], self.ends.len());
        let (query, images) = (self.view(), mappings.as_slice()?);
        let known = |&v: &u32| v == ABSENT || (v as usize) < query.graph.node_count();
        if mappings.shape()[1] != self.labels.len()
            || !mappings.is_c_contiguous()
            || !images.iter().all(known)
        {
            return Err(PyValueError::new_err("these are not mappings of this pattern into this graph"));
        }
        let mut assigned = vec![0; rows * width];
        detached_until(py, None, 1, &AtomicBool::new(false), |control| {
            let ticker = control.ticker();
            let mut rows =
                images.chunks_exact(query.nodes.len()).zip(assigned.chunks_exact_mut(width.max(1)));
            rows.try_for_each(|(mapping, row)| ticker.tick(8 * width).map(|()| query.assign(mapping, row)))
                .is_ok()
        })?;
        assigned.into_pyarray(py).reshape([rows, width])
    }
}

impl PyQuery {
    pub fn graph(&self) -> &PyGraph {
        self.graph.get()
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
            });
        Query::new(
            self.graph().view(),
            nodes.collect(),
            relationships.collect(),
            self.induced,
            &self.symmetry,
        )
    }

    /// Like [`crate::detached::detached`], and also stopped by `cancel`.
    pub fn search<T: Send>(
        &self,
        py: Python<'_>,
        timeout: Option<f64>,
        threads: usize,
        search: impl FnOnce(&Query, &Control) -> T + Send,
    ) -> PyResult<(T, bool)> {
        detached_until(py, timeout, threads, &self.cancelled, |control| search(&self.view(), control))
    }
}
