//! One trial: a population of partial mappings, extended and thinned level by level.

use std::collections::HashMap;
use std::ops::Range;

use nearmatch_base::{ABSENT, Control, Stopped, Ticker};
use nearmatch_matching::Query;

use crate::acceptance::Acceptance;
use crate::allocation::Key;
use crate::images::Images;
use crate::promise::GREATEST;
use crate::random::Random;
use crate::reservoir::{Child, Reservoir};
use crate::states::{Move, State, States};
use crate::{Round, Sampler};

const LEAST_CAPACITY: usize = 8;
/// A stratum keeps so many, whatever its share. With less than one, its chances would shrink from level to level.
const LEAST_QUOTA: f64 = 2.0;
const STRATA_PER_PLACE: usize = 4;
const MAX_STATES: usize = 1 << 14;
/// The work of a move besides reading its lists, and of making a stratum.
const MOVE_WORK: usize = 96;
const STRATUM_WORK: usize = 512;

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// Per distance, the unbiased estimate. It is 0 for one that is not wanted.
    pub counts: Vec<f64>,
    /// Per distance, the sum over the levels of the greatest threshold that its matches had to pass. Where the
    /// promise is a bound, the variance is at most this times the count. If it is 0, the estimate is exact.
    pub coarseness: Vec<f64>,
    /// In the units of a ticker. It depends on nothing but the round.
    pub work: usize,
    /// If the round asks for them, the finished mappings with a graph node per pattern node, and their weights.
    pub mappings: Vec<u32>,
    pub weights: Vec<f64>,
    pub(crate) lessons: Vec<(Key, f64)>,
}

struct Stratum {
    state: usize,
    key: Key,
    is_finished: bool,
    reservoir: Reservoir,
    /// Once it is thinned, where its mappings lie in the level.
    places: Range<usize>,
}

impl Stratum {
    fn goes_on(&self) -> bool {
        !self.is_finished && !self.reservoir.children.is_empty()
    }
}

/// The mappings with one number of nodes.
#[derive(Default)]
struct Level {
    strata: Vec<Stratum>,
    /// By state and distance, a place in `strata`.
    index: HashMap<(usize, usize), usize>,
    /// Those that were kept, stratum by stratum.
    kept: Vec<Child>,
}

/// One thread's means to run the trials of a round.
pub(crate) struct Trials<'a> {
    sampler: &'a Sampler,
    query: &'a Query<'a>,
    round: &'a Round,
    /// The greatest wanted distance, and the most by which conditions can add to one.
    budget: usize,
    most_surplus: usize,
    states: States<'a>,
    images: Images<'a>,
    acceptance: Acceptance<'a>,
    levels: Vec<Level>,
    /// Per kept mapping of the last level, the candidate of each node.
    rows: Vec<u32>,
    random: Random,
    work: usize,
}

impl<'a> Trials<'a> {
    pub fn new(
        sampler: &'a Sampler,
        query: &'a Query<'a>,
        lenient: &'a Query<'a>,
        round: &'a Round,
        control: &'a Control<'a>,
    ) -> Self {
        let budget = round.worth.iter().rposition(Option::is_some).unwrap_or(0).min(sampler.plan.budget);
        Self {
            sampler,
            query,
            round,
            budget,
            most_surplus: query.most_surplus(budget),
            states: States::new(sampler, query),
            images: Images::new(sampler),
            acceptance: Acceptance::new(query, lenient, &sampler.space, control),
            levels: Vec::new(),
            rows: Vec::new(),
            random: Random::new(0, 0),
            work: 0,
        }
    }

    pub fn run(&mut self, random: Random, ticker: &Ticker) -> Result<Outcome, Stopped> {
        if self.states.all.len() > MAX_STATES {
            self.states = States::new(self.sampler, self.query);
        }
        (self.random, self.work) = (random, 0);
        self.levels.clear();
        self.start();
        let mut outcome = Outcome::default();
        for _ in 0..self.query.nodes.len() {
            let (last, mut next) = (self.levels.len() - 1, Level::default());
            for stratum in 0..self.levels[last].strata.len() {
                self.extend(stratum, &mut next, ticker)?;
            }
            self.settle(next);
            if self.round.keeps_mappings {
                self.copy_finished(&mut outcome);
            }
        }
        self.sum_up(&mut outcome);
        Ok(outcome)
    }

