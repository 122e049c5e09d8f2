//! The search behind `auto`: counting, listing and streaming.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use nearmatch_matching::count::{BigInt, Form};
use nearmatch_matching::{Failure, GraphIndex, Search, Stats, count, list};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

use super::partition::PyShare;
use super::query::PyQuery;

const BATCH_WORDS: usize = 1 << 18;
/// A batch that is not full goes out with the first rows that come after this long.
const BATCH_PATIENCE: Duration = Duration::from_millis(100);

#[derive(FromPyObject)]
pub struct Options(
    /// The budget.
    u8,
    /// Whether nodes may be missing.
    bool,
    /// The bytes allowed for the candidate space.
    usize,
    /// The timeout.
    Option<f64>,
    /// The threads.
    usize,
    /// The piece to search, if not the whole.
    Option<Py<PyShare>>,
);

/// Candidates, steps, interchanged images, and seconds.
type Report = (usize, u64, u64, f64);
type Rows<'py> = (Bound<'py, PyArray2<u32>>, Bound<'py, PyArray1<u8>>);

/// Returns what `body` gives, unless it was stopped, and whether the time ran out.
fn run<T: Send>(
    py: Python<'_>,
    query: &PyQuery,
    Options(budget, missing_nodes, space_bytes, timeout, threads, share): Options,
    body: impl FnOnce(&Search, &mut Stats) -> Result<T, Failure> + Send,
) -> PyResult<(Option<T>, bool, Report)> {
    let (mut stats, kept) = (Stats::default(), &query.graph().match_index);
    let (started, share) = (Instant::now(), share.as_ref().map(|share| share.get().view()));
    let (outcome, timed_out) = query.search(py, timeout, threads, |query, control| {
        let index = match kept.get() {
            Some(index) => index,
            None => {
                let index = GraphIndex::new(&query.graph, &control.ticker())?;
                kept.get_or_init(|| index)
            }
        };
        let budget = budget.into();
        body(
            &Search { query, index, control, budget, surplus: 0, missing_nodes, space_bytes, share },
            &mut stats,
        )
    })?;
    if matches!(outcome, Err(Failure::SpaceTooLarge)) {
        return Err(PyMemoryError::new_err("the candidate space is too large"));
    }
    let seconds = started.elapsed().as_secs_f64();
    Ok((outcome.ok(), timed_out, (stats.candidates, stats.steps, stats.interchanged, seconds)))
}

fn arrays(py: Python<'_>, rows: Vec<u32>, distances: Vec<u8>, width: usize) -> PyResult<Rows<'_>> {
    Ok((rows.into_pyarray(py).reshape([distances.len(), width])?, distances.into_pyarray(py)))
}

/// The counts by distance, or `None` if the time ran out.
#[pyfunction]
pub fn count_matches(
    py: Python<'_>,
    query: &PyQuery,
    options: Options,
    form: &str,
) -> PyResult<(Option<Vec<BigInt>>, Report)> {
    let form = match form {
        "fastest" => Form::Fastest,
        "sparse" => Form::Sparse,
        "dense" => Form::Dense,
        "patched" => Form::Patched,
        "narrow" => Form::Narrow,
        _ => return Err(PyValueError::new_err("there is no such form of sets")),
    };
    let (counts, _, report) = run(py, query, options, |search, stats| {
        let mut counts: Vec<BigInt> =
            count::count(search, form, stats)?.into_iter().map(Into::into).collect();
        counts.iter_mut().skip(1).take(1).for_each(|count| *count -= stats.excess);
        Ok(counts)
    })?;
    Ok((counts, report))
}

/// The first `most` matches, whether there are more, and whether the time ran out.
#[pyfunction]
pub fn find_matches<'py>(
    py: Python<'py>,
    query: &PyQuery,
    options: Options,
    most: usize,
) -> PyResult<(Rows<'py>, bool, bool, Report)> {
    let (listed, timed_out, report) =
        run(py, query, options, |search, stats| list::find(search, most, stats))?;
    let (rows, distances, more) = listed.map_or_else(Default::default, |l| (l.rows, l.distances, l.more));
    Ok((arrays(py, rows, distances, query.width())?, more, timed_out, report))
}

struct Batch {
    rows: Vec<u32>,
    distances: Vec<u8>,
    /// When the last one went out.
    sent: Instant,
    /// Whether more are wanted, or the error of the callback.
    wanted: PyResult<bool>,
}

impl Batch {
    fn send(&mut self, emit: &Py<PyAny>, width: usize) {
        let (rows, distances) = (std::mem::take(&mut self.rows), std::mem::take(&mut self.distances));
        if !distances.is_empty() && matches!(self.wanted, Ok(true)) {
            self.wanted =
                Python::attach(|py| emit.call1(py, arrays(py, rows, distances, width)?)?.is_truthy(py));
        }
        self.sent = Instant::now();
    }
}

/// Calls `emit` with batches of mappings and their distances. Returns whether the time ran out.
#[pyfunction]
pub fn stream_matches(py: Python<'_>, query: &PyQuery, options: Options, emit: Py<PyAny>) -> PyResult<bool> {
    let width = query.width();
    let batch =
        Mutex::new(Batch { rows: Vec::new(), distances: Vec::new(), sent: Instant::now(), wanted: Ok(true) });
    let gather = |rows: &[u32], distance: u8| {
        let mut batch = batch.lock().unwrap_or_else(PoisonError::into_inner);
        batch.rows.extend_from_slice(rows);
        batch.distances.extend(std::iter::repeat_n(distance, rows.len() / width));
        if batch.rows.len() >= BATCH_WORDS || batch.sent.elapsed() >= BATCH_PATIENCE {
            batch.send(&emit, width);
        }
        matches!(batch.wanted, Ok(true))
    };
    let (_, timed_out, _) = run(py, query, options, |search, stats| list::stream(search, gather, stats))?;
    let mut batch = batch.into_inner().unwrap_or_else(PoisonError::into_inner);
    batch.send(&emit, width);
    batch.wanted.map(|_| timed_out)
}
