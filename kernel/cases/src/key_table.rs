//! Numbering tuples of nodes in the order of their first appearance: a hash table with linear probing.

use nearmatch_base::ABSENT;

pub struct KeyTable {
    width: usize,
    keys: Vec<u32>,
    /// A key's number, or `ABSENT`. At most half are taken, and their count is a power of two.
    slots: Vec<u32>,
}

impl KeyTable {
    /// `width` is at least 1.
    pub fn new(width: usize) -> Self {
        Self { width, keys: Vec::new(), slots: vec![ABSENT; 64] }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// A key's number, or `ABSENT`.
    pub fn find(&self, key: &[u32]) -> u32 {
        self.slots[self.slot(key)]
    }

    /// A key's number, which is the next one if it is new.
    pub fn number(&mut self, key: &[u32]) -> u32 {
        let slot = self.slot(key);
        if self.slots[slot] != ABSENT {
            return self.slots[slot];
        }
        let number = self.keys.len() / self.width;
        self.slots[slot] = number as u32;
        self.keys.extend_from_slice(key);
        if 2 * number >= self.slots.len() {
            self.slots = vec![ABSENT; 2 * self.slots.len()];
            for known in 0..=number as u32 {
                let slot = self.slot(self.key(known));
                self.slots[slot] = known;
            }
        }
        number as u32
    }

    pub fn bytes(&self) -> usize {
        4 * (self.keys.capacity() + self.slots.len())
    }

    pub fn into_keys(self) -> Vec<u32> {
        self.keys
    }

    fn key(&self, number: u32) -> &[u32] {
        &self.keys[number as usize * self.width..][..self.width]
    }

    #[inline]
    fn slot(&self, key: &[u32]) -> usize {
        let mix = |hash: u64, &node: &u32| {
            (hash.rotate_left(29) ^ u64::from(node)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        let mut slot = (key.iter().fold(0, mix) >> (64 - self.slots.len().trailing_zeros())) as usize;
        while self.slots[slot] != ABSENT && !self.key(self.slots[slot]).iter().eq(key) {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }
}