    fn copy_finished(&self, outcome: &mut Outcome) {
        let (level, width) = (&self.levels[self.levels.len() - 1], self.query.nodes.len());
        for place in level.strata.iter().filter(|stratum| stratum.is_finished).flat_map(|s| s.places.clone())
        {
            outcome.mappings.extend(self.sampler.space.nodes_of(&self.rows[place * width..][..width]));
            outcome.weights.push(level.kept[place].weight);
        }
    }

    fn start(&mut self) {
        let (Sampler { plan, promise, .. }, mut level) = (self.sampler, Level::default());
        let budget = self.budget;
        for start in plan.starts.iter().filter(|start| start.cost <= budget) {
            let root = *plan.order.iter().find(|&&u| !start.left_out.has(u)).expect("the plan is valid");
            let (weight, base) = (start.factor, start.cost as u8);
            let score = weight * promise.totals[root];
            let state = self.states.number(State::start(start.left_out));
            if let Some(place) = self.find_stratum(&mut level, state, start.cost).filter(|_| score > 0.0) {
                let child = Child { parent: 0, node: 0, candidate: ABSENT, base, weight, score };
                level.strata[place].reservoir.children.push(child);
            }
        }
        self.settle(level);
    }

    /// Returns `None` for finished mappings at a distance that is not wanted.
    fn find_stratum(&mut self, level: &mut Level, state: usize, distance: usize) -> Option<usize> {
        let own = &self.states.all[state];
        let is_finished = own.rest(self.query.nodes.len()).is_empty();
        if is_finished && self.round.worth[distance].is_none() {
            return None;
        }
        Some(*level.index.entry((state, distance)).or_insert_with(|| {
            let key = (self.levels.len(), own.digest(), distance);
            let rivals = self.levels.last().map_or(0, |last| last.strata.len());
            let share = (self.sampler.allocation.share(key) + 1.0 / rivals as f64).min(1.0);
            let reservoir =
                Reservoir::new(LEAST_CAPACITY.max((share * self.round.population as f64) as usize));
            level.strata.push(Stratum { state, key, is_finished, reservoir, places: 0..0 });
            self.work += STRATUM_WORK;
            level.strata.len() - 1
        }))
    }

    /// Offers the next level every child of a stratum's mappings.
    fn extend(&mut self, stratum: usize, next: &mut Level, ticker: &Ticker) -> Result<(), Stopped> {
        let Stratum { state, key: (.., distance), is_finished, ref places, .. } =
            self.levels[self.levels.len() - 1].strata[stratum];
        if is_finished || places.is_empty() {
            return Ok(());
        }
        let (places, moves, budget) = (places.clone(), self.states.moves(state), self.budget);
        let mut targets = vec![None; budget + 1];
        for step in moves.iter().take_while(|step| distance + step.cost <= budget) {
            targets.fill(None);
            for parent in places.clone() {
                let before = self.work;
                self.take(step, parent, distance + step.cost, (next, &mut targets))?;
                ticker.tick(self.work - before)?;
            }
        }
        Ok(())
    }

    /// `least` is the distance with the move's own cost. `targets` keeps the strata found, by distance.
    fn take(
        &mut self,
        step: &Move,
        parent: usize,
        least: usize,
        (next, targets): (&mut Level, &mut [Option<Option<usize>>]),
    ) -> Result<(), Stopped> {
        let (width, tables) = (self.query.nodes.len(), &self.sampler.promise.tables);
        let Child { weight, base, .. } = self.levels[self.levels.len() - 1].kept[parent];
        let (row, room) = (&self.rows[parent * width..][..width], self.budget - least);
        let factors = step.factors.iter().map(|&(u, table)| tables[table][row[u] as usize]);
        let score = weight * factors.fold(step.constant, |all, factor| GREATEST.min(all * factor));
        if score == 0.0 {
            return Ok(());
        }
        self.work += MOVE_WORK + self.images.list(step, row, room);
        self.acceptance.extend(row);
        let (node, test_work) = (step.node as u8, self.acceptance.work());
        for cost in 0..=room {
            if self.images.by_cost[cost].is_empty() {
                continue;
            }
            let base = usize::from(base) + step.cost + cost;
            let model = Child { parent: parent as u32, node, candidate: 0, base: base as u8, weight, score };
            let last = self.budget.min(base + self.most_surplus);
            for (distance, target) in targets.iter_mut().enumerate().take(last + 1).skip(least + cost) {
                let Some(place) = *target.get_or_insert_with(|| self.find_stratum(next, step.next, distance))
                else {
                    continue;
                };
                let (state, candidates) = (&self.states.all[step.next], &self.images.by_cost[cost]);
                self.work += candidates.len();
                next.strata[place].reservoir.offer(model, candidates, &mut self.random, |candidate| {
                    self.work += test_work;
                    self.acceptance.accepts(step.node, candidate, state, base, distance)
                })?;
            }
        }
        Ok(())
    }

