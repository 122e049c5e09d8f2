//! How many members two rows of the space share.
//!
//! The search asks about the same two rows again and again, and about one row with many others. So
//! answers are remembered, and a row that comes twice running is stamped into a table.

use std::ops::Range;

use super::sparse::probe;

const SLOTS: usize = 1 << 13;
/// Below this many members in all, counting is quicker than remembering.
const SHORT: usize = 8;

#[derive(Default)]
pub struct Overlaps {
    /// By a hash of where two rows start: those starts, and the answer.
    answers: Vec<([u32; 2], u32)>,
    /// The rows of the last question that had no answer.
    last: [Range<usize>; 2],
    stamped: Range<usize>,
    /// Per member of a class, 1 if the stamped row has it.
    stamps: Vec<u8>,
}

impl Overlaps {
    /// The rows are whole, and their members are below `width`. Adds what it does to `work`.
    #[inline]
    pub fn count(&mut self, entries: &[u32], rows: [Range<usize>; 2], width: usize, work: &mut usize) -> u32 {
        if rows[0].is_empty() || rows[1].is_empty() {
            return 0;
        } else if rows[0].len() + rows[1].len() < SHORT {
            return merged(entries, rows, work);
        }
        if self.answers.is_empty() {
            self.answers = vec![([u32::MAX; 2], 0); SLOTS];
        }
        let key = [rows[0].start.min(rows[1].start) as u32, rows[0].start.max(rows[1].start) as u32];
        let hash = (u64::from(key[0]) << 32 | u64::from(key[1])).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let slot = (hash >> 40) as usize % SLOTS;
        if self.answers[slot].0 != key {
            self.answers[slot] = (key, self.work_out(entries, rows, width, work));
        }
        self.answers[slot].1
    }

    fn work_out(&mut self, entries: &[u32], rows: [Range<usize>; 2], width: usize, work: &mut usize) -> u32 {
        let last = std::mem::replace(&mut self.last, rows.clone());
        let stamped = rows.iter().position(|row| *row == self.stamped);
        let Some(side) = stamped.or_else(|| rows.iter().position(|row| last.contains(row))) else {
            return merged(entries, rows, work);
        };
        let (row, other) = (&rows[side], &rows[1 - side]);
        if other.len() > 32 * row.len() || (stamped.is_none() && row.len() > 256 * other.len()) {
            return merged(entries, rows, work);
        }
        self.stamps.resize(self.stamps.len().max(width), 0);
        if stamped.is_none() {
            let old = std::mem::replace(&mut self.stamped, row.clone());
            *work += old.len() + row.len();
            entries[old].iter().for_each(|&x| self.stamps[x as usize] = 0);
            entries[row.clone()].iter().for_each(|&x| self.stamps[x as usize] = 1);
        }
        *work += other.len();
        entries[other.clone()].iter().map(|&x| u32::from(self.stamps[x as usize])).sum()
    }
}

#[inline]
fn merged(entries: &[u32], rows: [Range<usize>; 2], work: &mut usize) -> u32 {
    let ([a, b], mut count) = (rows.map(|row| &entries[row]), 0);
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    *work += probe(short, long, |_, shared| count += u32::from(shared));
    count
}
