//! Bindings of `nearmatch-matching`.

use pyo3::prelude::*;

mod budgeted;
mod conditions;
pub mod query;
mod share;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_PATTERN_NODES", nearmatch_matching::MAX_NODES)?;
    module.add_function(wrap_pyfunction!(budgeted::count_matches, module)?)?;
    module.add_function(wrap_pyfunction!(budgeted::find_matches, module)?)?;
    module.add_function(wrap_pyfunction!(budgeted::stream_matches, module)?)?;
    module.add_class::<share::PyPieces>()?;
    module.add_class::<share::PyShare>()?;
    module.add_class::<query::PyQuery>()
}
