//! Ranking all pairs of nodes by sums that a rooted pass makes one row at a time.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use nearmatch_base::{Halt, Stopped, Ticker};

use crate::program::Context;
use crate::{Number, Skeleton, rooted};

/// The columns of a row before its counts: source, target and kind.
const HEAD: usize = 3;
const DIGIT_BITS: usize = 10;

/// The pass has `width` outputs for each kind of link, and their sums fit 64 bits.
pub struct Ranking {
    pub pass: rooted::Pass,
    /// Per kind. If not, a pair is taken only from its end with the lower position.
    pub directed: Vec<bool>,
    pub width: usize,
    /// How many of the best to keep.
    pub most: usize,
    /// Whether to give up once there are more.
    pub is_whole: bool,
}

/// The best links so far, and some more.
struct Best {
    rows: Vec<u64>,
    /// Once `most` are known, a row that any further one has to beat.
    bar: Vec<u64>,
    row: Vec<u64>,
}

/// By falling counts, and then by source, target and kind.
fn compare(one: &[u64], other: &[u64]) -> Ordering {
    other[HEAD..].cmp(&one[HEAD..]).then_with(|| one[..HEAD].cmp(&other[..HEAD]))
}

/// Puts rows in the order of `compare`, by a radix sort that skips the digits which no row has.
fn sort(mut rows: Vec<u64>, columns: usize, ticker: &Ticker) -> Result<Vec<u64>, Stopped> {
    let mut moved = vec![0; rows.len()];
    for column in (0..HEAD).rev().chain((HEAD..columns).rev()) {
        let most = rows.chunks_exact(columns).map(|row| row[column]).max().unwrap_or(0);
        for shift in (0..u64::BITS - most.leading_zeros()).step_by(DIGIT_BITS) {
            let key = |row: &[u64]| if column < HEAD { row[column] } else { most - row[column] };
            let digit = |row: &[u64]| (key(row) >> shift) as usize % (1 << DIGIT_BITS);
            let mut starts = vec![0; (1 << DIGIT_BITS) + 1];
            rows.chunks_exact(columns).for_each(|row| starts[digit(row) + 1] += columns);
            (1..starts.len()).for_each(|digit| starts[digit] += starts[digit - 1]);
            for row in rows.chunks_exact(columns) {
                ticker.tick(columns)?;
                let start = &mut starts[digit(row)];
                moved[*start..][..columns].copy_from_slice(row);
                *start += columns;
            }
            std::mem::swap(&mut rows, &mut moved);
        }
    }
    Ok(rows)
}

impl Ranking {
    /// Returns the number of links, and then the rows of the best, the best first.
    ///
    /// If it gives up, it halts the control as cancelled and returns the number so far.
    pub(crate) fn run<N: Number>(&self, context: &Context<N>) -> Vec<N> {
        let total = AtomicUsize::new(0);
        let start = || Best { rows: Vec::new(), bar: Vec::new(), row: vec![0; HEAD + self.width] };
        let found = self.pass.run_by_row(context, start, |best, root, touched, sums| {
            let added = self.take_row(best, context.skeleton, root, touched, sums);
            if total.fetch_add(added, Relaxed) + added > self.most && self.is_whole {
                return Err(context.control.halt(Halt::Cancelled));
            }
            Ok::<_, Stopped>(())
        });
        let mut all = start();
        for best in found.into_iter().filter(|_| context.control.halted().is_none()) {
            all.rows.extend(best.rows);
            self.trim(&mut all);
        }
        let (total, columns) = (total.into_inner() as u64, all.row.len());
        let rows = sort(all.rows, columns, &context.control.ticker()).unwrap_or_default();
        std::iter::once(total).chain(rows).map(N::of).collect()
    }

    /// Sets the sums back to 0, and returns how many links they had.
    fn take_row<N: Number>(
        &self,
        best: &mut Best,
        skeleton: &Skeleton,
        root: u32,
        touched: &[u32],
        sums: &mut [Vec<N>],
    ) -> usize {
        let (source, mut added) = (skeleton.positions[root as usize], 0);
        for (kind, sums) in sums.chunks_mut(self.width).enumerate() {
            for &node in touched {
                let mut any = 0;
                for (count, sums) in best.row[HEAD..].iter_mut().zip(sums.iter_mut()) {
                    *count = std::mem::replace(&mut sums[node as usize], N::ZERO).words().next().unwrap_or(0);
                    any |= *count;
                }
                let target = skeleton.positions[node as usize];
                if any != 0 && (source < target || (self.directed[kind] && source > target)) {
                    added += 1;
                    best.row[..HEAD].copy_from_slice(&[source.into(), target.into(), kind as u64]);
                    if best.bar.is_empty() || compare(&best.row, &best.bar).is_lt() {
                        best.rows.extend(&best.row);
                    }
                }
            }
        }
        if best.rows.len() / best.row.len() > self.most.saturating_mul(2) {
            self.trim(best);
        }
        added
    }

    fn trim(&self, best: &mut Best) {
        if best.rows.len() / best.row.len() > self.most {
            let mut rows: Vec<&[u64]> = best.rows.chunks_exact(best.row.len()).collect();
            best.bar = rows.select_nth_unstable_by(self.most, |one, other| compare(one, other)).1.to_vec();
            best.rows = rows[..self.most].concat();
        }
    }
}
