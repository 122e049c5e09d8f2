//! The best assignment of the open rows to the open columns, repaired from one search node to the next.
//!
//! Rows and columns have prices such that no allowed entry gains more than its two prices together. The
//! sum of all prices then bounds every assignment, at any moment, so the work stops as soon as that sum
//! falls below what is needed. An entry's *loss* is its prices less its gain: an assignment that uses it
//! falls short of the bound by at least that much. Shortest augmenting paths lower the sum to the optimum.

use nearmatch_base::{Stopped, Ticker};

use crate::gains::{Gains, grow, refill};
use crate::lanes::{LANES, Lanes, bit, columns, entry};

pub const NONE: u16 = u16::MAX;

#[derive(Default)]
pub struct Assignment<L, const W: usize> {
    width: usize,
    /// Per block, the columns that no row is mapped to.
    pub open: Vec<u32>,
    /// Per row and block, the columns that it may still take.
    pub allowed: Vec<u32>,
    pub prices: Vec<L>,
    /// Per row, its column in the assignment, or the one that it is mapped to.
    pub column_of: Vec<u16>,
    pub row_of: Vec<u16>,
    row_prices: Vec<i32>,
    /// Per row, the gains negated, and `FAR` where an entry is not allowed.
    costs: Vec<L>,
    /// For a path search, per column: the distance, the row that it came from, and two sets.
    reach: Vec<L>,
    via: Vec<L>,
    unseen: Vec<u32>,
    spare: Vec<u32>,
    pending: Vec<u16>,
    scanned: Vec<(u16, i32)>,
}

impl<L: Lanes, const W: usize> Assignment<L, W> {
    #[inline(always)]
    pub fn width(&self) -> usize {
        if W > 0 { W } else { self.width }
    }

    #[inline(always)]
    pub fn reset(&mut self, size: usize, ticker: &Ticker) -> Result<(), Stopped> {
        self.width = size.div_ceil(LANES);
        let (width, zero) = (self.width(), L::splat(0));
        refill(&mut self.open, width, !0);
        self.open[width - 1] >>= width * LANES - size;
        refill(&mut self.allowed, size * width, !0);
        refill(&mut self.column_of, size, NONE);
        self.row_of.resize(size, NONE);
        self.row_prices.resize(size, 0);
        for lanes in [&mut self.prices, &mut self.reach, &mut self.via] {
            lanes.resize(width, zero);
        }
        self.unseen.resize(width, 0);
        self.spare.resize(width, 0);
        grow(&mut self.costs, size * width, ticker)
    }

    /// One block of a row's losses, which are about `FAR` where an entry is not allowed.
    #[inline(always)]
    pub fn losses(&self, row: usize, block: usize) -> L {
        self.costs[row * self.width() + block].add(self.prices[block]).add(L::splat(self.row_prices[row]))
    }

