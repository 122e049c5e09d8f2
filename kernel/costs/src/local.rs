//! Good mappings by local search: two rows trade their columns, in a descent or under annealing.
//!
//! Every row holds a column, and is either mapped to it or *idle*: then the one is deleted and the other
//! inserted. A table has what each row would gain at each column while the others stay, so a trade is
//! judged in constant time.

use nearmatch_base::{ABSENT, Stopped};

use crate::assignment::refill;
use crate::meter::Meter;
use crate::problem::Problem;

/// The first and last temperature, as shares of a bundle's typical gain.
const TEMPERATURES: [f64; 2] = [0.3, 0.1];

#[derive(Default)]
pub struct LocalSearch {
    held: Vec<u32>,
    holders: Vec<u32>,
    /// Per row, its column, or `ABSENT` while it is idle.
    pub images: Vec<u32>,
    pinned: Vec<bool>,
    table: Vec<f64>,
    gain: f64,
    best: Vec<u32>,
    random: u64,
}

/// What a trade adds to the gain, and whether each of its rows is then mapped.
type Trade = (f64, [bool; 2]);

impl LocalSearch {
    pub fn seed(&mut self, seed: u64) {
        self.random = seed;
    }

    pub fn start(&mut self, problem: &Problem, images: &[u32], meter: &Meter) -> Result<(), Stopped> {
        let size = problem.size;
        self.table.clone_from(&problem.node_gains);
        refill(&mut self.images, size, ABSENT);
        refill(&mut self.holders, size, ABSENT);
        refill(&mut self.pinned, size, false);
        problem.anchors.iter().for_each(|&(row, _)| self.pinned[row as usize] = true);
        self.gain = 0.0;
        for (row, &column) in (0..).zip(images).filter(|(_, column)| **column != ABSENT) {
            self.holders[column as usize] = row;
            meter.tick(size / 2 + self.set(problem, row, column))?;
        }
        self.held.clone_from(&self.images);
        let mut free = 0;
        for row in (0..size).filter(|&row| self.images[row] == ABSENT) {
            while self.holders[free] != ABSENT {
                free += 1;
            }
            (self.held[row], self.holders[free]) = (free as u32, row as u32);
        }
        Ok(())
    }

    /// Maps an idle row, or with `ABSENT` makes a row idle. Returns the work.
    fn set(&mut self, problem: &Problem, row: u32, image: u32) -> usize {
        let before = std::mem::replace(&mut self.images[row as usize], image);
        let (column, sign) = if image == ABSENT { (before, -1.0) } else { (image, 1.0) };
        if column == ABSENT {
            return 0;
        }
        self.gain += sign * self.table[row as usize * problem.size + column as usize];
        let (around, theirs) = (problem.rows.around(row), problem.columns.around(column));
        for &mine in around {
            let gains = &mut self.table[mine.to as usize * problem.size..][..problem.size];
            theirs.iter().for_each(|&arc| gains[arc.to as usize] += sign * problem.arc_gain(mine, arc));
        }
        4 + around.len() * theirs.len()
    }

    #[inline]
    fn judge(&self, problem: &Problem, rows: [u32; 2]) -> Trade {
        let ([i, j], size) = (rows.map(|row| row as usize), problem.size);
        let (k, l) = (self.held[i], self.held[j]);
        let at = |row: usize, column: u32| self.table[row * size + column as usize];
        let (has_i, has_j) = (self.images[i] != ABSENT, self.images[j] != ABSENT);
        let mut before = if has_i { at(i, k) } else { 0.0 };
        if i == j {
            return (at(i, k).max(0.0) - before, [at(i, k) >= 0.0; 2]);
        }
        before += if has_j { at(j, l) } else { 0.0 };
        let (first, second) = (at(i, l), at(j, k));
        let mut both = first + second;
        if problem.rows.arc(rows[0], rows[1]).is_some() {
            before -= if has_i && has_j { problem.joint_gain(rows, [k, l]) } else { 0.0 };
            both += problem.joint_gain(rows, [l, k]);
        }
        let apart = first.max(0.0) + second.max(0.0);
        if both >= apart { (both - before, [true; 2]) } else { (apart - before, [first > 0.0, second > 0.0]) }
    }

    fn trade(&mut self, problem: &Problem, rows: [u32; 2], mapped: [bool; 2]) -> usize {
        let mut work = self.set(problem, rows[0], ABSENT) + self.set(problem, rows[1], ABSENT);
        self.held.swap(rows[0] as usize, rows[1] as usize);
        for (row, mapped) in rows.into_iter().zip(mapped).take(1 + usize::from(rows[0] != rows[1])) {
            let column = self.held[row as usize];
            self.holders[column as usize] = row;
            work += if mapped { self.set(problem, row, column) } else { 0 };
        }
        work
    }

    /// Trades until no trade gains.
    pub fn descend(&mut self, problem: &Problem, meter: &Meter) -> Result<(), Stopped> {
        let mut improved = true;
        while std::mem::take(&mut improved) {
            for i in 0..problem.rows.shape.len() as u32 {
                let mut work = 2 * problem.size;
                for j in i..problem.size as u32 {
                    let (more, mapped) = self.judge(problem, [i, j]);
                    if more > 16.0 * problem.noise && !self.pinned[i as usize] && !self.pinned[j as usize] {
                        work += self.trade(problem, [i, j], mapped);
                        improved = true;
                    }
                }
                meter.tick(work)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn next(&mut self) -> u64 {
        self.random = self.random.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let wide = u128::from(self.random) * u128::from(self.random ^ 0xE703_7ED1_A0B4_28DB);
        (wide >> 64) as u64 ^ wide as u64
    }

    /// Tries so many trades while it cools, and leaves the best mapping that it met in `images`, even if it
    /// is stopped. Most trades move a row next to the image of one of its neighbours.
    pub fn anneal(&mut self, problem: &Problem, trades: usize, meter: &Meter) -> Result<(), Stopped> {
        let [hot, cold] = TEMPERATURES.map(|share| share * problem.typical);
        let below = |bits: u64, count: usize| (((bits & 0xFFFF) * count as u64) >> 16) as usize;
        let (mut highest, mut running) = (self.gain, Ok(()));
        self.best.clone_from(&self.images);
        for step in 0..trades {
            let bits = self.next();
            let row = below(bits, problem.rows.shape.len()) as u32;
            let (around, mut column) = (problem.rows.around(row), below(bits >> 16, problem.size));
            if bits >> 61 != 0 && !around.is_empty() {
                let beside = self.held[around[below(bits >> 32, around.len())].to as usize];
                let theirs = problem.columns.around(beside);
                column = theirs.get(below(bits >> 16, theirs.len())).map_or(column, |arc| arc.to as usize);
            }
            let (rows, mut work) = ([row, self.holders[column]], 16);
            let (more, mapped) = self.judge(problem, rows);
            let temperature = hot + (cold - hot) * step as f64 / trades as f64;
            if rows.iter().all(|&row| !self.pinned[row as usize])
                && (more >= 0.0
                    || (more > -12.0 * temperature
                        && (self.next() as u32 as f32)
                            < ((more / temperature) as f32).exp() * u32::MAX as f32))
            {
                work += self.trade(problem, rows, mapped);
                if self.gain > highest + 16.0 * problem.noise {
                    highest = self.gain;
                    self.best.clone_from(&self.images);
                }
            }
            running = meter.tick(work);
            if running.is_err() {
                break;
            }
        }
        std::mem::swap(&mut self.images, &mut self.best);
        running
    }
}
