//! Listing matches, nearest first: one pass per distance, each with filters as tight as it allows.
//!
//! Matches multiply with the distance, so the earlier passes add little, and a search that is cut short
//! has found all the nearer ones.

mod ordered;
mod partial;
mod pass;
mod walk;

use std::sync::atomic::{AtomicU64, Ordering};

use nearmatch_base::{Control, Halt, Stopped};

use crate::count::BigUint;
use crate::{Failure, Search, Stats};
use ordered::Ordered;

/// Where the rows of a pass go. A pass has numbered tasks, which start in order and run on any thread.
trait Sink: Sync {
    /// How many rows to gather before passing them on.
    fn batch(&self) -> usize;
    fn begin(&self) {}
    fn wants(&self, _task: usize) -> bool {
        true
    }
    fn take(&self, task: usize, rows: &[u32]) -> Result<(), Stopped>;
    fn end(&self, _task: usize) {}
}

fn list_at(search: &Search, distance: usize, sink: &dyn Sink, stats: &mut Stats) -> Result<(), Failure> {
    let search = &Search { budget: distance, ..*search };
    let partial = if search.missing_nodes && search.share.is_some() { partial::passes(search)? } else { 0 };
    let most = search.query.most_surplus(distance);
    for surplus in 0..=most {
        let search =
            Search { budget: distance - surplus, surplus, ..search.in_pass(surplus, partial + most) };
        pass::pass(&search, sink, stats)?;
    }
    if search.missing_nodes { partial::partial_passes(search, partial, sink, stats) } else { Ok(()) }
}

pub struct Listed {
    /// A graph node per pattern node and match.
    pub rows: Vec<u32>,
    pub distances: Vec<u8>,
    /// Whether there are more matches than were asked for.
    pub more: bool,
}

/// Returns the first `most` matches. If the search is stopped, these are the ones found so far.
pub fn find(search: &Search, most: usize, stats: &mut Stats) -> Result<Listed, Failure> {
    let width = search.query.nodes.len();
    let (sink, mut distances) = (Ordered::new(search.control, width, most), Vec::new());
    for distance in search.nearest()..=search.budget {
        let outcome = list_at(search, distance, &sink, stats);
        distances.resize(sink.settle(), distance as u8);
        match outcome {
            Err(Failure::Stopped) => break,
            other => other?,
        }
    }
    let (mut rows, more) = (sink.into_rows(), distances.len() > most);
    distances.truncate(most);
    rows.truncate(distances.len() * width);
    rows.shrink_to_fit();
    Ok(Listed { rows, distances, more })
}

/// Calls back on any thread, and stops the search when told that no more is wanted.
struct CallbackSink<'a, F>(&'a Control<'a>, F);

impl<F: Fn(&[u32]) -> bool + Sync> Sink for CallbackSink<'_, F> {
    fn batch(&self) -> usize {
        256
    }

    fn take(&self, _: usize, rows: &[u32]) -> Result<(), Stopped> {
        if self.1(rows) { self.0.poll() } else { Err(self.0.halt(Halt::Cancelled)) }
    }
}

/// Passes `emit` a few rows at a time, with their distance, for as long as it returns true.
pub fn stream(
    search: &Search,
    emit: impl Fn(&[u32], u8) -> bool + Sync,
    stats: &mut Stats,
) -> Result<(), Failure> {
    (search.nearest()..=search.budget).try_for_each(|distance| {
        list_at(
            search,
            distance,
            &CallbackSink(search.control, |rows: &[u32]| emit(rows, distance as u8)),
            stats,
        )
    })
}

/// Counts by walking every match.
pub(crate) fn count(search: &Search, stats: &mut Stats) -> Result<Vec<BigUint>, Failure> {
    let counts: Vec<AtomicU64> = (0..=search.budget).map(|_| AtomicU64::new(0)).collect();
    let width = search.query.nodes.len();
    let add = |rows: &[u32], distance: u8| {
        counts[distance as usize].fetch_add((rows.len() / width) as u64, Ordering::Relaxed);
        true
    };
    stream(search, add, stats)?;
    Ok(counts.into_iter().map(|count| count.into_inner().into()).collect())
}