    /// Returns by how much the best assignment of `rows` exceeds `need`, or a negative number.
    #[inline(always)]
    pub fn solve(
        &mut self,
        gains: &Gains<L, W>,
        rows: &[u16],
        need: i32,
        ticker: &Ticker,
    ) -> Result<i32, Stopped> {
        let (width, zero, far) = (self.width(), L::splat(0), L::splat(L::FAR));
        let mut slack = -need;
        let (open, prices, lowest) =
            (&self.open[..width], &mut self.prices[..width], &mut self.reach[..width]);
        lowest.fill(far);
        for &row in rows {
            if W == 0 {
                ticker.tick(4 * width)?;
            }
            let row = usize::from(row);
            let (costs, allowed) =
                (&mut self.costs[row * width..][..width], &self.allowed[row * width..][..width]);
            let mut least = far;
            for block in 0..width {
                costs[block] = zero.sub(gains.block(row, block)).or_else(allowed[block] & open[block], far);
                least = least.min(costs[block].add(prices[block]));
            }
            let least = least.least();
            if least > L::FAR / 2 {
                return Ok(-1);
            }
            self.row_prices[row] = -least;
            slack -= least;
            for block in 0..width {
                lowest[block] = lowest[block].min(costs[block].add(prices[block]).sub(L::splat(least)));
            }
        }
        for block in 0..width {
            if L::splat(L::FAR / 2).at_most(lowest[block]) & open[block] != 0 {
                return Ok(-1);
            }
            prices[block] = prices[block].sub(lowest[block]).or_else(open[block], zero);
            slack += prices[block].sum();
        }
        if slack < 0 {
            return Ok(slack);
        }

        self.spare[..width].copy_from_slice(open);
        self.pending.clear();
        for &row in rows {
            let (index, column) = (usize::from(row), usize::from(self.column_of[usize::from(row)]));
            let tight = column != NONE.into()
                && entry(&self.costs[index * width..], column)
                    + entry(prices, column)
                    + self.row_prices[index]
                    == 0;
            if tight {
                self.spare[column / LANES] &= !bit(column);
                self.row_of[column] = row;
            } else {
                self.pending.push(row);
            }
        }
        // Rows that find a spare column at no loss go first, as they shorten the others' paths.
        let mut hard = 0;
        'rows: for index in 0..self.pending.len() {
            let row = self.pending[index];
            for block in 0..width {
                let free = self.losses(row.into(), block).at_most(zero) & self.spare[block];
                if let Some(column) = columns(block, free).next() {
                    self.spare[block] &= !bit(column);
                    (self.column_of[usize::from(row)], self.row_of[column]) = (column as u16, row);
                    continue 'rows;
                }
            }
            self.pending[hard] = row;
            hard += 1;
        }
        for index in 0..hard {
            slack -= self.augment(self.pending[index], slack);
            if slack < 0 {
                break;
            }
            ticker.tick(4 * width * self.scanned.len())?;
        }
        Ok(slack)
    }

    /// Gives a row a column by the path of least loss, and returns that loss. Gives up above `slack`.
    #[inline(always)]
    fn augment(&mut self, start: u16, slack: i32) -> i32 {
        let (width, far) = (self.width(), L::splat(L::FAR));
        let (reach, via, unseen) =
            (&mut self.reach[..width], &mut self.via[..width], &mut self.unseen[..width]);
        let (prices, spare) = (&mut self.prices[..width], &mut self.spare[..width]);
        reach.fill(far);
        unseen.copy_from_slice(&self.open[..width]);
        self.scanned.clear();
        self.scanned.push((start, 0));
        let (mut next, mut distance) = (0, 0);
        let mut column = 'search: loop {
            for &(row, _) in &self.scanned[next..] {
                let costs = &self.costs[usize::from(row) * width..][..width];
                let offset = L::splat(distance + self.row_prices[usize::from(row)]);
                for block in 0..width {
                    let through = costs[block].add(prices[block]).add(offset);
                    via[block] = via[block].or_else(reach[block].at_most(through), L::splat(row.into()));
                    reach[block] = reach[block].min(through);
                }
            }
            next = self.scanned.len();
            let mut least = far;
            for block in 0..width {
                least = least.min(reach[block].or_else(unseen[block], far));
            }
            distance = least.least();
            if distance > slack {
                return distance;
            }
            for block in 0..width {
                let nearest = reach[block].at_most(L::splat(distance)) & unseen[block];
                if let Some(column) = columns(block, nearest & spare[block]).next() {
                    break 'search column;
                }
                unseen[block] &= !nearest;
                for column in columns(block, nearest) {
                    self.scanned.push((self.row_of[column], distance));
                }
            }
        };

        for block in 0..width {
            prices[block] = prices[block].add(L::splat(distance).sub(reach[block].min(L::splat(distance))));
        }
        for &(row, reached) in &self.scanned {
            self.row_prices[usize::from(row)] -= distance - reached;
        }
        spare[column / LANES] &= !bit(column);
        loop {
            let row = entry(via, column) as u16;
            self.row_of[column] = row;
            column = std::mem::replace(&mut self.column_of[usize::from(row)], column as u16).into();
            if row == start {
                return distance;
            }
        }
    }
}
