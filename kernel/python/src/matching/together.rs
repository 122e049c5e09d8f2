//! The searches by relationships of several fixed patterns, at one distance and in one walk.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use nearmatch_base::Halt;
use nearmatch_matching::Stats;
use nearmatch_ranges::{Branch, EmitTo, Piece, Search, Step, Trunk};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::auto::{Batch, MatchCounts};
use super::query::PyQuery;
use super::ranges::{GivenStep, PyOrder, PyRelationshipPlan};

#[derive(FromPyObject)]
pub struct GivenTrunk {
    steps: Vec<GivenStep>,
    branches: Vec<(usize, usize, usize)>,
}

impl From<GivenTrunk> for Trunk {
    fn from(GivenTrunk { steps, branches }: GivenTrunk) -> Self {
        let branch = |(search, relaxation, depth)| Branch { search, relaxation, depth };
        Self {
            steps: steps.into_iter().map(Step::from).collect(),
            branches: branches.into_iter().map(branch).collect(),
        }
    }
}

/// Counts the matches of each search. `emit` gets the number of one, with a batch of its mappings and their
/// distances. The first query is the one to cancel, and to ask for the progress.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "they are those of one call")]
pub fn walk_together(
    py: Python<'_>,
    searches: Vec<(Py<PyQuery>, Py<PyRelationshipPlan>)>,
    order: &PyOrder,
    trunks: Vec<GivenTrunk>,
    distance: u8,
    timeout: Option<f64>,
    threads: usize,
    emit: Option<Py<PyAny>>,
) -> PyResult<MatchCounts> {
    let bad = || PyValueError::new_err("the plans, the order or the trunks are not for these queries");
    let (trunks, order) = (Vec::from_iter(trunks.into_iter().map(Trunk::from)), &order.order);
    let partial = py.import("functools")?.getattr("partial")?;
    let emits =
        emit.iter().flat_map(|emit| (0..searches.len()).map(|n| Ok(partial.call1((&*emit, n))?.unbind())));
    let emits = emits.collect::<PyResult<Vec<_>>>()?;
    // One lock for all, so that Python is called by one thread at a time.
    let batches = Mutex::new(Vec::from_iter(emits.iter().map(|_| Batch::new())));
    let (mut stats, started) = (Stats::default(), Instant::now());

    let (counts, _) =
        searches.first().ok_or_else(bad)?.0.get().search(py, timeout, threads, |_, control| {
            let queries: Vec<_> = searches.iter().map(|(query, _)| query.get().view()).collect();
            let search = |number: usize| {
                let (query, plan) = (&queries[number], &searches[number].1);
                let (keys, relaxations) = plan.get().check_against(query, order)?;
                Some(Search {
                    query,
                    keys,
                    order,
                    relaxations,
                    distances: (0, usize::MAX),
                    piece: Piece::WHOLE,
                    control,
                })
            };
            let views = (0..searches.len()).map(search).collect::<Option<Vec<_>>>()?;
            let gather = |search: usize, rows: &[u32]| {
                let mut batches = batches.lock().unwrap_or_else(PoisonError::into_inner);
                let width = queries[search].nodes.len();
                let is_wanted = control.halted() != Some(Halt::Cancelled)
                    && batches[search].add(rows, distance, &emits[search], width);
                if is_wanted { control.poll() } else { Err(control.halt(Halt::Cancelled)) }
            };
            let emit = emit.is_some().then_some(&gather as &EmitTo);
            let are_valid = trunks.iter().all(|trunk| trunk.is_valid(&views));
            are_valid.then(|| nearmatch_ranges::walk_together(&views, &trunks, emit, &mut stats).ok())
        })?;
    searches.iter().try_for_each(|(query, _)| query.get().check())?;
    let mut counts = counts.ok_or_else(bad)?;
    let batches = batches.into_inner().unwrap_or_else(PoisonError::into_inner);
    let mut is_wanted = batches.iter().all(Batch::is_wanted);
    for ((mut batch, emit), (query, _)) in batches.into_iter().zip(&emits).zip(&searches) {
        if is_wanted {
            batch.send(emit, query.get().width());
        }
        is_wanted &= batch.wanted?;
    }
    counts.take_if(|_| !is_wanted);
    Ok(MatchCounts::new(counts.map(|counts| counts.into_iter().map(Into::into).collect()), stats, started))
}
