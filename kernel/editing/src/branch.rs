//! Depth-first search for the best mapping within a budget.

use nearmatch_base::{Stopped, Ticker};

use crate::assignment::Assignment;
use crate::gains::{Gains, Sides};
use crate::lanes::{LANES, Lanes, add_to, bit, columns, entry};

/// What one run of the search looks for.
pub struct Goal<'a> {
    /// Pairs of a row and a column that the mapping must have.
    pub anchors: &'a [(u32, u32)],
    /// A known lower bound: a mapping of this cost ends the search.
    pub floor: i32,
    /// The highest cost of interest.
    pub budget: i32,
    /// After this many search nodes, the run gives up.
    pub patience: u64,
}

#[derive(Clone, Copy, Default)]
pub struct Outcome {
    /// The cost of the best mapping found, which is in `Search::best`.
    pub found: Option<i32>,
    /// Whether no better mapping within the budget exists.
    pub finished: bool,
    /// The lower bound at the root, or some cost above the budget.
    pub bound: i32,
    pub nodes: u64,
}

struct Frame {
    row: u16,
    /// Where this node's entries start in `choices`, and the lengths to which a retreat cuts the rest.
    choices: usize,
    trail: usize,
    mapped: usize,
    tried: Option<u16>,
}

pub struct Search<L, const W: usize> {
    gains: Gains<L, W>,
    assignment: Assignment<L, W>,
    /// The open rows, then the mapped ones with the latest first.
    rows: Vec<u16>,
    place: Vec<u16>,
    mapped: Vec<(u16, u16)>,
    /// Words of `allowed` that changed, with what they held.
    trail: Vec<(u32, u32)>,
    frames: Vec<Frame>,
    /// Columns yet to try, each with the most that it can save, the best last.
    choices: Vec<(i32, u16)>,
    saved_prices: Vec<L>,
    saved_columns: Vec<u16>,
    forced: Vec<u16>,
    weights: Vec<f32>,
    pub best: Vec<u16>,
}

impl<L, const W: usize> Default for Search<L, W> {
    fn default() -> Self {
        let (gains, assignment, rows, place, mapped, trail) = Default::default();
        let (frames, choices, saved_prices, saved_columns, forced, best, weights) = Default::default();
        Self {
            gains,
            assignment,
            rows,
            place,
            mapped,
            trail,
            frames,
            choices,
            saved_prices,
            saved_columns,
            forced,
            best,
            weights,
        }
    }
}

impl<L: Lanes, const W: usize> Search<L, W> {
    #[inline(always)]
    pub fn run(&mut self, sides: Sides, goal: &Goal, ticker: &Ticker) -> Result<Outcome, Stopped> {
        let size = sides.columns.len();
        self.assignment.reset(size);
        self.gains.reset(sides, &mut self.assignment.prices, ticker)?;
        for order in [&mut self.rows, &mut self.place] {
            order.clear();
            order.extend(0..size as u16);
        }
        crate::gains::refill(&mut self.weights, size, 1.0);
        self.mapped.clear();
        self.trail.clear();
        self.frames.clear();
        self.choices.clear();
        self.saved_prices.clear();
        self.saved_columns.clear();
        for &(row, column) in goal.anchors {
            self.map(sides, row as u16, column as u16);
        }

        let full = sides.full_cost();
        let mut need = 2 * (full - goal.budget);
        let mut outcome = Outcome::default();
        loop {
            let open = size - self.mapped.len();
            ticker.tick(32 + 8 * open)?;
            let slack =
                self.assignment.solve(&self.gains, &self.rows[..open], need - self.gains.settled, ticker)?;
            if outcome.nodes == 0 {
                outcome.bound = full - (need + slack.max(-1)).div_euclid(2);
            }
            outcome.nodes += 1;
            if slack >= 0 {
                match self.narrow(open, slack) {
                    None => {
                        let cost = full - (need + slack) / 2;
                        outcome.found = Some(cost);
                        self.best.clone_from(&self.assignment.column_of);
                        if cost <= goal.floor.max(outcome.bound) {
                            break;
                        }
                        need += slack + 2;
                    }
                    Some(_) if !self.forced.is_empty() => {
                        while let Some(row) = self.forced.pop() {
                            self.map(sides, row, self.assignment.column_of[usize::from(row)]);
                        }
                        continue;
                    }
                    Some(row) => self.branch(row, need, slack),
                }
            } else if let Some(f) = self.frames.last() {
                self.weights[f.row as usize] += 1.0;
            }
            if !self.advance(sides, need) {
                break;
            }
            if outcome.nodes >= goal.patience {
                return Ok(outcome);
            }
        }
        outcome.finished = true;
        Ok(outcome)
    }

