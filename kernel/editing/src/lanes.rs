//! Thirty-two small integers handled at once: a stretch of one row of a cost matrix.
//!
//! The search is written once against [`Lanes`] and compiled for each instruction set. Which one runs is
//! decided at run time, in `verify.rs`, the only place that names the x86 types.

use wide::bytemuck::cast;
use wide::{i16x16, i32x8};

pub const LANES: usize = 32;

pub trait Lanes: Copy + Default {
    /// Stands for infinity. Sums of real costs and prices stay below half of it.
    const FAR: i32;

    fn splat(value: i32) -> Self;
    fn get(&self, lane: usize) -> i32;
    fn set(&mut self, lane: usize, value: i32);
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    /// A bit for each lane that is at most the other's.
    fn at_most(self, other: Self) -> u32;
    /// This lane where the bit is set, and the other's elsewhere.
    fn or_else(self, mask: u32, other: Self) -> Self;
    fn least(self) -> i32;
    fn sum(self) -> i32;
}

/// One entry of a row that spans several [`Lanes`].
#[inline(always)]
pub fn entry<L: Lanes>(row: &[L], column: usize) -> i32 {
    row[column / LANES].get(column % LANES)
}

#[inline(always)]
pub fn add_to<L: Lanes>(row: &mut [L], column: usize, amount: i32) {
    let lanes = &mut row[column / LANES];
    lanes.set(column % LANES, lanes.get(column % LANES) + amount);
}

#[inline(always)]
pub fn bit(column: usize) -> u32 {
    1 << (column % LANES)
}

/// The columns whose bits are set in the mask of one block.
#[inline(always)]
pub fn columns(block: usize, mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(block * LANES + lane)
    })
}

macro_rules! lane_access {
    ($integer:ty) => {
        #[inline(always)]
        fn splat(value: i32) -> Self {
            Self([value as $integer; LANES])
        }
        #[inline(always)]
        fn get(&self, lane: usize) -> i32 {
            self.0[lane].into()
        }
        #[inline(always)]
        fn set(&mut self, lane: usize, value: i32) {
            self.0[lane] = value as $integer;
        }
    };
}

/// `$vector` has `$count` lanes of `$integer`, and the instructions of the build's baseline.
macro_rules! portable {
    ($name:ident, $integer:ty, $vector:ty, $count:literal, $far:expr) => {
        impl $name {
            #[inline(always)]
            fn raw(self) -> [$vector; LANES / $count] {
                cast(self.0)
            }
            #[inline(always)]
            fn with(self, other: Self, each: impl Fn(usize, $vector, $vector) -> $vector) -> Self {
                let (mut mine, theirs) = (self.raw(), other.raw());
                for part in 0..LANES / $count {
                    mine[part] = each(part, mine[part], theirs[part]);
                }
                Self(cast(mine))
            }
        }

        impl Lanes for $name {
            const FAR: i32 = $far;
            lane_access!($integer);

            #[inline(always)]
            fn add(self, other: Self) -> Self {
                self.with(other, |_, a, b| a + b)
            }
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                self.with(other, |_, a, b| a - b)
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                self.with(other, |_, a, b| a.min(b))
            }
            #[inline(always)]
            fn at_most(self, other: Self) -> u32 {
                let (mine, theirs, mut above) = (self.raw(), other.raw(), 0);
                for part in 0..LANES / $count {
                    above |= mine[part].simd_gt(theirs[part]).to_bitmask() << (part * $count);
                }
                !above
            }
            #[inline(always)]
            fn or_else(self, mask: u32, other: Self) -> Self {
                let bits = <$vector>::new(std::array::from_fn(|lane| 1 << lane));
                self.with(other, |part, a, b| {
                    (<$vector>::splat((mask >> (part * $count)) as $integer) & bits)
                        .simd_eq(bits)
                        .select(a, b)
                })
            }
            #[inline(always)]
            fn least(self) -> i32 {
                let parts = self.raw();
                parts[1..].iter().fold(parts[0], |least, &part| least.min(part)).reduce_min().into()
            }
            #[inline(always)]
            fn sum(self) -> i32 {
                self.0.into_iter().map(i32::from).sum()
            }
        }
    };
}

/// For any processor, with SSE2 or NEON where there is either.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Narrow([i16; LANES]);
portable!(Narrow, i16, i16x16, 16, 1 << 14);

/// The same for graphs whose costs would overflow 16 bits.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Wide([i32; LANES]);
portable!(Wide, i32, i32x8, 8, 1 << 30);

#[cfg(target_arch = "x86_64")]
pub(crate) mod x86 {
    //! SAFETY, for every block below: these types are used only under a check that the processor has
    //! their instructions, and each has the size of its registers.

    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{LANES, Lanes};

