//! Running a search without the GIL, while Ctrl-C still works.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use nearmatch_base::{Control, Halt};
use pyo3::prelude::*;

/// Runs `search` with the GIL released. Returns its result and whether the time ran out,
/// or the exception of a signal handler, such as `KeyboardInterrupt`.
pub fn detached<T: Send>(
    py: Python<'_>,
    timeout: Option<f64>,
    threads: usize,
    search: impl FnOnce(&Control) -> T + Send,
) -> PyResult<(T, bool)> {
    detached_until(py, timeout, threads, &AtomicBool::new(false), search)
}

/// Like [`detached`], and stops early once `cancelled` is set. Whoever sets it discards the result.
pub fn detached_until<T: Send>(
    py: Python<'_>,
    timeout: Option<f64>,
    threads: usize,
    cancelled: &AtomicBool,
    search: impl FnOnce(&Control) -> T + Send,
) -> PyResult<(T, bool)> {
    let raised = OnceLock::new();
    let outcome = py.detach(|| {
        let signalled = |py: Python<'_>| py.check_signals().map_err(|error| raised.set(error)).is_err();
        let interrupted = || cancelled.load(Ordering::Relaxed) || Python::attach(signalled);
        let control = Control::new(timeout, threads, &interrupted);
        (search(&control), control.halted() == Some(Halt::Timeout))
    });
    raised.into_inner().map_or(Ok(outcome), Err)
}
