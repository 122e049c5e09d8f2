//! Best-first branch and bound, which any number of threads can join and leave.
//!
//! A subproblem is bounded in rounds. Each strikes out the pairs that lose more than the slack, settles the
//! rows that have one pair left, and improves the relaxation. Once the bound falls too slowly, one pair is
//! taken in one child and struck out in the other, with its images under symmetries that fix the settled
//! nodes: a mapping with one of those has a mirror image, as good, in the first child or further left.
//!
//! The highest bound of the open subproblems bounds every mapping, so the distance's lower bound rises as the
//! search goes on. When they fill their memory, children are searched depth-first instead.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use nearmatch_base::{ABSENT, Stopped};
use nearmatch_editing::symmetry::Automorphisms;

use crate::assignment::{Assignment, refill};
use crate::local::LocalSearch;
use crate::meter::Meter;
use crate::problem::Problem;
use crate::relaxation::{Relaxation, Scratch};
use crate::subproblem::{PairIndex, Subproblem};

/// A mapping counts as better only if it saves this share of the cost.
pub const PRECISION: f64 = 1e-9;
/// The solver's steps in a round.
const ITERATIONS: usize = 32;
/// A subproblem gets another round while so many more at the latest pace would close it.
const PATIENCE: f64 = 8.0;
const ROOT_ROUNDS: usize = 6;
/// Annealing gets one part in so many of the work.
const ANNEALING: u64 = 8;
/// About what a link takes, with its groups and the solver's memory.
const LINK_BYTES: usize = 256;

struct Queued(Subproblem);

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.bound.total_cmp(&other.0.bound).then(self.0.depth.cmp(&other.0.depth))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Queued {}

#[derive(Default)]
struct Frontier {
    queue: BinaryHeap<Queued>,
    /// What did not fit the queue's memory, the latest last.
    stack: Vec<Subproblem>,
    bytes: usize,
    /// The subproblems that threads have taken.
    busy: usize,
}

pub struct Tree<'a> {
    pub problem: &'a Problem<'a>,
    /// The distance is known to be at least `floor`, and is of no interest above `budget`.
    floor: f64,
    budget: f64,
    memory: usize,
    frontier: Mutex<Frontier>,
    best: Mutex<(f64, Vec<u32>)>,
    /// Whether it is known otherwise that no better mapping is of interest.
    closed: AtomicBool,
}

/// One thread's memory.
#[derive(Default)]
pub struct Worker {
    assignment: Assignment,
    rounding: Assignment,
    local: LocalSearch,
    index: PairIndex,
    scratch: Scratch,
    profits: Vec<f64>,
    losses: Vec<f64>,
    kept: Vec<bool>,
    images: Vec<u32>,
    symmetries: [Automorphisms; 2],
    /// The work on this problem in all, and that of annealing.
    spent: u64,
    annealed: u64,
    pub nodes: u64,
}

impl Worker {
    /// Forgets the last problem. Threads with different seeds try different mappings.
    pub fn begin(&mut self, problem: &Problem, seed: u64) {
        self.assignment.reset(problem.size);
        self.symmetries.iter_mut().for_each(Automorphisms::clear);
        self.local.seed(seed << 40);
        (self.spent, self.annealed) = (0, 0);
    }
}

