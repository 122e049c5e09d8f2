//! Gathering the rows of a search that makes one pass per distance.

use std::ops::RangeInclusive;

use nearmatch_base::{Control, Halt, Stopped};

use super::ordered::Ordered;
use crate::Failure;

/// Where the rows of a pass go. A pass has numbered tasks, which start in order and run on any thread.
pub trait Sink: Sync {
    /// How many rows to gather before passing them on.
    fn batch(&self) -> usize;
    fn begin(&self) {}
    fn wants(&self, _task: usize) -> bool {
        true
    }
    fn take(&self, task: usize, rows: &[u32]) -> Result<(), Stopped>;
    fn end(&self, _task: usize) {}
}

pub struct Listed {
    /// A graph node per pattern node and match.
    pub rows: Vec<u32>,
    pub distances: Vec<u8>,
    /// Whether there are more matches than were asked for.
    pub more: bool,
}

/// Returns the first `most` rows that `list` passes to its sink, distance by distance. If the search is
/// stopped, these are the ones found so far.
pub fn find_by_distance(
    control: &Control,
    width: usize,
    range: RangeInclusive<usize>,
    most: usize,
    mut list: impl FnMut(usize, &dyn Sink) -> Result<(), Failure>,
) -> Result<Listed, Failure> {
    let (sink, mut distances) = (Ordered::new(control, width, most), Vec::new());
    for distance in range {
        let outcome = list(distance, &sink);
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

/// Passes `emit` the rows that `list` finds, with their distance, for as long as it returns true.
pub fn stream_by_distance<E>(
    control: &Control,
    mut range: RangeInclusive<usize>,
    emit: impl Fn(&[u32], u8) -> bool + Sync,
    mut list: impl FnMut(usize, &dyn Sink) -> Result<(), E>,
) -> Result<(), E> {
    range.try_for_each(|distance| {
        list(distance, &CallbackSink(control, |rows: &[u32]| emit(rows, distance as u8)))
    })
}
