//! A Bloom filter of the pairs of nodes that relationships join, in two bytes per relationship.
//!
//! Few paths can be closed, and this says so in one read. It errs about once in a hundred, and only to "may".

use crate::order::Record;
use crate::route::Direction;
use crate::rows::prefetch;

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

    pub fn insert<'a>(&mut self, mut records: impl ExactSizeIterator<Item = &'a Record>) {
        while records.len() > 0 {
            let (mut located, count) = ([(0, 0); 64], records.len().min(64));
            for (place, record) in located.iter_mut().zip(&mut records) {
                *place = self.locate(record.source, record.target);
                prefetch(&self.words, place.0);
            }
            located[..count].iter().for_each(|&(word, bits)| self.words[word] |= bits);
        }
    }

    /// Whether a relationship may lie between two nodes, in a direction as the first sees it.
    #[inline(always)]
    pub fn may_join(&self, node: u32, other: u32, direction: Direction) -> bool {
        let may_have = |(word, bits): (usize, u64)| self.words[word] & bits == bits;
        match direction {
            Direction::Outgoing => may_have(self.locate(node, other)),
            Direction::Incoming => may_have(self.locate(other, node)),
            Direction::Either => may_have(self.locate(node, other)) | may_have(self.locate(other, node)),
        }
    }

    /// Whether it is too large to stay in the cache between uses.
    pub fn is_large(&self) -> bool {
        self.words.len() > 1 << 14
    }

    #[inline(always)]
    pub fn prefetch(&self, node: u32, other: u32, direction: Direction) {
        for &is_incoming in direction.sides() {
            let (source, target) = if is_incoming { (other, node) } else { (node, other) };
            prefetch(&self.words, self.locate(source, target).0);
        }
    }

    #[inline(always)]
    fn locate(&self, source: u32, target: u32) -> (usize, u64) {
        let product = u128::from(u64::from(source) << 32 | u64::from(target)) * 0x9E37_79B9_7F4A_7C15;
        let hash = (product >> 64) as u64 ^ product as u64;
        let word = ((hash >> 32) * self.words.len() as u64) >> 32;
        (word as usize, 1 << (hash & 63) | 1 << (hash >> 6 & 63) | 1 << (hash >> 12 & 63))
    }
}
