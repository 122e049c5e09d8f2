//! Counting the ways to map a group of unmapped nodes while there is slack.
//!
//! Parts of the group that share no relationship and cannot want the same image are counted apart and
//! multiplied. A part has a formula if it is simple enough, and otherwise branches on one of its nodes.
//! Every method here that counts pushes one tally, by what is missed above the nodes' least.

use nearmatch_base::Stopped;

use super::exact::{Exact, Group};
use super::last_step::{LastStep, MIN_CASES};
use super::loose::Loose;
use super::meter::Meter;
use super::number::{Number, Tallies};
use super::tables::Tables;
use super::trials::Records;
use super::twins::{Looked, Twins};
use super::work_stealing::{OpenStep, Step, Subtasks, WorkStealing};
use crate::Stats;
use crate::frontier::{Choice, Frontier, WAIT};
use crate::set::Set;
use crate::sets::Sets;

pub struct Counter<'a, S: Sets, N> {
    pub frontier: Frontier<'a, S>,
    pub tallies: Tallies<N>,
    pub stats: Stats,
    /// A stack: the cases of each step under way.
    pub choices: Vec<Choice>,
    /// For a pair, the relationships kept between the images at each two costs.
    pub met: Vec<u64>,
    pub exact: Exact<S::Bits>,
    pub loose: Loose<S::Bits>,
    pub last: LastStep<S::Bits>,
    pub tables: Tables,
    pub records: Records,
    pub twins: Twins<S::Bits>,
    pub stealing: WorkStealing<'a, S, N>,
}

impl<'a, S: Sets, N: Number> Counter<'a, S, N> {
    pub fn new(frontier: Frontier<'a, S>, subtasks: &'a Subtasks<'a, S, N>) -> Self {
        Self {
            tallies: Tallies::default(),
            stats: Stats::default(),
            choices: Vec::with_capacity(64),
            met: Vec::new(),
            exact: Exact::new(frontier.space.roles.len(), S::EMPTY),
            loose: Loose::new(),
            last: LastStep::new(),
            tables: Tables::default(),
            records: Records::default(),
            twins: Twins::new(),
            stealing: WorkStealing::new(subtasks),
            frontier,
        }
    }

