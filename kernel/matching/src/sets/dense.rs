//! Sets as `W` words of bits, for classes of at most `64 * W` nodes. An operation is a vector
//! instruction or a few, from the instruction set that [`Cpu`] stands for.
//!
//! Arcs share their rows, which keeps these in the processor's cache. So a row can hold more than the
//! candidates of an arc's end, and the search starts with those *strangers* banned.

use std::marker::PhantomData;

use super::{LANES, Sets};
use crate::cpu::Cpu;
use crate::space::{Pair, Space};

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Words<const W: usize>([u64; W]);

impl<const W: usize> Words<W> {
    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        for i in 0..W {
            self.0[i] = combine(self.0[i], other.0[i]);
        }
        self
    }

    #[inline(always)]
    fn count(self) -> usize {
        let mut count = 0;
        for i in 0..W {
            count += u64::from(self.0[i].count_ones());
        }
        count as usize
    }

    #[inline(always)]
    fn any(self) -> bool {
        let mut all = 0;
        for i in 0..W {
            all |= self.0[i];
        }
        all != 0
    }

    /// As bits, the words that are not zero.
    #[inline(always)]
    fn filled(&self) -> u32 {
        let mut filled = 0;
        for i in 0..W {
            filled |= u32::from(self.0[i] != 0) << i;
        }
        filled
    }
}

pub struct DenseRows<const W: usize>(Vec<Words<W>>);

impl<const W: usize> DenseRows<W> {
    pub fn new(space: &Space) -> Self {
        let mut rows = vec![Words([0; W]); space.shared_rows];
        let mut fill = |dense: usize, row: usize| {
            let words = &mut rows[dense].0;
            for &member in &space.entries[space.span(row)] {
                words[member as usize / 64 % W] |= 1 << (member % 64);
            }
        };
        for u in 0..space.roles.len() {
            fill(u, u);
            for arc in space.arcs(u) {
                for &image in &space.entries[space.span(u)] {
                    for layer in 0..arc.layers {
                        let row = space.first_row(u, image) + arc.offset + layer;
                        fill(arc.shared + layer * arc.width + image as usize, row);
                    }
                }
            }
        }
        Self(rows)
    }
}

pub struct Dense<'a, const W: usize, C> {
    rows: &'a [Words<W>],
    cpu: PhantomData<C>,
}

impl<'a, const W: usize, C: Cpu> Dense<'a, W, C> {
    /// Holding a `C` proves that the processor has its instructions.
    pub fn new(rows: &'a DenseRows<W>, _proof: C) -> Self {
        Self { rows: &rows.0, cpu: PhantomData }
    }
}

impl<const W: usize, C: Cpu> Sets for Dense<'_, W, C> {
    type Bits = Words<W>;
    const EMPTY: Words<W> = Words([0; W]);
    const DENSE: bool = true;

    #[inline(always)]
    fn row(&self, row: usize) -> Words<W> {
        self.rows[row]
    }

    fn strangers(&self, u: usize) -> Words<W> {
        Words(self.rows[u].0.map(|word| !word))
    }

    #[inline(always)]
    fn and(&mut self, a: Words<W>, b: Words<W>) -> Words<W> {
        a.zip(b, |a, b| a & b)
    }

    #[inline(always)]
    fn or(&mut self, a: Words<W>, b: Words<W>) -> Words<W> {
        a.zip(b, |a, b| a | b)
    }

    #[inline(always)]
    fn minus(&mut self, a: Words<W>, b: Words<W>) -> Words<W> {
        a.zip(b, |a, b| a & !b)
    }

    /// Touches every word, since storing one and then loading all would stall the processor.
    #[inline(always)]
    fn with(&mut self, mut a: Words<W>, member: u32) -> Words<W> {
        let (word, bit) = (u64::from(member / 64), 1u64 << (member % 64));
        for i in 0..W {
            a.0[i] |= if i as u64 == word { bit } else { 0 };
        }
        a
    }

    #[inline(always)]
    fn has(&self, a: &Words<W>, member: u32) -> bool {
        a.0[member as usize / 64 % W] >> (member % 64) & 1 == 1
    }

    #[inline(always)]
    fn is_empty(&self, a: Words<W>) -> bool {
        !a.any()
    }

    #[inline(always)]
    fn same(&self, a: Words<W>, b: Words<W>) -> bool {
        !a.zip(b, |a, b| a ^ b).any()
    }

    #[inline(always)]
    fn len(&self, a: Words<W>) -> usize {
        a.count()
    }

    #[inline(always)]
    fn len_and(&self, a: Words<W>, b: Words<W>) -> usize {
        a.zip(b, |a, b| a & b).count()
    }

    #[inline(always)]
    fn len_minus(&self, a: Words<W>, b: Words<W>) -> usize {
        a.zip(b, |a, b| a & !b).count()
    }

    #[inline(always)]
    fn meets(&self, a: Words<W>, b: Words<W>) -> bool {
        a.zip(b, |a, b| a & b).any()
    }

    /// The sets of a last step are small, so most of their words can be passed over.
    #[inline(always)]
    fn overlaps(&self, rows: [usize; LANES], a: &Words<W>) -> [u64; LANES] {
        let (mut filled, mut counts) = (a.filled(), [0; LANES]);
        let rows = rows.map(|row| &self.rows[row].0);
        while filled != 0 {
            let i = filled.trailing_zeros() as usize % W;
            filled &= filled - 1;
            for lane in 0..LANES {
                counts[lane] += u64::from((rows[lane][i] & a.0[i]).count_ones());
            }
        }
        counts
    }

    #[inline(always)]
    fn each(&self, a: Words<W>, mut visit: impl FnMut(u32)) {
        let mut filled = a.filled();
        while filled != 0 {
            let i = filled.trailing_zeros();
            filled &= filled - 1;
            let mut word = a.0[i as usize % W];
            while word != 0 {
                visit(64 * i + word.trailing_zeros());
                word &= word - 1;
            }
        }
    }

    #[inline(always)]
    fn crossings(&mut self, pair: Pair, images: Words<W>, others: Words<W>) -> u64 {
        let mut lanes = Self::EMPTY;
        self.each(
            images,
            #[inline(always)]
            |image| {
                let row = self.rows[pair.shared[0] + image as usize];
                lanes = lanes.zip(row.zip(others, |a, b| (a & b).count_ones().into()), |a, b| a + b);
            },
        );
        lanes.0.iter().sum()
    }

    #[inline(always)]
    fn departures(&mut self, pair: Pair, images: Words<W>, banned: Words<W>, used: Words<W>) -> u64 {
        self.crossings(pair, images, banned.zip(used, |a, b| !(a | b)))
    }

    fn fork(&self) -> Self {
        Self { ..*self }
    }

    #[inline(always)]
    fn mark(&self) -> usize {
        0
    }

    #[inline(always)]
    fn release(&mut self, _: usize) {}

    #[inline(always)]
    fn take_work(&mut self) -> usize {
        0
    }

    #[inline(always)]
    fn tuned<R>(body: impl FnOnce() -> R) -> R {
        // SAFETY: this type is only ever named in order to make one, which takes a value of `C`.
        unsafe { C::run_unchecked(body) }
    }
}
