//! The members that are near some queries, by bounds that tighten in turns.
//!
//! A query's candidates are taken in the order of their lower bounds, each with little effort at first and
//! with four times as much on each further pass. Under `top_k`, the budget is the `k`-th best upper bound so
//! far. Queries take turns as well, so a hard one holds up no other.
//!
//! If no edit is free, the budget allows only so many, and the index for unit costs finds the candidates.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use nearmatch_base::{Control, Halt, Stopped, Ticker, spread};
use nearmatch_editing::search::Index;
use nearmatch_editing::shape::Shape;

use crate::compare::{Bounds, Comparer, Goal};
use crate::counting::by_size;
use crate::meter::Meter;
use crate::prices::{Costs, Member, Members, rounded};
use crate::tree::{PRECISION, lock};

/// The work that a candidate gets on the first pass, and a query on its first turn.
const FIRST_EFFORT: u64 = 1 << 18;
const FIRST_TURN: u64 = 1 << 21;

pub struct Query<'a> {
    pub graph: Member<'a>,
    /// Its position, if it is a member. It is then compared with the later ones, or under `top_k` with all
    /// others, and always from the earlier to the later.
    pub own: Option<u32>,
}

pub struct Search<'a> {
    pub costs: Costs<'a>,
    pub queries: &'a [Query<'a>],
    pub members: Members<'a>,
    /// The members' index, if their kinds are its codes, with the most edits that the budget allows.
    pub index: Option<(Index<'a>, u32)>,
    /// Only every `step`-th member counts, from `first` on.
    pub first: usize,
    pub step: usize,
    pub budget: f64,
    pub top_k: Option<usize>,
    pub has_deadline: bool,
    /// The search is called off once it holds more hits than this.
    pub most_hits: usize,
    /// For each thread's comparison, in bytes.
    pub memory: usize,
}

pub struct Candidate {
    pub member: u32,
    /// They have a mapping only while they are apart.
    pub bounds: Bounds,
}

/// A query with a share of the members.
#[derive(Default)]
pub struct Lane {
    pub query: usize,
    first: usize,
    /// Whether every member that is not among its candidates is ruled out.
    pub scanned: bool,
    /// The candidates of this pass, the next one last; those for the next pass; and those that need none.
    pending: Vec<Candidate>,
    later: Vec<Candidate>,
    done: Vec<Candidate>,
    effort: u64,
    /// Members that passed by their size, comparisons, those that needed a search, and search nodes.
    pub counts: [u64; 4],
}

impl Lane {
    fn is_open(&self) -> bool {
        !self.scanned || !self.pending.is_empty() || !self.later.is_empty()
    }

    pub fn candidates(self) -> impl Iterator<Item = Candidate> {
        self.done.into_iter().chain(self.later).chain(self.pending)
    }
}

/// A query's best upper bounds with their members. The bits of floats that are not negative sort as they do.
type Leaders = Mutex<BTreeSet<(u64, u32)>>;

/// A query's candidates from the index, each after the fewest edits that it needs. Its lanes share them.
type Near = OnceLock<Result<Vec<(u32, u32)>, Stopped>>;

