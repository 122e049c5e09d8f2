//! A column's values as numbers that keep their order.

use nearmatch_matching::conditions::{Column, Value};

/// The key of a value that passes no comparison, such as null. It is below every other.
pub const NO_KEY: i64 = i64::MIN;

/// The column that an [`crate::Order`] follows.
#[derive(Clone, Copy, Debug)]
pub struct Keys<'a> {
    pub column: Column<'a>,
    /// Whether the column has a row per node. If not, it has one per relationship.
    pub of_nodes: bool,
    /// Whether all its values are integers, or all are ranks of one type. They are then their own keys.
    pub whole: bool,
}

impl Keys<'_> {
    #[inline]
    pub(crate) fn at(&self, row: u32) -> i64 {
        match self.column.get(row) {
            Value::Int(whole) | Value::Ranked(_, whole) if self.whole => whole,
            value => key_of_real(real(value)),
        }
    }

    /// No value at or above `real` has a key below this one. NaN is above all.
    #[inline]
    pub(crate) fn floor(&self, real: f64) -> i64 {
        match (real.is_nan(), self.whole) {
            (true, _) => i64::MAX,
            (false, true) => real as i64,
            (false, false) => key_of_real(real),
        }
    }

    /// No value at or below `real` has a key above this one. NaN is below all.
    #[inline]
    pub(crate) fn ceiling(&self, real: f64) -> i64 {
        if self.whole && !real.is_nan() { real as i64 } else { key_of_real(real) }
    }
}

/// Where `a <= b` is true in Cypher, it is true of their reals, whatever their type. Null gives NaN.
#[inline(always)]
pub(crate) fn real(value: Value) -> f64 {
    match value {
        Value::Float(real) => real,
        Value::Int(whole) | Value::Ranked(_, whole) => whole as f64,
        Value::Bool(truth) => f64::from(u8::from(truth)),
        Value::Null => f64::NAN,
    }
}

#[inline]
fn key_of_real(real: f64) -> i64 {
    let bits = (real + 0.0).to_bits() as i64; // the sum turns -0 into 0
    if real.is_nan() { NO_KEY } else { bits ^ ((bits >> 63) & i64::MAX) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_keys_of_reals_keep_their_order() {
        let reals = [f64::NAN, f64::NEG_INFINITY, -2.5, -1e-320, 0.0, 1e-320, 1.0, f64::INFINITY];
        assert!(reals.map(key_of_real).is_sorted_by(|a, b| a < b));
        assert_eq!(key_of_real(-0.0), key_of_real(0.0));
    }
}
