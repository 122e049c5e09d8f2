//! Each node's incoming and outgoing relationships in the order of one column, such as their time.
//!
//! A stream adds at the end of these lists, drops at their start, and reads near the end. All of that takes
//! time that does not depend on how long they are.

use std::collections::VecDeque;
use std::ops::Range;

use nearmatch_base::{Graph, Link};
use nearmatch_matching::conditions::Value;

use crate::adjacency::with_room;

#[derive(Clone, Copy)]
pub struct Entry {
    pub key: f64,
    pub neighbour: u32,
    pub link: Link,
}

impl Entry {
    fn precedes(&self, other: &Self) -> bool {
        (self.key, self.link.0) < (other.key, other.link.0)
    }
}

/// Rounding keeps the order of values. One that passes no comparison goes last.
#[inline]
pub fn key_of(value: Value) -> f64 {
    match value {
        Value::Int(whole) | Value::Ranked(_, whole) => whole as f64,
        Value::Float(real) if !real.is_nan() => real,
        _ => f64::INFINITY,
    }
}

/// At a node's position its incoming relationships, and at the next its outgoing ones. Loops are left out.
pub struct Ordered(Vec<VecDeque<Entry>>);

impl Ordered {
    pub fn new(graph: &Graph, key: impl Fn(u32) -> f64) -> Self {
        let mut entries = Vec::new();
        let list = |at: u32| {
            let (node, outgoing) = (at & !1, at & 1 == 1);
            let slots = graph.slots(node).map(|slot| (graph.neighbours[slot], graph.link(slot)));
            let own = slots.filter(|&(neighbour, link)| neighbour != node && link.outgoing() == outgoing);
            entries.clear();
            entries.extend(own.map(|(neighbour, link)| Entry {
                key: key(link.relationship()),
                neighbour,
                link,
            }));
            // Adding zero makes -0 equal to 0 here, as it is in `precedes`.
            entries.sort_unstable_by(|a, b| {
                (a.key + 0.0).total_cmp(&(b.key + 0.0)).then(a.link.0.cmp(&b.link.0))
            });
            let mut list = VecDeque::with_capacity(with_room(entries.len()));
            list.extend(&entries);
            list
        };
        Self((0..graph.node_count() as u32).map(list).collect())
    }

    pub fn bytes(&self) -> usize {
        let entries: usize = self.0.iter().map(VecDeque::capacity).sum();
        self.0.capacity() * size_of::<VecDeque<Entry>>() + entries * size_of::<Entry>()
    }

    pub fn grow(&mut self, positions: usize) {
        self.0.resize_with(positions, VecDeque::new);
    }

    #[inline]
    pub fn list(&self, node: u32, outgoing: bool) -> &VecDeque<Entry> {
        &self.0[node as usize + usize::from(outgoing)]
    }

    pub fn insert(&mut self, node: u32, entry: Entry) {
        let list = &mut self.0[node as usize + usize::from(entry.link.outgoing())];
        if list.len() == list.capacity() {
            list.reserve_exact(list.len() / 4 + 2);
        }
        list.insert(partition_from_end(list, list.len(), |other| other.precedes(&entry)), entry);
    }

    pub fn remove(&mut self, node: u32, entry: Entry) {
        let list = &mut self.0[node as usize + usize::from(entry.link.outgoing())];
        if list[0].link == entry.link {
            list.pop_front();
        } else {
            list.remove(partition_from_end(list, list.len(), |other| other.precedes(&entry)));
        }
        if list.len() <= list.capacity() / 4 {
            list.shrink_to(2 * list.len());
        }
    }
}

/// The entries whose keys lie between two bounds.
#[inline]
pub fn window(list: &VecDeque<Entry>, [low, high]: [f64; 2]) -> Range<usize> {
    let end = partition_from_end(list, list.len(), |entry| entry.key <= high);
    partition_from_end(list, end, |entry| entry.key < low)..end
}

/// As `partition_point` on the entries before `end`, in time that follows the answer's distance from there.
#[inline]
fn partition_from_end(list: &VecDeque<Entry>, end: usize, is_before: impl Fn(&Entry) -> bool) -> usize {
    let (mut low, mut high, mut stride) = (0, end, 1);
    while low < high {
        let middle = high.saturating_sub(stride).max((low + high) / 2);
        if is_before(&list[middle]) {
            low = middle + 1;
        } else {
            (high, stride) = (middle, 2 * stride);
        }
    }
    low
}
