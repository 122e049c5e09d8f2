//! The members of a collection that are near a query: filter by signature, screen by sketch, then verify.
//!
//! Without a threshold, the radius grows by one until it holds enough members. Each round takes the
//! candidates in the collection's order and ends once it has enough, so the ties that are kept are the
//! earliest, whatever the threads.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use nearmatch_base::{Control, Halt, Stopped, Ticker, spread};

use crate::members::Members;
use crate::prefetch::prefetch;
use crate::screen::Screen;
use crate::shape::Shape;
use crate::signature::Layout;
use crate::sketch::Sketch;
use crate::tree::Tree;
use crate::verify::{Comparison, Query, Verdict, Verifier};

/// Under a deadline, candidates that need more search nodes than this wait until the easy ones are done.
const FIRST_TRY: u64 = 2000;
/// Under a deadline, queries take turns. The first has this many search nodes, and each further one more.
const FIRST_TURN: u64 = 1 << 13;
/// Fewer candidates than this do not repay making a screen.
const WORTH_SCREENING: usize = 8;
/// Screening ends once this many more than three quarters of the candidates have passed.
const SCREEN_TRIAL: usize = 16;
/// How many sketches ahead of the one being read are fetched.
const AHEAD: usize = 4;

#[derive(Clone, Copy)]
pub struct SearchOptions {
    pub max_distance: u32,
    pub top_k: Option<usize>,
    pub has_deadline: bool,
    /// The search is called off once all queries together have more hits than this.
    pub most_hits: usize,
}

/// Which members may be answers.
#[derive(Clone, Copy)]
pub enum Eligible {
    All,
    After(u32),
    Except(u32),
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    /// Signatures compared with the query's.
    pub scanned: u64,
    /// Comparisons of graphs, and those of them that the first bound did not end.
    pub candidates: u64,
    pub searched: u64,
    pub nodes: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.scanned += other.scanned;
        self.candidates += other.candidates;
        self.searched += other.searched;
        self.nodes += other.nodes;
    }
}

#[derive(Clone, Default)]
pub enum Undecided {
    #[default]
    None,
    These(Vec<u32>),
    /// Every member that is not a hit.
    Rest,
}

#[derive(Clone, Default)]
pub struct Answer {
    /// The distance and the position of each hit, in ascending order.
    pub hits: Vec<(u32, u32)>,
    pub undecided: Undecided,
    /// A candidate that was too large to compare.
    pub too_large: Option<u32>,
    pub counts: Counts,
    /// The search nodes that its turn has left, and the radius that its next turn starts from.
    allowance: u64,
    radius: u32,
}

/// One thread's memory.
#[derive(Default)]
struct Worker {
    verifier: Verifier,
    shape: Shape,
    verdicts: Vec<(u32, Verdict)>,
    counts: Counts,
}

/// Which threads verify one query's candidates: all threads, or the one that has taken the query.
enum Executor<'a, 'b> {
    All(&'a Control<'a>),
    One(&'b mut Worker, &'a Ticker<'a>),
}

#[derive(Clone, Copy)]
pub struct Index<'a> {
    pub members: Members<'a>,
    pub layout: Layout<'a>,
    pub tree: Tree<'a>,
    /// In the tree's order.
    pub sketches: &'a [Sketch],
}

