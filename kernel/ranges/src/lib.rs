//! The relationship search of `auto`: matching in which the conditions choose what is read.
//!
//! It maps one pattern relationship after another, on adjacency that is ordered by a compared property
//! ([`Order`]), so that a comparison with what is already mapped is a range of a list. Each [`Relaxation`] of the
//! pattern is searched by itself, under the bounds that its own conditions imply. Those come from
//! `engine/matching/auto/planning.py`. The module `canonical` has the rule by which a mapping is reported once.

mod canonical;
mod degrees;
mod directory;
mod filters;
mod keys;
mod lists;
mod order;
mod pairs;
mod plan;
mod route;
mod rows;
mod run;
mod scan;
mod sums;
mod tasks;
mod trunks;
mod walk;
mod window;

pub use keys::Keys;
pub use order::Order;
pub use plan::{Gap, Relaxation, Step, Sum};
pub use run::{count, find, stream};
pub use trunks::{Branch, EmitTo, Trunk, walk_together};

use nearmatch_base::Control;
use nearmatch_matching::Query;

/// One of the equal parts into which several processes divide a search.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub number: usize,
    pub of: usize,
}

impl Piece {
    pub const WHOLE: Self = Self { number: 0, of: 1 };
}

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub query: &'a Query<'a>,
    pub keys: Keys<'a>,
    /// The order of `keys`.
    pub order: &'a Order,
    /// Every relaxation that can have a match, ascending by how many relationships it misses.
    pub relaxations: &'a [Relaxation],
    /// The fewest and the most relationships that a reported match misses.
    pub distances: (usize, usize),
    pub piece: Piece,
    pub control: &'a Control<'a>,
}

impl Search<'_> {
    /// The key of a graph relationship, which starts at `source`.
    #[inline]
    fn key_of(&self, relationship: u32, source: u32) -> i64 {
        self.keys.at(if self.keys.of_nodes { source } else { relationship })
    }
}
