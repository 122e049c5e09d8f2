//! The Python bindings. They convert arrays once per call, release the GIL, and hold no algorithm.

use nearmatch_base::pages::HugePages;
use pyo3::prelude::*;

mod algebra;
mod cases;
mod costs;
pub mod detached;
mod editing;
pub mod graph;
pub mod matching;
mod papers;
mod pars;
mod sampling;
mod substructure;
mod watch;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

#[pymodule]
fn _kernel(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("DEBUG_BUILD", cfg!(debug_assertions))?;
    module.add("SOURCE_DIGEST", env!("SOURCE_DIGEST"))?;
    module.add_class::<graph::PyGraph>()?;
    algebra::register(module)?;
    cases::register(module)?;
    costs::register(module)?;
    editing::register(module)?;
    matching::register(module)?;
    papers::register(module)?;
    pars::register(module)?;
    sampling::register(module)?;
    substructure::register(module)?;
    watch::register(module)?;
    module.delattr("__all__") // the stub files list the names
}
