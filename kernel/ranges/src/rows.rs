//! Partial matches in columns, and the candidates that may extend them.
//!
//! Each test runs over a whole batch, in a loop of its own without a branch. Whether one candidate passes
//! cannot be predicted, and a loop that asked would spend most of its time on that.

/// A batch is passed on once it has about so many candidates or rows.
pub(crate) const BATCH: usize = 1024;

/// Why an assignment may not be the one that stands for its mapping. See [`crate::canonical`].
pub(crate) mod doubt {
    /// The first step has an earlier parallel relationship.
    pub const FIRST_STEP: u32 = 1;
    /// It has one, so much earlier that every step with a finite reach would need an earlier one too.
    pub const ALL_STEPS: u32 = 2;
    /// Another step has one in its range.
    pub const LATER_STEP: u32 = 4;
    /// The ends of a missing relationship may be joined.
    pub const MISSING: u32 = 8;
}

#[derive(Default)]
pub(crate) struct Rows {
    /// As [`crate::route::Route`] numbers them. Those of what is not yet mapped are empty.
    pub columns: Vec<Vec<u32>>,
    pub doubts: Vec<u32>,
    /// Per row, the keys that the next step can take.
    pub least: Vec<i64>,
    pub greatest: Vec<i64>,
    /// Per filter of the next step and per row, what the row's own elements add up to.
    pub sums: Vec<Vec<f64>>,
}

impl Rows {
    pub fn new(columns: usize) -> Self {
        Self { columns: vec![Vec::new(); columns], ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.doubts.len()
    }

    pub fn clear(&mut self) {
        self.columns.iter_mut().for_each(Vec::clear);
        self.doubts.clear();
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Candidate {
    /// The row that it extends.
    pub row: u32,
    pub rank: u32,
    /// The node that it leads to.
    pub node: u32,
    pub doubts: u32,
}

/// A vector that is written ahead of its length, so that taking an item or not needs no branch.
#[derive(Default)]
pub(crate) struct Buffer<T> {
    items: Vec<T>,
    pub len: usize,
}

impl<T: Copy + Default> Buffer<T> {
    /// The next `count` places. Add to `len` as many as are kept.
    #[inline(always)]
    pub fn room(&mut self, count: usize) -> &mut [T] {
        if self.items.len() < self.len + count {
            self.grow(count);
        }
        &mut self.items[self.len..self.len + count]
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.items.resize((self.len + count).next_power_of_two().max(16), T::default());
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[T] {
        &self.items[..self.len]
    }

    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.items[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn extend(&mut self, items: impl ExactSizeIterator<Item = T>) {
        let count = items.len();
        self.room(count).iter_mut().zip(items).for_each(|(place, item)| *place = item);
        self.len += count;
    }

    /// Appends those that pass, of at most `most` items.
    #[inline(always)]
    pub fn extend_if(&mut self, most: usize, items: impl Iterator<Item = T>, passes: impl Fn(&T) -> bool) {
        let (room, mut count) = (self.room(most + 1), 0);
        for item in items {
            room[count] = item;
            count += usize::from(passes(&item));
        }
        self.len += count;
    }

    /// Keeps the items that pass, in their order. `passes` also gets an item's place.
    ///
    /// It tests 64 before it moves any. A store whose address hung on a test would hold up the next test's reads.
    #[inline(always)]
    pub fn retain(&mut self, mut passes: impl FnMut(usize, &mut T) -> bool) {
        let (items, mut kept) = (&mut self.items[..self.len], 0);
        for start in (0..items.len()).step_by(64) {
            let (end, mut passed) = (items.len().min(start + 64), 0u64);
            for (place, item) in (start..).zip(&mut items[start..end]) {
                passed = passed >> 1 | u64::from(passes(place, item)) << 63;
            }
            passed >>= 64 - (end - start);
            if passed == u64::MAX {
                if kept < start {
                    items.copy_within(start..end, kept);
                }
                kept += 64;
                continue;
            }
            while passed != 0 {
                items[kept] = items[start + passed.trailing_zeros() as usize];
                (kept, passed) = (kept + 1, passed & (passed - 1));
            }
        }
        self.len = kept;
    }
}

/// Starts to load an item into the cache, on processors for which Rust can ask that.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], place: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that the program can see, and never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(place).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, place);
}

/// Some rows, as one step's candidates extend them.
#[derive(Clone, Copy)]
pub(crate) struct Extended<'a> {
    pub rows: &'a Rows,
    pub rank_column: usize,
    pub node_column: usize,
}

impl Extended<'_> {
    #[inline(always)]
    pub fn get(&self, column: usize, candidate: &Candidate) -> u32 {
        if column == self.rank_column {
            candidate.rank
        } else if column == self.node_column {
            candidate.node
        } else {
            self.rows.columns[column][candidate.row as usize]
        }
    }

    /// Appends each candidate's value in a column.
    pub fn gather(&self, column: usize, candidates: &[Candidate], values: &mut Vec<u32>) {
        if column == self.rank_column {
            values.extend(candidates.iter().map(|candidate| candidate.rank));
        } else if column == self.node_column {
            values.extend(candidates.iter().map(|candidate| candidate.node));
        } else {
            let own = &self.rows.columns[column][..];
            values.extend(candidates.iter().map(|candidate| own[candidate.row as usize]));
        }
    }
}
