//! Grouping matches into cases, in memory that follows the cases and not the matches.
//!
//! Matches arrive in batches of rows, in any order. [`Overlaps`] joins those that share a node, and [`ByKey`]
//! those that agree in some columns. Both end as [`Groups`], which another of the same kind can absorb, so
//! that the pieces of a search are grouped apart and then put together.

mod by_key;
mod key_table;
mod overlaps;
mod pair_set;
mod scan;

pub use by_key::ByKey;
pub use key_table::KeyTable;
pub use overlaps::Overlaps;
pub use pair_set::PairSet;
pub use scan::scan_pairs;

/// Some matches of one fixed pattern.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    /// Per match and column, a graph node or `ABSENT`. Every match has a node.
    pub rows: &'a [u32],
    pub distances: &'a [u8],
    /// Per column, its role. The inner nodes of a path share one.
    pub roles: &'a [usize],
}

impl<'a> Batch<'a> {
    fn matches(&self) -> impl Iterator<Item = (&'a [u32], Tally)> + use<'a> {
        let tallies = self.distances.iter().map(|&distance| Tally { matches: 1, distance });
        self.rows.chunks_exact(self.roles.len()).zip(tallies)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally {
    pub matches: u64,
    /// The least.
    pub distance: u8,
}

impl Tally {
    const NONE: Self = Self { matches: 0, distance: u8::MAX };

    fn add(&mut self, other: Self) {
        *self = Self { matches: self.matches + other.matches, distance: self.distance.min(other.distance) };
    }
}

/// Group `g` has `items[offsets[g]..offsets[g + 1]]`, in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Members {
    pub offsets: Vec<i64>,
    pub items: Vec<u32>,
}

impl Members {
    fn of(&self, group: usize) -> &[u32] {
        &self.items[self.offsets[group] as usize..self.offsets[group + 1] as usize]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Groups {
    /// Per group, the nodes that it was grouped by, or for [`Overlaps`] its lowest node.
    pub keys: Vec<u32>,
    pub tallies: Vec<Tally>,
    /// Per role, each group's nodes.
    pub members: Vec<Members>,
}
