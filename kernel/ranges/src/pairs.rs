//! A Bloom filter of the pairs of nodes that relationships join, in two bytes per relationship.
//!
//! Few paths can be closed, and this says so in one read. It errs about once in a hundred, and only to "may".

use crate::order::Record;

const PAIRS_PER_WORD: usize = 4;

#[derive(Default)]
pub(crate) struct PairFilter {
    words: Vec<u64>,
}

impl PairFilter {
    pub fn bytes(pairs: usize) -> usize {
        8 * (pairs / PAIRS_PER_WORD + 1)
    }

    /// Empties it, and makes room for so many pairs.
    pub fn reset(&mut self, pairs: usize) {
        self.words.clear();
        self.words.resize(Self::bytes(pairs) / 8, 0);
    }

    pub fn insert(&mut self, records: &[Record]) {
        for record in records {
            let (word, bits) = self.locate(record.source, record.target);
            self.words[word] |= bits;
        }
    }

    #[inline(always)]
    pub fn may_have(&self, source: u32, target: u32) -> bool {
        let (word, bits) = self.locate(source, target);
        self.words[word] & bits == bits
    }

    #[inline(always)]
    fn locate(&self, source: u32, target: u32) -> (usize, u64) {
        let product = u128::from(u64::from(source) << 32 | u64::from(target)) * 0x9E37_79B9_7F4A_7C15;
        let hash = (product >> 64) as u64 ^ product as u64;
        let word = ((hash >> 32) * self.words.len() as u64) >> 32;
        (word as usize, 1 << (hash & 63) | 1 << (hash >> 6 & 63) | 1 << (hash >> 12 & 63))
    }
}
