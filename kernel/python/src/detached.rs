//! Running a search without the GIL, while Ctrl-C and the thread's watch can still end it.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use nearmatch_base::{Control, Halt};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

thread_local! {
    static ALLOWED_WORK: Cell<Option<u64>> = const { Cell::new(None) };
}

/// Within `call`, each search that this thread starts times out after about so much work.
pub fn allowing<T>(work: u64, call: impl FnOnce() -> T) -> T {
    let before = ALLOWED_WORK.replace(Some(work));
    let outcome = call();
    ALLOWED_WORK.set(before);
    outcome
}

/// Runs `search` with the GIL released. Returns its result and whether the time ran out,
/// or the exception of a signal handler, such as `KeyboardInterrupt`, or of the thread's watch.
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
        let signalled = |py: Python<'_>| check_interrupts(py).map_err(|error| raised.set(error)).is_err();
        let interrupted = || cancelled.load(Ordering::Relaxed) || Python::attach(signalled);
        let control = Control::new(timeout, threads, &interrupted).within_work(ALLOWED_WORK.get());
        (search(&control), control.halted() == Some(Halt::Timeout))
    });
    raised.into_inner().map_or(Ok(outcome), Err)
}

/// Signals reach only the main thread. Any other is stopped through `limits.watched_by`.
fn check_interrupts(py: Python<'_>) -> PyResult<()> {
    static CHECK_WATCH: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    py.check_signals()?;
    CHECK_WATCH.import(py, "nearmatch.model.limits", "check_watch")?.call0().map(drop)
}
