//! The index of each graph node's neighbours by label: TreeSpan's neighbourhood aggregates (§4.1), and
//! the first three parts of SAPPER's hybrid neighbourhood unit (§4).
//!
//! It counts relationships and not neighbours, by the neighbour's label set, type and direction. Each
//! pattern relationship needs one of its own, so what a node lacks of some kind is surely missing.
//! A pattern relationship is counted under one kind only, so the shortfalls add up. Self-loops are left
//! out on both sides.

use nearmatch_base::{Graph, Stopped, Ticker};
use nearmatch_matching::Query;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tally {
    pub label: u32,
    kind: u32,
    outgoing: bool,
    pub count: u32,
}

/// What a pattern relationship asks of the image of one of its ends. `None` accepts anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Requirement<'a> {
    labels: Option<&'a [u32]>,
    types: Option<&'a [u32]>,
    outgoing: Option<bool>,
}

impl<'a> Requirement<'a> {
    pub fn of(query: &Query<'a>, relationship: usize, from: usize) -> Self {
        let fit = &query.relationships[relationship];
        Self {
            labels: query.nodes[fit.source + fit.target - from].labels,
            types: fit.types,
            outgoing: (fit.directed && query.graph.directed).then_some(fit.source == from),
        }
    }
}

pub struct Neighbourhoods {
    offsets: Vec<u32>,
    tallies: Vec<Tally>,
    by_label: Vec<Vec<u32>>,
}

impl Neighbourhoods {
    pub fn heap_bytes(&self) -> usize {
        let words = self.offsets.capacity() + self.by_label.iter().map(Vec::capacity).sum::<usize>();
        4 * words + size_of::<Tally>() * self.tallies.capacity() + size_of_val(&self.by_label[..])
    }

    pub fn build(graph: &Graph, ticker: &Ticker) -> Result<Self, Stopped> {
        let mut index = Self { offsets: vec![0], tallies: Vec::new(), by_label: Vec::new() };
        let mut seen = Vec::new();
        for (v, &label) in (0..).zip(graph.labels) {
            ticker.tick(8 + 8 * graph.slots(v).len())?;
            seen.clear();
            seen.extend(graph.slots(v).filter(|&slot| graph.neighbours[slot] != v).map(|slot| Tally {
                label: graph.labels[graph.neighbours[slot] as usize],
                kind: graph.slot_type(slot),
                outgoing: graph.directed && graph.link(slot).outgoing(),
                count: 1,
            }));
            seen.sort_unstable();
            let runs = seen.chunk_by(|a, b| a == b);
            index.tallies.extend(runs.map(|run| Tally { count: run.len() as u32, ..run[0] }));
            index.offsets.push(index.tallies.len() as u32);
            index.by_label.resize(index.by_label.len().max(label as usize + 1), Vec::new());
            index.by_label[label as usize].push(v);
        }
        Ok(index)
    }

    /// One more than the highest code of a label set.
    pub(crate) fn label_count(&self) -> usize {
        self.by_label.len()
    }

    pub(crate) fn labelled(&self, label: u32) -> &[u32] {
        self.by_label.get(label as usize).map_or(&[], Vec::as_slice)
    }

    /// Ascending by label.
    pub(crate) fn tallies(&self, v: u32) -> &[Tally] {
        &self.tallies[self.offsets[v as usize] as usize..self.offsets[v as usize + 1] as usize]
    }

    /// How many of `v`'s relationships are of the wanted kind.
    pub(crate) fn supply(&self, v: u32, requirement: &Requirement) -> usize {
        let mut tallies = self.tallies(v);
        if let Some(&[label]) = requirement.labels {
            tallies = &tallies[tallies.partition_point(|tally| tally.label < label)..];
            tallies = &tallies[..tallies.partition_point(|tally| tally.label == label)];
        }
        let accepts = |codes: Option<&[u32]>, code| codes.is_none_or(|all| all.binary_search(&code).is_ok());
        let wanted = |tally: &&Tally| {
            accepts(requirement.labels, tally.label)
                && accepts(requirement.types, tally.kind)
                && requirement.outgoing.is_none_or(|outgoing| outgoing == tally.outgoing)
        };
        tallies.iter().filter(wanted).map(|tally| tally.count as usize).sum()
    }

    /// TreeSpan's δ(u, v), given all requirements of `u`, sorted.
    pub(crate) fn shortfall(&self, v: u32, requirements: &[Requirement]) -> usize {
        requirements
            .chunk_by(|a, b| a == b)
            .map(|run| run.len().saturating_sub(self.supply(v, &run[0])))
            .sum()
    }
}
