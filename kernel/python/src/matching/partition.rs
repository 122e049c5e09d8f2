//! One piece of a search that is divided among processes.

use std::sync::Arc;

use nearmatch_matching::partition::{PieceCache, Share};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// The pieces of one query. It caches what they share, so it must not be used for another query.
#[pyclass(name = "Pieces", module = "nearmatch.engine._kernel", frozen)]
pub struct PyPieces {
    count: usize,
    nearest: usize,
    cache: Arc<PieceCache>,
}

#[pymethods]
impl PyPieces {
    #[new]
    fn new(count: usize, nearest: usize) -> Self {
        Self { count, nearest, cache: Arc::default() }
    }

    fn share(&self, piece: usize) -> PyResult<PyShare> {
        if piece >= self.count {
            return Err(PyValueError::new_err("there is no such piece"));
        }
        Ok(PyShare { piece, pieces: Self { cache: self.cache.clone(), ..*self } })
    }
}

#[pyclass(name = "Share", module = "nearmatch.engine._kernel", frozen)]
pub struct PyShare {
    piece: usize,
    pieces: PyPieces,
}

impl PyShare {
    pub fn view(&self) -> Share<'_> {
        Share::new(self.piece, self.pieces.count, self.pieces.nearest, &self.pieces.cache)
    }
}
