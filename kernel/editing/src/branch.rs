//! Depth-first search for the best mapping within a budget.
//!
//! Each search node solves the assignment of the open rows, and ends if that cannot save enough. Otherwise
//! the *slack* is what it saves beyond the need, and every entry that loses more is struck out for the
//! whole subtree. Rows left with one column are mapped at once. Else the search branches on a row with few
//! columns that lose nothing, many unmapped neighbours, and a record of dead ends around it.
//!
//! Only those columns are tried. The row's other columns stay together as one last child, which strikes
//! out the tried ones and chooses a row afresh: a node that has lost its place could go almost anywhere,
//! and is best placed last, when the slack is spent. The children cover all mappings, so none is missed.

use nearmatch_base::{Stopped, Ticker};

use crate::assignment::Assignment;
use crate::gains::{Gains, Sides, refill};
use crate::lanes::{LANES, Lanes, add_to, bit, columns};
use crate::symmetry::Automorphisms;

/// Symmetries are looked for only after a child that took at least this many search nodes.
const WORTH_MIRRORS: u64 = 6;

/// What one run of the search looks for.
pub struct Goal<'a> {
    /// Pairs of a row and a column that the mapping must have.
    pub anchors: &'a [(u32, u32)],
    /// A known lower bound: a mapping of this cost ends the search.
    pub floor: i32,
    /// The highest cost of interest.
    pub budget: i32,
    /// After this many search nodes, the run gives up.
    pub max_steps: u64,
    /// Whether the run before was on the same two graphs, so that its dead ends are a guide.
    pub again: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Outcome {
    /// The cost of the best mapping found.
    pub found: Option<i32>,
    /// Whether no better mapping within the budget exists.
    pub finished: bool,
    /// The lower bound at the root, or some cost above the budget.
    pub bound: i32,
    pub nodes: u64,
}

/// A search node that has children left.
struct Frame {
    row: u16,
    /// The most that any mapping below can save.
    most: i32,
    /// Whether the row has other columns than its entries in `choices`.
    has_rest: bool,
    /// The column being tried, and the number of search nodes before it.
    trying: (u16, u64),
    /// Where its entries start in `choices`, and the lengths to which a retreat cuts the other two.
    choices: usize,
    trail: usize,
    mapped: usize,
}

/// What a search node that saves enough leads to.
enum Step {
    /// No two open rows are joined, so the assignment is a best mapping.
    Done,
    /// The rows in `forced` have one column left.
    Forced,
    Branch(u16),
}

#[derive(Default)]
pub struct BranchAndBound<L, const W: usize> {
    gains: Gains<L, W>,
    assignment: Assignment<L, W>,
    /// The open rows, then the mapped ones with the latest first; and each row's place among them.
    rows: Vec<u16>,
    place: Vec<u16>,
    mapped: Vec<(u16, u16)>,
    /// Words of `allowed` that changed, with what they held.
    trail: Vec<(u32, u32)>,
    frames: Vec<Frame>,
    choices: Vec<u16>,
    /// Per frame, the assignment's prices and columns.
    saved_prices: Vec<L>,
    saved_columns: Vec<u16>,
    forced: Vec<u16>,
    /// Per row, the dead ends at it and beside it.
    blame: Vec<f32>,
    row_automorphisms: Automorphisms,
    column_automorphisms: Automorphisms,
    refuted: Vec<u32>,
}

impl<L: Lanes, const W: usize> BranchAndBound<L, W> {
    /// Puts each better mapping that it finds in `best`, as a column per row.
    #[inline(always)]
    pub fn run(
        &mut self,
        sides: Sides,
        goal: &Goal,
        best: &mut Vec<u16>,
        ticker: &Ticker,
    ) -> Result<Outcome, Stopped> {
        self.reset(sides, goal, ticker)?;
        let full = sides.full_cost();
        let mut need = 2 * (full - goal.budget);
        let mut outcome = Outcome::default();
        while outcome.nodes < goal.max_steps {
            let open = self.open();
            ticker.tick(32 + 8 * open)?;
            let slack =
                self.assignment.solve(&self.gains, &self.rows[..open], need - self.gains.settled, ticker)?;
            if outcome.nodes == 0 {
                outcome.bound = full - (need + slack.max(-1)).div_euclid(2);
            }
            outcome.nodes += 1;
            if slack < 0 {
                self.note_dead_end(sides);
            } else {
                match self.narrow(slack) {
                    Step::Done => {
                        let cost = full - (need + slack) / 2;
                        outcome.found = Some(cost);
                        best.clone_from(&self.assignment.column_of);
                        if cost <= goal.floor.max(outcome.bound) {
                            self.frames.clear();
                        }
                        need += slack + 2;
                    }
                    Step::Forced => {
                        while let Some(row) = self.forced.pop() {
                            self.map(sides, row, self.assignment.column_of[usize::from(row)], ticker)?;
                        }
                        continue;
                    }
                    Step::Branch(row) => {
                        let column = self.branch(row, need + slack, outcome.nodes);
                        self.map(sides, row, column, ticker)?;
                        continue;
                    }
                }
            }
            if !self.advance(sides, need, outcome.nodes, ticker)? {
                outcome.finished = true;
                break;
            }
        }
        Ok(outcome)
    }

