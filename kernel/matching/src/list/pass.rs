//! One pass of a listing: all matches at one distance, spread over the threads.

use nearmatch_base::{Stopped, Ticker, spread};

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
    if search.share.is_some_and(|share| share.is_empty()) {
        return Ok(());
    }
    let space = search.once(|| Space::new(search, &ticker))?;
    let Some(space) = space.as_ref() else { return Ok(()) };
    stats.candidates = space.candidate_count();
    let root = space.root();
    let start = Place { rest: space.everyone(), owed: search.budget, slack: search.budget };

    let tasks = search.once(|| plan(search, space, start, &ticker))?;
    let tasks = &tasks[search.share.map_or(0..tasks.len(), |share| share.run(tasks.len()))];

    sink.begin();
    let walker = || Walker::new(search, space, root, sink.batch());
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

fn plan(
    search: &Search,
    space: &Space,
    start: Place,
    ticker: &Ticker,
) -> Result<Vec<Vec<(usize, Choice)>>, Stopped> {
    let (mut tasks, threads) = (vec![Vec::new()], search.control.threads);
    let wanted = match search.share {
        Some(share) => share.tasks_wanted(),
        None if threads > 1 && space.entries.len() > 1000 => TASKS_PER_THREAD * threads,
        None => return Ok(tasks),
    };
    let mut planner = Walker::new(search, space, space.root(), 0);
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
        if tasks.len() >= wanted {
            break;
        }
    }
    Ok(tasks)
}
