//! Listing matches, nearest first: one pass per distance, each with filters as tight as it allows.
//!
//! Matches multiply with the distance, so the earlier passes add little, and a search that is cut short
//! has found all the nearer ones.

mod ordered;
pub(crate) mod partial;
mod pass;
mod sinks;
mod walk;

use std::sync::atomic::{AtomicU64, Ordering};

pub use sinks::{Listed, Sink, find_by_distance, stream_by_distance};

use crate::count::BigUint;
use crate::{Failure, Search, Stats};

fn list_at(search: &Search, distance: usize, sink: &dyn Sink, stats: &mut Stats) -> Result<(), Failure> {
    // Each distance has far more to visit than the one before, so all but the last count for little.
    let before = |distance: usize| (1 << 20) >> (3 * (search.budget + 1 - distance)).min(21);
    let start = if distance == search.nearest() { 0 } else { before(distance) };
    let length = before(distance + 1) - start;
    let search = &Search { budget: distance, ..*search };
    let partial = if search.missing_nodes && search.share.is_some() { partial::passes(search)? } else { 0 };
    let most = search.query.most_surplus(distance);
    for surplus in 0..=most {
        let at = |surplus: usize| start + length * surplus / (most + 1);
        search.control.progress.begin(at(surplus), at(surplus + 1), 1 << 20);
        let search =
            Search { budget: distance - surplus, surplus, ..search.in_pass(surplus, partial + most) };
        pass::pass(&search, sink, stats)?;
    }
    if search.missing_nodes {
        partial::partial_passes(search, most..most + partial, sink, stats)?;
    }
    Ok(())
}

/// Returns the first `most` matches. If the search is stopped, these are the ones found so far.
pub fn find(search: &Search, most: usize, stats: &mut Stats) -> Result<Listed, Failure> {
    let list = |distance, sink: &dyn Sink| list_at(search, distance, sink, stats);
    find_by_distance(search.control, search.query.nodes.len(), search.nearest()..=search.budget, most, list)
}

/// Passes `emit` a few rows at a time, with their distance, for as long as it returns true.
pub fn stream(
    search: &Search,
    emit: impl Fn(&[u32], u8) -> bool + Sync,
    stats: &mut Stats,
) -> Result<(), Failure> {
    let list = |distance, sink: &dyn Sink| list_at(search, distance, sink, stats);
    stream_by_distance(search.control, search.nearest()..=search.budget, emit, list)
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
