//! The most that mapping a node of the smaller graph (a row) to one of the larger (a column) can save.
//!
//! Savings are counted twice, so that a relationship between two unmapped nodes can give half to each
//! end. An entry has a *certain* part: the label, the self-loops, and the relationships to mapped nodes,
//! which can pair only with those to the nodes' images. Its *hopeful* part is for the relationships to
//! unmapped nodes: no more can pair than the smaller count in each direction, and no more can agree than
//! the smaller count of each type. So the best assignment of rows to columns bounds every completion of
//! the mapping from above, and is exact once no two unmapped rows are joined.

use nearmatch_base::{Stopped, Ticker};

use crate::lanes::{LANES, Lanes, add_to, entry};
use crate::shape::{Bundle, Key, Shape};

/// Types beyond this many share their counters, which loosens the bound and keeps it valid.
const MAX_COUNTERS: usize = 32;

/// Which of a node's counters each relationship adds to: one for its direction and one for its key.
#[derive(Default)]
pub struct Counters {
    of_key: Vec<u8>,
    directions: usize,
    /// The counter `len` takes the keys that the query lacks, and is never read.
    len: usize,
}

impl Counters {
    pub fn of(query: &Shape) -> Self {
        let mut keys = query.all_keys().to_vec();
        keys.sort_unstable();
        keys.dedup();
        let directions = 2.min(1 + keys.iter().filter(|&key| key & 1 == 1).count());
        let len = MAX_COUNTERS.min(directions + keys.len());
        let mut of_key = vec![len as u8; keys.last().map_or(0, |&key| key as usize + 1)];
        for (&key, counter) in keys.iter().zip((directions..len).cycle()) {
            of_key[key as usize] = counter as u8;
        }
        Self { of_key, directions, len }
    }

    #[inline(always)]
    fn of_key(&self, key: Key) -> [usize; 2] {
        let direction = key as usize & 1;
        [
            if direction < self.directions { direction } else { self.len },
            self.of_key.get(key as usize).map_or(self.len, |&counter| counter.into()),
        ]
    }
}

/// The two graphs of one comparison.
#[derive(Clone, Copy)]
pub struct Sides<'a> {
    /// The graph with fewer nodes. It is padded with nodes that save nothing.
    pub rows: &'a Shape,
    pub columns: &'a Shape,
    pub counters: &'a Counters,
}

impl Sides<'_> {
    /// The distance if nothing were saved.
    pub fn full_cost(&self) -> i32 {
        (self.columns.len() + self.rows.relationships + self.columns.relationships) as i32
    }
}

/// `W` is the number of [`Lanes`] in a row, or 0 if that is known only at run time.
#[derive(Default)]
pub struct Gains<L, const W: usize> {
    width: usize,
    counters: usize,
    certain: Vec<L>,
    /// Per row and counter, and per counter and column: the relationships to unmapped nodes.
    row_counts: Vec<i32>,
    column_counts: Vec<L>,
    /// Per row, how many of its neighbours are unmapped.
    pub loose: Vec<u32>,
    /// Twice what the mapped nodes save among themselves.
    pub settled: i32,
}

impl<L: Lanes, const W: usize> Gains<L, W> {
    #[inline(always)]
    fn width(&self) -> usize {
        if W > 0 { W } else { self.width }
    }