    /// Thins a level to the population, and makes it the last.
    fn settle(&mut self, mut level: Level) {
        let population = self.round.population;
        if level.strata.iter().map(|stratum| stratum.reservoir.children.len()).sum::<usize>() > population {
            self.thin_strata(&mut level.strata);
            let keys: Vec<_> = level.strata.iter().filter(|s| s.goes_on()).map(|s| s.key).collect();
            let shares = self.sampler.allocation.divide(&keys);
            for (stratum, share) in level.strata.iter_mut().filter(|s| s.goes_on()).zip(shares) {
                stratum.reservoir.thin(LEAST_QUOTA.max(share * population as f64), &mut self.random);
            }
        }
        for stratum in &mut level.strata {
            let first = level.kept.len();
            level.kept.extend(std::mem::take(&mut stratum.reservoir.children));
            stratum.places = first..level.kept.len();
        }
        let (width, mut rows) = (self.query.nodes.len(), Vec::new());
        if self.levels.is_empty() {
            rows.resize(level.kept.len() * width, ABSENT);
        }
        for child in level.kept.iter().filter(|_| !self.levels.is_empty()) {
            let first = rows.len();
            rows.extend_from_slice(&self.rows[child.parent as usize * width..][..width]);
            rows[first + usize::from(child.node)] = child.candidate;
        }
        self.rows = rows;
        self.levels.push(level);
    }

    /// A large pattern has too many ways to miss relationships for each to be followed. Those that promise little
    /// are thinned whole, among the strata of their distance.
    fn thin_strata(&mut self, strata: &mut [Stratum]) {
        let most = STRATA_PER_PLACE * self.round.population;
        if strata.iter().filter(|stratum| stratum.goes_on()).count() <= most {
            return;
        }
        for distance in 0..=self.budget {
            let own = strata.iter_mut().filter(|stratum| stratum.goes_on() && stratum.key.2 == distance);
            let mut reservoirs: Vec<_> = own.map(|stratum| &mut stratum.reservoir).collect();
            Reservoir::thin_whole(&mut reservoirs, (most / self.budget.max(1)).max(1), &mut self.random);
        }
    }

    /// Adds up the finished mappings, and credits each one's worth to the mappings that it came from.
    fn sum_up(&self, outcome: &mut Outcome) {
        let zeros = vec![0.0; self.round.worth.len()];
        (outcome.counts, outcome.coarseness, outcome.work) = (zeros.clone(), zeros, self.work);
        let mut worths = vec![0.0; self.levels[self.levels.len() - 1].kept.len()];
        for (number, level) in self.levels.iter().enumerate().rev() {
            let mut thresholds = vec![0.0f64; outcome.counts.len()];
            for Stratum { key, is_finished, reservoir, places, .. } in &level.strata {
                let (distance, own) = (key.2, &mut worths[places.clone()]);
                let affected = if *is_finished { distance..distance + 1 } else { distance..thresholds.len() };
                thresholds[affected].iter_mut().for_each(|most| *most = most.max(reservoir.threshold));
                if *is_finished {
                    for (worth, child) in own.iter_mut().zip(&level.kept[places.clone()]) {
                        outcome.counts[distance] += child.weight;
                        *worth = child.weight * self.round.worth[distance].unwrap_or(0.0);
                    }
                } else if own.iter().any(|&worth| worth > 0.0) {
                    outcome
                        .lessons
                        .push((*key, own.len() as f64 * own.iter().map(|worth| worth * worth).sum::<f64>()));
                }
            }
            outcome.coarseness.iter_mut().zip(thresholds).for_each(|(sum, most)| *sum += most);
            let Some(before) = number.checked_sub(1) else { break };
            let mut earlier = vec![0.0; self.levels[before].kept.len()];
            level.kept.iter().zip(worths).for_each(|(child, worth)| earlier[child.parent as usize] += worth);
            worths = earlier;
        }
    }
}
