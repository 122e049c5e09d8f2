//! Counting and listing: one pass per distance, whose tasks are spread over the threads.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker, spread};
use nearmatch_matching::list::{Listed, Sink, find_by_distance, stream_by_distance};
use nearmatch_matching::{Failure, Stats};

use crate::Search;
use crate::route::Route;
use crate::rows::{Candidate, Extended};
use crate::tasks::{Roots, Task, cut};
use crate::walk::Walker;

/// Returns the number of matches at each distance from 0.
pub fn count(search: &Search, stats: &mut Stats) -> Result<Vec<u64>, Stopped> {
    let (routes, mut counts) = (routes(search), vec![0; search.distances.0]);
    for distance in search.distances.0..=search.distances.1 {
        let work = |found: &mut u64, walker: &mut Walker, _, task: &Task, roots: &Roots, ticker: &Ticker| {
            let mut add = |_, _: Extended, matches: &[Candidate]| {
                *found += matches.len() as u64;
                Ok(())
            };
            walker.run(task, roots, &mut add, ticker)
        };
        counts.push(pass(search, &routes, distance, stats, work)?.into_iter().sum());
    }
    Ok(counts)
}

/// Returns the first `most` matches. If the search is stopped, these are the ones found so far.
pub fn find(search: &Search, most: usize, stats: &mut Stats) -> Result<Listed, Failure> {
    let (routes, (nearest, farthest)) = (routes(search), search.distances);
    let list = |distance, sink: &dyn Sink| Ok(list(search, &routes, distance, sink, stats)?);
    find_by_distance(search.control, search.query.nodes.len(), nearest..=farthest, most, list)
}

/// Passes `emit` a few rows at a time, with their distance, for as long as it returns true.
pub fn stream(
    search: &Search,
    emit: impl Fn(&[u32], u8) -> bool + Sync,
    stats: &mut Stats,
) -> Result<(), Stopped> {
    let (routes, (nearest, farthest)) = (routes(search), search.distances);
    stream_by_distance(search.control, nearest..=farthest, emit, |distance, sink| {
        list(search, &routes, distance, sink, stats)
    })
}

pub(crate) fn routes<'a>(search: &Search<'a>) -> Vec<Route<'a>> {
    let near =
        search.relaxations.iter().take_while(|relaxation| relaxation.missing.len() <= search.distances.1);
    near.map(|relaxation| Route::new(search.query, relaxation)).collect()
}

fn list(
    search: &Search,
    routes: &[Route],
    distance: usize,
    sink: &dyn Sink,
    stats: &mut Stats,
) -> Result<(), Stopped> {
    let width = search.query.nodes.len();
    let work =
        |rows: &mut Vec<u32>, walker: &mut Walker, number, task: &Task, roots: &Roots, ticker: &Ticker| {
            if !sink.wants(number) {
                return Err(Stopped);
            }
            let mut pass_on = |_, extended: Extended, matches: &[Candidate]| {
                if matches.is_empty() {
                    Ok(())
                } else {
                    sink.take(number, write_rows(width, extended, matches, rows))
                }
            };
            let outcome = walker.run(task, roots, &mut pass_on, ticker);
            sink.end(number);
            outcome
        };
    sink.begin();
    pass(search, routes, distance, stats, work).map(drop)
}

/// Writes the mappings of some matches into `rows`, one after another.
pub(crate) fn write_rows<'r>(
    width: usize,
    extended: Extended,
    matches: &[Candidate],
    rows: &'r mut Vec<u32>,
) -> &'r [u32] {
    rows.resize(matches.len() * width, 0);
    for u in 0..width {
        rows.chunks_exact_mut(width).zip(matches).for_each(|(row, c)| row[u] = extended.get(u, c));
    }
    rows
}

/// Runs `work` on each task of one distance, with its number. Returns each thread's state.
fn pass<S: Default + Send>(
    search: &Search,
    routes: &[Route],
    distance: usize,
    stats: &mut Stats,
    work: impl Fn(&mut S, &mut Walker, usize, &Task, &Roots, &Ticker) -> Result<(), Stopped> + Sync,
) -> Result<Vec<S>, Stopped> {
    let (control, ticker) = (search.control, search.control.ticker());
    let before = |distance| routes.partition_point(|route| route.relaxation.missing.len() < distance);
    let relaxations = before(distance)..before(distance + 1);
    let roots = routes[relaxations.clone()].iter().map(|route| Roots::new(search, route, &ticker));
    let roots = roots.collect::<Result<Vec<_>, _>>()?;

    // A piece is a run of the roots of all these relaxations, so the pieces' rows follow one another.
    let Range { mut start, mut end } = own_part(search, roots.iter().map(Roots::len).sum());
    stats.candidates = end - start;
    let mut tasks = Vec::new();
    for (relaxation, roots) in relaxations.clone().zip(&roots) {
        cut(
            search,
            (relaxation, &[&search.relaxations[relaxation]]),
            roots,
            start.min(roots.len())..end.min(roots.len()),
            &mut tasks,
        );
        (start, end) = (start.saturating_sub(roots.len()), end.saturating_sub(roots.len()));
    }

    let nearest = before(search.distances.0);
    control.progress.begin(relaxations.start - nearest, relaxations.end - nearest, routes.len() - nearest);
    let start = || (S::default(), Walker::new(search, routes));
    let states = spread(control, tasks.len(), start, |(state, walker), number, ticker| {
        let task = &tasks[number];
        work(state, walker, number, task, &roots[task.relaxation - relaxations.start], ticker)
    });
    stats.steps += states.iter().map(|(_, walker)| walker.steps).sum::<u64>();
    control.halted().map_or(Ok(states.into_iter().map(|(state, _)| state).collect()), |_| Err(Stopped))
}

fn own_part(search: &Search, count: usize) -> Range<usize> {
    let at = |number: usize| (count as u128 * number as u128 / search.piece.of as u128) as usize;
    at(search.piece.number)..at(search.piece.number + 1)
}
