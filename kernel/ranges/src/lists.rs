//! Adjacency in the order of the keys: per node, the ranks of its outgoing and of its incoming relationships.
//!
//! The lists of the whole graph have a bucket per node. Those of a *window*, a short run of ranks, hash the
//! nodes into few buckets, so that they fit the cache however large the graph is. A bucket may then hold other
//! nodes' relationships too, and whoever reads it checks the end.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};

use crate::order::{CHUNK, Order, Record, sort};
use crate::rows::prefetch;

/// So many ranks are compared or copied at once. There is room for that after the last list.
pub(crate) const LANES: usize = 8;
const BLOCK: usize = 128;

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

/// The outgoing or the incoming lists.
#[derive(Clone, Copy)]
pub(crate) struct Side<'a> {
    hash: Hash,
    offsets: &'a [u32],
}

impl Side<'_> {
    /// Where in [`Lists::ranks`] the node's bucket starts, and how long it is.
    #[inline(always)]
    pub fn locate(&self, node: u32) -> (u32, u32) {
        let bucket = self.hash.bucket(node);
        let ends = &self.offsets[bucket..bucket + 2];
        (ends[0], ends[1] - ends[0])
    }

    #[inline(always)]
    pub fn prefetch(&self, node: u32) {
        prefetch(self.offsets, self.hash.bucket(node));
    }
}

#[derive(Default)]
pub(crate) struct Lists {
    hash: Hash,
    offsets: [Vec<u32>; 2],
    /// The outgoing lists, and then the incoming ones.
    pub ranks: Vec<u32>,
}

impl Lists {
    pub fn bytes(nodes: usize, relationships: usize) -> usize {
        8 * (nodes + 1 + relationships) + 4 * LANES
    }

    /// Under a column of nodes, each list follows the keys of the other ends.
    pub fn of_graph(order: &Order, nodes: usize, ticker: &Ticker) -> Result<Self, Stopped> {
        let (mut lists, records) = (Self::default(), &order.records);
        let all = |place: usize| place as u32;
        lists.reset(Hash::IDENTITY, nodes, 2 * records.len());
        let (outgoing, incoming) = (0..records.len(), records.len()..2 * records.len());
        lists.fill(true, incoming, records, all, ticker)?;
        if order.node_keys.is_empty() {
            return lists.fill(false, outgoing, records, all, ticker).map(|()| lists);
        }
        let mut by_key: Vec<u32> = (0..nodes as u32).collect();
        sort(&mut by_key, &|&v| (order.node_keys[v as usize], v), ticker)?;
        let mut by_target = Vec::with_capacity(records.len());
        for some in by_key.chunks(CHUNK) {
            ticker.tick(CHUNK)?;
            some.iter().for_each(|&v| by_target.extend_from_slice(lists.list(true, v)));
        }
        lists.fill(false, outgoing, records, |place| by_target[place], ticker)?;
        Ok(lists)
    }

    /// Makes these the lists of a window: its outgoing ones from some ranks, and its incoming ones from others.
    pub fn set_window(
        &mut self,
        records: &[Record],
        ranks: [&[u32]; 2],
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let [outgoing, incoming] = ranks;
        let buckets = outgoing.len().max(incoming.len()).next_power_of_two().max(2);
        let count = outgoing.len() + incoming.len();
        self.reset(Hash { multiplier: 0x9E37_79B1, shift: 32 - buckets.ilog2() }, buckets, count);
        self.fill(false, 0..outgoing.len(), records, |place| outgoing[place], ticker)?;
        self.fill(true, outgoing.len()..count, records, |place| incoming[place], ticker)
    }

    fn reset(&mut self, hash: Hash, buckets: usize, count: usize) {
        self.hash = hash;
        self.offsets.iter_mut().for_each(|offsets| offsets.resize(buckets + 2, 0));
        self.ranks.resize(count + LANES, 0);
    }

    /// A counting sort into a part of [`Self::ranks`], in which each bucket keeps the order of `rank_at`.
    fn fill(
        &mut self,
        is_incoming: bool,
        part: Range<usize>,
        records: &[Record],
        rank_at: impl Fn(usize) -> u32,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (hash, offsets) = (self.hash, &mut self.offsets[usize::from(is_incoming)][..]);
        let (count, ranks) = (part.len(), &mut self.ranks[..]);
        let blocks = || (0..count).step_by(BLOCK).map(|start| start..count.min(start + BLOCK));
        let find_buckets = |places: Range<usize>, offsets: &[u32]| {
            let mut buckets = [0; BLOCK];
            for (bucket, place) in buckets.iter_mut().zip(places) {
                *bucket = hash.bucket(records[rank_at(place) as usize].ends(is_incoming).0) as u32;
                prefetch(offsets, *bucket as usize + 1);
            }
            ticker.tick(BLOCK).map(|()| buckets)
        };
        offsets.fill(0);
        for places in blocks() {
            let buckets = find_buckets(places.clone(), offsets)?;
            buckets[..places.len()].iter().for_each(|&bucket| offsets[bucket as usize + 2] += 1);
        }
        let mut total = part.start as u32;
        for offset in offsets.iter_mut() {
            total += *offset;
            *offset = total;
        }
        for places in blocks() {
            let mut targets = find_buckets(places.clone(), offsets)?;
            for target in &mut targets[..places.len()] {
                let next = &mut offsets[*target as usize + 1];
                (*target, *next) = (*next, *next + 1);
                prefetch(ranks, *target as usize);
            }
            targets.iter().zip(places).for_each(|(&target, place)| ranks[target as usize] = rank_at(place));
        }
        Ok(())
    }

    #[inline(always)]
    pub fn side(&self, is_incoming: bool) -> Side<'_> {
        Side { hash: self.hash, offsets: &self.offsets[usize::from(is_incoming)] }
    }

    pub fn list(&self, is_incoming: bool, node: u32) -> &[u32] {
        let (start, length) = self.side(is_incoming).locate(node);
        &self.ranks[start as usize..][..length as usize]
    }
}