    #[inline(always)]
    fn reset(&mut self, sides: Sides, goal: &Goal, ticker: &Ticker) -> Result<(), Stopped> {
        let size = sides.columns.len();
        self.assignment.reset(size, ticker)?;
        self.gains.reset(sides, &mut self.assignment.prices, ticker)?;
        for order in [&mut self.rows, &mut self.place] {
            order.clear();
            order.extend(0..size as u16);
        }
        if !goal.again {
            refill(&mut self.blame, size, 1.0);
            self.row_automorphisms.clear();
            self.column_automorphisms.clear();
        }
        self.mapped.clear();
        self.trail.clear();
        self.frames.clear();
        self.choices.clear();
        self.saved_prices.clear();
        self.saved_columns.clear();
        for &(row, column) in goal.anchors {
            self.map(sides, row as u16, column as u16, ticker)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn open(&self) -> usize {
        self.rows.len() - self.mapped.len()
    }

    #[inline(always)]
    fn map(&mut self, sides: Sides, row: u16, column: u16, ticker: &Ticker) -> Result<(), Stopped> {
        self.mapped.push((row, column));
        let (last, place) = (self.open(), self.place[usize::from(row)]);
        self.rows.swap(place.into(), last);
        self.place[usize::from(self.rows[usize::from(place)])] = place;
        self.place[usize::from(row)] = last as u16;
        self.assignment.column_of[usize::from(row)] = column;
        let column = usize::from(column);
        self.assignment.open[column / LANES] &= !bit(column);
        // The neighbours can now gain more. Raising their prices to match keeps most of the assignment.
        for bundle in sides.columns.around(column) {
            add_to(&mut self.assignment.prices, bundle.to as usize, bundle.len as i32);
        }
        self.gains.shift(sides, row.into(), column, 1, ticker)
    }

    #[inline(always)]
    fn note_dead_end(&mut self, sides: Sides) {
        if let Some(frame) = self.frames.last() {
            self.blame[usize::from(frame.row)] += 1.0;
            for bundle in sides.rows.around(frame.row.into()) {
                self.blame[bundle.to as usize] += 0.75;
            }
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

    /// Strikes out the entries that lose more than `slack`, and chooses the next step.
    #[inline(always)]
    fn narrow(&mut self, slack: i32) -> Step {
        let (width, open) = (self.assignment.width(), self.open());
        // Both lists are written to whether or not they grow, as that cannot be predicted.
        let (mut changes, mut forced) = (self.trail.len(), 0);
        self.trail.resize(changes + open * width, (0, 0));
        self.forced.resize(open, 0);
        let mut best = 0;
        for &row in &self.rows[..open] {
            let (index, mut count, mut tight) = (usize::from(row), 0, 0);
            for block in 0..width {
                let losses = self.assignment.losses(index, block);
                let (word, mask) = (index * width + block, losses.at_most(L::splat(slack)));
                let before = std::mem::replace(&mut self.assignment.allowed[word], mask);
                self.trail[changes] = (word as u32, before);
                changes += usize::from(before != mask);
                count += mask.count_ones();
                tight += losses.at_most(L::splat(0)).count_ones();
            }
            self.forced[forced] = row;
            forced += usize::from(count == 1);
            // A tight column counts as five others, and the others as two tight ones at most.
            let children = (5 * tight + (count - tight).min(10)) as f32;
            let loose = self.gains.loose[index] as f32;
            let merit = loose * loose * self.blame[index] / (children * children);
            best = best.max(u64::from(merit.to_bits()) << 16 | u64::from(row));
        }
        self.trail.truncate(changes);
        self.forced.truncate(forced);
        match (best >> 16, forced) {
            (0, _) => Step::Done,
            (_, 1..) => Step::Forced,
            _ => Step::Branch(best as u16),
        }
    }

    /// Opens a frame for a row, and returns its first column: the one that the assignment gave it.
    #[inline(always)]
    fn branch(&mut self, row: u16, most: i32, nodes: u64) -> u16 {
        let (index, width, choices) = (usize::from(row), self.assignment.width(), self.choices.len());
        let (first, mut has_rest) = (self.assignment.column_of[index], false);
        for block in 0..width {
            let tight = self.assignment.losses(index, block).at_most(L::splat(0));
            has_rest |= self.assignment.allowed[index * width + block] != tight;
            self.choices
                .extend(columns(block, tight).map(|column| column as u16).filter(|&other| other != first));
        }
        self.saved_prices.extend_from_slice(&self.assignment.prices[..width]);
        self.saved_columns.extend_from_slice(&self.assignment.column_of);
        let (trail, mapped) = (self.trail.len(), self.mapped.len());
        self.frames.push(Frame { row, most, has_rest, trying: (first, nodes), choices, trail, mapped });
        first
    }

    /// Retreats to the next child that can still save `need`, and returns whether there is one.
    #[inline(always)]
    fn advance(&mut self, sides: Sides, need: i32, nodes: u64, ticker: &Ticker) -> Result<bool, Stopped> {
        let (size, width) = (self.rows.len(), self.assignment.width());
        while let Some(mut frame) = self.frames.pop() {
            let depth = self.frames.len();
            let has_rest = frame.has_rest && frame.most > need;
            if has_rest || (frame.most >= need && self.choices.len() > frame.choices) {
                self.retreat(sides, &frame, depth, ticker)?;
                let (tried, since) = (usize::from(frame.trying.0), frame.trying.1);
                self.allow_only(usize::from(frame.row) * width + tried / LANES, !bit(tried));
                if nodes - since >= WORTH_MIRRORS {
                    self.strike_mirror_images(sides, &frame, ticker)?;
                }
                if self.choices.len() > frame.choices
                    && let Some(column) = self.choices.pop()
                {
                    (frame.trying, frame.trail) = ((column, nodes), self.trail.len());
                    self.map(sides, frame.row, column, ticker)?;
                    self.frames.push(frame);
                    return Ok(true);
                }
            }
            self.choices.truncate(frame.choices);
            self.saved_prices.truncate(depth * width);
            self.saved_columns.truncate(depth * size);
            if has_rest {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline(always)]
    fn retreat(&mut self, sides: Sides, frame: &Frame, depth: usize, ticker: &Ticker) -> Result<(), Stopped> {
        let (size, width) = (self.rows.len(), self.assignment.width());
        for (row, column) in self.mapped.drain(frame.mapped..).rev() {
            self.gains.shift(sides, row.into(), column.into(), -1, ticker)?;
            self.assignment.open[usize::from(column) / LANES] |= bit(column.into());
        }
        for (word, before) in self.trail.drain(frame.trail..).rev() {
            self.assignment.allowed[word as usize] = before;
        }
        self.assignment.prices[..width].copy_from_slice(&self.saved_prices[depth * width..][..width]);
        self.assignment.column_of.copy_from_slice(&self.saved_columns[depth * size..]);
        Ok(())
    }

    /// Once a column has failed for a row, strikes out what is the same up to a symmetry of either graph.
    #[inline(never)]
    fn strike_mirror_images(&mut self, sides: Sides, frame: &Frame, ticker: &Ticker) -> Result<(), Stopped> {
        let (row, column) = (usize::from(frame.row), usize::from(frame.trying.0));
        let (width, open) = (self.assignment.width(), self.open());
        refill(&mut self.refuted, width, 0);
        self.refuted[column / LANES] = bit(column);
        let taken = |column: usize| self.assignment.open[column / LANES] & bit(column) == 0;
        for block in 0..width {
            for other in columns(block, self.assignment.allowed[row * width + block]) {
                if self.column_automorphisms.swap(sides.columns, column, other, taken, ticker)? {
                    self.refuted[block] |= bit(other);
                }
            }
        }
        let refuted =
            |column: &mut u16| self.refuted[usize::from(*column) / LANES] & bit((*column).into()) != 0;
        self.choices.extract_if(frame.choices.., refuted).for_each(drop);

        for index in 0..open {
            let other = usize::from(self.rows[index]);
            let mapped = |row: usize| usize::from(self.place[row]) >= open;
            if other == row
                || (other < sides.rows.len()
                    && self.assignment.allowed[other * width + column / LANES] & bit(column) != 0
                    && self.row_automorphisms.swap(sides.rows, row, other, mapped, ticker)?)
            {
                for block in 0..width {
                    self.allow_only(other * width + block, !self.refuted[block]);
                }
            }
        }
        Ok(())
    }
}
