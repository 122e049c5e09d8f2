//! Sets as `W` words of bits, for classes of at most `64 * W` nodes. An operation is a vector
//! instruction or a few, from the instruction set that [`Cpu`] stands for.

use std::marker::PhantomData;

use super::Sets;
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
}

pub struct DenseRows<const W: usize>(Vec<Words<W>>);

impl<const W: usize> DenseRows<W> {
    pub fn new(space: &Space) -> Self {
        let mut rows = vec![Words([0; W]); space.rows()];
        for (row, words) in rows.iter_mut().enumerate() {
            for &member in &space.entries[space.span(row)] {
                words.0[member as usize / 64] |= 1 << (member % 64);
            }
        }
        Self(rows)
    }
}

pub struct Dense<'a, const W: usize, C> {
    space: &'a Space,
    rows: &'a [Words<W>],
    cpu: PhantomData<C>,
}

impl<'a, const W: usize, C: Cpu> Dense<'a, W, C> {
    /// Holding a `C` proves that the processor has its instructions.
    pub fn new(space: &'a Space, rows: &'a DenseRows<W>, _proof: C) -> Self {
        Self { space, rows: &rows.0, cpu: PhantomData }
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

    #[inline(always)]
    fn each(&self, a: Words<W>, mut visit: impl FnMut(u32)) {
        let mut filled = 0u32;
        for i in 0..W {
            filled |= u32::from(a.0[i] != 0) << i;
        }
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
                let row = self.rows[self.space.first_row(pair.from, image) + pair.offsets[0]];
                lanes = lanes.zip(row.zip(others, |a, b| (a & b).count_ones().into()), |a, b| a + b);
            },
        );
        lanes.0.iter().sum()
    }

    #[inline(always)]
    fn departures(&mut self, pair: Pair, images: Words<W>) -> u64 {
        let (space, mut count) = (self.space, 0);
        self.each(
            images,
            #[inline(always)]
            |image| count += space.span(space.first_row(pair.from, image) + pair.offsets[0]).len(),
        );
        count as u64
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
