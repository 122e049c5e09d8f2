//! The assignment of rows to columns that gains most, by shortest augmenting paths over sparse rows.

use nearmatch_base::{ABSENT, Stopped};

use crate::meter::Meter;

/// Up to this many rows, losses are exact. That takes cubic time.
const EXACT_LOSSES: usize = 128;

/// Row `r` has the entries `starts[r]..starts[r + 1]`. It may have a column twice.
#[derive(Clone, Copy)]
pub struct Entries<'a> {
    /// The rows to assign.
    pub rows: &'a [u32],
    pub starts: &'a [u32],
    pub columns: &'a [u32],
    pub gains: &'a [f64],
}

impl Entries<'_> {
    #[inline]
    fn of(&self, row: u32) -> std::ops::Range<usize> {
        self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize
    }
}

#[derive(Default)]
pub struct Assignment {
    /// Per column. Each row has an entry with the highest gain less price.
    pub prices: Vec<f64>,
    /// Per row, its entry.
    pub chosen: Vec<u32>,
    owners: Vec<u32>,
    distances: Vec<f64>,
    /// Per column, the row and the entry by which it was reached.
    via: Vec<(u32, u32)>,
    reached: Vec<u32>,
    scanned: Vec<(u32, f64)>,
    places: Vec<u32>,
    paths: Vec<f64>,
}

pub fn refill<T: Clone>(values: &mut Vec<T>, len: usize, value: T) {
    values.clear();
    values.resize(len, value);
}

impl Assignment {
    /// Forgets the prices. That is needed before solving with more columns than rows.
    pub fn reset(&mut self, columns: usize) {
        refill(&mut self.prices, columns, 0.0);
    }

    /// Returns the total gain, which is minus infinity if some row can have no column.
    pub fn solve(&mut self, entries: Entries, meter: &Meter) -> Result<f64, Stopped> {
        let width = self.prices.len();
        refill(&mut self.chosen, entries.starts.len() - 1, ABSENT);
        refill(&mut self.owners, width, ABSENT);
        refill(&mut self.distances, width, f64::INFINITY);
        self.via.resize(width, (0, 0));
        self.reached.clear();
        self.scanned.clear();
        for &row in entries.rows {
            if !self.augment(entries, row, meter)? {
                return Ok(f64::NEG_INFINITY);
            }
        }
        Ok(entries.rows.iter().map(|&row| entries.gains[self.chosen[row as usize] as usize]).sum())
    }

    fn augment(&mut self, entries: Entries, start: u32, meter: &Meter) -> Result<bool, Stopped> {
        let (mut row, mut base, mut work) = (start, 0.0, 0);
        let (mut column, length) = loop {
            for entry in entries.of(row) {
                let column = entries.columns[entry] as usize;
                let distance = base + self.prices[column] - entries.gains[entry];
                if distance < self.distances[column] {
                    if self.distances[column] == f64::INFINITY {
                        self.reached.push(column as u32);
                    }
                    (self.distances[column], self.via[column]) = (distance, (row, entry as u32));
                }
            }
            work += entries.of(row).len() + self.reached.len();
            let (mut nearest, mut least) = (usize::MAX, f64::INFINITY);
            for (place, &column) in self.reached.iter().enumerate() {
                let distance = self.distances[column as usize];
                if distance <= least && (distance < least || self.owners[column as usize] == ABSENT) {
                    (nearest, least) = (place, distance);
                }
            }
            if nearest == usize::MAX {
                return Ok(false);
            }
            let column = self.reached.swap_remove(nearest) as usize;
            self.scanned.push((column as u32, least));
            self.distances[column] = f64::NEG_INFINITY;
            row = self.owners[column];
            if row == ABSENT {
                break (column, least);
            }
            base = least - self.prices[column] + entries.gains[self.chosen[row as usize] as usize];
        };
        for (column, distance) in self.scanned.drain(..) {
            self.prices[column as usize] += length - distance;
            self.distances[column as usize] = f64::INFINITY;
        }
        for column in self.reached.drain(..) {
            self.distances[column as usize] = f64::INFINITY;
        }
        loop {
            let (row, entry) = self.via[column];
            self.owners[column] = row;
            let before = std::mem::replace(&mut self.chosen[row as usize], entry);
            if row == start {
                return meter.tick(work).map(|()| true);
            }
            column = entries.columns[before as usize] as usize;
        }
    }

