//! Adjacency in the order of the keys: per node, the ranks of its outgoing and of its incoming relationships.
//!
//! The lists of the whole graph have a bucket per node. Those of a *window*, a short run of ranks, hash the
//! nodes into few buckets, so that they fit the cache however large the graph is. A bucket may then hold other
//! nodes' relationships too, and whoever reads it checks the end.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};

use crate::order::{CHUNK, Order, Record, chunks, sort};

const BUCKETS_PER_RANK: usize = 2;

#[derive(Clone, Copy, Default)]
struct Hash {
    multiplier: u32,
    shift: u32,
}

impl Hash {
    const IDENTITY: Self = Self { multiplier: 1, shift: 0 };

    #[inline(always)]
    fn bucket(self, node: u32) -> usize {
        (node.wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}

#[derive(Default)]
pub(crate) struct Side {
    hash: Hash,
    offsets: Vec<u32>,
    pub ranks: Vec<u32>,
}

impl Side {
    /// Where in `ranks` the node's bucket lies.
    #[inline(always)]
    pub fn span(&self, node: u32) -> (u32, u32) {
        let bucket = self.hash.bucket(node);
        let ends = &self.offsets[bucket..bucket + 2];
        (ends[0], ends[1])
    }

    #[inline(always)]
    pub fn list(&self, node: u32) -> &[u32] {
        let (start, end) = self.span(node);
        &self.ranks[start as usize..end as usize]
    }

    /// A counting sort, in which each bucket keeps the order of `rank_at`.
    fn fill(
        &mut self,
        (hash, buckets): (Hash, usize),
        count: usize,
        rank_at: impl Fn(usize) -> u32,
        owner: impl Fn(u32) -> u32,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        self.hash = hash;
        self.offsets.clear();
        self.offsets.resize(buckets + 1, 0);
        self.ranks.resize(count, 0);
        let (offsets, ranks) = (&mut self.offsets[..], &mut self.ranks[..]);
        for places in chunks(count) {
            ticker.tick(places.len())?;
            places.for_each(|place| offsets[hash.bucket(owner(rank_at(place)))] += 1);
        }
        let mut total = 0;
        for offset in offsets.iter_mut() {
            total += *offset;
            *offset = total;
        }
        for places in chunks(count).rev() {
            ticker.tick(places.len())?;
            for rank in places.rev().map(&rank_at) {
                let offset = &mut offsets[hash.bucket(owner(rank))];
                *offset -= 1;
                ranks[*offset as usize] = rank;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Lists {
    outgoing: Side,
    incoming: Side,
}

impl Lists {
    pub fn bytes(nodes: usize, relationships: usize) -> usize {
        8 * (nodes + 1 + relationships)
    }

    /// Under a column of nodes, each list follows the keys of the other ends.
    pub fn of_graph(order: &Order, nodes: usize, ticker: &Ticker) -> Result<Self, Stopped> {
        let (mut lists, records, layout) = (Self::default(), &order.records, (Hash::IDENTITY, nodes));
        if order.node_keys.is_empty() {
            lists.fill(layout, records, 0..records.len(), ticker)?;
            return Ok(lists);
        }
        let record = |rank: u32| &records[rank as usize];
        let count = records.len();
        lists.incoming.fill(layout, count, |place| place as u32, |rank| record(rank).target, ticker)?;
        let mut by_target: Vec<u32> = (0..nodes as u32).collect();
        sort(&mut by_target, &|&v| (order.node_keys[v as usize], v), ticker)?;
        let mut ranks = Vec::with_capacity(count);
        for some in by_target.chunks(CHUNK) {
            ticker.tick(CHUNK)?;
            some.iter().for_each(|&v| ranks.extend_from_slice(lists.incoming.list(v)));
        }
        drop(by_target);
        lists.outgoing.fill(layout, count, |place| ranks[place], |rank| record(rank).source, ticker)?;
        Ok(lists)
    }

    /// Makes these the lists of a window.
    pub fn set_window(
        &mut self,
        records: &[Record],
        ranks: Range<usize>,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let buckets = (BUCKETS_PER_RANK * ranks.len()).next_power_of_two().max(2);
        let hash = Hash { multiplier: 0x9E37_79B1, shift: 32 - buckets.ilog2() };
        self.fill((hash, buckets), records, ranks, ticker)
    }

    fn fill(
        &mut self,
        layout: (Hash, usize),
        records: &[Record],
        ranks: Range<usize>,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let rank_at = |place| (ranks.start + place) as u32;
        self.outgoing.fill(layout, ranks.len(), rank_at, |rank| records[rank as usize].source, ticker)?;
        self.incoming.fill(layout, ranks.len(), rank_at, |rank| records[rank as usize].target, ticker)
    }

    #[inline(always)]
    pub fn side(&self, is_incoming: bool) -> &Side {
        if is_incoming { &self.incoming } else { &self.outgoing }
    }
}
