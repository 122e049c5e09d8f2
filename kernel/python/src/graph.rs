//! A graph's numpy arrays, kept alive and read in place.

use std::sync::OnceLock;

use nearmatch_base::Graph;
use nearmatch_matching::GraphIndex;
use numpy::{Element, PyArray1, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A contiguous numpy array that can be read without the GIL.
pub struct Shared<T: Element> {
    _owner: Py<PyArray1<T>>,
    data: *const T,
    len: usize,
}

// SAFETY: the array is only read, and `_owner` keeps it alive. The model never writes to an array
// once a graph holds it, and numpy refuses to resize one that has another reference.
unsafe impl<T: Element + Sync> Send for Shared<T> {}
unsafe impl<T: Element + Sync> Sync for Shared<T> {}

impl<T: Element> Shared<T> {
    pub fn new(array: Bound<'_, PyArray1<T>>) -> PyResult<Self> {
        let (data, len) = (array.data().cast_const(), array.len());
        if !array.is_c_contiguous() || (len > 0 && !data.is_aligned()) {
            return Err(PyValueError::new_err("the kernel needs contiguous, aligned arrays"));
        }
        Ok(Self { _owner: array.unbind(), data, len })
    }

    pub fn as_slice(&self) -> &[T] {
        // SAFETY: `new` checked the layout; see above for the lifetime.
        if self.len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(self.data, self.len) } }
    }
}

#[pyclass(name = "Graph", module = "nearmatch.engine._kernel", frozen)]
pub struct PyGraph {
    offsets: Shared<u32>,
    neighbours: Shared<u32>,
    links: Shared<u32>,
    labels: Shared<u32>,
    types: Shared<u32>,
    directed: bool,
    /// Built by the first search that needs it.
    pub match_index: OnceLock<GraphIndex>,
}

#[pymethods]
impl PyGraph {
    #[new]
    fn new(
        offsets: Bound<'_, PyArray1<u32>>,
        neighbours: Bound<'_, PyArray1<u32>>,
        links: Bound<'_, PyArray1<u32>>,
        labels: Bound<'_, PyArray1<u32>>,
        types: Bound<'_, PyArray1<u32>>,
        directed: bool,
    ) -> PyResult<Self> {
        let graph = Self {
            offsets: Shared::new(offsets)?,
            neighbours: Shared::new(neighbours)?,
            links: Shared::new(links)?,
            labels: Shared::new(labels)?,
            types: Shared::new(types)?,
            directed,
            match_index: OnceLock::new(),
        };
        graph.view().validate().map_err(PyValueError::new_err)?;
        Ok(graph)
    }
}

impl PyGraph {
    pub fn view(&self) -> Graph<'_> {
        Graph {
            offsets: self.offsets.as_slice(),
            neighbours: self.neighbours.as_slice(),
            links: self.links.as_slice(),
            labels: self.labels.as_slice(),
            types: self.types.as_slice(),
            directed: self.directed,
        }
    }
}
