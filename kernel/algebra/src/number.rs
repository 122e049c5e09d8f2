//! Integers modulo a power of two.
//!
//! A program only adds and multiplies, so its result is right modulo that power whatever wraps on the way.
//! The caller picks a width that an upper bound on the result fits.

pub trait Number: Copy + PartialEq + Send + Sync + 'static {
    const ZERO: Self;
    const ONE: Self;

    fn of(value: u64) -> Self;
    fn of_signed(value: i64) -> Self;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    /// Its 64-bit words, the lowest first.
    fn words(self) -> impl Iterator<Item = u64>;

    #[inline(always)]
    fn increase(&mut self, other: Self) {
        *self = self.plus(other);
    }
}

macro_rules! primitive {
    ($type:ty) => {
        impl Number for $type {
            const ZERO: Self = 0;
            const ONE: Self = 1;

            #[inline(always)]
            fn of(value: u64) -> Self {
                value as Self
            }

            fn of_signed(value: i64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self.wrapping_mul(other)
            }

            fn words(self) -> impl Iterator<Item = u64> {
                (0..Self::BITS / 64).map(move |word| (self >> (64 * word)) as u64)
            }
        }
    };
}

primitive!(u64);
primitive!(u128);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct U256 {
    low: u128,
    high: u128,
}

impl Number for U256 {
    const ZERO: Self = Self { low: 0, high: 0 };
    const ONE: Self = Self { low: 1, high: 0 };

    fn of(value: u64) -> Self {
        Self { low: value.into(), high: 0 }
    }

    fn of_signed(value: i64) -> Self {
        Self { low: value as u128, high: (value >> 63) as u128 }
    }

    fn plus(self, other: Self) -> Self {
        let (low, carry) = self.low.overflowing_add(other.low);
        Self { low, high: self.high.wrapping_add(other.high).wrapping_add(carry.into()) }
    }

    fn times(self, other: Self) -> Self {
        let halves = |value: u128| (value & u128::from(u64::MAX), value >> 64);
        let ((a, b), (c, d)) = (halves(self.low), halves(other.low));
        let shifted = |value: u128| Self { low: value << 64, high: value >> 64 };
        let crossed = self.low.wrapping_mul(other.high).wrapping_add(self.high.wrapping_mul(other.low));
        Self { low: a * c, high: crossed.wrapping_add(b * d) }.plus(shifted(a * d)).plus(shifted(b * c))
    }

    fn words(self) -> impl Iterator<Item = u64> {
        self.low.words().chain(self.high.words())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_number_carries_between_its_halves() {
        let most = U256::of(u64::MAX);
        let fourth_power = most.times(most).times(most.times(most));
        assert_eq!(fourth_power.words().collect::<Vec<_>>(), [1, u64::MAX - 3, 5, u64::MAX - 3]);
        assert_eq!(fourth_power.times(U256::of_signed(-1)).plus(fourth_power), U256::ZERO);
    }
}
