//! Sets of candidates in three forms behind one interface: bits where classes are small, sorted
//! lists where they are not, and patched lists where there are hubs.

mod crossings;
mod dense;
mod overlaps;
mod patched;
mod sparse;

pub use dense::{Dense, DenseRows};
pub use patched::Patched;
pub use sparse::Sparse;

use crate::space::{Arc, Pair, Space};

/// How many cases of a last step are counted side by side.
pub const LANES: usize = 8;

/// A value of `Bits` may point into scratch memory, and then lives until [`Sets::release`].
pub trait Sets {
    type Bits: Copy;
    const EMPTY: Self::Bits;
    /// Whether `Bits` is a plain value, cheap to unite and safe to keep.
    const DENSE: bool;

    /// A row of the candidate space.
    fn row(&self, row: usize) -> Self::Bits;
    /// The neighbours of an image of `u` along an arc are in the row at this base plus the arc's offset.
    #[inline(always)]
    fn base(space: &Space, u: usize, image: u32) -> usize {
        if Self::DENSE { image as usize } else { space.first_row(u, image) }
    }
    #[inline(always)]
    fn offset(arc: &Arc, layer: usize) -> usize {
        if Self::DENSE { arc.shared + layer * arc.width } else { arc.offset + layer }
    }
    /// What the rows that lead to `u` can hold beside its candidates.
    fn strangers(&self, _u: usize) -> Self::Bits {
        Self::EMPTY
    }

    fn and(&mut self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    fn or(&mut self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    fn minus(&mut self, a: Self::Bits, b: Self::Bits) -> Self::Bits;
    fn with(&mut self, a: Self::Bits, member: u32) -> Self::Bits;

    fn has(&self, a: &Self::Bits, member: u32) -> bool;
    fn is_empty(&self, a: Self::Bits) -> bool;
    fn same(&self, a: Self::Bits, b: Self::Bits) -> bool;
    fn len(&self, a: Self::Bits) -> usize;
    fn len_and(&self, a: Self::Bits, b: Self::Bits) -> usize;
    fn len_minus(&self, a: Self::Bits, b: Self::Bits) -> usize;
    fn meets(&self, a: Self::Bits, b: Self::Bits) -> bool;
    /// How many members each of the rows shares with `a`.
    fn overlaps(&self, rows: [usize; LANES], a: &Self::Bits) -> [u64; LANES] {
        rows.map(|row| self.len_and(self.row(row), *a) as u64)
    }
    /// Visits the members in ascending order.
    fn each(&self, a: Self::Bits, visit: impl FnMut(u32));
    /// How many relationships along a pair lead from `images` to `others`.
    fn crossings(&mut self, pair: Pair, images: Self::Bits, others: Self::Bits) -> u64;
    /// How many lead from `images` to a candidate that is in neither `banned` nor `used`.
    fn departures(&mut self, pair: Pair, images: Self::Bits, banned: Self::Bits, used: Self::Bits) -> u64;

    /// A copy for another thread, in which the sets made so far mean the same.
    fn fork(&self) -> Self;
    fn mark(&self) -> usize;
    /// Frees the scratch memory taken since `mark`.
    fn release(&mut self, mark: usize);
    /// The work done since the last call beyond a few nanoseconds per operation, in a ticker's units.
    fn take_work(&mut self) -> usize;
    /// Runs `body` compiled for this form's instructions. It must be inlined, with all that it calls.
    fn tuned<R>(body: impl FnOnce() -> R) -> R;
}
