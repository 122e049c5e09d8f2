//! The members of a collection that are near a query: filter by signature, screen by sketch, then verify.
//!
//! Without a threshold, the radius grows by one until it holds enough members. Each round takes the
//! candidates in the collection's order and ends once it has enough, so the ties that are kept are the
//! earliest, whatever the threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use nearmatch_base::{Control, Halt, Stopped, Ticker, spread};

use crate::members::Members;
use crate::prefetch::prefetch;
use crate::screen::Screen;
use crate::shape::Shape;
use crate::signature::Layout;
use crate::sketch::Sketch;
use crate::tree::Tree;
use crate::verify::{Query, Question, Verdict, Verifier};

/// Under a deadline, candidates that need more search nodes than this wait until the easy ones are done.
const FIRST_TRY: u64 = 2000;
/// Fewer candidates than this do not repay making a screen.
const WORTH_SCREENING: usize = 8;
/// Screening ends once this many more than three quarters of the candidates have passed.
const SCREEN_TRIAL: usize = 16;
/// How many sketches ahead of the one being read are fetched.
const AHEAD: usize = 4;

#[derive(Clone, Copy)]
pub struct Ask {
    pub max_distance: u32,
    pub top_k: Option<usize>,
    pub has_deadline: bool,
    /// The search is called off once all queries together have more hits than this.
    pub most_hits: usize,
}

/// Which members may be answers.
#[derive(Clone, Copy)]
pub enum Among {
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
}

/// One thread's memory.
#[derive(Default)]
struct Worker {
    verifier: Verifier,
    shape: Shape,
    verdicts: Vec<(u32, Verdict)>,
    counts: Counts,
}

