//! The fast method: filter each relaxation by fingerprint, then search those that are left together.
//!
//! The first pass takes a block of members at a time and spends little on any one. The second takes
//! what it left, a member at a time: hard members, very large ones, and distances beyond the levels of
//! relaxations that could be listed. The last two go to GrafD's verifier, which lists nothing ahead.

pub mod paths;
mod relaxations;
mod search;
mod target;
mod trie;

use std::borrow::Cow;

use nearmatch_base::{Control, Stopped, Ticker, spread};

use crate::grafd::sequence::Sequences;
use crate::grafd::verify::{Pair, Verifier};
use crate::twins::next_twins;
use crate::{Members, Query, Verdicts};
use paths::{BLOCK, BLOCK_WORDS, Block, COLUMNS, Demands};
use relaxations::EdgeList;
use search::{Outcome, nearest};
use target::{Set, Tables, Target};
use trie::Trie;

const MOST_RELAXATIONS: usize = 1 << 14;
/// More columns than these remove too few graphs to repay reading them.
const COLUMNS_PER_RELAXATION: usize = 32;
const FIRST_PASS_STEPS: usize = 1 << 15;
/// A member with more slots than this is too slow to load between two looks at the clock.
const MOST_SLOTS: usize = 1 << 14;

/// The members' fingerprints, and per column how many members have its bit.
#[derive(Clone, Copy)]
pub struct Filter<'a> {
    pub blocks: &'a [Block],
    pub population: &'a [u32],
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub relaxations: u64,
    /// Members that the filter left some relaxation for.
    pub candidates: u64,
    /// Members that went to GrafD's verifier.
    pub general: u64,
}

struct Plan {
    size: u32,
    /// Every relaxation that lacks fewer relationships than this is listed.
    levels: u32,
    tables: Tables,
    trie: Trie,
    /// Per number of missing relationships, a bit for each relaxation that lacks fewer.
    nearer_than: Vec<Vec<u64>>,
    /// Per relaxation, the columns that it needs.
    columns: Vec<Vec<u16>>,
}

impl Plan {
    fn new(
        query: &Query,
        edge_list: &EdgeList,
        frequencies: &[u32],
        filter: Filter,
        max_missing: u32,
        most: usize,
        ticker: &Ticker,
    ) -> Result<Self, Stopped> {
        let size = query.shape.size();
        let levels = edge_list.relaxations(max_missing, most, ticker)?;
        let commonest = frequencies.iter().max().map_or(1.0, |&most| most as f32 + 1.0);
        let rarity = |bundle: u32| (commonest / (frequencies[bundle as usize] as f32 + 1.0)).ln();
        let rarity: Vec<_> = edge_list.edges.iter().map(|edge| rarity(edge.bundle)).collect();
        let tables = Tables::new(query, edge_list);
        let trie = Trie::new(edge_list, &tables, &rarity, levels.concat(), ticker)?;

        let demands = Demands::new(query, edge_list, filter.population);
        let mut nearer_than = vec![vec![0; trie.relaxations.len().div_ceil(64)]; levels.len() + 1];
        let mut columns = Vec::with_capacity(trie.relaxations.len());
        for (position, &part) in trie.relaxations.iter().enumerate() {
            ticker.tick(demands.work())?;
            columns.push(demands.of(part).take(COLUMNS_PER_RELAXATION).collect());
            for nearer in &mut nearer_than[(size - part.count_ones()) as usize + 1..] {
                nearer[position / 64] |= 1 << (position % 64);
            }
        }
        Ok(Self { size, levels: levels.len() as u32, tables, trie, nearer_than, columns })
    }
}

struct Job<'a> {
    query: &'a Query<'a>,
    members: &'a Members<'a>,
    filter: Filter<'a>,
    max_missing: u32,
    plan: Option<Plan>,
    verdicts: &'a Verdicts,
}

#[derive(Default)]
struct Worker {
    narrow: Target<1>,
    wide: Target<4>,
    verifier: Verifier,
    /// Per member of the block, a bit per relaxation.
    viable: Vec<u64>,
    /// Members for the second pass, each with the least distance that it can still have.
    deferred: Vec<(u32, u32)>,
    counters: Counters,
}

/// Decides the members, until all are or `control` calls a halt.
pub fn search(
    query: &Query,
    members: &Members,
    filter: Filter,
    max_missing: u32,
    verdicts: &Verdicts,
    control: &Control,
) -> Counters {
    let max_missing = max_missing.min(query.shape.size());
    let frequencies = query.frequencies(members);
    // Listing a relaxation has to be repaid by the members that share it.
    let most = (256 + 8 * members.count()).min(MOST_RELAXATIONS);
    let plan = EdgeList::new(&query.shape).map(|edge_list| {
        Plan::new(query, &edge_list, &frequencies, filter, max_missing, most, &control.ticker())
    });
    let Ok(plan) = plan.transpose() else { return Counters::default() };
    let job = Job { query, members, filter, max_missing, plan, verdicts };

    let mut workers = Vec::new();
    let mut deferred: Vec<_> = match &job.plan {
        None => (0..members.count() as u32).map(|member| (member, 0)).collect(),
        Some(plan) => {
            let blocks = members.count().div_ceil(BLOCK);
            workers = spread(control, blocks, Worker::default, |worker, block, ticker| {
                job.first_pass(plan, worker, block, ticker)
            });
            workers.iter().flat_map(|worker| &worker.deferred).copied().collect()
        }
    };
    if !deferred.is_empty() && control.halted().is_none() {
        deferred.sort_unstable_by_key(|&(member, _)| (members.slots(member as usize).len(), member));
        let sequences = Sequences::new(Cow::Borrowed(&query.shape), frequencies, true);
        workers.extend(spread(control, deferred.len(), Worker::default, |worker, task, ticker| {
            job.second_pass(&sequences, worker, deferred[task], ticker)
        }));
    }
    Counters {
        relaxations: job.plan.map_or(0, |plan| plan.trie.relaxations.len() as u64),
        candidates: workers.iter().map(|worker| worker.counters.candidates).sum(),
        general: workers.iter().map(|worker| worker.counters.general).sum(),
    }
}

