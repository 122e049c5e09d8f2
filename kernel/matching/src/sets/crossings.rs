//! Counting the relationships between two sorted lists of candidates.
//!
//! They can be counted from either end, so the end with the shorter rows is taken. One list often stays
//! the same while the search varies the other. Once it has cost as much as walking its own rows would,
//! they are walked, to give each node at the other end its number of relationships into the list. Any
//! later count with that list is then a plain sum, and a cycle of four costs its paths of two, not three.

use super::overlaps::Overlaps;
use super::sparse::probe;
use crate::space::{Pair, Space};

const KEPT: usize = 6;
const FEW: usize = 4;
/// The shortest list whose length in relationships is remembered.
const REMEMBERED: usize = 4;

/// Candidates of `pair.from`. `row` is where they lie in the space, unless they are in scratch memory.
#[derive(Clone, Copy)]
pub struct End<'a> {
    pub pair: Pair,
    pub members: &'a [u32],
    pub row: Option<usize>,
}

impl End<'_> {
    #[inline(always)]
    fn rows<'a>(&self, space: &'a Space) -> impl Iterator<Item = &'a [u32]> {
        self.members
            .iter()
            .map(|&v| &space.entries[space.span(space.first_row(self.pair.from, v) + self.pair.offsets[0])])
    }

    fn key(&self) -> Option<(usize, usize, usize)> {
        self.row.map(|start| (start, self.members.len(), self.pair.sources[0]))
    }
}

#[derive(Default)]
struct Kept {
    key: (usize, usize, usize),
    last_used: u64,
    /// The work spent on counts with this list.
    spent: usize,
    walked: bool,
    /// Per node at the other end, once walked, and the nodes for which that is not 0.
    weights: Vec<u32>,
    touched: Vec<u32>,
}

/// How many relationships start in a list, remembered by where the list lies in the space.
#[derive(Default)]
pub struct Lengths(Vec<u64>);

impl Lengths {
    #[inline]
    pub fn of(&mut self, space: &Space, end: &End) -> usize {
        let sum = || end.rows(space).map(<[u32]>::len).sum::<usize>();
        let Some(start) = end.row.filter(|_| end.members.len() >= REMEMBERED) else { return sum() };
        if self.0.is_empty() {
            self.0 = vec![0; space.entries.len() / REMEMBERED + 1];
        }
        // Such a list is a whole row, and no two rows that long start within one slot.
        let (slot, tag) = (&mut self.0[start / REMEMBERED], end.pair.sources[0] as u64 + 1);
        if *slot & 0xFFFF != tag {
            *slot = (sum() as u64) << 16 | tag;
        }
        (*slot >> 16) as usize
    }
}

#[derive(Default)]
pub struct Crossings {
    pub lengths: Lengths,
    overlaps: Overlaps,
    kept: [Kept; KEPT],
    clock: u64,
    /// Per member of a class: 1 while it is in the list in hand.
    stamps: Vec<u8>,
}

impl Crossings {
    /// Adds what it does to `work`.
    pub fn count(&mut self, space: &Space, ends: [End; 2], work: &mut usize) -> u64 {
        if ends[0].members.is_empty() || ends[1].members.is_empty() {
            return 0;
        }
        // A few taken images against one row: what their own rows share with it.
        if let [End { row: Some(start), members, .. }, few @ End { row: None, .. }] = ends
            && few.members.len() <= FEW
        {
            let width = space.members(space.roles[few.pair.to].class).len();
            let shared = few.members.iter().map(|&v| {
                let own = space.span(space.first_row(few.pair.from, v) + few.pair.offsets[0]);
                u64::from(self.overlaps.count(
                    &space.entries,
                    [start..start + members.len(), own],
                    width,
                    work,
                ))
            });
            return shared.sum();
        }
        let slots = [self.slot(&ends[0]), self.slot(&ends[1])];
        for (side, slot) in slots.into_iter().enumerate() {
            if let Some(kept) = slot.map(|slot| &self.kept[slot]).filter(|kept| kept.walked) {
                let other = ends[1 - side].members;
                if other.len() <= kept.touched.len() * 8 {
                    *work += other.len();
                    return other.iter().map(|&v| u64::from(kept.weights[v as usize])).sum();
                }
            }
        }

        let before = *work;
        let count = self.count_directly(space, ends, work);
        for (end, slot) in ends.iter().zip(slots) {
            let Some(kept) = slot.map(|slot| &mut self.kept[slot]).filter(|kept| !kept.walked) else {
                continue;
            };
            let seen = kept.spent > 0;
            kept.spent += *work - before;
            if seen && kept.spent >= self.lengths.of(space, end) {
                kept.weights.resize(space.widest_class(), 0);
                end.rows(space).for_each(|row| kept.touched.extend_from_slice(row));
                kept.touched.iter().for_each(|&v| kept.weights[v as usize] += 1);
                kept.walked = true;
                *work += 2 * kept.touched.len();
            }
        }
        count
    }

    /// The slot of a list that lies in the space. A new one takes that of the least recently used.
    #[inline]
    fn slot(&mut self, end: &End) -> Option<usize> {
        let key = end.key().filter(|_| end.members.len() > 1)?;
        let slot = self.kept.iter().position(|kept| kept.key == key).unwrap_or_else(|| {
            let slot = (0..KEPT).min_by_key(|&slot| self.kept[slot].last_used).unwrap_or(0);
            let kept = &mut self.kept[slot];
            kept.touched.drain(..).for_each(|v| kept.weights[v as usize] = 0);
            (kept.key, kept.spent, kept.walked) = (key, 0, false);
            slot
        });
        self.clock += 1;
        self.kept[slot].last_used = self.clock;
        Some(slot)
    }

    fn count_directly(&mut self, space: &Space, ends: [End; 2], work: &mut usize) -> u64 {
        let [mut from, mut to] = ends;
        if to.members.len() < from.members.len() {
            (from, to) = (to, from);
        }
        let mut length = self.lengths.of(space, &from);
        if 4 * to.members.len() < length {
            let back = self.lengths.of(space, &to);
            if back < length {
                (from, to, length) = (to, from, back);
            }
        }
        *work += 2 * from.members.len();

        let (wanted, mut count) = (to.members, 0);
        if wanted.len() <= 4 * length && length <= 32 * from.members.len() * wanted.len() {
            self.stamps
                .resize(self.stamps.len().max(space.members(space.roles[to.pair.from].class).len()), 0);
            wanted.iter().for_each(|&x| self.stamps[x as usize] = 1);
            count = from
                .rows(space)
                .map(|row| row.iter().map(|&x| u64::from(self.stamps[x as usize])).sum::<u64>())
                .sum();
            wanted.iter().for_each(|&x| self.stamps[x as usize] = 0);
            *work += length + 2 * wanted.len();
        } else {
            for row in from.rows(space) {
                let (short, long) = if row.len() < wanted.len() { (row, wanted) } else { (wanted, row) };
                *work += probe(short, long, |_, shared| count += u64::from(shared));
            }
        }
        count
    }
}