    #[inline(always)]
    fn map(&mut self, sides: Sides, row: u16, column: u16) {
        self.mapped.push((row, column));
        let (last, place) = (self.rows.len() - self.mapped.len(), self.place[usize::from(row)]);
        self.rows.swap(place.into(), last);
        self.place[usize::from(self.rows[usize::from(place)])] = place;
        self.place[usize::from(row)] = last as u16;
        self.assignment.column_of[usize::from(row)] = column;
        let column = usize::from(column);
        self.assignment.open[column / LANES] &= !bit(column);
        self.gains.shift(sides, row.into(), column, 1);
        for bundle in sides.columns.around(column) {
            add_to(&mut self.assignment.prices, bundle.to as usize, bundle.len as i32);
        }
    }

    #[inline(always)]
    fn allow_only(&mut self, word: usize, mask: u32) {
        let before = self.assignment.allowed[word];
        if before & !mask != 0 {
            self.trail.push((word as u32, before));
            self.assignment.allowed[word] = before & mask;
        }
    }

    /// Strikes out the entries that lose more than `slack`, lists the rows left with one column in
    /// `forced`, and returns the row to branch on, or nothing if the assignment is exact.
    #[inline(always)]
    fn narrow(&mut self, open: usize, slack: i32) -> Option<u16> {
        let width = self.assignment.width();
        self.forced.clear();
        let mut best = (f32::MAX, None);
        for index in 0..open {
            let row = self.rows[index];
            let mut count = 0;
            for block in 0..width {
                let losses = self.assignment.losses(row.into(), block);
                let mask = losses.at_most(L::splat(slack));
                self.allow_only(usize::from(row) * width + block, mask);
                count += mask.count_ones();
            }
            let loose = self.gains.loose[usize::from(row)];
            if count == 1 {
                self.forced.push(row);
            }
            let score = count as f32 / (loose as f32 * self.weights[usize::from(row)].sqrt());
            if loose > 0 && score < best.0 {
                best = (score, Some(row));
            }
        }
        best.1
    }

    #[inline(always)]
    fn branch(&mut self, row: u16, need: i32, slack: i32) {
        let (width, first) = (self.assignment.width(), self.choices.len());
        for block in 0..width {
            let losses = [self.assignment.losses(row.into(), block)];
            for column in columns(block, self.assignment.allowed[usize::from(row) * width + block]) {
                let loss = entry(&losses, column % LANES);
                self.choices.push((need + slack - loss, column as u16));
            }
        }
        let assigned = self.assignment.column_of[usize::from(row)];
        self.choices[first..].sort_unstable_by_key(|&(most, column)| (most, column == assigned));
        self.saved_prices.extend_from_slice(&self.assignment.prices);
        self.saved_columns.extend_from_slice(&self.assignment.column_of);
        let (trail, mapped) = (self.trail.len(), self.mapped.len());
        self.frames.push(Frame { row, choices: first, trail, mapped, tried: None });
    }

    /// Moves to the next choice that can still save `need`, and returns whether there is one.
    #[inline(always)]
    fn advance(&mut self, sides: Sides, need: i32) -> bool {
        let (size, width) = (self.rows.len(), self.assignment.width());
        while let Some(depth) = self.frames.len().checked_sub(1) {
            let frame = &mut self.frames[depth];
            let Some(&(_, column)) = self.choices[frame.choices..].last().filter(|choice| choice.0 >= need)
            else {
                self.choices.truncate(frame.choices);
                self.saved_prices.truncate(depth * width);
                self.saved_columns.truncate(depth * size);
                self.frames.pop();
                continue;
            };
            self.choices.pop();
            if frame.tried.replace(column).is_some() {
                for (row, column) in self.mapped.drain(frame.mapped..).rev() {
                    self.gains.shift(sides, row.into(), column.into(), -1);
                    self.assignment.open[usize::from(column) / LANES] |= bit(column.into());
                }
                for (word, before) in self.trail.drain(frame.trail..).rev() {
                    self.assignment.allowed[word as usize] = before;
                }
                self.assignment.prices[..width].copy_from_slice(&self.saved_prices[depth * width..][..width]);
                self.assignment.column_of.copy_from_slice(&self.saved_columns[depth * size..]);
            }
            let row = frame.row;
            self.map(sides, row, column);
            return true;
        }
        false
    }
}
