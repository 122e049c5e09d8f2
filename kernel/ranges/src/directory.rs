//! From a key to about its rank, in one read. Lists hold only ranks, so this lets a search of one stay inside it.
//!
//! The keys are cut into cells of equal width. A few outliers at each end share a cell, so that they do not
//! widen the others. A cell that skewed keys have crowded is searched.

use nearmatch_base::{Stopped, Ticker};

use crate::keys::NO_KEY;
use crate::order::{Record, chunks};

const RANKS_PER_CELL: usize = 8;
/// One key in so many, at each end, is taken for an outlier.
const OUTLIERS: usize = 1024;
const CROWD: usize = 128;
/// Set in the start of a cell that has more than [`CROWD`] ranks, and several keys.
const CROWDED: u32 = 1 << 31;

pub(crate) struct Directory {
    base: i64,
    shift: u32,
    /// Per cell its first rank, and then the number of ranks.
    starts: Vec<u32>,
}

impl Directory {
    pub fn bytes(count: usize) -> usize {
        4 * (count / RANKS_PER_CELL + 3)
    }

    pub fn new(records: &[Record], ticker: &Ticker) -> Result<Self, Stopped> {
        let keyed = &records[records.partition_point(|record| record.key == NO_KEY)..];
        let usual = &keyed[keyed.len() / OUTLIERS..keyed.len() - keyed.len() / OUTLIERS];
        let (base, top) =
            usual.first().zip(usual.last()).map_or((0, 0), |(first, last)| (first.key, last.key));
        let cells = Self::bytes(records.len()) / 4 - 1;
        let shift = (0..63).find(|shift| top.abs_diff(base) >> shift < cells as u64).unwrap_or(63);
        let cells = (top.abs_diff(base) >> shift) as usize + 1;
        let mut directory = Self { base, shift, starts: vec![0; cells + 1] };
        for ranks in chunks(records.len()) {
            ticker.tick(ranks.len())?;
            for record in &records[ranks] {
                let cell = directory.cell(record.key);
                directory.starts[cell + 1] += 1;
            }
        }
        for cell in 0..cells {
            let (start, size) = (directory.starts[cell], directory.starts[cell + 1]);
            directory.starts[cell + 1] += start;
            if size as usize > CROWD
                && records[start as usize].key != records[(start + size - 1) as usize].key
            {
                directory.starts[cell] |= CROWDED;
            }
        }
        Ok(directory)
    }

    #[inline(always)]
    fn cell(&self, key: i64) -> usize {
        let offset = key.max(self.base).wrapping_sub(self.base) as u64;
        (offset >> self.shift).min(self.starts.len() as u64 - 2) as usize
    }

    /// No key of `key` or more has a rank below this one.
    #[inline(always)]
    pub fn start(&self, records: &[Record], key: i64) -> u32 {
        let cell = self.cell(key);
        let start = self.starts[cell];
        if start & CROWDED == 0 { start } else { self.search(records, cell, |own| own < key) }
    }

    /// No key of `key` or less has this rank or a higher one.
    #[inline(always)]
    pub fn end(&self, records: &[Record], key: i64) -> u32 {
        let cell = self.cell(key);
        let starts = &self.starts[cell..cell + 2];
        if starts[0] & CROWDED == 0 {
            starts[1] & !CROWDED
        } else {
            self.search(records, cell, |own| own <= key)
        }
    }

    #[cold]
    fn search(&self, records: &[Record], cell: usize, is_before: impl Fn(i64) -> bool) -> u32 {
        let [start, end] = [cell, cell + 1].map(|cell| (self.starts[cell] & !CROWDED) as usize);
        // An open end of a range lands in an outer cell, beyond all its keys.
        let before = match (is_before(records[start].key), is_before(records[end - 1].key)) {
            (false, _) => 0,
            (_, true) => end - start,
            _ => records[start..end].partition_point(|record| is_before(record.key)),
        };
        (start + before) as u32
    }
}

#[cfg(test)]
mod tests {
    use nearmatch_base::Control;

    use super::*;

    #[test]
    fn it_brackets_every_key_closely_however_skewed_they_are() {
        let spreads: [fn(i64) -> i64; 5] = [
            |i| i,
            |i| i / 700 * 86_400,
            |i| i.pow(5),
            |i| (i - 2000) << 52,
            |i| if i < 900 { NO_KEY } else { i },
        ];
        for (count, spread) in [0, 1, 4000].into_iter().flat_map(|count| spreads.map(|each| (count, each))) {
            let records: Vec<_> =
                (0..count).map(|i| Record { key: spread(i), source: 0, target: 0 }).collect();
            let directory = Directory::new(&records, &Control::unlimited(1).ticker()).unwrap();
            let near = records.iter().flat_map(|record| [record.key, record.key.saturating_add(1)]);
            for key in near.chain([i64::MIN, i64::MAX]) {
                let start = records.partition_point(|record| record.key < key) as u32;
                let end = records.partition_point(|record| record.key <= key) as u32;
                assert!((start.saturating_sub(700)..=start).contains(&directory.start(&records, key)));
                assert!((end..=end + 700).contains(&directory.end(&records, key)));
            }
        }
    }
}
