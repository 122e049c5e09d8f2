//! The linear relaxation, solved roughly, and the bound that any state of its solver proves.
//!
//! A *pair* is a row with a column, and has a share `x`. A *link* joins two pairs whose rows are joined and
//! whose columns are joined, and has a share `y`. At one pair, the links through one neighbour of its row, or
//! of its column, form a *group*, and together have at most the pair's share. The pairs are an assignment.
//!
//! The solver is the primal-dual hybrid gradient method with diagonal steps, reflected and anchored as in
//! Halpern's iteration, and restarted at each call. Nothing relies on its having converged: the groups'
//! prices only suggest how to split each link's gain between its two pairs. A pair can then gain at most its
//! *profit*, and the best assignment of profits bounds every mapping.

use nearmatch_base::{ABSENT, Stopped};

use crate::assignment::refill;
use crate::meter::Meter;
use crate::problem::Problem;
use crate::subproblem::{PairIndex, Pairs};

/// The prices' steps over the shares' steps, in typical gains of a bundle.
const BALANCE: f64 = 2.0;

#[derive(Clone, Copy)]
struct Link {
    /// Two at each pair, of which the first is on the side that has fewer neighbours.
    groups: [u32; 4],
    gain: f64,
}

#[derive(Clone, Default)]
pub struct Relaxation {
    links: Vec<Link>,
    /// Per group, its pair.
    owners: Vec<u32>,
    state: State,
}

#[derive(Clone, Default)]
struct State {
    x: Vec<f64>,
    y: Vec<f64>,
    groups: Vec<f64>,
    /// The prices of the rows, and after them those of the columns.
    lines: Vec<f64>,
}

/// One thread's memory.
#[derive(Default)]
pub struct Scratch {
    anchor: State,
    steps: State,
    loads: Vec<f64>,
    line_loads: Vec<f64>,
    /// Per pair, the prices of its groups, and its share carried on by its last step.
    sums: Vec<f64>,
    ahead: Vec<f64>,
    parts: Vec<f64>,
    places: Vec<u32>,
}

#[inline(always)]
fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}

impl Relaxation {
    /// `lines` has the prices to start from.
    pub fn new(
        problem: &Problem,
        pairs: &Pairs,
        index: &PairIndex,
        lines: Vec<f64>,
        scratch: &mut Scratch,
        meter: &Meter,
    ) -> Result<Self, Stopped> {
        let (mut firsts, mut owners, mut links) = (Vec::with_capacity(pairs.len()), Vec::new(), Vec::new());
        let around = |pair: usize| {
            (problem.rows.around(pairs.rows[pair]), problem.columns.around(pairs.columns[pair]))
        };
        for pair in 0..pairs.len() {
            firsts.push(owners.len());
            let (mine, theirs) = around(pair);
            owners.resize(
                owners.len() + usize::from(pairs.mapped[pair]) * (mine.len() + theirs.len()),
                pair as u32,
            );
        }
        let groups = |pair: usize, i: usize, k: usize| {
            let (mine, theirs) = around(pair);
            let both = [i, mine.len() + k].map(|place| (firsts[pair] + place) as u32);
            if mine.len() <= theirs.len() { both } else { [both[1], both[0]] }
        };
        for pair in (0..pairs.len()).filter(|&pair| pairs.mapped[pair]) {
            let ((mine, theirs), row, column) = (around(pair), pairs.rows[pair], pairs.columns[pair]);
            for (i, &arc) in mine.iter().enumerate().filter(|(_, arc)| arc.to > row) {
                for (k, &their_arc) in theirs.iter().enumerate() {
                    let (other, gain) = (index.get(arc.to, their_arc.to), problem.arc_gain(arc, their_arc));
                    if other != ABSENT && gain > 0.0 {
                        let (back, their_back) = around(other as usize);
                        let j = back.partition_point(|arc| arc.to < row);
                        let l = their_back.partition_point(|arc| arc.to < column);
                        let ([a, b], [c, d]) = (groups(pair, i, k), groups(other as usize, j, l));
                        links.push(Link { groups: [a, b, c, d], gain });
                    }
                }
            }
            meter.tick(8 + 4 * mine.len() * theirs.len())?;
        }
        let (x, y, groups) = (vec![0.0; pairs.len()], vec![0.0; links.len()], vec![0.0; owners.len()]);
        let mut relaxation = Self { links, owners, state: State { x, y, groups, lines } };
        relaxation.cover(scratch);
        relaxation.state.groups.clone_from(&scratch.loads);
        Ok(relaxation.restricted(&vec![true; pairs.len()], scratch))
    }

