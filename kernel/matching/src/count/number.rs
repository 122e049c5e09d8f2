//! Counts: in 128 bits while they fit, and without bound when they do not.

pub use num_bigint::BigUint;

pub trait Number: Clone + Default + From<u64> + TryFrom<BigUint> + Into<BigUint> + Send {
    fn wide(value: u128) -> Self;
    fn is_zero(&self) -> bool;
    /// Adds `a * b`, and returns whether the result is wrong for lack of bits.
    fn add_product(&mut self, a: &Self, b: &Self) -> bool;
    /// Likewise.
    fn add(&mut self, more: &Self) -> bool;
    /// `less` is no larger, unless something has overflowed.
    fn subtract(&mut self, less: &Self);
}

impl Number for u128 {
    #[inline(always)]
    fn wide(value: u128) -> Self {
        value
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        *self == 0
    }

    #[inline(always)]
    fn add_product(&mut self, &a: &u128, &b: &u128) -> bool {
        let (product, large) = if (a | b) >> 64 == 0 {
            ((a as u64 as u128) * (b as u64 as u128), false)
        } else {
            a.overflowing_mul(b)
        };
        let (sum, carried) = self.overflowing_add(product);
        *self = sum;
        large | carried
    }

    #[inline(always)]
    fn add(&mut self, more: &u128) -> bool {
        let carried;
        (*self, carried) = self.overflowing_add(*more);
        carried
    }

    fn subtract(&mut self, less: &u128) {
        *self = self.wrapping_sub(*less);
    }
}

impl Number for BigUint {
    fn wide(value: u128) -> Self {
        value.into()
    }

    fn is_zero(&self) -> bool {
        *self == BigUint::ZERO
    }

    fn add_product(&mut self, a: &BigUint, b: &BigUint) -> bool {
        *self += a * b;
        false
    }

    fn add(&mut self, more: &BigUint) -> bool {
        *self += more;
        false
    }

    fn subtract(&mut self, less: &BigUint) {
        *self -= less;
    }
}

/// A stack of tallies. A tally for budget `b` is `b + 1` numbers: the ways to miss exactly 0, 1, … `b`
/// relationships. It is a polynomial, so the tallies of independent parts multiply.
#[derive(Default)]
pub struct Tallies<N> {
    pub numbers: Vec<N>,
    /// Tallies that [`super::clashes`] has set aside.
    pub kept: Vec<N>,
    /// Whether any number so far was too large for `N`.
    pub overflowed: bool,
}

impl<N: Number> Tallies<N> {
    /// Pushes a tally of zeros, and returns where it starts.
    #[inline(always)]
    pub fn push(&mut self, budget: usize) -> usize {
        let start = self.numbers.len();
        self.numbers.push(N::default());
        for _ in 0..budget {
            self.numbers.push(N::default());
        }
        start
    }

    #[inline(always)]
    pub fn top(&self) -> usize {
        self.numbers.len()
    }

    #[inline(always)]
    pub fn pop_to(&mut self, start: usize) {
        self.numbers.truncate(start);
    }

    /// Pops the upper half of the numbers from `start` on, and takes it from the lower half.
    pub fn subtract_upper_half(&mut self, start: usize) {
        let middle = start.midpoint(self.top());
        let (lower, upper) = self.numbers[start..].split_at_mut(middle - start);
        lower.iter_mut().zip(upper).for_each(|(number, less)| number.subtract(less));
        self.pop_to(middle);
    }

    #[inline(always)]
    pub fn times(&mut self, a: &N, b: &N) -> N {
        let mut product = N::default();
        self.overflowed |= product.add_product(a, b);
        product
    }

    /// The least cost at which the topmost tally, from `start`, is not zero.
    #[inline(always)]
    pub fn lowest(&self, start: usize) -> Option<usize> {
        self.numbers[start..].iter().position(|number| !number.is_zero())
    }

    /// Pops the topmost tally, from `start`, and adds `weight` times it to the numbers from `into` on.
    #[inline(always)]
    pub fn pour(&mut self, start: usize, into: usize, weight: &N) {
        let (below, top) = self.numbers.split_at_mut(start);
        for (sum, part) in below[into..].iter_mut().zip(top) {
            self.overflowed |= sum.add_product(part, weight);
        }
        self.pop_to(start);
    }

    /// Multiplies the `terms` numbers from `into` by as many from `by`, which lie higher.
    #[inline(always)]
    pub fn multiply(&mut self, into: usize, by: usize, terms: usize) {
        let (below, factor) = self.numbers.split_at_mut(by);
        if terms == 1 {
            let own = std::mem::take(&mut below[into]);
            self.overflowed |= below[into].add_product(&own, &factor[0]);
            return;
        }
        let product = &mut below[into..into + terms];
        for cost in (0..terms).rev() {
            let mut sum = N::default();
            for own in 0..=cost {
                self.overflowed |= sum.add_product(&product[own], &factor[cost - own]);
            }
            product[cost] = sum;
        }
    }
}
