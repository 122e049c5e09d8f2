//! Counting matches by distance, while visiting far fewer mappings than there are.

mod clashes;
mod counter;
mod exact;
mod exact_loose;
mod last_step;
mod loose;
mod meter;
mod number;
mod pair;
mod partial;
mod partition;
mod partitions;
mod sorts;
mod tables;
mod tasks;
mod trials;
mod twins;
mod work_stealing;

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use nearmatch_base::{Stopped, spread};

use crate::cpu::{self, Cpu};
use crate::frontier::Frontier;
use crate::list::partial::{leave_out, restricted};
use crate::sets::{Dense, DenseRows, Patched, Sets, Sparse};
use crate::space::Space;
use crate::{Bundle, Failure, Query, Search, Set, Stats, Symmetry, list};
use counter::Counter;
use meter::Meter;
pub use num_bigint::BigInt;
pub use number::BigUint;
use number::Number;
use partial::Border;
use work_stealing::Subtasks;

/// Below this many entries in its rows, a space is searched before dense rows would be built.
const TINY_SPACE: usize = 1500;
const MAX_DENSE_BYTES: usize = 64 << 20;
/// Rows from this length on are patched, in a space that has a hub's row.
const LONG_ROW: usize = 512;
const HUB_ROW: usize = 4096;
/// Only a step with slack can be split into subtasks, so an exact search is cut finer.
const TASKS_PER_THREAD: usize = 8;
const EXACT_TASKS_PER_THREAD: usize = 512;

/// The form of sets to count with. All give the same counts; the tests make sure of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Fastest,
    Sparse,
    /// With every row of three or more taken for a long one.
    Patched,
    Dense,
    /// Dense, without the widest vector instructions.
    Narrow,
}

/// Counts the matches at each distance up to the budget. Under `unique`, that is one per symmetry class.
/// A share's counts are still to be divided by the number of symmetries, once all are added up.
pub fn count(search: &Search, form: Form, stats: &mut Stats) -> Result<Vec<BigUint>, Failure> {
    let query = search.query;
    if !is_multipliable(query) {
        let mut counts = list::count(search, stats)?;
        for orbit in query.symmetry.orbit_sizes().filter(|_| search.share.is_some()) {
            counts.iter_mut().for_each(|count| *count *= orbit);
        }
        return Ok(counts);
    }
    let passes = if search.missing_nodes { 2 } else { 1 };
    search.control.progress.begin(0, 1, passes);
    let mut counts = count_total(search, form, stats)?;
    if search.missing_nodes {
        search.control.progress.begin(1, 1, passes);
        add_partial(search, &mut counts, stats)?;
    }
    // No symmetry but the identity fixes an injective mapping, so all classes have the same size.
    for orbit in query.symmetry.orbit_sizes().filter(|_| search.share.is_none()) {
        counts.iter_mut().for_each(|count| *count /= orbit);
    }
    Ok(counts)
}

/// False if something ties nodes together that share no relationship, or only a listing can judge a bundle.
fn is_multipliable(query: &Query) -> bool {
    let is_plain = |bundle: &Bundle| {
        (bundle.size == 1 && bundle.low != bundle.high)
            || query.members(bundle).iter().all(|&r| !query.relationships[r].required)
    };
    !query.induced && query.conditions.parts.is_empty() && query.bundles.iter().all(is_plain)
}

/// A space in which required relationships cannot be missed. Pieces keep it apart from a listing's.
struct Priced(Space);

impl Priced {
    fn new(search: &Search) -> Result<Option<Self>, Failure> {
        let Some(mut space) = Space::new(search, &search.control.ticker())? else { return Ok(None) };
        space.require(search);
        Ok(Some(Self(space)))
    }
}

/// Counts the mappings of all the nodes.
fn count_total(search: &Search, form: Form, stats: &mut Stats) -> Result<Vec<BigUint>, Failure> {
    let space = search.once(|| Priced::new(search))?;
    let Some(Priced(space)) = space.as_ref() else {
        return Ok(vec![BigUint::ZERO; search.budget + 1]);
    };
    stats.candidates = space.candidate_count();
    Ok(match count_in_128_bits(search, space, form, stats)? {
        Some(counts) => counts,
        None => count_with::<_, BigUint>(search, space, || Sparse::new(space), stats)?.unwrap_or_default(),
    })
}

/// Adds the maximal mappings that leave nodes out. The sets of such nodes are dealt to the shares in turn.
fn add_partial(search: &Search, counts: &mut [BigUint], stats: &mut Stats) -> Result<(), Failure> {
    let (query, no_symmetry, mut number) = (search.query, Symmetry::default(), 0);
    leave_out(search, Set::below(query.nodes.len()), 0, 0, &mut |mapped, spent| {
        number += 1;
        if search.share.is_some_and(|share| number % share.pieces != share.piece) {
            return Ok(());
        }
        let (rest, border) = (restricted(query, mapped, &no_symmetry), Border::new(query, mapped));
        let search = &Search { query: &rest, budget: search.budget - spent, share: None, ..*search };
        let Some(Priced(space)) = &Priced::new(search)? else { return Ok(()) };
        let own = match border.count::<u128>(search, space, stats)? {
            Some(own) => own,
            None => border.count::<BigUint>(search, space, stats)?.unwrap_or_default(),
        };
        // A class is smaller by the symmetries that move only unmapped nodes, and this makes up for them.
        let weight: BigUint = query.symmetry.orbit_sizes_fixing(mapped).into_iter().product();
        counts[spent..].iter_mut().zip(own).for_each(|(count, own)| *count += own * &weight);
        Ok(())
    })
}

