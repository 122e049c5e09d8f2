//! Sets of candidates in three forms behind one interface: bits where classes are small, sorted
//! lists where they are not, and patched lists where there are hubs.

mod crossings;
mod dense;
mod overlaps;
mod patched;
mod sparse;

pub use dense::{Dense, DenseRows};
pub use patched::Patched;
pub use sparse::{Sparse, probe};

use crate::space::Pair;

/// A value of `Bits` may point into scratch memory, and then lives until [`Sets::release`].
pub trait Sets {
    type Bits: Copy;
    const EMPTY: Self::Bits;
    /// Whether `Bits` is a plain value, cheap to unite and safe to keep.
    const DENSE: bool;

    /// A row of the candidate space.
    fn row(&self, row: usize) -> Self::Bits;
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
    /// Visits the members in ascending order.
    fn each(&self, a: Self::Bits, visit: impl FnMut(u32));
    /// How many relationships along a pair lead from `images` to `others`.
    fn crossings(&mut self, pair: Pair, images: Self::Bits, others: Self::Bits) -> u64;
    /// How many lead from `images` to any candidate.
    fn departures(&mut self, pair: Pair, images: Self::Bits) -> u64;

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
