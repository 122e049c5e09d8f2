//! Cypher's values as far as the kernel needs them. `model/expressions/operators.py` is the reference.

use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    /// Text, a date or the like: its type, and its place among the query's values of that type.
    Ranked(u8, i64),
}

/// The type of the values that are equal or unequal, and have no order.
const UNORDERED: u8 = 5;

/// A value per node or relationship. `bits` may be empty if the tags say all.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    pub tags: &'a [u8],
    pub bits: &'a [i64],
}

impl Column<'_> {
    #[inline]
    pub fn get(&self, row: u32) -> Value {
        Value::decode(self.tags[row as usize], self.bits.get(row as usize).copied().unwrap_or(0))
    }
}

impl Value {
    /// The tags are those of `engine/evaluation/condition_values.py`.
    #[inline]
    pub fn decode(tag: u8, bits: i64) -> Self {
        match tag {
            0 => Self::Null,
            1 | 2 => Self::Bool(tag == 2),
            3 => Self::Int(bits),
            4 => Self::Float(f64::from_bits(bits as u64)),
            _ => Self::Ranked(tag, bits),
        }
    }

    #[inline]
    pub fn truth(self) -> Option<bool> {
        if let Self::Bool(truth) = self { Some(truth) } else { None }
    }

    #[inline]
    fn real(self) -> Option<f64> {
        match self {
            Self::Int(whole) => Some(whole as f64),
            Self::Float(real) => Some(real),
            _ => None,
        }
    }

    /// `None` if the two cannot be compared, and `Some(None)` if one is NaN, which fails every test.
    #[inline(always)]
    pub fn order(self, other: Self) -> Option<Option<Ordering>> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(Some(a.cmp(&b))),
            (Self::Float(a), Self::Float(b)) => Some(a.partial_cmp(&b)),
            (Self::Int(a), Self::Float(b)) => Some(exactly(a, b)),
            (Self::Float(a), Self::Int(b)) => Some(exactly(b, a).map(Ordering::reverse)),
            (Self::Bool(a), Self::Bool(b)) => Some(Some(a.cmp(&b))),
            (Self::Ranked(kind, a), Self::Ranked(other, b)) if kind == other => {
                (kind != UNORDERED || a == b).then(|| Some(a.cmp(&b)))
            }
            _ => None,
        }
    }

    #[inline]
    pub fn equals(self, other: Self) -> Option<bool> {
        (self != Self::Null && other != Self::Null).then(|| self.order(other) == Some(Some(Ordering::Equal)))
    }

    /// Null where Cypher would stop: on an overflow, or a division of integers by zero.
    #[inline]
    pub fn combined(
        self,
        other: Self,
        whole: impl Fn(i64, i64) -> Option<i64>,
        real: impl Fn(f64, f64) -> f64,
    ) -> Self {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => whole(a, b).map_or(Self::Null, Self::Int),
            _ => self.real().zip(other.real()).map_or(Self::Null, |(a, b)| Self::Float(real(a, b))),
        }
    }
}

impl From<Option<bool>> for Value {
    #[inline]
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::Null, Self::Bool)
    }
}

/// Rounding keeps the order, so the integer's last bits matter only if it rounds to the float.
fn exactly(whole: i64, real: f64) -> Option<Ordering> {
    (whole as f64).partial_cmp(&real).map(|order| order.then_with(|| i128::from(whole).cmp(&(real as i128))))
}
