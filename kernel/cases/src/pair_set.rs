//! A set of pairs of a group and an item.
//!
//! Pairs are appended, and sorted to drop the repeats whenever their number has doubled. So it holds at most
//! twice what it must. A search gives the same pair many times in a row, and a small cache stops most of those.

use crate::Members;

const CACHE_BITS: u32 = 10;
const FIRST_SORT: usize = 1 << 16;

pub struct PairSet {
    pairs: Vec<u64>,
    sort_at: usize,
    recent: Box<[u64; 1 << CACHE_BITS]>,
}

impl Default for PairSet {
    fn default() -> Self {
        Self { pairs: Vec::new(), sort_at: FIRST_SORT, recent: Box::new([u64::MAX; 1 << CACHE_BITS]) }
    }
}

impl PairSet {
    /// Neither may be `ABSENT`.
    #[inline]
    pub fn insert(&mut self, group: u32, item: u32) {
        let pair = u64::from(group) << 32 | u64::from(item);
        let cached =
            &mut self.recent[(pair.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - CACHE_BITS)) as usize];
        if std::mem::replace(cached, pair) != pair {
            self.pairs.push(pair);
            if self.pairs.len() >= self.sort_at {
                self.settle();
            }
        }
    }

    #[cold]
    fn settle(&mut self) {
        self.pairs.sort_unstable();
        self.pairs.dedup();
        self.sort_at = FIRST_SORT.max(2 * self.pairs.len());
    }

    pub fn bytes(&self) -> usize {
        8 * self.pairs.capacity()
    }

    /// # Panics
    /// If a pair's group is not below `groups`.
    pub fn into_members(mut self, groups: usize) -> Members {
        self.settle();
        let mut offsets = vec![0; groups + 1];
        self.pairs.iter().for_each(|pair| offsets[(pair >> 32) as usize + 1] += 1);
        (0..groups).for_each(|group| offsets[group + 1] += offsets[group]);
        Members { offsets, items: self.pairs.iter().map(|&pair| pair as u32).collect() }
    }
}