impl Search<'_> {
    pub fn run(&self, control: &Control) -> Vec<Lane> {
        let count = self.queries.len();
        let shares = if control.threads == 1 { 1 } else { (4 * control.threads).div_ceil(count.max(1)) };
        let lane = |at: usize| Lane {
            query: at / shares,
            first: self.first + at % shares * self.step,
            ..Lane::default()
        };
        let lanes: Vec<_> = (0..count * shares).map(lane).map(Mutex::new).collect();
        let leaders: Vec<Leaders> = (0..count).map(|_| Mutex::default()).collect();
        let near: Vec<Near> = (0..if shares > 1 { count } else { 0 }).map(|_| OnceLock::new()).collect();
        let (hits, mut open) = (AtomicUsize::new(0), (0..lanes.len()).collect::<Vec<_>>());
        let mut turn = if self.has_deadline || shares > 1 { FIRST_TURN } else { u64::MAX };
        while !open.is_empty() && control.halted().is_none() {
            let waiting = AtomicUsize::new(0);
            spread(control, open.len(), Comparer::default, |comparer, place, ticker| {
                let lane = &mut *lock(&lanes[open[place]]);
                let (leaders, before) = (&leaders[lane.query], lane.done.len());
                if !lane.scanned {
                    let alone = OnceLock::new();
                    self.scan(
                        lane,
                        shares * self.step,
                        near.get(lane.query).unwrap_or(&alone),
                        comparer,
                        ticker,
                    )?;
                }
                // Once the waiting candidates fill their memory, queries keep their turn to the end.
                let turn = if waiting.load(Relaxed) > self.most_hits { u64::MAX } else { turn };
                let running = self.take_turn(lane, turn, leaders, comparer, ticker);
                let cutoff = self.cutoff(leaders);
                for candidates in [&mut lane.pending, &mut lane.later, &mut lane.done] {
                    candidates.retain(|candidate| (candidate.bounds.lower, candidate.member) <= cutoff);
                    candidates.shrink_to_fit();
                }
                waiting.fetch_add(lane.pending.len() + lane.later.len(), Relaxed);
                let more = lane.done.len().saturating_sub(before);
                if hits.fetch_add(more, Relaxed) + more > self.most_hits {
                    return Err(control.halt(Halt::Cancelled));
                }
                running
            });
            open.retain(|&at| lock(&lanes[at]).is_open());
            turn = turn.saturating_mul(4);
        }
        lanes.iter().map(|lane| std::mem::take(&mut *lock(lane))).collect()
    }

    /// The last distance and member that can be a hit.
    fn cutoff(&self, leaders: &Leaders) -> (f64, u32) {
        let leaders = lock(leaders);
        let last = leaders.last().filter(|_| Some(leaders.len()) == self.top_k);
        last.map_or((self.budget, u32::MAX), |&(bits, member)| (f64::from_bits(bits), member))
    }

    fn sides(&self, query: usize, member: u32) -> [Member<'_>; 2] {
        let (Query { graph, own }, other) = (&self.queries[query], self.members.get(member as usize));
        if own.is_some_and(|own| member < own) { [other, graph.clone()] } else { [graph.clone(), other] }
    }

    fn scan(
        &self,
        lane: &mut Lane,
        step: usize,
        near: &Near,
        comparer: &mut Comparer,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (Query { graph, own }, enough) = (&self.queries[lane.query], self.budget * (1.0 + PRECISION));
        let (mut found, mut first) = (Vec::new(), lane.first);
        if let Some(own) = own.filter(|_| self.top_k.is_none()) {
            first += (own as usize + 1).saturating_sub(first).next_multiple_of(step);
        }
        let mut consider = |(edits, member): (u32, u32)| {
            let [a, b] = self.sides(lane.query, member);
            if by_size(&self.costs, &a, &b) > enough || *own == Some(member) {
                return ticker.tick(2);
            }
            let counted = comparer.counter.count(&self.costs, &a, &b, enough);
            if counted.lower <= enough
                && counted.most_edits(&self.costs, enough).is_none_or(|most| edits <= most)
            {
                found.push((counted.lower.to_bits(), member));
            }
            lane.counts[0] += 1;
            ticker.tick(
                16 + 4 * (a.nodes.len() + b.nodes.len() + a.relationships.len() + b.relationships.len()),
            )
        };
        match self.index.filter(|(index, _)| graph.graph.directed || !index.members.directed) {
            Some((index, radius)) => {
                let shape = || Shape::of(&graph.part(), index.members.directed);
                let near = near.get_or_init(|| index.candidates(&shape(), radius, ticker));
                let is_own = |member: usize| member >= first && (member - first).is_multiple_of(step);
                let near = near.as_deref().map_err(|_| Stopped)?.iter().copied();
                near.filter(|it| is_own(it.1 as usize)).try_for_each(&mut consider)?;
            }
            None => (first as u32..self.members.count() as u32)
                .step_by(step)
                .try_for_each(|it| consider((0, it)))?,
        }
        found.sort_unstable();
        let candidate = |&(lower, member): &(u64, u32)| Candidate {
            member,
            bounds: rounded(f64::from_bits(lower)).into(),
        };
        (lane.pending, lane.scanned, lane.effort) =
            (found.iter().rev().map(candidate).collect(), true, FIRST_EFFORT);
        Ok(())
    }

    fn take_turn(
        &self,
        lane: &mut Lane,
        turn: u64,
        leaders: &Leaders,
        comparer: &mut Comparer,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let mut spent = 0;
        while spent < turn && lane.is_open() {
            let Some(mut candidate) = lane.pending.pop() else {
                lane.pending = std::mem::take(&mut lane.later);
                lane.pending.sort_by(|a, b| b.bounds.lower.total_cmp(&a.bounds.lower));
                // Without a deadline or a budget that can fall, starting again would gain nothing.
                let whole = !self.has_deadline
                    && (self.top_k.is_none() || (turn == u64::MAX && lane.pending.len() == 1));
                lane.effort = if whole { u64::MAX } else { lane.effort.saturating_mul(4) };
                continue;
            };
            let (Candidate { member, bounds }, cutoff) = (&mut candidate, self.cutoff(leaders));
            if (bounds.lower, *member) > cutoff {
                continue;
            }
            let ([a, b], meter) = (self.sides(lane.query, *member), Meter::new(ticker, lane.effort, None));
            let (hint, floor, budget) = (&bounds.images[..], bounds.lower, cutoff.0);
            let goal = Goal { anchors: &[], hint, floor, budget, memory: self.memory, parallel: false };
            let found = comparer.compare(&self.costs, &a, &b, goal, &meter);
            spent += meter.spent();
            let nodes = comparer.take_nodes();
            for (count, more) in lane.counts.iter_mut().zip([0, 1, u64::from(nodes > 1), nodes]) {
                *count += more;
            }
            let before = bounds.upper;
            if found.upper <= before {
                *bounds = found;
            } else {
                (bounds.lower, bounds.too_large) = (found.lower.min(before), found.too_large);
            }
            if let Some(top_k) = self.top_k.filter(|_| bounds.upper < before && bounds.upper <= self.budget) {
                let mut leaders = lock(leaders);
                leaders.remove(&(before.to_bits(), *member));
                leaders.insert((bounds.upper.to_bits(), *member));
                if leaders.len() > top_k {
                    leaders.pop_last();
                }
            }
            if bounds.lower >= bounds.upper {
                bounds.images = Vec::new();
            }
            if bounds.lower <= budget {
                let is_done = bounds.lower >= bounds.upper || bounds.too_large;
                if is_done { &mut lane.done } else { &mut lane.later }.push(candidate);
            }
            if ticker.control.halted().is_some() {
                return Err(Stopped);
            }
        }
        Ok(())
    }
}