    /// Counts `group`, which no relationship joins to another unmapped node.
    #[inline(always)]
    pub fn count_group(&mut self, group: Set, slack: usize, meter: &Meter) -> Result<(), Stopped> {
        S::tuned(
            #[inline(always)]
            || {
                if slack == 0 {
                    let exact = self.without_slack(group);
                    let count = self.count_exactly(exact, meter)?;
                    self.tallies.numbers.push(count);
                    return Ok(());
                }
                let (space, product) = (self.frontier.space, self.tallies.top());
                let (mut left, inner, mut spent) = (group, space.inner(group), 0);
                if group.is_empty() {
                    self.tallies.push(slack);
                    self.tallies.numbers[product] = N::from(1);
                }
                while !left.is_empty() {
                    // Loose nodes first: they are cheap, and what they must miss narrows the rest.
                    let start = if (left - inner).is_empty() { left.first() } else { (left - inner).first() };
                    let (tally, own) = (self.tallies.top(), slack - spent);
                    let part = space.entangled(
                        start,
                        left,
                        inner,
                        #[inline(always)]
                        |u, w| self.frontier.may_collide(u, w, own),
                    );
                    self.count_part(part, inner & part, own, meter)?;
                    let Some(lowest) = self.tallies.lowest(tally) else {
                        self.tallies.pop_to(product);
                        self.tallies.push(slack);
                        break;
                    };
                    if left != group {
                        self.tallies.multiply(product + spent, tally, own + 1);
                        self.tallies.pop_to(tally);
                    }
                    (left, spent) = (left - part, spent + lowest);
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn count_part(&mut self, part: Set, inner: Set, slack: usize, meter: &Meter) -> Result<(), Stopped> {
        if slack == 0 {
            return self.count_group(part, 0, meter);
        }
        if inner.is_empty() {
            if self.count_loose(part, slack, meter)? {
                return Ok(());
            }
        } else if let Some(pair) = self.frontier.space.plain_pair(part) {
            return self.count_pair(pair, slack, meter);
        }
        let Some(focus) = self.count_by_tables(part, inner, slack, meter)? else { return Ok(()) };
        let Some((u, _)) = self.frontier.choose(focus, slack) else {
            self.tallies.push(slack);
            return Ok(());
        };
        let group = Group { nodes: part, inner: inner & focus, open: self.frontier.open };
        let attempt = self.attempt(u, group, slack, meter);
        self.count_from(attempt.node, part, slack, meter)?;
        self.tables.note_branching(part, meter.spent() - attempt.start);
        self.review(attempt, group, slack, meter)
    }

    /// Pushes the tally of `group`, by a step on its open node `u`. There has to be slack.
    #[inline(always)]
    pub fn count_from(&mut self, u: usize, group: Set, slack: usize, meter: &Meter) -> Result<(), Stopped> {
        S::tuned(
            #[inline(always)]
            || self.branch(u, group, slack, meter),
        )
    }

    /// Returns false, and pushes nothing, if there is no formula for these loose nodes.
    #[inline(always)]
    fn count_loose(&mut self, group: Set, slack: usize, meter: &Meter) -> Result<bool, Stopped> {
        let (frontier, u) = (&mut self.frontier, group.first());
        if group.is_single() {
            let (tally, domain, mut cheaper) = (self.tallies.push(slack), *frontier.domain(u), 0);
            for cost in domain.least()..domain.levels().min(domain.least() + slack + 1) {
                let size = frontier.sets.len_minus(*frontier.level(u, cost), frontier.used_by_rivals(u));
                self.tallies.numbers[tally + cost - domain.least()] = N::from((size - cheaper) as u64);
                cheaper = size;
            }
            return Ok(true);
        }
        let mark = frontier.sets.mark();
        self.loose.images.clear();
        for u in group {
            for extra in 0..=slack {
                self.loose.images.push(frontier.free_at(u, frontier.domain(u).least() + extra));
            }
        }
        let counted = self.loose.count(&mut frontier.sets, &mut self.tallies, slack + 1, meter);
        frontier.sets.release(mark);
        counted
    }

    /// Pushes the images for which `u` pays at most `most`, and its waiting.
    #[inline(always)]
    pub fn cases(
        &mut self,
        u: usize,
        group: Set,
        slack: usize,
        most: usize,
        may_wait: bool,
        meter: &Meter,
    ) -> Looked {
        let first = self.choices.len();
        self.frontier.choices(u, most, &mut self.choices);
        let looked = self.merge_twins(u, group, slack, None, first, meter);
        if may_wait {
            self.push_waiting(u);
        }
        looked
    }

    #[inline(always)]
    pub fn push_waiting(&mut self, u: usize) {
        self.choices.push(Choice { image: WAIT, cost: self.frontier.domain(u).open() as u32, weight: 1 });
    }

    #[inline(always)]
    fn branch(&mut self, u: usize, group: Set, slack: usize, meter: &Meter) -> Result<(), Stopped> {
        let (sum, first) = (self.tallies.push(slack), self.choices.len());
        let piece = group.reach(Set::of(u), &self.frontier.space.around);
        let may_wait = self.frontier.may_wait(u, piece, slack);
        let allowed = self.frontier.domain(u).least() + slack;

        // The images that use up the slack are the most, and are counted in one go.
        let mut most = allowed;
        if !self.frontier.space.looped.has(u) && allowed < self.frontier.domain(u).levels() {
            let mark = self.frontier.sets.mark();
            let dearest = self.frontier.free_at(u, allowed);
            if !self.frontier.sets.is_empty(dearest) {
                let exact = self.without_slack(group);
                self.tallies.numbers[sum + slack] = self.count_exactly_from(u, dearest, exact, meter)?;
            }
            self.frontier.sets.release(mark);
            most -= 1;
        }

        let (twins, rest) = (self.twins.mark(), group.without(u));
        let size = |w| (!self.frontier.roams(w, slack)).then(|| self.frontier.size(w, usize::MAX));
        let mut looked = Looked::default();
        if S::DENSE
            && !rest.is_empty()
            && self.frontier.space.inner(rest).is_empty()
            && self.is_last_step(u, rest, size)
        {
            self.frontier.choices(u, most, &mut self.choices);
            self.merge_known_twins(u, first);
            if self.choices.len() >= first + MIN_CASES {
                S::tuned(
                    #[inline(always)]
                    || match slack {
                        1 => self.count_last_step((u, rest, 1), None, first, sum, meter),
                        _ => self.count_last_step((u, rest, slack), None, first, sum, meter),
                    },
                )?;
                self.choices.truncate(first);
            }
            if may_wait {
                self.push_waiting(u);
            }
        } else {
            looked = self.cases(u, group, slack, most, may_wait, meter);
        }
        let spent = meter.spent();
        self.try_cases(Step { u, group, slack }, first, sum, meter)?;
        self.twins.settle(looked, meter.spent() - spent);
        self.twins.forget(twins);
        self.choices.truncate(first);
        Ok(())
    }

    /// Adds the choices from `first` on to the tally from `sum` on.
    #[inline(always)]
    pub fn try_cases(&mut self, step: Step, first: usize, sum: usize, meter: &Meter) -> Result<(), Stopped> {
        if first == self.choices.len() {
            return Ok(());
        }
        let (checkpoint, depth) = (self.frontier.checkpoint(step.u), self.stealing.open_steps.len());
        let (twins, untried) = (self.twins.mark(), first..self.choices.len());
        self.stealing.open_steps.push(OpenStep { step, checkpoint, twins, untried, pending: Vec::new() });
        while let Some(index) =
            self.stealing.open_steps[depth].untried.next().filter(|_| !meter.has_run_out())
        {
            self.split_if_wanted(meter);
            let choice = self.choices[index];
            self.stats.steps += 1;
            meter.tick(24 + 3 * step.group.len() + self.frontier.sets.take_work())?;
            if let Some((rest, left)) = self.frontier.take(step.u, choice, step.group, step.slack) {
                let part = self.tallies.top();
                self.count_group(rest, left, meter)?;
                self.tallies.pour(part, sum + step.slack - left, &N::from(choice.weight.into()));
            }
            self.frontier.undo(&checkpoint);
        }
        match self.stealing.open_steps.pop() {
            Some(OpenStep { pending, .. }) if !pending.is_empty() => self.join_subtasks(pending, sum, meter),
            _ => Ok(()),
        }
    }
}