    pub fn links(&self) -> usize {
        self.links.len()
    }

    pub fn bytes(&self) -> usize {
        32 * self.links.len() + 12 * self.owners.len() + 8 * (self.state.x.len() + self.state.lines.len())
    }

    pub fn shares(&self) -> &[f64] {
        &self.state.x
    }

    /// The same for only some of the pairs, without the groups that have no link left.
    pub fn restricted(&self, kept: &[bool], scratch: &mut Scratch) -> Self {
        let mut new = Self::default();
        new.links.reserve(self.links.len());
        new.state.y.reserve(self.links.len());
        refill(&mut scratch.places, self.owners.len() + kept.len(), ABSENT);
        let (groups, pairs) = scratch.places.split_at_mut(self.owners.len());
        for pair in (0..kept.len()).filter(|&pair| kept[pair]) {
            pairs[pair] = new.state.x.len() as u32;
            new.state.x.push(self.state.x[pair]);
        }
        for (link, &y) in self.links.iter().zip(&self.state.y) {
            if [0, 2].iter().all(|&end| kept[self.owners[link.groups[end] as usize] as usize]) {
                link.groups.iter().for_each(|&group| groups[group as usize] = 0);
                new.links.push(*link);
                new.state.y.push(y);
            }
        }
        for (group, place) in groups.iter_mut().enumerate().filter(|(_, place)| **place != ABSENT) {
            *place = new.owners.len() as u32;
            new.owners.push(pairs[self.owners[group] as usize]);
            new.state.groups.push(self.state.groups[group]);
        }
        new.links.iter_mut().for_each(|link| link.groups = link.groups.map(|group| groups[group as usize]));
        new.links.shrink_to_fit();
        new.state.y.shrink_to_fit();
        new.state.lines.clone_from(&self.state.lines);
        new
    }

    /// Puts prices in `scratch.loads`, near the solver's, such that each link's four cover its gain.
    fn cover(&self, scratch: &mut Scratch) {
        let (prices, covers) = (&self.state.groups, &mut scratch.loads);
        refill(covers, prices.len(), 0.0);
        scratch.parts.clear();
        let raise = |cover: &mut f64, to: f64| *cover = if to > *cover { to } else { *cover };
        for link in &self.links {
            let [a, b, c, d] = link.groups.map(|group| group as usize);
            let part = (link.gain + prices[a] + prices[b] - prices[c] - prices[d]) / 2.0;
            scratch.parts.push(part);
            raise(&mut covers[a], part - prices[b]);
            raise(&mut covers[c], link.gain - part - prices[d]);
        }
        for (link, &part) in self.links.iter().zip(&scratch.parts) {
            let [a, b, c, d] = link.groups.map(|group| group as usize);
            let (first, second) = (part - covers[a], link.gain - part - covers[c]);
            raise(&mut covers[b], first);
            raise(&mut covers[d], second);
        }
    }

    /// Adds to each pair's own gain the most that its links can bring it.
    pub fn add_profits(&self, profits: &mut [f64], scratch: &mut Scratch) {
        self.cover(scratch);
        self.owners.iter().zip(&scratch.loads).for_each(|(&pair, cover)| profits[pair as usize] += cover);
    }

    /// Per pair, what its links gain at their present shares. It is above 0 if it has any.
    pub fn link_gains(&self, gains: &mut Vec<f64>) {
        refill(gains, self.state.x.len(), 0.0);
        for (link, y) in self.links.iter().zip(&self.state.y) {
            for end in [0, 2] {
                gains[self.owners[link.groups[end] as usize] as usize] += link.gain * (y + 1e-6);
            }
        }
    }

