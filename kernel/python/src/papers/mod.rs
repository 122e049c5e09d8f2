//! Bindings of `nearmatch-papers`. Python drives these methods through many calls, so a call that is
//! cut short raises, which ends Python's loop too.

use nearmatch_base::{Control, Halt, Stopped};
use nearmatch_matching::Query;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use pyo3::create_exception;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::matching::query::PyQuery;

mod indexes;
mod treespan;
mod variants;

create_exception!(
    nearmatch.engine._kernel,
    Halted,
    PyException,
    "The time ran out, or the query was cancelled."
);
create_exception!(
    nearmatch.engine._kernel,
    Outgrown,
    PyException,
    "A table or the trees outgrew their memory."
);

type Rows<'py> = Bound<'py, PyArray2<u32>>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("Halted", module.py().get_type::<Halted>())?;
    module.add("Outgrown", module.py().get_type::<Outgrown>())?;
    module.add_class::<indexes::NeighbourIndex>()?;
    module.add_class::<indexes::TwoStepIndex>()?;
    module.add_class::<treespan::TreeSpanSearch>()?;
    module.add_class::<treespan::TreeSpanOutcome>()?;
    module.add_class::<variants::VariantMatcher>()
}

/// Runs `work` without the GIL, and raises `Halted` unless it ran to its end or called itself off.
fn finished<T: Send>(
    py: Python<'_>,
    query: &PyQuery,
    (timeout, threads): (Option<f64>, usize),
    work: impl FnOnce(&Query, &Control) -> Result<T, Stopped> + Send,
) -> PyResult<T> {
    let (result, _) = query.search(py, timeout, threads, |query, control| {
        work(query, control).ok().filter(|_| matches!(control.halted(), None | Some(Halt::Cancelled)))
    })?;
    result.ok_or_else(|| Halted::new_err(()))
}

fn rows_of(py: Python<'_>, cells: Vec<u32>, width: usize) -> PyResult<Rows<'_>> {
    let rows = cells.len() / width;
    cells.into_pyarray(py).reshape([rows, width])
}
