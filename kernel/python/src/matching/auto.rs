//! The two searches behind `auto`: counting, listing and streaming.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use nearmatch_matching::count::{BigInt, Form};
use nearmatch_matching::{Failure, GraphIndex, Search, Stats, count, list};
use nearmatch_ranges::{self as ranges, Piece};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

use super::partition::PyShare;
use super::query::PyQuery;
use super::ranges::{PyOrder, PyRelationshipPlan};

const BATCH_WORDS: usize = 1 << 18;
/// A batch that is not full goes out with the first rows that come after this long.
const BATCH_PATIENCE: Duration = Duration::from_millis(100);

#[pyclass(module = "nearmatch.engine._kernel", frozen)]
pub struct MatchOptions {
    budget: u8,
    /// A listing leaves out the matches that miss fewer.
    nearest: usize,
    missing_nodes: bool,
    /// The most memory that the candidate space may take.
    space_bytes: usize,
    timeout: Option<f64>,
    threads: usize,
    /// The piece to search, if not the whole.
    share: Option<Py<PyShare>>,
    /// With these, the search maps relationships. Without, it maps nodes.
    by_relationships: Option<(Py<PyRelationshipPlan>, Py<PyOrder>)>,
}

#[pymethods]
impl MatchOptions {
    #[new]
    #[pyo3(signature = (*, budget, missing_nodes, space_bytes, timeout, threads, share, by_relationships=None, nearest=0))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by keyword")]
    fn new(
        budget: u8,
        missing_nodes: bool,
        space_bytes: usize,
        timeout: Option<f64>,
        threads: usize,
        share: Option<Py<PyShare>>,
        by_relationships: Option<(Py<PyRelationshipPlan>, Py<PyOrder>)>,
        nearest: usize,
    ) -> Self {
        Self { budget, nearest, missing_nodes, space_bytes, timeout, threads, share, by_relationships }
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

impl Report {
    fn new(Stats { candidates, steps, interchanged, .. }: Stats, started: Instant) -> Self {
        Self { candidates, steps, interchanged, search_seconds: started.elapsed().as_secs_f64() }
    }
}

impl MatchCounts {
    pub fn new(counts: Option<Vec<BigInt>>, stats: Stats, started: Instant) -> Self {
        Self { counts, stats: Report::new(stats, started) }
    }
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

enum Chosen<'a> {
    Nodes(Search<'a>),
    Relationships(ranges::Search<'a>),
}

fn run<T: Send>(
    py: Python<'_>,
    query: &PyQuery,
    options: &MatchOptions,
    body: impl FnOnce(&Chosen, &mut Stats) -> Result<T, Failure> + Send,
) -> PyResult<Outcome<T>> {
    let &MatchOptions { budget, nearest, missing_nodes, space_bytes, timeout, threads, .. } = options;
    let (mut stats, cached, budget) = (Stats::default(), &query.graph().match_index, budget.into());
    let (started, share) = (Instant::now(), options.share.as_ref().map(|share| share.get().view()));
    let by_relationships =
        options.by_relationships.as_ref().map(|(plan, order)| (plan.get(), &order.get().order));
    let (outcome, timed_out) = query.search(py, timeout, threads, |query, control| {
        let search = if let Some((plan, order)) = by_relationships {
            let (keys, relaxations) = plan.check_against(query, order).filter(|_| !missing_nodes)?;
            let piece = share.map_or(Piece::WHOLE, |share| Piece { number: share.piece, of: share.pieces });
            let distances = (share.map_or(0, |share| share.nearest).max(nearest), budget);
            Chosen::Relationships(ranges::Search {
                query,
                keys,
                order,
                relaxations,
                distances,
                piece,
                control,
            })
        } else {
            let build =
                || GraphIndex::new(&query.graph, &control.ticker()).map(|new| cached.get_or_init(|| new));
            let Ok(index) = cached.get().map_or_else(build, Ok) else { return Some(Err(Failure::Stopped)) };
            Chosen::Nodes(Search {
                query,
                index,
                control,
                budget,
                nearest,
                surplus: 0,
                missing_nodes,
                space_bytes,
                share,
            })
        };
        Some(body(&search, &mut stats))
    })?;
    let outcome =
        outcome.ok_or_else(|| PyValueError::new_err("the plan or the order is not for this query"))?;
    if matches!(outcome, Err(Failure::SpaceTooLarge)) {
        return Err(PyMemoryError::new_err("the candidate space is too large"));
    }
    Ok(Outcome { value: outcome.ok(), timed_out, stats: Report::new(stats, started) })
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
        let counts: Vec<BigInt> = match search {
            Chosen::Nodes(search) => count::count(search, form, stats)?.into_iter().map(Into::into).collect(),
            Chosen::Relationships(search) => {
                // The pieces' total is divided by the number of symmetries, which this search has broken.
                let orbits = search.query.symmetry.orbit_sizes().filter(|_| options.share.is_some());
                let symmetries: BigInt = orbits.map(BigInt::from).product();
                ranges::count(search, stats)?.into_iter().map(|count| count * &symmetries).collect()
            }
        };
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
        run(py, query, options, |search, stats| match search {
            Chosen::Nodes(search) => list::find(search, most, stats),
            Chosen::Relationships(search) => ranges::find(search, most, stats),
        })?;
    let (rows, distances, more) = listed.map_or_else(Default::default, |l| (l.rows, l.distances, l.more));
    let (mappings, distances) = arrays(py, rows, distances, query.width())?;
    Ok(MatchRows { mappings: mappings.unbind(), distances: distances.unbind(), more, timed_out, stats })
}

pub struct Batch {
    rows: Vec<u32>,
    distances: Vec<u8>,
    /// When the last one went out.
    sent: Instant,
    /// Whether more are wanted, or the error of the callback.
    pub wanted: PyResult<bool>,
}

impl Batch {
    pub fn new() -> Self {
        Self { rows: Vec::new(), distances: Vec::new(), sent: Instant::now(), wanted: Ok(true) }
    }

    pub fn is_wanted(&self) -> bool {
        matches!(self.wanted, Ok(true))
    }

    /// Returns whether more are wanted.
    pub fn add(&mut self, rows: &[u32], distance: u8, emit: &Py<PyAny>, width: usize) -> bool {
        self.rows.extend_from_slice(rows);
        self.distances.extend(std::iter::repeat_n(distance, rows.len() / width));
        if self.rows.len() >= BATCH_WORDS || self.sent.elapsed() >= BATCH_PATIENCE {
            self.send(emit, width);
        }
        self.is_wanted()
    }

    pub fn send(&mut self, emit: &Py<PyAny>, width: usize) {
        let (rows, distances) = (std::mem::take(&mut self.rows), std::mem::take(&mut self.distances));
        if !distances.is_empty() && self.is_wanted() {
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
    let batch = Mutex::new(Batch::new());
    let gather = |rows: &[u32], distance: u8| {
        batch.lock().unwrap_or_else(PoisonError::into_inner).add(rows, distance, &emit, width)
    };
    let Outcome { timed_out, .. } = run(py, query, options, |search, stats| match search {
        Chosen::Nodes(search) => list::stream(search, gather, stats),
        Chosen::Relationships(search) => Ok(ranges::stream(search, gather, stats)?),
    })?;
    let mut batch = batch.into_inner().unwrap_or_else(PoisonError::into_inner);
    batch.send(&emit, width);
    batch.wanted.map(|_| timed_out)
}
