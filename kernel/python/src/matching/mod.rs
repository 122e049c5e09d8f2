//! Bindings of `nearmatch-matching` and `nearmatch-ranges`.

use pyo3::prelude::*;

mod auto;
pub mod conditions;
mod partition;
pub mod query;
mod ranges;
mod refine;
mod together;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_PATTERN_NODES", nearmatch_matching::MAX_NODES)?;
    module.add_function(wrap_pyfunction!(auto::count_matches, module)?)?;
    module.add_function(wrap_pyfunction!(auto::find_matches, module)?)?;
    module.add_function(wrap_pyfunction!(auto::stream_matches, module)?)?;
    module.add_function(wrap_pyfunction!(together::walk_together, module)?)?;
    module.add_class::<auto::MatchOptions>()?;
    module.add_class::<auto::MatchCounts>()?;
    module.add_class::<auto::MatchRows>()?;
    module.add_class::<partition::PyPieces>()?;
    module.add_class::<partition::PyShare>()?;
    module.add_function(wrap_pyfunction!(ranges::order_bytes, module)?)?;
    module.add_function(wrap_pyfunction!(ranges::build_order, module)?)?;
    module.add_class::<ranges::PyOrder>()?;
    module.add_class::<ranges::PyRelationshipPlan>()?;
    module.add_class::<query::PyQuery>()
}
