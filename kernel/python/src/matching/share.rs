//! One piece of a search that is divided among processes.

use std::sync::Arc;

use nearmatch_matching::share::{Kept, Share};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// The pieces of one question. It holds what they build only once, so it serves no other question.
#[pyclass(name = "Pieces", module = "nearmatch.engine._kernel", frozen)]
pub struct PyPieces {
    count: usize,
    nearest: usize,
    kept: Arc<Kept>,
}

#[pymethods]
impl PyPieces {
    #[new]
    fn new(count: usize, nearest: usize) -> Self {
        Self { count, nearest, kept: Arc::default() }
    }

    fn share(&self, piece: usize) -> PyResult<PyShare> {
        if piece >= self.count {
            return Err(PyValueError::new_err("there is no such piece"));
        }
        Ok(PyShare { piece, pieces: Self { kept: self.kept.clone(), ..*self } })
    }
}

#[pyclass(name = "Share", module = "nearmatch.engine._kernel", frozen)]
pub struct PyShare {
    piece: usize,
    pieces: PyPieces,
}

impl PyShare {
    pub fn view(&self) -> Share<'_> {
        Share::new(self.piece, self.pieces.count, self.pieces.nearest, &self.pieces.kept)
    }
}