/// Who verifies one query's candidates: all threads, or the one that has taken the query.
enum Crew<'a, 'b> {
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
        query: impl Fn(usize) -> (Shape, Among) + Sync,
        ask: Ask,
        control: &Control,
    ) -> Vec<Answer> {
        let mut answers = vec![Answer { undecided: Undecided::Rest, ..Answer::default() }; count];
        let hits = AtomicUsize::new(0);
        let counted = |answer: Answer| {
            if hits.fetch_add(answer.hits.len(), Ordering::Relaxed) + answer.hits.len() > ask.most_hits {
                control.halt(Halt::Cancelled);
            }
            answer
        };
        if count < 8 * control.threads {
            for (index, answer) in answers.iter_mut().enumerate() {
                *answer = counted(self.answer(query(index), ask, &mut Crew::All(control)));
            }
            return answers;
        }
        let done = spread(control, count, <(Worker, Vec<_>)>::default, |(worker, done), index, ticker| {
            done.push((index, counted(self.answer(query(index), ask, &mut Crew::One(worker, ticker)))));
            control.halted().map_or(Ok(()), |_| Err(Stopped))
        });
        for (index, answer) in done.into_iter().flat_map(|(_, done)| done) {
            answers[index] = answer;
        }
        answers
    }

    fn answer(&self, (shape, among): (Shape, Among), ask: Ask, crew: &mut Crew) -> Answer {
        let signature = self.layout.signature(&shape, &mut Vec::new());
        let query = Query::new(shape);
        let mut answer = Answer::default();
        let candidates = |radius, answer: &mut Answer, crew: &Crew| {
            let mut found = Vec::new();
            let scanned = self.tree.near(&signature, radius, |place, bound| match among {
                Among::After(own) if self.tree.members[place] <= own => {}
                Among::Except(own) if self.tree.members[place] == own => {}
                _ => found.push((bound, place as u32)),
            });
            answer.counts.scanned += scanned as u64;
            let running = match crew {
                Crew::All(control) => self
                    .screen(&query.shape, radius, &mut found, &control.ticker())
                    .and_then(|()| control.poll()),
                Crew::One(_, ticker) => self
                    .screen(&query.shape, radius, &mut found, ticker)
                    .and_then(|()| ticker.tick(256 + scanned)),
            };
            found.iter_mut().for_each(|(_, place)| *place = self.tree.members[*place as usize]);
            (found, running.is_ok())
        };

        let Some(top_k) = ask.top_k else {
            let (mut waiting, _) = candidates(ask.max_distance, &mut answer, crew);
            waiting.sort_unstable();
            for &patience in &[FIRST_TRY, u64::MAX][usize::from(!ask.has_deadline)..] {
                let question = Question { patience, ..Question::within(ask.max_distance) };
                self.verify(&query, &mut waiting, question, usize::MAX, crew, &mut answer);
            }
            if !waiting.is_empty() {
                answer.undecided = Undecided::These(waiting.into_iter().map(|(_, member)| member).collect());
            }
            answer.hits.sort_unstable();
            return answer;
        };

        let wanted = top_k.min(self.members.count() - usize::from(matches!(among, Among::Except(_))));
        for radius in 0..=ask.max_distance {
            if answer.hits.len() >= wanted || answer.too_large.is_some() {
                break;
            }
            let (mut waiting, running) = candidates(radius, &mut answer, crew);
            answer.hits.sort_unstable_by_key(|&(_, member)| member);
            waiting.retain(|(_, member)| answer.hits.binary_search_by_key(member, |hit| hit.1).is_err());
            waiting.sort_unstable_by_key(|&(_, member)| member);
            let question = Question { floor: radius, ..Question::within(radius) };
            self.verify(&query, &mut waiting, question, wanted - answer.hits.len(), crew, &mut answer);
            answer.hits.sort_unstable();
            answer.hits.truncate(wanted);
            // What is left matters unless it comes after the last of enough hits.
            let last = answer.hits.last().filter(|_| answer.hits.len() == wanted).map(|hit| hit.1);
            if (!running && last.is_none())
                || waiting.iter().any(|&(_, member)| last.is_none_or(|last| member < last))
            {
                answer.undecided = Undecided::Rest;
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
        waiting: &mut Vec<(u32, u32)>,
        question: Question,
        enough: usize,
        crew: &mut Crew,
        answer: &mut Answer,
    ) {
        let found = AtomicUsize::new(0);
        let work = |worker: &mut Worker, index: usize, ticker: &Ticker| {
            let (bound, member) = waiting[index];
            self.members.prefetch(waiting[index + 1..].iter().map(|&(_, member)| member));
            self.members.read(member as usize, &mut worker.shape, ticker)?;
            let question = Question { floor: question.floor.max(bound), ..question };
            let verdict = worker.verifier.compare(query, &worker.shape, question, ticker)?;
            let nodes = std::mem::take(&mut worker.verifier.nodes);
            worker.counts += Counts { scanned: 0, candidates: 1, searched: u64::from(nodes > 1), nodes };
            worker.verdicts.push((index as u32, verdict));
            if matches!(verdict, Verdict::Exactly(_)) {
                found.fetch_add(1, Ordering::Relaxed);
            }
            // A thread stops only after a task, so every candidate before the last one taken is decided.
            if found.load(Ordering::Relaxed) >= enough { Err(Stopped) } else { Ok(()) }
        };
        let mut all;
        let workers = match crew {
            _ if waiting.is_empty() => return,
            Crew::All(control) => {
                all = spread(control, waiting.len(), Worker::default, work);
                &mut all[..]
            }
            Crew::One(worker, ticker) => {
                let _ = (0..waiting.len()).try_for_each(|index| work(worker, index, ticker));
                std::slice::from_mut(*worker)
            }
        };
        const DECIDED: u32 = u32::MAX;
        for worker in workers {
            answer.counts += std::mem::take(&mut worker.counts);
            for (index, verdict) in worker.verdicts.drain(..) {
                let (bound, member) = &mut waiting[index as usize];
                match verdict {
                    Verdict::Exactly(distance) => answer.hits.push((distance, *member)),
                    Verdict::TooLarge => answer.too_large = Some(*member),
                    Verdict::Beyond => {}
                    Verdict::Open => continue,
                }
                *bound = DECIDED;
            }
        }
        waiting.retain(|&(bound, _)| bound != DECIDED);
    }
}