    /// A row's gain less the price of its column.
    pub fn surplus(&self, entries: Entries, row: u32) -> f64 {
        let entry = self.chosen[row as usize] as usize;
        entries.gains[entry] - self.prices[entries.columns[entry] as usize]
    }

    /// After a square assignment: per entry, at least how much less any assignment with it gains.
    ///
    /// That is its reduced cost, and the shortest way for the row that it displaces to reach the column that
    /// it frees. A loss above `slack` may be given as any other above it.
    pub fn losses(&mut self, entries: Entries, slack: f64, losses: &mut Vec<f64>) -> usize {
        refill(losses, entries.gains.len(), 0.0);
        for &row in entries.rows {
            let surplus = self.surplus(entries, row);
            for entry in entries.of(row) {
                let price = self.prices[entries.columns[entry] as usize];
                losses[entry] = (surplus + price - entries.gains[entry]).max(0.0);
            }
        }
        let size = entries.rows.len();
        if size > EXACT_LOSSES {
            return losses.len();
        }
        self.places.resize(self.prices.len(), 0);
        for (place, &row) in (0..).zip(entries.rows) {
            self.places[entries.columns[self.chosen[row as usize] as usize] as usize] = place;
        }
        // One more row holds a copy of the one that paths go through.
        refill(&mut self.paths, size * (size + 1), f64::INFINITY);
        let (paths, onward) = self.paths.split_at_mut(size * size);
        let place_of = |entry: usize| self.places[entries.columns[entry] as usize] as usize;
        for (from, &row) in entries.rows.iter().enumerate() {
            for entry in entries.of(row) {
                let path = &mut paths[from * size + place_of(entry)];
                *path = path.min(losses[entry]);
            }
        }
        let mut work = 2 * losses.len();
        for through in 0..size {
            onward.copy_from_slice(&paths[through * size..][..size]);
            for from in paths.chunks_exact_mut(size) {
                let first = from[through];
                if first <= slack {
                    work += size / 4;
                    for (path, rest) in from.iter_mut().zip(&*onward) {
                        *path = if first + rest < *path { first + rest } else { *path };
                    }
                }
            }
        }
        for (to, &row) in entries.rows.iter().enumerate() {
            for entry in entries.of(row) {
                losses[entry] += paths[place_of(entry) * size + to];
            }
        }
        work
    }
}

/// The pairs of a row and a column, no two with either in common, whose gains are positive and sum highest.
pub fn best_pairs(
    rows: usize,
    columns: usize,
    gain: &dyn Fn(usize, usize) -> f64,
    meter: &Meter,
) -> Result<Vec<(usize, usize)>, Stopped> {
    if rows > columns {
        let pairs = best_pairs(columns, rows, &|column, row| gain(row, column), meter)?;
        return Ok(pairs.into_iter().map(|(column, row)| (row, column)).collect());
    }
    let mut gains = Vec::with_capacity(rows * columns);
    for row in 0..rows {
        gains.extend((0..columns).map(|column| gain(row, column).max(0.0)));
        meter.tick(16 + columns)?;
    }
    let entries = Entries {
        rows: &(0..rows as u32).collect::<Vec<_>>(),
        starts: &(0..=rows).map(|row| (row * columns) as u32).collect::<Vec<_>>(),
        columns: &(0..rows).flat_map(|_| 0..columns as u32).collect::<Vec<_>>(),
        gains: &gains,
    };
    let mut assignment = Assignment::default();
    assignment.reset(columns);
    assignment.solve(entries, meter)?;
    let gaining = assignment.chosen.iter().map(|&entry| entry as usize).filter(|&entry| gains[entry] > 0.0);
    Ok(gaining.map(|entry| (entry / columns, entry % columns)).collect())
}
