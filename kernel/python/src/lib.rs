//! The Python bindings. They convert arrays once per call, release the GIL, and hold no algorithm.

use pyo3::prelude::*;

mod detached;
mod graph;

#[pymodule]
fn _kernel(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("DEBUG_BUILD", cfg!(debug_assertions))?;
    module.add_class::<graph::PyGraph>()?;
    Ok(())
}
