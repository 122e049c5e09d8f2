//! The support of a piece: which of the expected queries contain it (Pars §6.1).
//!
//! Supports only steer the partitioning, so it is safe to remember them by a hash of the code.

use std::collections::HashMap;

use nearmatch_base::{Stopped, Ticker};

use crate::SmallGraph;
use crate::containment::{Matcher, Outcome};
use crate::sequence::{mix, terms};

const SLOTS: usize = 1 << 12;
const ANY: u32 = u32::MAX;
const MEMORY_WORDS: usize = 1 << 22;

pub struct Workload {
    graphs: Vec<SmallGraph>,
    /// Per slot, a bit for each graph that has a node or a relationship that hashes there.
    has: Vec<Vec<u64>>,
}

fn slot(label: u32, key: u32, other: u32) -> usize {
    mix(mix(u64::from(label) << 32 | u64::from(key)) ^ u64::from(other)) as usize % SLOTS
}

/// The size of a set of graphs.
pub fn count(set: &[u64]) -> u32 {
    set.iter().map(|word| word.count_ones()).sum()
}

impl Workload {
    pub fn new(graphs: Vec<SmallGraph>) -> Self {
        let mut has = vec![vec![0; graphs.len().div_ceil(64)]; SLOTS];
        for (position, graph) in graphs.iter().enumerate() {
            for node in graph.nodes() {
                let label = graph.labels[node as usize];
                let arcs = graph.arcs(node).iter();
                let ends = arcs.flat_map(|arc| [(arc.key, ANY), (arc.key, graph.labels[arc.to as usize])]);
                for (key, other) in ends.chain([(ANY, ANY)]) {
                    has[slot(label, key, other)][position / 64] |= 1 << (position % 64);
                }
            }
        }
        Self { graphs, has }
    }

    pub fn is_empty(&self) -> bool {
        self.graphs.is_empty()
    }

    pub fn everything(&self) -> Vec<u64> {
        vec![u64::MAX; self.has[0].len()]
    }

    /// The graphs that have each kind of node and relationship of a piece.
    fn possible(&self, code: &[u32]) -> Vec<u64> {
        let (mut possible, mut labels) = (self.everything(), Vec::new());
        for term in terms(code) {
            labels.push(term.label);
            let full = term.full.iter().map(|&[position, key]| (key, labels[position as usize]));
            for (key, other) in full.chain(term.halves.iter().map(|&key| (key, ANY))).chain([(ANY, ANY)]) {
                possible
                    .iter_mut()
                    .zip(&self.has[slot(term.label, key, other)])
                    .for_each(|(all, has)| *all &= has);
            }
        }
        possible
    }
}

/// What one thread has found out about pieces so far.
#[derive(Default)]
pub struct Supports {
    matcher: Matcher,
    places: HashMap<u64, usize>,
    /// Per piece and word of the workload: the graphs still to be tested, and those that contain it.
    known: Vec<[u64; 2]>,
}

impl Supports {
    /// Those of the graphs `within` that contain a piece, or at least `enough` of them (`ComputeSupport`).
    pub fn of(
        &mut self,
        code: &[u32],
        workload: &Workload,
        within: &[u64],
        enough: u32,
        ticker: &Ticker,
    ) -> Result<Vec<u64>, Stopped> {
        if self.known.len() > MEMORY_WORDS {
            *self = Self::default();
        }
        let key = code.iter().fold(0, |hash, &word| mix(hash ^ u64::from(word)));
        let place = *self.places.entry(key).or_insert_with(|| {
            self.known.extend(workload.possible(code).into_iter().map(|untested| [untested, 0]));
            self.known.len() - within.len()
        });
        let known = &mut self.known[place..][..within.len()];
        let mut found: u32 =
            known.iter().zip(within).map(|(known, within)| (known[1] & within).count_ones()).sum();
        for (word, ([untested, contain], within)) in known.iter_mut().zip(within).enumerate() {
            while *untested & within != 0 && found < enough {
                let bit = (*untested & within).trailing_zeros() as usize;
                let outcome = self.matcher.test(code, &workload.graphs[64 * word + bit], ticker)?;
                *untested &= !(1 << bit);
                if !matches!(outcome, Outcome::Failed(_)) {
                    (*contain, found) = (*contain | 1 << bit, found + 1);
                }
            }
        }
        Ok(known.iter().zip(within).map(|(known, within)| known[1] & within).collect())
    }
}