impl Index<'_> {
    /// Answers `count` queries, which `query` makes when their turn comes.
    pub fn search(
        &self,
        count: usize,
        query: impl Fn(usize) -> (Shape, Eligible) + Sync,
        options: SearchOptions,
        control: &Control,
    ) -> Vec<Answer> {
        let mut answers = vec![Answer { undecided: Undecided::Rest, ..Answer::default() }; count];
        let (hits, mut open) = (AtomicUsize::new(0), (0..count).collect::<Vec<_>>());
        let mut allowance = if options.has_deadline { FIRST_TURN } else { u64::MAX };
        while !open.is_empty() {
            allowance = if open.len() == 1 { u64::MAX } else { allowance };
            let turn = |index: usize, executor: &mut Executor| {
                let before = Answer { allowance, ..answers[index].clone() };
                let answer = self.answer(query(index), options, executor, before);
                let more = answer.hits.len().saturating_sub(answers[index].hits.len());
                if hits.fetch_add(more, Ordering::Relaxed) + more > options.most_hits {
                    control.halt(Halt::Cancelled);
                }
                (index, answer)
            };
            let done: Vec<_> = if open.len() < 8 * control.threads {
                open.iter().map(|&index| turn(index, &mut Executor::All(control))).collect()
            } else {
                let work = |(worker, done): &mut (Worker, Vec<_>), place: usize, ticker: &Ticker| {
                    done.push(turn(open[place], &mut Executor::One(worker, ticker)));
                    control.halted().map_or(Ok(()), |_| Err(Stopped))
                };
                spread(control, open.len(), Default::default, work)
                    .into_iter()
                    .flat_map(|(_, done)| done)
                    .collect()
            };
            for (index, answer) in done {
                // A turn that is cut short may lack hits of the one before.
                if answer.hits.len() >= answers[index].hits.len() {
                    answers[index] = answer;
                }
            }
            if allowance == u64::MAX || control.halted().is_some() {
                break;
            }
            open.retain(|&index| {
                !matches!(answers[index].undecided, Undecided::None) && answers[index].too_large.is_none()
            });
            allowance = allowance.saturating_mul(4);
        }
        answers
    }

    /// The members that the signatures and sketches let be within so many edits, each after a lower bound.
    pub fn candidates(
        &self,
        query: &Shape,
        radius: u32,
        ticker: &Ticker,
    ) -> Result<Vec<(u32, u32)>, Stopped> {
        let (signature, mut found) = (self.layout.signature(query, &mut Vec::new()), Vec::new());
        let scanned = self.tree.near(&signature, radius, |place, bound| found.push((bound, place as u32)));
        self.screen(query, radius, &mut found, ticker)?;
        found.iter_mut().for_each(|(_, place)| *place = self.tree.members[*place as usize]);
        ticker.tick(256 + scanned).map(|()| found)
    }

    /// Goes on from an earlier answer, until the query is answered or has spent its allowance.
    fn answer(
        &self,
        (shape, eligible): (Shape, Eligible),
        options: SearchOptions,
        executor: &mut Executor,
        mut answer: Answer,
    ) -> Answer {
        let signature = self.layout.signature(&shape, &mut Vec::new());
        let query = Query::new(shape);
        let left = std::mem::take(&mut answer.undecided);
        let candidates = |radius, answer: &mut Answer, executor: &Executor| {
            let mut found = Vec::new();
            let scanned = self.tree.near(&signature, radius, |place, bound| match eligible {
                Eligible::After(own) if self.tree.members[place] <= own => {}
                Eligible::Except(own) if self.tree.members[place] == own => {}
                _ => found.push((bound, place as u32)),
            });
            answer.counts.scanned += scanned as u64;
            let running = match executor {
                Executor::All(control) => self
                    .screen(&query.shape, radius, &mut found, &control.ticker())
                    .and_then(|()| control.poll()),
                Executor::One(_, ticker) => self
                    .screen(&query.shape, radius, &mut found, ticker)
                    .and_then(|()| ticker.tick(256 + scanned)),
            };
            found.iter_mut().for_each(|(_, place)| *place = self.tree.members[*place as usize]);
            (found, running.is_ok())
        };

        let Some(top_k) = options.top_k else {
            let mut pending = match left {
                Undecided::These(members) => members.into_iter().map(|member| (0, member)).collect(),
                _ => {
                    let (mut found, _) = candidates(options.max_distance, &mut answer, executor);
                    found.sort_unstable();
                    found
                }
            };
            for &max_steps in &[FIRST_TRY, u64::MAX][usize::from(!options.has_deadline)..] {
                let comparison = Comparison { max_steps, ..Comparison::within(options.max_distance) };
                self.verify(&query, &mut pending, comparison, usize::MAX, executor, &mut answer);
            }
            if !pending.is_empty() {
                answer.undecided = Undecided::These(pending.into_iter().map(|(_, member)| member).collect());
            }
            answer.hits.sort_unstable();
            return answer;
        };

        let wanted = top_k.min(self.members.count() - usize::from(matches!(eligible, Eligible::Except(_))));
        answer.hits.retain(|hit| hit.0 < answer.radius);
        for radius in answer.radius..=options.max_distance {
            if answer.hits.len() >= wanted || answer.too_large.is_some() {
                break;
            }
            let (mut pending, running) = candidates(radius, &mut answer, executor);
            answer.hits.sort_unstable_by_key(|&(_, member)| member);
            pending.retain(|(_, member)| answer.hits.binary_search_by_key(member, |hit| hit.1).is_err());
            pending.sort_unstable_by_key(|&(_, member)| member);
            let comparison = Comparison { floor: radius, ..Comparison::within(radius) };
            self.verify(&query, &mut pending, comparison, wanted - answer.hits.len(), executor, &mut answer);
            answer.hits.sort_unstable();
            answer.hits.truncate(wanted);
            // What is left matters unless it comes after the last of enough hits.
            let last = answer.hits.last().filter(|_| answer.hits.len() == wanted).map(|hit| hit.1);
            if (!running && last.is_none())
                || pending.iter().any(|&(_, member)| last.is_none_or(|last| member < last))
            {
                (answer.undecided, answer.radius) = (Undecided::Rest, radius);
                break;
            }
        }
        answer
    }

    /// Drops the candidates, each a lower bound and a place in the tree, that their sketches rule out.
    fn screen(
        &self,
        query: &Shape,
        radius: u32,
        found: &mut Vec<(u32, u32)>,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let Some(screen) = (found.len() >= WORTH_SCREENING).then(|| Screen::new(query, radius)).flatten()
        else {
            return Ok(());
        };
        let (mut kept, mut seen, mut running) = (0, 0, Ok(()));
        while seen < found.len() && running.is_ok() && kept < SCREEN_TRIAL + seen - seen / 4 {
            if let Some(&(_, coming)) = found.get(seen + AHEAD) {
                prefetch(&self.sketches[coming as usize], 1);
            }
            found[kept] = found[seen];
            kept += usize::from(screen.admits(&self.sketches[found[seen].1 as usize], radius));
            (seen, running) = (seen + 1, ticker.tick(64));
        }
        found.drain(kept..seen);
        running
    }

    /// Verifies candidates, each with its lower bound, until `enough` are hits. Leaves the undecided.
    fn verify(
        &self,
        query: &Query,
        pending: &mut Vec<(u32, u32)>,
        comparison: Comparison,
        enough: usize,
        executor: &mut Executor,
        answer: &mut Answer,
    ) {
        let (found, spent, allowance) = (AtomicUsize::new(0), AtomicU64::new(0), answer.allowance);
        let work = |worker: &mut Worker, index: usize, ticker: &Ticker| {
            let (bound, member) = pending[index];
            let max_steps = comparison.max_steps.min(allowance.saturating_sub(spent.load(Ordering::Relaxed)));
            if max_steps == 0 {
                return Err(Stopped);
            }
            self.members.prefetch(pending[index + 1..].iter().map(|&(_, member)| member));
            self.members.read(member as usize, &mut worker.shape, ticker)?;
            let comparison = Comparison { floor: comparison.floor.max(bound), max_steps, ..comparison };
            let verdict = worker.verifier.compare(query, &worker.shape, comparison, ticker)?;
            let nodes = std::mem::take(&mut worker.verifier.nodes);
            if allowance != u64::MAX {
                spent.fetch_add(nodes, Ordering::Relaxed);
            }
            worker.counts += Counts { scanned: 0, candidates: 1, searched: u64::from(nodes > 1), nodes };
            worker.verdicts.push((index as u32, verdict));
            if matches!(verdict, Verdict::Exactly(_)) {
                found.fetch_add(1, Ordering::Relaxed);
            }
            // A thread stops only after a task, so every candidate before the last one taken is decided.
            if found.load(Ordering::Relaxed) >= enough { Err(Stopped) } else { Ok(()) }
        };
        let mut all;
        let workers = match executor {
            _ if pending.is_empty() => return,
            Executor::All(control) => {
                all = spread(control, pending.len(), Worker::default, work);
                &mut all[..]
            }
            Executor::One(worker, ticker) => {
                let _ = (0..pending.len()).try_for_each(|index| work(worker, index, ticker));
                std::slice::from_mut(*worker)
            }
        };
        answer.allowance = allowance.saturating_sub(spent.into_inner());
        const DECIDED: u32 = u32::MAX;
        for worker in workers {
            answer.counts += std::mem::take(&mut worker.counts);
            for (index, verdict) in worker.verdicts.drain(..) {
                let (bound, member) = &mut pending[index as usize];
                match verdict {
                    Verdict::Exactly(distance) => answer.hits.push((distance, *member)),
                    Verdict::TooLarge => answer.too_large = Some(*member),
                    Verdict::Beyond => {}
                    Verdict::Open => continue,
                }
                *bound = DECIDED;
            }
        }
        pending.retain(|&(bound, _)| bound != DECIDED);
    }
}
