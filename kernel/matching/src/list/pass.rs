//! One pass of a listing: all matches at one distance, spread over the threads.

use nearmatch_base::{Stopped, spread};

use super::Sink;
use super::walk::{Place, Walker};
use crate::frontier::Choice;
use crate::space::Space;
use crate::{Failure, Search, Stats};

/// The tasks are the first steps of the walk, in its order, so their number changes no result.
const TASKS_PER_THREAD: usize = 64;
const MAX_DEPTH: usize = 12;

/// Passes `sink` the total mappings that miss exactly `search.budget` relationships.
pub fn pass(search: &Search, sink: &dyn Sink, stats: &mut Stats) -> Result<(), Failure> {
    let (control, ticker) = (search.control, search.control.ticker());
    let Some(space) = Space::new(search, &ticker)? else { return Ok(()) };
    stats.candidates = space.candidate_count();
    let root = space.root();
    let start = Place { rest: space.everyone(), owed: search.budget, slack: search.budget };

    let mut tasks: Vec<Vec<(usize, Choice)>> = vec![Vec::new()];
    if control.threads > 1 && space.entries.len() > 1000 {
        let mut planner = Walker::new(search.query, &space, root, 0);
        for _ in 0..MAX_DEPTH {
            for steps in std::mem::take(&mut tasks) {
                planner.follow(&steps, start, &mut |planner, place| {
                    match planner.fork(place) {
                        Some((u, choices)) => {
                            tasks.extend(choices.iter().map(|&c| [&steps[..], &[(u, c)]].concat()))
                        }
                        None => tasks.push(steps.clone()),
                    }
                    ticker.tick(256)
                })?;
            }
            if tasks.len() >= TASKS_PER_THREAD * control.threads {
                break;
            }
        }
    }

    sink.begin();
    let walker = || Walker::new(search.query, &space, root, sink.batch());
    let walkers = spread(control, tasks.len(), walker, |walker, task, ticker| {
        if !sink.wants(task) {
            return Err(Stopped);
        }
        let mut flush = |rows: &[u32]| sink.take(task, rows);
        let outcome =
            walker.follow(&tasks[task], start, &mut |walker, place| walker.finish(place, &mut flush, ticker));
        sink.end(task);
        outcome
    });
    stats.steps += walkers.iter().map(|walker| walker.steps).sum::<u64>();
    control.halted().map_or(Ok(()), |_| Err(Failure::Stopped))
}