    pub fn iterate(
        &mut self,
        problem: &Problem,
        pairs: &Pairs,
        iterations: usize,
        scratch: &mut Scratch,
        meter: &Meter,
    ) -> Result<(), Stopped> {
        let Self { links, owners, state } = self;
        let Scratch { anchor, steps, loads, line_loads, sums, ahead, .. } = scratch;
        let (size, balance) = (problem.size, BALANCE * problem.typical);
        let lines_of = |pair: usize| [pairs.rows[pair] as usize, size + pairs.columns[pair] as usize];

        // A variable's step is the inverse of the number of terms that it is in.
        refill(&mut steps.x, pairs.len(), 2.0);
        refill(&mut steps.groups, owners.len(), 1.0);
        refill(&mut steps.lines, 2 * size, 0.0);
        refill(sums, pairs.len(), 0.0);
        links.iter().flat_map(|link| link.groups).for_each(|group| steps.groups[group as usize] += 1.0);
        (0..pairs.len()).flat_map(lines_of).for_each(|line| steps.lines[line] += 1.0);
        for (&pair, price) in owners.iter().zip(&state.groups) {
            steps.x[pair as usize] += 1.0;
            sums[pair as usize] += price;
        }
        steps.x.iter_mut().for_each(|step| *step = 1.0 / (balance * *step));
        steps.groups.iter_mut().for_each(|step| *step = balance / *step);
        steps.lines.iter_mut().for_each(|step| *step = if *step > 0.0 { balance / *step } else { 0.0 });
        let link_step = 0.25 / balance;

        anchor.x.clone_from(&state.x);
        anchor.y.clone_from(&state.y);
        anchor.groups.clone_from(&state.groups);
        anchor.lines.clone_from(&state.lines);
        refill(loads, owners.len(), 0.0);
        refill(line_loads, 2 * size, 0.0);
        refill(ahead, pairs.len(), 0.0);
        for iteration in 0..iterations {
            // The last step is a plain one, which leaves no share or price negative.
            let pull = 1.0 / (iteration + 2) as f64;
            let [of_new, of_old, of_anchor] = if iteration + 1 < iterations {
                [2.0 - 2.0 * pull, pull - 1.0, pull]
            } else {
                [1.0, 0.0, 0.0]
            };
            let blend = |new: f64, old: f64, anchor: f64| of_new * new + of_old * old + of_anchor * anchor;
            let prices = &mut state.groups[..];
            let loads = &mut loads[..prices.len()];
            for ((link, y), &anchor) in links.iter().zip(&mut state.y).zip(&anchor.y) {
                let [a, b, c, d] = link.groups.map(|group| group as usize);
                let new = positive(
                    *y + link_step * (link.gain - (prices[a] + prices[b]) - (prices[c] + prices[d])),
                );
                let ahead = 2.0 * new - *y;
                [a, b, c, d].into_iter().for_each(|group| loads[group] += ahead);
                *y = blend(new, *y, anchor);
            }
            for (pair, x) in state.x.iter_mut().enumerate() {
                let [row, column] = lines_of(pair);
                let profit = pairs.gains[pair] + std::mem::take(&mut sums[pair]);
                let new = positive(*x + steps.x[pair] * (profit - state.lines[row] - state.lines[column]));
                ahead[pair] = 2.0 * new - *x;
                line_loads[row] += ahead[pair];
                line_loads[column] += ahead[pair];
                *x = blend(new, *x, anchor.x[pair]);
            }
            let groups =
                prices.iter_mut().zip(loads).zip(&*owners).zip(steps.groups.iter().zip(&anchor.groups));
            for (((price, load), &pair), (step, &anchor)) in groups {
                let new = positive(*price + step * (std::mem::take(load) - ahead[pair as usize]));
                *price = blend(new, *price, anchor);
                sums[pair as usize] += *price;
            }
            for (line, price) in state.lines.iter_mut().enumerate() {
                let new = *price + steps.lines[line] * (std::mem::take(&mut line_loads[line]) - 1.0);
                *price = blend(new, *price, anchor.lines[line]);
            }
            meter.tick(2 * (links.len() + pairs.len()) + owners.len())?;
        }
        Ok(())
    }
}
