//! Learning, while counting, on which node each part of the pattern should branch.
//!
//! Any open node gives the same count. Which is quickest depends on the graph in ways that no score
//! foresees, but the search meets the same part again and again. So now and then it counts one a second
//! time, from another node, for not much longer than the first took. The outcome shifts that part's scores.
//! Trials take a small share of the work, and a falling one.

use std::ops::RangeInclusive;

use nearmatch_base::Stopped;

use super::counter::Counter;
use super::exact::Group;
use super::meter::Meter;
use super::number::Number;
use crate::frontier::branching_score;
use crate::set::{MAX_NODES, Set};
use crate::sets::Sets;

/// The parts that get a record, by their nodes that are not loose. Larger ones seldom come again.
const SIZES: RangeInclusive<usize> = 3..=12;
/// The work that a part takes before its first trial.
const FIRST_TRIAL: u64 = 16_000;
/// A search of fewer steps keeps no records.
const EASY_STEPS: u64 = 2000;
/// A count is tried again only if its part has taken so many times its work in all.
const MIN_EARLIER: u64 = 4;
/// After its first trial, a part works so many times as long before the next. The pauses then grow.
const PAUSE: u64 = 16;
const STEPS_PER_TRIAL_STEP: u64 = 12;
const SLOT_BITS: u32 = 12;
const MAX_PROBES: usize = 4;

/// What is known of one part.
struct Record {
    /// A hash. Parts that share it only get worse advice.
    key: u64,
    /// Per pattern node, what its score is multiplied by. Empty until a trial is won.
    factors: Vec<f32>,
    work: u64,
    /// The work from which on the next trial is held.
    due: u64,
    trials: usize,
}

#[derive(Default)]
pub struct Records {
    /// By the hash: one more than a position in `records`, or 0.
    slots: Vec<u16>,
    records: Vec<Record>,
    /// The steps that all trials have taken.
    steps: u64,
}

/// The node to branch on, and what [`Counter::review`] needs afterwards.
#[derive(Clone, Copy)]
pub struct Attempt {
    pub node: usize,
    record: Option<usize>,
    pub start: u64,
}

impl Record {
    #[inline(always)]
    fn factor(&self, u: usize) -> f32 {
        self.factors.get(u).copied().unwrap_or(1.0)
    }
}

impl Records {
    #[inline(always)]
    fn find(&mut self, part: Group, slack: usize) -> Option<usize> {
        let mix = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let add = |hash: u64, nodes: Set| mix(mix(hash, nodes.0 as u64), (nodes.0 >> 64) as u64);
        let key = add(add(mix(0, slack.min(2) as u64), part.inner), part.inner - part.open);
        if self.slots.is_empty() {
            self.slots = vec![0; (1 << SLOT_BITS) + MAX_PROBES];
        }
        for slot in &mut self.slots[(key >> (64 - SLOT_BITS)) as usize..][..MAX_PROBES] {
            if *slot == 0 {
                self.records.push(Record { key, factors: Vec::new(), work: 0, due: FIRST_TRIAL, trials: 0 });
                *slot = self.records.len() as u16;
            }
            if self.records[usize::from(*slot) - 1].key == key {
                return Some(usize::from(*slot) - 1);
            }
        }
        None
    }
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    #[inline(always)]
    fn score(&self, record: usize, u: usize, part: Group, slack: usize) -> f32 {
        let cases =
            if slack == 0 { self.exact.sizes[u % MAX_NODES] as f32 } else { self.frontier.cases(u, slack) };
        let onward = (self.frontier.space.around[u] & part.nodes).len();
        branching_score(cases.max(1.0), onward) * self.records.records[record].factor(u)
    }

    /// `usual` is the node to branch on as long as no trial speaks against it.
    #[inline(always)]
    pub fn attempt(&mut self, usual: usize, part: Group, slack: usize, meter: &Meter) -> Attempt {
        let (mut attempt, open) =
            (Attempt { node: usual, record: None, start: meter.spent() }, part.inner & part.open);
        let is_forced = open.len() < 2 || (slack == 0 && self.exact.sizes[usual % MAX_NODES] <= 1);
        if is_forced || !SIZES.contains(&part.inner.len()) || self.stats.steps < EASY_STEPS {
            return attempt;
        }
        attempt.record = self.records.find(part, slack);
        if let Some(record) =
            attempt.record.filter(|&record| !self.records.records[record].factors.is_empty())
        {
            let mut lowest = f32::INFINITY;
            for u in open {
                let score = self.score(record, u, part, slack);
                if score < lowest {
                    (attempt.node, lowest) = (u, score);
                }
            }
        }
        attempt
    }

    /// Call this once the part is counted, and all is as it was before.
    #[inline(always)]
    pub fn review(
        &mut self,
        attempt: Attempt,
        part: Group,
        slack: usize,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let Some(index) = attempt.record else { return Ok(()) };
        let (record, work) = (&mut self.records.records[index], meter.spent() - attempt.start);
        record.work += work;
        if record.work < record.due || meter.is_trial() || MIN_EARLIER * work > record.work {
            return Ok(());
        } else if self.records.steps * STEPS_PER_TRIAL_STEP > self.stats.steps {
            record.due = record.work + 4 * work;
            return Ok(());
        }
        self.hold_trial(index, attempt.node, work.max(1), (part, slack), meter)
    }

    #[cold]
    fn hold_trial(
        &mut self,
        index: usize,
        u: usize,
        work: u64,
        (part, slack): (Group, usize),
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let score = |w: usize| (self.score(index, w, part, slack), w);
        let mut others: Vec<_> = (part.inner & part.open).without(u).into_iter().map(score).collect();
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        // In turn: the best, the best two, the best three, and so on, and then all again.
        let mut turns = (1..=others.len()).flat_map(|count| &others[..count]).cycle();
        let Some(&(other_score, other)) = turns.nth(self.records.records[index].trials) else {
            return Ok(());
        };
        let doublings = (other_score / score(u).0).log2().max(0.0);

        let trial = Meter::for_trial(meter.ticker, work + work / 5);
        let (tally, steps) = (self.tallies.top(), self.stats.steps);
        if slack == 0 {
            self.count_exactly_from(other, self.exact.images[other], part, &trial)?;
        } else {
            self.count_from(other, part.nodes, slack, &trial)?;
        }
        self.tallies.pop_to(tally);
        self.records.steps += self.stats.steps - steps;

        // A winner's score falls towards the other's and past it. A loser's rises only if it was close.
        let record = &mut self.records.records[index];
        let saved = if trial.has_run_out() { -1.0 } else { 1.0 - trial.spent() as f32 / work as f32 };
        let rate = (1.0 + record.trials as f32 / 4.0).sqrt().recip();
        if saved > 0.0 {
            record.factors.resize(self.frontier.space.roles.len(), 1.0);
            record.factors[other] /= (saved * rate * 2.0 * (1.0 + doublings)).exp2();
        } else if let Some(factor) = record.factors.get_mut(other).filter(|_| doublings < 1.0) {
            *factor /= (saved * rate).exp2();
        }
        record.trials += 1;
        let pause = (if saved > 0.3 { PAUSE / 8 } else { PAUSE }) * (2 + record.trials as u64) / 2;
        record.due = record.work + (pause * trial.spent()).max(record.work / 32);
        Ok(())
    }
}