    #[derive(Clone, Copy, Default)]
    #[repr(align(64))]
    pub struct Avx512([i16; LANES]);

    impl Avx512 {
        #[inline(always)]
        fn raw(self) -> __m512i {
            unsafe { transmute(self) }
        }
        #[inline(always)]
        fn of(raw: __m512i) -> Self {
            unsafe { transmute(raw) }
        }
    }

    /// The instruction finds an unsigned minimum, so the sign bit is flipped before and after.
    #[inline(always)]
    fn least_of(low: __m256i, high: __m256i) -> i32 {
        unsafe {
            let half = _mm256_min_epi16(low, high);
            let quarter = _mm_min_epi16(_mm256_castsi256_si128(half), _mm256_extracti128_si256::<1>(half));
            let least = _mm_minpos_epu16(_mm_xor_si128(quarter, _mm_set1_epi16(i16::MIN)));
            (_mm_cvtsi128_si32(least) as i16 ^ i16::MIN).into()
        }
    }

    impl Lanes for Avx512 {
        const FAR: i32 = 1 << 14;
        lane_access!(i16);

        #[inline(always)]
        fn add(self, other: Self) -> Self {
            Self::of(unsafe { _mm512_add_epi16(self.raw(), other.raw()) })
        }
        #[inline(always)]
        fn sub(self, other: Self) -> Self {
            Self::of(unsafe { _mm512_sub_epi16(self.raw(), other.raw()) })
        }
        #[inline(always)]
        fn min(self, other: Self) -> Self {
            Self::of(unsafe { _mm512_min_epi16(self.raw(), other.raw()) })
        }
        #[inline(always)]
        fn at_most(self, other: Self) -> u32 {
            unsafe { _mm512_cmple_epi16_mask(self.raw(), other.raw()) }
        }
        #[inline(always)]
        fn or_else(self, mask: u32, other: Self) -> Self {
            Self::of(unsafe { _mm512_mask_blend_epi16(mask, other.raw(), self.raw()) })
        }
        #[inline(always)]
        fn least(self) -> i32 {
            unsafe {
                least_of(_mm512_castsi512_si256(self.raw()), _mm512_extracti64x4_epi64::<1>(self.raw()))
            }
        }
        #[inline(always)]
        fn sum(self) -> i32 {
            unsafe { _mm512_reduce_add_epi32(_mm512_madd_epi16(self.raw(), _mm512_set1_epi16(1))) }
        }
    }

    #[derive(Clone, Copy, Default)]
    #[repr(align(64))]
    pub struct Avx2([i16; LANES]);

    impl Avx2 {
        #[inline(always)]
        fn raw(self) -> [__m256i; 2] {
            unsafe { transmute(self) }
        }
        #[inline(always)]
        fn of(raw: [__m256i; 2]) -> Self {
            unsafe { transmute(raw) }
        }
    }

    macro_rules! on_halves {
        ($name:ident, $instruction:ident) => {
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                let ([a, b], [c, d]) = (self.raw(), other.raw());
                Self::of(unsafe { [$instruction(a, c), $instruction(b, d)] })
            }
        };
    }

    impl Lanes for Avx2 {
        const FAR: i32 = 1 << 14;
        lane_access!(i16);
        on_halves!(add, _mm256_add_epi16);
        on_halves!(sub, _mm256_sub_epi16);
        on_halves!(min, _mm256_min_epi16);

        #[inline(always)]
        fn at_most(self, other: Self) -> u32 {
            let ([a, b], [c, d]) = (self.raw(), other.raw());
            unsafe {
                let above = _mm256_packs_epi16(_mm256_cmpgt_epi16(a, c), _mm256_cmpgt_epi16(b, d));
                !_mm256_movemask_epi8(_mm256_permute4x64_epi64::<0b11_01_10_00>(above)) as u32
            }
        }
        #[inline(always)]
        fn or_else(self, mask: u32, other: Self) -> Self {
            let ([a, b], [c, d]) = (self.raw(), other.raw());
            unsafe {
                let bits = transmute::<[u16; 16], __m256i>(std::array::from_fn(|lane| 1 << lane));
                let low = _mm256_cmpeq_epi16(_mm256_and_si256(_mm256_set1_epi16(mask as i16), bits), bits);
                let high = _mm256_and_si256(_mm256_set1_epi16((mask >> 16) as i16), bits);
                Self::of([
                    _mm256_blendv_epi8(c, a, low),
                    _mm256_blendv_epi8(d, b, _mm256_cmpeq_epi16(high, bits)),
                ])
            }
        }
        #[inline(always)]
        fn least(self) -> i32 {
            let [low, high] = self.raw();
            least_of(low, high)
        }
        #[inline(always)]
        fn sum(self) -> i32 {
            self.0.into_iter().map(i32::from).sum()
        }
    }
}
