//! A short run of the order, with lists and filters of its own that fit the cache.
//!
//! Within so short a run, most nodes have no relationship at all. A bit per hashed node says so, and ends a
//! partial match as soon as it maps a node that a later step could not leave from, or return to.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};

use crate::lists::Lists;
use crate::order::Record;
use crate::pairs::PairFilter;
use crate::route::{Direction, Route};

const FLAGS_PER_RANK: usize = 4;

#[derive(Default)]
pub(crate) struct Window {
    pub lists: Lists,
    pub pairs: PairFilter,
    /// Per hashed node, the [`Window::flags`] of the directions in which it has a relationship.
    active: Vec<u8>,
    shift: u32,
}

impl Window {
    /// Makes what a route needs for these ranks.
    pub fn set(
        &mut self,
        records: &[Record],
        ranks: Range<usize>,
        route: &Route,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let own = &records[ranks.clone()];
        self.lists.set_window(records, ranks, route.sides, ticker)?;
        if route.stages.iter().any(|stage| !stage.joins.is_empty()) {
            self.pairs.reset(own.len());
            self.pairs.insert(own);
        }
        let size = (FLAGS_PER_RANK * own.len()).next_power_of_two().max(2);
        self.shift = 32 - size.ilog2();
        self.active.clear();
        self.active.resize(size, 0);
        let (active, shift) = (&mut self.active[..], self.shift);
        for record in own {
            active[place(record.source, shift)] |=
                Self::flags(Direction::Outgoing) | Self::flags(Direction::Either);
            active[place(record.target, shift)] |=
                Self::flags(Direction::Incoming) | Self::flags(Direction::Either);
        }
        Ok(())
    }

    pub fn flags(direction: Direction) -> u8 {
        1 << direction as u8
    }

    /// Whether a node may have a relationship in each of the directions that `flags` names.
    #[inline(always)]
    pub fn may_have(&self, node: u32, flags: u8) -> bool {
        self.active[place(node, self.shift)] & flags == flags
    }
}

#[inline(always)]
fn place(node: u32, shift: u32) -> usize {
    (node.wrapping_mul(0x85EB_CA6B) >> shift) as usize
}
