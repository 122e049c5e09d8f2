//! A graph's relationships in the order of one column. It is built once, and kept with the graph.
//!
//! A relationship's *rank* is its place in this order, in which ties go by id. Under a column of nodes, a
//! relationship has the key of its source.

use std::sync::{Mutex, OnceLock, TryLockError};
use std::time::Duration;

use nearmatch_base::{ABSENT, Graph, Link, Stopped, Ticker};

use crate::directory::Directory;
use crate::keys::Keys;
use crate::lists::Lists;
use crate::pairs::PairFilter;
use crate::route::Direction;
use crate::rows::prefetch;

/// So many elements are worked on between two looks at the clock.
pub(crate) const CHUNK: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Record {
    pub key: i64,
    pub source: u32,
    pub target: u32,
}

impl Record {
    /// The end whose list holds it on this side, and the other end.
    #[inline(always)]
    pub fn ends(&self, is_incoming: bool) -> (u32, u32) {
        if is_incoming { (self.target, self.source) } else { (self.source, self.target) }
    }
}

/// The rank of the last relationship before this one between the same two nodes, either way. The top bit is set
/// unless some earlier one also runs the same way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Earlier(u32);

impl Earlier {
    const NONE: Self = Self(ABSENT);
    const NONE_ALIKE: u32 = 1 << 31;

    #[inline(always)]
    pub fn rank(self) -> u32 {
        if self == Self::NONE { ABSENT } else { self.0 & !Self::NONE_ALIKE }
    }

    /// The same, or `ABSENT` if none of the earlier ones has the direction of a step that this one takes.
    #[inline(always)]
    pub fn rank_for(self, direction: Direction) -> u32 {
        if direction == Direction::Either { self.rank() } else { self.0 | (self.0 as i32 >> 31) as u32 }
    }
}

pub struct Order {
    /// These three go by rank.
    pub(crate) records: Vec<Record>,
    pub(crate) ids: Vec<u32>,
    pub(crate) earlier: Vec<Earlier>,
    /// Per node, under a column of nodes. Otherwise it is empty.
    pub(crate) node_keys: Vec<i64>,
    pub(crate) pairs: PairFilter,
    pub(crate) directory: Directory,
    /// The graph's numbers of nodes and of relationships.
    size: (usize, usize),
    lists: OnceLock<Lists>,
    building: Mutex<()>,
}

impl Order {
    /// The most memory that an order of this size takes, also while it is built.
    pub fn bytes(nodes: usize, relationships: usize, of_nodes: bool) -> usize {
        let by_node = if of_nodes { 12 * nodes + 4 * relationships } else { 0 };
        24 * relationships
            + PairFilter::bytes(relationships)
            + Directory::bytes(relationships)
            + Lists::bytes(nodes, relationships)
            + by_node
    }

    /// It holds the relationships whose ids are `wanted`, and so serves the queries that can use no others.
    pub fn new(
        graph: &Graph,
        keys: Keys,
        wanted: impl Fn(u32) -> bool,
        ticker: &Ticker,
    ) -> Result<Self, Stopped> {
        let (count, node_count) = (graph.types.len(), graph.node_count());
        let node_keys: Vec<i64> =
            if keys.of_nodes { (0..node_count as u32).map(|v| keys.at(v)).collect() } else { Vec::new() };

        // Until they are sorted, the records hold their id in the place of the source.
        let mut records = Vec::with_capacity(count);
        for ids in chunks(count) {
            ticker.tick(CHUNK)?;
            let key = |id| if keys.of_nodes { 0 } else { keys.at(id) };
            records.extend(ids.map(|id| Record { key: key(id as u32), source: id as u32, target: 0 }));
        }
        for (v, &key) in (0..).zip(&node_keys) {
            ticker.tick(1 + graph.slots(v).len())?;
            for link in graph.slots(v).map(|slot| graph.link(slot)).filter(|link| link.outgoing()) {
                records[link.relationship() as usize].key = key;
            }
        }
        records.retain(|record| wanted(record.source));
        records.shrink_to_fit();
        sort(&mut records, &|record| (record.key, record.source), ticker)?;
        let ids: Vec<u32> = records.iter().map(|record| record.source).collect();

        let earlier = link_records(graph, &ids, &mut records, ticker)?;
        let mut pairs = PairFilter::default();
        pairs.reset(records.len());
        for some in records.chunks(CHUNK) {
            ticker.tick(CHUNK)?;
            pairs.insert(some.iter());
        }
        let directory = Directory::new(&records, ticker)?;
        let (lists, building) = Default::default();
        let size = (node_count, count);
        Ok(Self { records, ids, earlier, node_keys, pairs, directory, size, lists, building })
    }

