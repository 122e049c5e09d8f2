//! A number per node or per slot of a skeleton.

use crate::Number;

pub enum Table<N> {
    /// Of any length.
    Ones,
    Flags(Vec<bool>),
    Values(Vec<N>),
}

/// Runs `$body` with `$at` reading a table by position. It is compiled once for each form of table.
macro_rules! reading {
    ($table:expr, |$at:ident| $body:expr) => {
        match $table {
            $crate::table::Table::Ones => {
                let $at = |_: usize| N::ONE;
                $body
            }
            $crate::table::Table::Flags(flags) => {
                let flags = flags.as_slice();
                let $at = |position: usize| N::of(u64::from(flags[position]));
                $body
            }
            $crate::table::Table::Values(values) => {
                let values = values.as_slice();
                let $at = |position: usize| values[position];
                $body
            }
        }
    };
}
pub(crate) use reading;

impl<N: Number> Table<N> {
    #[inline]
    pub fn at(&self, position: usize) -> N {
        reading!(self, |at| at(position))
    }
}

/// Adds up the threads' own copies of a pass's outputs.
pub fn add_up<N: Number>(copies: impl Iterator<Item = Vec<Vec<N>>>) -> Vec<Vec<N>> {
    let add = |mut sums: Vec<Vec<N>>, copy: Vec<Vec<N>>| {
        for (sum, own) in sums.iter_mut().zip(copy) {
            sum.iter_mut().zip(own).for_each(|(sum, own)| sum.increase(own));
        }
        sums
    };
    copies.reduce(add).unwrap_or_default()
}