impl Job<'_> {
    fn first_pass(
        &self,
        plan: &Plan,
        worker: &mut Worker,
        block: usize,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let words = plan.trie.relaxations.len().div_ceil(64);
        let (first, count) = (block * BLOCK, BLOCK.min(self.members.count() - block * BLOCK));
        let present: Block = std::array::from_fn(|word| match count.saturating_sub(64 * word) {
            left @ 0..64 => (1 << left) - 1,
            _ => u64::MAX,
        });
        let columns = &self.filter.blocks[block * COLUMNS..][..COLUMNS];
        let mut viable = std::mem::take(&mut worker.viable);
        viable.resize(BLOCK * words, 0);

        let mut candidates = [0; BLOCK_WORDS];
        for (relaxation, needed) in plan.columns.iter().enumerate() {
            let mut passing = present;
            for group in needed.chunks(4) {
                for &column in group {
                    let column = &columns[column as usize % COLUMNS];
                    passing = std::array::from_fn(|word| passing[word] & column[word]);
                }
                if passing.iter().fold(0, |any, word| any | word) == 0 {
                    break;
                }
            }
            for (word, mut bits) in passing.into_iter().enumerate() {
                candidates[word] |= bits;
                while bits != 0 {
                    let local = 64 * word + bits.trailing_zeros() as usize;
                    viable[local * words + relaxation / 64] |= 1 << (relaxation % 64);
                    bits &= bits - 1;
                }
            }
        }
        ticker.tick(16 * plan.columns.len())?;

        for local in 0..count {
            let member = first + local;
            let mut outcome = Outcome::Decided(None);
            if candidates[local / 64] >> (local % 64) & 1 == 1 {
                worker.counters.candidates += 1;
                let viable = &mut viable[local * words..][..words];
                outcome = self.follow_trie(plan, worker, member, viable, (FIRST_PASS_STEPS, &[]), ticker);
                viable.fill(0);
                ticker.tick(self.members.slots(member).len())?;
            }
            match outcome {
                Outcome::Unfinished => worker.deferred.push((member as u32, 0)),
                Outcome::Decided(None) if plan.levels <= self.max_missing => {
                    worker.deferred.push((member as u32, plan.levels));
                }
                Outcome::Decided(distance) => self.verdicts.decide(member, distance),
            }
        }
        worker.viable = viable;
        Ok(())
    }

    fn follow_trie(
        &self,
        plan: &Plan,
        worker: &mut Worker,
        member: usize,
        viable: &mut [u64],
        limits: (usize, &[u32]),
        ticker: &Ticker,
    ) -> Outcome {
        let nodes = self.members.nodes(member).len();
        if nodes > Set::<4>::CAPACITY || self.members.slots(member).len() > MOST_SLOTS {
            Outcome::Unfinished
        } else if nodes <= Set::<1>::CAPACITY {
            worker.narrow.load(self.query, &plan.tables, self.members, member);
            nearest(plan, &worker.narrow, viable, limits, ticker)
        } else {
            worker.wide.load(self.query, &plan.tables, self.members, member);
            nearest(plan, &worker.wide, viable, limits, ticker)
        }
    }

    fn second_pass(
        &self,
        sequences: &Sequences,
        worker: &mut Worker,
        (member, mut least): (u32, u32),
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let member = member as usize;
        if let Some(plan) = self.plan.as_ref().filter(|plan| least < plan.levels) {
            let mut viable = plan.nearer_than[plan.levels as usize].clone();
            let nodes = self.members.nodes(member);
            let twins = next_twins(&self.query.shape, self.query, &self.members.graph, nodes, ticker)?;
            match self.follow_trie(plan, worker, member, &mut viable, (usize::MAX, &twins), ticker) {
                Outcome::Decided(None) => least = plan.levels,
                Outcome::Decided(distance) => {
                    self.verdicts.decide(member, distance);
                    return Ok(());
                }
                Outcome::Unfinished => ticker.control.poll()?,
            }
        }
        let (size, mut kept) = (self.query.shape.size(), None);
        if least <= self.max_missing {
            worker.counters.general += 1;
            let (graph, nodes) = (&self.members.graph, self.members.nodes(member));
            let most = (size - least).min(self.query.most_kept(self.members, member));
            let pair = Pair { sequences, fit: self.query, graph, nodes };
            kept = worker.verifier.largest(&pair, size - self.max_missing..=most, ticker)?;
        }
        self.verdicts.decide(member, kept.map(|kept| size - kept));
        Ok(())
    }
}