    /// The most memory that this one takes, with the lists that a later search may add.
    pub fn own_bytes(&self) -> usize {
        Self::bytes(self.size.0, self.records.len(), !self.node_keys.is_empty())
    }

    /// Whether it can be an order of this graph and column.
    pub fn fits(&self, graph: &Graph, keys: Keys) -> bool {
        self.size == (graph.node_count(), graph.types.len())
            && self.node_keys.len() == if keys.of_nodes { self.size.0 } else { 0 }
    }

    /// The lists of the whole graph. A search that only reads windows never builds them.
    pub(crate) fn lists(&self, ticker: &Ticker) -> Result<&Lists, Stopped> {
        loop {
            if let Some(lists) = self.lists.get() {
                return Ok(lists);
            }
            // Another thread may be building, and this one has to notice its own deadline meanwhile.
            let building = self.building.try_lock();
            if matches!(building, Err(TryLockError::WouldBlock)) {
                ticker.control.poll()?;
                std::thread::sleep(Duration::from_millis(1));
            } else if self.lists.get().is_none() {
                let _ = self.lists.set(Lists::of_graph(self, self.size.0, ticker)?);
            }
        }
    }

    /// The first rank whose key is `key` or more.
    pub(crate) fn first_from(&self, key: i64) -> usize {
        self.records.partition_point(|record| record.key < key)
    }

    /// The first rank whose key is more than `key`.
    pub(crate) fn first_above(&self, key: i64) -> usize {
        self.records.partition_point(|record| record.key <= key)
    }
}

/// Gives each record its ends, and returns [`Order::earlier`].
fn link_records(
    graph: &Graph,
    ids: &[u32],
    records: &mut [Record],
    ticker: &Ticker,
) -> Result<Vec<Earlier>, Stopped> {
    let (mut ranks, mut earlier) = (vec![ABSENT; graph.types.len()], vec![Earlier::NONE; ids.len()]);
    for some in chunks(ids.len()) {
        ticker.tick(CHUNK)?;
        some.for_each(|rank| ranks[ids[rank] as usize] = rank as u32);
    }
    // Each relationship is met at its lower end. Some are gathered at a time, so that their reads overlap.
    let mut met: Vec<(u32, u32, Link, u32)> = Vec::new();
    for v in 0..graph.node_count() as u32 {
        let (slots, around) = (graph.slots(v), graph.around(v));
        let higher = slots.start + around.partition_point(|&x| x < v)..slots.end;
        met.extend(higher.map(|slot| (v, graph.neighbours[slot], graph.link(slot), 0)));
        ticker.tick(1 + 2 * around.len())?;
        if met.len() < 512 && v as usize + 1 < graph.node_count() {
            continue;
        }
        met.iter_mut().for_each(|(_, _, link, rank)| *rank = ranks[link.relationship() as usize]);
        met.retain(|&(.., rank)| rank != ABSENT);
        met.iter().for_each(|&(.., rank)| prefetch(records, rank as usize));
        for &(low, high, link, rank) in &met {
            let record = &mut records[rank as usize];
            (record.source, record.target) = if link.outgoing() { (low, high) } else { (high, low) };
        }
        for parallel in met.chunk_by_mut(|a, b| (a.0, a.1) == (b.0, b.1)).filter(|run| run.len() > 1) {
            parallel.sort_unstable_by_key(|&(.., rank)| rank);
            let mut has_way = [false; 2];
            for two in parallel.windows(2) {
                let [before, way] =
                    [two[0], two[1]].map(|(low, high, link, _)| link.outgoing() || low == high);
                has_way[usize::from(before)] = true;
                let flag = if has_way[usize::from(way)] { 0 } else { Earlier::NONE_ALIKE };
                earlier[two[1].3 as usize] = Earlier(two[0].3 | flag);
            }
        }
        met.clear();
    }
    Ok(earlier)
}

pub(crate) fn chunks(count: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..count.div_ceil(CHUNK)).map(move |chunk| chunk * CHUNK..count.min((chunk + 1) * CHUNK))
}

/// Sorts in place, by halves, so that the clock is read in between.
pub(crate) fn sort<T, K: Ord>(
    items: &mut [T],
    key: &impl Fn(&T) -> K,
    ticker: &Ticker,
) -> Result<(), Stopped> {
    ticker.tick(items.len())?;
    if items.len() <= 16 * CHUNK {
        items.sort_unstable_by_key(key);
    } else if !items.is_sorted_by_key(key) {
        let (lower, _, upper) = items.select_nth_unstable_by_key(items.len() / 2, key);
        sort(lower, key, ticker)?;
        sort(upper, key, ticker)?;
    }
    Ok(())
}