/// The length of one annealing.
fn trades(problem: &Problem) -> usize {
    16 * problem.size * problem.size.min(256)
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Tree<'a> {
    /// `first` is any mapping that has the anchors, and `memory` is in bytes.
    pub fn new(
        root: Subproblem,
        problem: &'a Problem,
        first: &[u32],
        [floor, budget]: [f64; 2],
        memory: usize,
    ) -> Self {
        let mut first = first.to_vec();
        first.resize(problem.size, ABSENT);
        let best = Mutex::new((problem.gain(&first), first));
        let tree =
            Self { problem, floor, budget, memory, frontier: Mutex::default(), best, closed: false.into() };
        tree.push(&mut lock(&tree.frontier), root);
        tree
    }

    pub fn offer(&self, images: &[u32]) {
        let (gain, mut best) = (self.problem.gain(images), lock(&self.best));
        if gain > best.0 {
            best.0 = gain;
            best.1[..images.len()].copy_from_slice(images);
            best.1[images.len()..].fill(ABSENT);
        }
    }

    pub fn close(&self) {
        self.closed.store(true, Relaxed);
    }

    /// The cost of the best mapping so far, but for the errors of floats.
    pub fn upper(&self) -> f64 {
        self.problem.full - lock(&self.best).0
    }

    /// Per node of the first graph, its image in the best mapping so far.
    pub fn images(&self) -> Vec<u32> {
        let (best, rows) = (lock(&self.best), self.problem.rows.shape.len() as u32);
        let real = |(row, &column)| if self.problem.is_real(row, column) { column } else { ABSENT };
        (0..rows).zip(&best.1).map(real).collect()
    }

    /// Once no thread works: the least that a better mapping within the budget costs, if there can be one.
    pub fn lower(&self) -> Option<f64> {
        let frontier = lock(&self.frontier);
        let open = frontier.queue.iter().map(|queued| &queued.0).chain(&frontier.stack);
        let bounds = open.filter(|sub| sub.bound >= self.need(sub));
        let highest = bounds.map(|sub| sub.grain.floor(sub.settled, sub.bound, self.problem.noise));
        highest.reduce(f64::max).map(|bound| self.problem.full - bound)
    }

    /// The least bound at which a subproblem can hold a mapping of interest.
    fn need(&self, sub: &Subproblem) -> f64 {
        let (&Problem { full, noise, .. }, best) = (self.problem, lock(&self.best).0);
        let margin = PRECISION * (full - best) + 2.0 * noise + f64::MIN_POSITIVE;
        if self.closed.load(Relaxed) || full - best <= self.floor + margin {
            return f64::INFINITY;
        }
        let better = (sub.grain.above(sub.settled, best, noise) - margin).max(best + margin);
        if self.budget >= full {
            return better;
        }
        better.max(
            sub.grain.ceil(sub.settled, full - self.budget, noise) - PRECISION * self.budget - 2.0 * noise,
        )
    }

    fn push(&self, frontier: &mut Frontier, sub: Subproblem) {
        frontier.bytes += sub.bytes();
        if frontier.bytes <= self.memory / 2 {
            frontier.queue.push(Queued(sub));
            return;
        }
        // The stack grows with the depth, and a relaxation can be made again.
        let mut sub = sub;
        if frontier.bytes > self.memory {
            frontier.bytes -= sub.relaxation.take().as_ref().map_or(0, Relaxation::bytes);
        }
        frontier.stack.push(sub);
    }

    /// Searches until all is decided. If it is stopped, it can be called again.
    pub fn work(&self, worker: &mut Worker, meter: &Meter) -> Result<(), Stopped> {
        loop {
            let mut frontier = lock(&self.frontier);
            if self.closed.load(Relaxed) {
                return Ok(());
            }
            let Some(mut sub) = frontier.stack.pop().or_else(|| frontier.queue.pop().map(|queued| queued.0))
            else {
                if frontier.busy == 0 {
                    return Ok(());
                }
                drop(frontier);
                self.anneal(worker, meter)?;
                continue;
            };
            (frontier.bytes, frontier.busy) = (frontier.bytes - sub.bytes(), frontier.busy + 1);
            drop(frontier);
            let outcome = self.expand(&mut sub, worker, meter);
            let mut frontier = lock(&self.frontier);
            frontier.busy -= 1;
            match outcome {
                Ok(children) => {
                    children.into_iter().flatten().for_each(|child| self.push(&mut frontier, child))
                }
                Err(stopped) => {
                    self.push(&mut frontier, sub);
                    return Err(stopped);
                }
            }
        }
    }

    fn anneal(&self, worker: &mut Worker, meter: &Meter) -> Result<(), Stopped> {
        let (problem, before) = (self.problem, meter.spent());
        worker.images.clone_from(&lock(&self.best).1);
        worker.local.start(problem, &worker.images, meter)?;
        let trades = trades(problem);
        let running = worker.local.anneal(problem, trades, meter);
        self.offer(&worker.local.images);
        worker.annealed += meter.spent() - before;
        running
    }

    /// Offers the mapping in `worker.images`, and the one that a descent from it reaches.
    fn polish(&self, worker: &mut Worker, meter: &Meter) -> Result<(), Stopped> {
        worker.local.start(self.problem, &worker.images, meter)?;
        let running = worker.local.descend(self.problem, meter);
        self.offer(&worker.local.images);
        running
    }

    /// Bounds a subproblem, and returns its children unless that closes it. It stays valid if stopped.
    fn expand(
        &self,
        sub: &mut Subproblem,
        worker: &mut Worker,
        meter: &Meter,
    ) -> Result<Option<[Subproblem; 2]>, Stopped> {
        let problem = self.problem;
        let (mut rounds, mut pace, mut clock) = (0, 0.0, meter.spent());
        worker.nodes += u64::from(sub.bound >= self.need(sub));
        loop {
            if sub.bound < self.need(sub) {
                return Ok(None);
            }
            if let Some(relaxation) = &mut sub.relaxation {
                relaxation.iterate(problem, &sub.pairs, ITERATIONS, &mut worker.scratch, meter)?;
                rounds += 1;
            }
            let (links, bound) = self.assign(sub, worker, meter)?;
            pace = pace / 2.0 + (sub.bound - bound).max(0.0) / 2.0;
            sub.bound = sub.bound.min(bound);
            if bound < self.need(sub) {
                return Ok(None);
            }
            complete(sub, &worker.assignment, &mut worker.images);
            self.offer(&worker.images);
            if links == 0 || bound < self.need(sub) {
                return Ok(None);
            }
            if sub.depth == 0 {
                self.polish(worker, meter)?;
                self.round(sub, worker, meter)?;
            }
            worker.spent += meter.spent() - std::mem::replace(&mut clock, meter.spent());
            let run = 16 * trades(problem) as u64;
            if (worker.annealed + run / 4) * ANNEALING <= worker.spent && bound >= self.need(sub) {
                self.anneal(worker, meter)?;
            }
            let need = self.need(sub);
            if sub.bound < need {
                return Ok(None);
            }
            let (pairs, relaxed) = (sub.pairs.len(), sub.relaxation.is_some());
            self.narrow(sub, bound - need, worker, meter)?;
            let shrunk = sub.pairs.len() < pairs - pairs / 4;
            if !relaxed && !shrunk && links * LINK_BYTES <= self.memory / 2 {
                self.relax(sub, worker, meter)?;
                pace = 0.0;
                continue;
            }
            let (least, patience) =
                if sub.depth == 0 { (ROOT_ROUNDS, 4.0 * PATIENCE) } else { (1, PATIENCE) };
            if !shrunk && (!relaxed || (rounds >= least && pace * patience <= sub.bound - need)) {
                if sub.depth > 0 {
                    self.round(sub, worker, meter)?;
                }
                if let Some(children) = self.branch(sub, worker, meter)? {
                    worker.spent += meter.spent() - clock;
                    return Ok(Some(children));
                }
            }
        }
    }

    /// Solves the assignment of profits. Returns the number of links, and the bound.
    fn assign(&self, sub: &Subproblem, worker: &mut Worker, meter: &Meter) -> Result<(usize, f64), Stopped> {
        worker.profits.clone_from(&sub.pairs.gains);
        let links = if let Some(relaxation) = &sub.relaxation {
            relaxation.add_profits(&mut worker.profits, &mut worker.scratch);
            relaxation.links()
        } else {
            worker.index.fill(self.problem.size, &sub.pairs);
            sub.add_star_profits(self.problem, &worker.index, &mut worker.profits, meter)?
        };
        // Prices that only ever rise would drown the gains' last digits.
        worker.assignment.reset(self.problem.size);
        Ok((links, sub.settled + worker.assignment.solve(sub.entries(&worker.profits), meter)?))
    }

    /// Tries the mapping that is nearest to the relaxation's shares.
    fn round(&self, sub: &Subproblem, worker: &mut Worker, meter: &Meter) -> Result<(), Stopped> {
        let Some(relaxation) = &sub.relaxation else { return Ok(()) };
        worker.rounding.reset(self.problem.size);
        if worker.rounding.solve(sub.entries(relaxation.shares()), meter)?.is_finite() {
            complete(sub, &worker.rounding, &mut worker.images);
            self.polish(worker, meter)?;
        }
        Ok(())
    }

    /// After `assign`: strikes out the pairs that lose more than the slack, and settles rows with one left.
    fn narrow(
        &self,
        sub: &mut Subproblem,
        slack: f64,
        worker: &mut Worker,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let work = worker.assignment.losses(sub.entries(&worker.profits), slack, &mut worker.losses);
        worker.kept.clear();
        worker.kept.extend(worker.losses.iter().map(|&loss| loss <= slack));
        let mut taken = Vec::new();
        for &row in &sub.open {
            let chosen = worker.assignment.chosen[row as usize] as usize;
            worker.kept[chosen] = true;
            if worker.kept[sub.pairs.of(row)].iter().filter(|&&kept| kept).count() == 1 {
                taken.push(chosen);
            }
        }
        if !taken.is_empty() || worker.kept.contains(&false) {
            *sub = sub.restricted(
                self.problem,
                &taken,
                &mut worker.kept,
                &mut worker.index,
                &mut worker.scratch,
            );
        }
        meter.tick(work + sub.bytes() / 4)
    }

    /// Gives a subproblem its relaxation.
    ///
    /// First the prices of the best assignment of the pairs' own gains are taken out of those. Every mapping
    /// pays the same for that, and what is left of the gains often has a coarser grain.
    fn relax(&self, sub: &mut Subproblem, worker: &mut Worker, meter: &Meter) -> Result<(), Stopped> {
        let (problem, own) = (self.problem, &mut worker.rounding);
        own.reset(problem.size);
        let total = own.solve(sub.entries(&sub.pairs.gains), meter)?;
        for &row in &sub.open {
            let surplus = own.surplus(sub.entries(&sub.pairs.gains), row);
            for pair in sub.pairs.of(row) {
                sub.pairs.gains[pair] -= surplus + own.prices[sub.pairs.columns[pair] as usize];
            }
        }
        sub.settled += total;
        sub.grain = problem.arc_grain.with(&sub.pairs.gains, problem.noise);

        self.assign(sub, worker, meter)?;
        let mut lines = vec![0.0; problem.size];
        for &row in &sub.open {
            lines[row as usize] = worker.assignment.surplus(sub.entries(&worker.profits), row);
        }
        lines.extend(&worker.assignment.prices);
        sub.relaxation =
            Some(Relaxation::new(problem, &sub.pairs, &worker.index, lines, &mut worker.scratch, meter)?);
        Ok(())
    }

    /// The child without the pair comes first, so that a stack gives the other first. None if no link is
    /// left.
    fn branch(
        &self,
        sub: &Subproblem,
        worker: &mut Worker,
        meter: &Meter,
    ) -> Result<Option<[Subproblem; 2]>, Stopped> {
        let (problem, pairs, merits) = (self.problem, &sub.pairs, &mut worker.losses);
        if let Some(relaxation) = &sub.relaxation {
            relaxation.link_gains(merits);
            merits
                .iter_mut()
                .zip(relaxation.shares())
                .for_each(|(merit, share)| *merit *= (1.0 - share).max(1e-3));
        } else {
            refill(merits, pairs.len(), 0.0);
            worker.index.fill(problem.size, pairs);
            sub.add_star_profits(problem, &worker.index, merits, meter)?;
            (0..pairs.len()).for_each(|pair| merits[pair] /= pairs.of(pairs.rows[pair]).len() as f64);
        }
        let best = (0..pairs.len()).max_by(|&p, &q| merits[p].total_cmp(&merits[q]));
        let Some(pair) = best.filter(|&pair| merits[pair] > 0.0) else { return Ok(None) };

        let mut mirrored = [Vec::new(), Vec::new()];
        for (side, (shape, lines)) in
            [(problem.rows.shape, &pairs.rows), (problem.columns.shape, &pairs.columns)]
                .into_iter()
                .enumerate()
        {
            let mut open = vec![false; problem.size];
            lines.iter().for_each(|&line| open[line as usize] = true);
            let own = lines[pair] as usize;
            for other in 0..shape.len() {
                let fixed = |node: usize| !open[node];
                let symmetries = &mut worker.symmetries[side];
                mirrored[side].push(
                    other == own
                        || (open[other] && symmetries.swap(shape, own, other, fixed, meter.ticker)?),
                );
            }
        }
        let Worker { kept, index, scratch, .. } = worker;
        let is_mirrored = |p: usize| {
            pairs.mapped[p] && mirrored[0][pairs.rows[p] as usize] && mirrored[1][pairs.columns[p] as usize]
        };
        kept.clear();
        kept.extend((0..pairs.len()).map(|p| !is_mirrored(p)));
        let mut without = sub.restricted(problem, &[], kept, index, scratch);
        refill(kept, pairs.len(), true);
        let mut with = sub.restricted(problem, &[pair], kept, index, scratch);
        (without.depth, with.depth) = (sub.depth + 1, sub.depth + 2);
        meter.tick(sub.bytes() / 2)?;
        Ok(Some([without, with]))
    }
}

/// The mapping of a subproblem's settled rows and an assignment of its open ones.
fn complete(sub: &Subproblem, assignment: &Assignment, images: &mut Vec<u32>) {
    images.clone_from(&sub.images);
    for &row in &sub.open {
        images[row as usize] = sub.pairs.image(assignment.chosen[row as usize] as usize);
    }
}
