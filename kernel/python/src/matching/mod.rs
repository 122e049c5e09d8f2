//! Bindings of `nearmatch-matching`.

use pyo3::prelude::*;

pub mod query;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_PATTERN_NODES", nearmatch_matching::MAX_NODES)?;
    module.add_class::<query::PyQuery>()
}
