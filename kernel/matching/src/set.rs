//! Sets of pattern nodes, as the bits of one integer.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Sub, SubAssign};

/// The most nodes that a pattern can have.
pub const MAX_NODES: usize = 128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Set(pub u128);

impl Set {
    pub const EMPTY: Set = Set(0);

    #[inline]
    pub fn of(node: usize) -> Set {
        Set(1 << node)
    }

    /// The nodes `0..count`.
    pub fn below(count: usize) -> Set {
        if count == MAX_NODES { Set(u128::MAX) } else { Set((1 << count) - 1) }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn is_single(self) -> bool {
        self.0 != 0 && self.0 & (self.0 - 1) == 0
    }

    #[inline]
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    #[inline]
    pub fn has(self, node: usize) -> bool {
        self.0 >> node & 1 == 1
    }

    #[inline]
    pub fn meets(self, other: Set) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub fn with(self, node: usize) -> Set {
        self | Set::of(node)
    }

    #[inline]
    pub fn without(self, node: usize) -> Set {
        self - Set::of(node)
    }

    /// The lowest member of a set that is not empty.
    #[inline]
    pub fn first(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    /// The members of `self` that `start` reaches within `self`, given each node's neighbours.
    #[inline]
    pub fn reach(self, start: Set, around: &[Set]) -> Set {
        let (mut left, mut queue) = (self - start, start & self);
        while !queue.is_empty() && !left.is_empty() {
            let node = queue.first();
            let found = around[node] & left;
            left -= found;
            queue = queue.without(node) | found;
        }
        self - left
    }
}

pub struct Members(u128);

impl Iterator for Members {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        (self.0 != 0).then(|| {
            let node = self.0.trailing_zeros() as usize;
            self.0 &= self.0 - 1;
            node
        })
    }
}

impl IntoIterator for Set {
    type Item = usize;
    type IntoIter = Members;

    #[inline]
    fn into_iter(self) -> Members {
        Members(self.0)
    }
}

impl FromIterator<usize> for Set {
    fn from_iter<I: IntoIterator<Item = usize>>(nodes: I) -> Set {
        nodes.into_iter().fold(Set::EMPTY, Set::with)
    }
}

macro_rules! operator {
    ($op:ident $method:ident, $assign:ident $assign_method:ident, |$a:ident, $b:ident| $bits:expr) => {
        impl $op for Set {
            type Output = Set;

            #[inline]
            fn $method(self, other: Set) -> Set {
                let ($a, $b) = (self.0, other.0);
                Set($bits)
            }
        }

        impl $assign for Set {
            #[inline]
            fn $assign_method(&mut self, other: Set) {
                *self = $op::$method(*self, other);
            }
        }
    };
}

operator!(BitAnd bitand, BitAndAssign bitand_assign, |a, b| a & b);
operator!(BitOr bitor, BitOrAssign bitor_assign, |a, b| a | b);
operator!(Sub sub, SubAssign sub_assign, |a, b| a & !b);
