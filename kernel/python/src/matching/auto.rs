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

#[pyclass(module = "nearmatch.engine._kernel", frozen)]
pub struct MatchOptions {
    budget: u8,
    missing_nodes: bool,
    /// The most memory that the candidate space may take.
    space_bytes: usize,
    timeout: Option<f64>,
    threads: usize,
    /// The piece to search, if not the whole.
    share: Option<Py<PyShare>>,
}

#[pymethods]
impl MatchOptions {
    #[new]
    #[pyo3(signature = (*, budget, missing_nodes, space_bytes, timeout, threads, share))]
    fn new(
        budget: u8,
        missing_nodes: bool,
        space_bytes: usize,
        timeout: Option<f64>,
        threads: usize,
        share: Option<Py<PyShare>>,
    ) -> Self {
        Self { budget, missing_nodes, space_bytes, timeout, threads, share }
    }
}

/// Python gets it as a dict.
#[derive(Clone, IntoPyObject)]
struct Report {
    candidates: usize,
    steps: u64,
    interchanged: u64,
    search_seconds: f64,
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
pub struct MatchCounts {
    /// By distance, or `None` if the time ran out.
    counts: Option<Vec<BigInt>>,
    stats: Report,
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
pub struct MatchRows {
    mappings: Py<PyArray2<u32>>,
    distances: Py<PyArray1<u8>>,
    /// Whether there are more matches than were asked for.
    more: bool,
    timed_out: bool,
    stats: Report,
}

type Rows<'py> = (Bound<'py, PyArray2<u32>>, Bound<'py, PyArray1<u8>>);

struct Outcome<T> {
    /// `None` if the search was stopped.
    value: Option<T>,
    timed_out: bool,
    stats: Report,
}

fn run<T: Send>(
    py: Python<'_>,
    query: &PyQuery,
    options: &MatchOptions,
    body: impl FnOnce(&Search, &mut Stats) -> Result<T, Failure> + Send,
) -> PyResult<Outcome<T>> {
    let &MatchOptions { budget, missing_nodes, space_bytes, timeout, threads, ref share } = options;
    let (mut stats, cached) = (Stats::default(), &query.graph().match_index);
    let (started, share) = (Instant::now(), share.as_ref().map(|share| share.get().view()));
    let (outcome, timed_out) = query.search(py, timeout, threads, |query, control| {
        let index = match cached.get() {
            Some(index) => index,
            None => {
                let index = GraphIndex::new(&query.graph, &control.ticker())?;
                cached.get_or_init(|| index)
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
    let Stats { candidates, steps, interchanged, .. } = stats;
    let stats = Report { candidates, steps, interchanged, search_seconds: started.elapsed().as_secs_f64() };
    Ok(Outcome { value: outcome.ok(), timed_out, stats })
}

fn arrays(py: Python<'_>, rows: Vec<u32>, distances: Vec<u8>, width: usize) -> PyResult<Rows<'_>> {
    Ok((rows.into_pyarray(py).reshape([distances.len(), width])?, distances.into_pyarray(py)))
}

#[pyfunction]
pub fn count_matches(
    py: Python<'_>,
    query: &PyQuery,
    options: &MatchOptions,
    form: &str,
) -> PyResult<MatchCounts> {
    let form = match form {
        "fastest" => Form::Fastest,
        "sparse" => Form::Sparse,
        "dense" => Form::Dense,
        "patched" => Form::Patched,
        "narrow" => Form::Narrow,
        _ => return Err(PyValueError::new_err("there is no such form of sets")),
    };
    let Outcome { value: counts, stats, .. } = run(py, query, options, |search, stats| {
        let mut counts: Vec<BigInt> =
            count::count(search, form, stats)?.into_iter().map(Into::into).collect();
        counts.iter_mut().skip(1).take(1).for_each(|count| *count -= stats.excess);
        Ok(counts)
    })?;
    Ok(MatchCounts { counts, stats })
}

/// The first `most` matches.
#[pyfunction]
pub fn find_matches(
    py: Python<'_>,
    query: &PyQuery,
    options: &MatchOptions,
    most: usize,
) -> PyResult<MatchRows> {
    let Outcome { value: listed, timed_out, stats } =
        run(py, query, options, |search, stats| list::find(search, most, stats))?;
    let (rows, distances, more) = listed.map_or_else(Default::default, |l| (l.rows, l.distances, l.more));
    let (mappings, distances) = arrays(py, rows, distances, query.width())?;
    Ok(MatchRows { mappings: mappings.unbind(), distances: distances.unbind(), more, timed_out, stats })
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
pub fn stream_matches(
    py: Python<'_>,
    query: &PyQuery,
    options: &MatchOptions,
    emit: Py<PyAny>,
) -> PyResult<bool> {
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
    let Outcome { timed_out, .. } =
        run(py, query, options, |search, stats| list::stream(search, gather, stats))?;
    let mut batch = batch.into_inner().unwrap_or_else(PoisonError::into_inner);
    batch.send(&emit, width);
    batch.wanted.map(|_| timed_out)
}