    /// Starts with nothing mapped, and sets each column's price to half of the most that it can save.
    #[inline(always)]
    pub fn reset(&mut self, sides: Sides, prices: &mut [L], ticker: &Ticker) -> Result<(), Stopped> {
        let Sides { rows, columns, counters } = sides;
        (self.width, self.counters, self.settled) = (prices.len(), counters.len, 0);
        let (size, width, zero) = (columns.len(), self.width(), L::splat(0));
        refill(&mut self.row_counts, size * (counters.len + 1), 0);
        refill(&mut self.column_counts, (counters.len + 1) * width, zero);
        refill(&mut self.loose, size, 0);
        prices.fill(L::splat(1));
        for node in 0..size {
            self.loose[node] = rows.around(node).len() as u32;
            for bundle in rows.around(node) {
                self.count_row(sides, node, bundle, 0, 1);
            }
            let mut degree = 0;
            for bundle in columns.around(node) {
                self.count_column(sides, node, bundle, 0, 1);
                degree += bundle.len as i32;
            }
            add_to(prices, node, degree);
        }

        self.certain.clear();
        self.certain.reserve(size * width);
        for &label in &rows.labels {
            ticker.tick(if W == 0 { LANES * width } else { W })?;
            for labels in columns.labels.chunks(LANES) {
                let mut same = 0;
                for (lane, &other) in labels.iter().enumerate() {
                    same |= u32::from(label == other) << lane;
                }
                self.certain.push(L::splat(2).or_else(same, zero));
            }
        }
        grow(&mut self.certain, size * width, ticker)?;
        for theirs in &columns.loops {
            ticker.tick(rows.loops.len() * (1 + theirs.len as usize))?;
            add_to(prices, theirs.to as usize, 2 * theirs.len as i32);
            for mine in &rows.loops {
                let row = &mut self.certain[mine.to as usize * width..];
                add_to(row, theirs.to as usize, 2 * rows.saving(mine, columns, theirs));
            }
        }
        Ok(())
    }

    /// `flip` is 1 if the bundle is seen from its other end and direction counts.
    #[inline(always)]
    fn count_row(&mut self, sides: Sides, row: usize, bundle: &Bundle, flip: Key, amount: i32) {
        let counts = &mut self.row_counts[row * (self.counters + 1)..];
        sides.rows.each_key(bundle, |key| {
            for counter in sides.counters.of_key(key ^ flip) {
                counts[counter] += amount;
            }
        });
    }

    #[inline(always)]
    fn count_column(&mut self, sides: Sides, column: usize, bundle: &Bundle, flip: Key, amount: i32) {
        let width = self.width();
        sides.columns.each_key(bundle, |key| {
            for counter in sides.counters.of_key(key ^ flip) {
                add_to(&mut self.column_counts[counter * width..], column, amount);
            }
        });
    }

    /// Maps a row to a column if `sign` is 1, and takes the latest such step back if it is -1.
    #[inline(always)]
    pub fn shift(
        &mut self,
        sides: Sides,
        row: usize,
        column: usize,
        sign: i32,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (Sides { rows, columns, .. }, width) = (sides, self.width());
        let flip = Key::from(rows.directed);
        self.settled += sign * entry(&self.certain[row * width..], column);
        for mine in rows.around(row) {
            ticker.tick(mine.len as usize * columns.around(column).len())?;
            let neighbour = mine.to as usize;
            self.count_row(sides, neighbour, mine, flip, -sign);
            self.loose[neighbour] = self.loose[neighbour].wrapping_add_signed(-sign);
            let certain = &mut self.certain[neighbour * width..][..width];
            for theirs in columns.around(column) {
                add_to(certain, theirs.to as usize, 2 * sign * rows.saving(mine, columns, theirs));
            }
        }
        for theirs in columns.around(column) {
            self.count_column(sides, theirs.to as usize, theirs, flip, -sign);
        }
        Ok(())
    }

    /// One block of a row's entries.
    #[inline(always)]
    pub fn block(&self, row: usize, block: usize) -> L {
        let width = self.width();
        let mut gain = self.certain[row * width + block];
        let counts = &self.row_counts[row * (self.counters + 1)..][..self.counters];
        for (&count, theirs) in counts.iter().zip(self.column_counts.chunks_exact(width)) {
            gain = gain.add(L::splat(count).min(theirs[block]));
        }
        gain
    }
}

/// Pads a matrix with zeros. A large one takes long enough in page faults to have to watch the clock.
#[inline(always)]
pub fn grow<L: Lanes>(matrix: &mut Vec<L>, len: usize, ticker: &Ticker) -> Result<(), Stopped> {
    matrix.reserve(len.saturating_sub(matrix.len()));
    while matrix.len() < len {
        let step = (len - matrix.len()).min(1024);
        ticker.tick(16 * step)?;
        matrix.resize(matrix.len() + step, L::splat(0));
    }
    Ok(())
}

#[inline(always)]
pub fn refill<T: Clone>(values: &mut Vec<T>, len: usize, value: T) {
    values.clear();
    values.resize(len, value);
}