type Counted = Result<Option<Vec<BigUint>>, Stopped>;

fn count_in_128_bits(search: &Search, space: &Space, form: Form, stats: &mut Stats) -> Counted {
    let words = space.widest_class().div_ceil(64).next_multiple_of(8);
    let fits = words <= 16 && space.shared_rows * words * 8 <= MAX_DENSE_BYTES.min(search.space_bytes);
    if form == Form::Patched {
        return count_with::<_, u128>(search, space, || Patched::new(space, 3), stats);
    } else if fits && form != Form::Sparse && (form != Form::Fastest || space.entries.len() > TINY_SPACE) {
        #[cfg(target_arch = "x86_64")]
        if let Some(cpu) = cpu::Wide::detect().filter(|_| form != Form::Narrow) {
            return count_densely(search, space, words, cpu, stats);
        }
        if let Some(cpu) = cpu::Common::detect() {
            return count_densely(search, space, words, cpu, stats);
        }
    }
    if form == Form::Fastest && space.widest_class() > HUB_ROW && space.longest_row() >= HUB_ROW {
        return count_with::<_, u128>(search, space, || Patched::new(space, LONG_ROW), stats);
    }
    count_with::<_, u128>(search, space, || Sparse::new(space), stats)
}

fn count_densely(search: &Search, space: &Space, words: usize, cpu: impl Cpu, stats: &mut Stats) -> Counted {
    if words == 8 {
        let rows = DenseRows::<8>::new(space);
        count_with::<_, u128>(search, space, || Dense::new(&rows, cpu), stats)
    } else {
        let rows = DenseRows::<16>::new(space);
        count_with::<_, u128>(search, space, || Dense::new(&rows, cpu), stats)
    }
}

/// Returns `None` if a count is too large for `N`.
fn count_with<S: Sets<Bits: Send + Sync> + Send, N: Number>(
    search: &Search,
    space: &Space,
    sets: impl Fn() -> S + Sync,
    stats: &mut Stats,
) -> Counted {
    let (control, budget, root) = (search.control, search.budget, space.root());
    let subtasks = Subtasks::default();
    let start = || {
        let mut counter = Box::new(Counter::<S, N>::new(Frontier::new(space, sets(), root), &subtasks));
        counter.tallies.push(budget);
        counter
    };
    let mut planner = start();
    let depth = if control.threads == 1 || space.entries.len() <= TINY_SPACE { 1 } else { 8 };
    let wanted = control.threads * if budget == 0 { EXACT_TASKS_PER_THREAD } else { TASKS_PER_THREAD };
    let tasks = match search.share {
        Some(share) => planner.plan_share(search, share)?,
        None => planner.plan(budget, depth, wanted, &Meter::new(&control.ticker()))?,
    };

    let twins = planner.twins.copy::<()>();
    let helper = || {
        let mut counter = start();
        counter.twins = twins.copy();
        counter
    };
    let planner = Mutex::new(Some(planner));
    let ended = AtomicUsize::new(0);
    let counters = spread(
        control,
        // Each thread's last task is to help the others with theirs.
        tasks.len() + if control.threads == 1 { 0 } else { control.threads },
        || planner.lock().ok().and_then(|mut planner| planner.take()).unwrap_or_else(helper),
        |counter, task, ticker| {
            let meter = &Meter::new(ticker);
            if task >= tasks.len() {
                return counter.steal_until(|| ended.load(Ordering::Relaxed) == tasks.len(), meter);
            } else if !counter.tallies.overflowed {
                counter.run(tasks.get(task), budget, meter)?;
            }
            if ended.fetch_add(1, Ordering::Relaxed) + 1 == tasks.len() {
                subtasks.wake();
            }
            Ok(())
        },
    );
    add_up(search, &counters, stats)
}

/// Sums the threads' lowest tallies.
fn add_up<S: Sets, N: Number>(
    search: &Search,
    counters: &[Box<Counter<S, N>>],
    stats: &mut Stats,
) -> Counted {
    let mut counts = vec![BigUint::ZERO; search.budget + 1];
    for counter in counters {
        stats.steps += counter.stats.steps;
        stats.interchanged += counter.stats.interchanged;
        counts.iter_mut().zip(&counter.tallies.numbers).for_each(|(sum, own)| *sum += own.clone().into());
    }
    match search.control.halted() {
        Some(_) => Err(Stopped),
        None => Ok(counters.iter().all(|counter| !counter.tallies.overflowed).then_some(counts)),
    }
}
