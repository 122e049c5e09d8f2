//! Cutting a search into tasks, each with some of the relationships that one relaxation can start from.
//!
//! If every key lies within reach of the first step's, a task reads only a window of the order. It takes more
//! roots than a reach holds, so that a relationship lies in fewer than two windows on average.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};

use crate::Search;
use crate::order::sort;
use crate::plan::{Relaxation, Step};
use crate::route::Route;

/// However short the reach, a window has so many roots, unless that leaves a thread fewer than eight tasks.
const MIN_WINDOW_ROOTS: usize = 1 << 12;
/// A larger window would not fit the cache, and each thread has its own.
const MAX_WINDOW: usize = 1 << 18;
const TASKS_PER_THREAD: usize = 128;

/// The ascending ranks that the first step can take.
pub(crate) enum Roots {
    Run(Range<usize>),
    Listed(Vec<u32>),
}

impl Roots {
    pub fn new(search: &Search, route: &Route, ticker: &Ticker) -> Result<Self, Stopped> {
        let (order, stage) = (search.order, &route.stages[0]);
        let (least, greatest) = stage.step.keys;
        let Some(anchors) = search.query.nodes[stage.step.from].anchors else {
            let start = order.first_from(least);
            return Ok(Self::Run(start..order.first_above(greatest).max(start)));
        };
        let (lists, mut ranks) = (order.lists(ticker)?, Vec::new());
        let is_in_range = |rank: &&u32| (least..=greatest).contains(&order.records[**rank as usize].key);
        for &anchor in anchors {
            for list in stage.direction.sides().iter().map(|&side| lists.list(side, anchor)) {
                ticker.tick(4 + list.len())?;
                ranks.extend(list.iter().filter(is_in_range));
            }
        }
        sort(&mut ranks, &|&rank| rank, ticker)?;
        ranks.dedup();
        Ok(Self::Listed(ranks))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Run(run) => run.len(),
            Self::Listed(ranks) => ranks.len(),
        }
    }

    #[inline(always)]
    pub fn get(&self, place: usize) -> u32 {
        match self {
            Self::Run(run) => (run.start + place) as u32,
            Self::Listed(ranks) => ranks[place],
        }
    }
}

pub(crate) struct Task {
    /// The number of its relaxation, or of its trunk.
    pub relaxation: usize,
    /// Places among the relaxation's roots.
    pub places: Range<usize>,
    /// The ranks that it can read, if it is to make lists of its own.
    pub window: Option<Range<usize>>,
}

/// Appends the tasks for some roots, in their order. Their windows serve all of `plans`.
pub(crate) fn cut(
    search: &Search,
    (relaxation, plans): (usize, &[&Relaxation]),
    roots: &Roots,
    places: Range<usize>,
    tasks: &mut Vec<Task>,
) {
    let (order, reaches) = (search.order, plans.iter().map(|plan| plan.reach()));
    let (least, most) = reaches.fold((0, 0), |all, own| (own.0.min(all.0), own.1.max(all.1)));
    let is_windowed = matches!(roots, Roots::Run(_))
        && plans.iter().all(|plan| plan.windowed && plan.steps[1..].iter().all(Step::has_finite_reach));
    let window = |places: Range<usize>| {
        let key = |place: usize| order.records[roots.get(place) as usize].key;
        order.first_from(key(places.start).saturating_add(least))
            ..order.first_above(key(places.end - 1).saturating_add(most))
    };
    let plain_size = places.len().div_ceil(TASKS_PER_THREAD * search.control.threads);
    let mut start = places.start;
    while start < places.end {
        let with_size = |size: usize| start..places.end.min(start + size);
        let mut task = Task { relaxation, places: with_size(plain_size), window: None };
        if is_windowed {
            let places =
                with_size(MIN_WINDOW_ROOTS.min(16 * plain_size).max(window(with_size(1)).len() * 3 / 2));
            if let Some(window) = Some(window(places.clone())).filter(|window| window.len() <= MAX_WINDOW) {
                task = Task { relaxation, places, window: Some(window) };
            }
        }
        start = task.places.end;
        tasks.push(task);
    }
}
