//! Estimating the work of a pass from a few of its turns.
//!
//! Roots are drawn in proportion to their degree, and one node from each loop. A turn stands for the inverse of
//! its chance, which makes the estimate unbiased (Knuth, 1975). The draws are fixed, so the estimate is too.

use nearmatch_base::{Control, Stopped, Ticker};

use super::{Pass, Place, Value, Worker};
use crate::Skeleton;
use crate::program::Context;
use crate::sparse::{SKEWED, row_below};
use crate::table::Table;

const LEAST_ROOTS: usize = 8;
const MOST_ROOTS: usize = 256;
/// Probing stops once it has taken this share of the work that it predicts.
const SHARE: f64 = 1.0 / 64.0;
/// The golden ratio's fraction, whose multiples spread evenly however many are taken.
const STRIDE: f64 = 0.618_033_988_749_895;

/// In nanoseconds: for a value, for starting on a row, and for an entry of a vector.
const PER_VALUE: f64 = 20.0;
const PER_ROW: f64 = 8.0;
const PER_ENTRY: f64 = 1.5;

struct Probe<'a> {
    worker: Worker<'a, u64>,
    /// Per value, and then for all terms.
    work: Vec<f64>,
    spent: f64,
    draws: usize,
}

impl Pass {
    /// Returns the nanoseconds of each value, and last of all terms. Every table is taken to be all ones.
    pub fn probe(&self, skeleton: &Skeleton, tables: usize, control: &Control) -> Result<Vec<f64>, Stopped> {
        let tables: Vec<Table<u64>> = (0..tables).map(|_| Table::Ones).collect();
        let context = Context { skeleton, tables: &tables, outputs: Vec::new(), control };
        let (worker, ticker) = (Worker::new(self, &context), control.ticker());
        let mut probe = Probe { worker, work: vec![0.0; self.values.len() + 1], spent: 0.0, draws: 0 };
        let (slots, mut roots) = (skeleton.neighbours.len() as f64, 0);
        let is_enough = |probe: &Probe, roots: usize| {
            roots >= LEAST_ROOTS && probe.spent * roots as f64 >= SHARE * probe.work.iter().sum::<f64>()
        };
        while slots > 0.0 && roots < MOST_ROOTS && !is_enough(&probe, roots) {
            roots += 1;
            // Squaring draws the high nodes, which have most of the work, more often still.
            let fraction = (roots as f64 * STRIDE).fract();
            let root = skeleton.owner((slots * (1.0 - fraction * fraction)) as usize);
            let own = skeleton.slots(root);
            let chance = (1.0 - own.start as f64 / slots).sqrt() - (1.0 - own.end as f64 / slots).sqrt();
            probe.worker.bound = if self.descending { root } else { skeleton.node_count() as u32 };
            probe.enter(0, root, 1.0 / chance, &ticker)?;
        }
        Ok(probe.work.iter().map(|work| work / roots.max(1) as f64).collect())
    }
}

impl Probe<'_> {
    fn enter(&mut self, scope: usize, node: u32, turns: f64, ticker: &Ticker) -> Result<(), Stopped> {
        let pass = self.worker.pass;
        self.worker.nodes[scope] = node;
        self.worker.turns[scope] += 1;
        for (index, &(_, value)) in pass.values.iter().enumerate().filter(|(_, own)| own.0 == scope) {
            self.worker.need(index, ticker)?;
            self.note(index, PER_VALUE + self.measure(index, value), turns);
        }
        for term in &pass.scopes[scope].terms {
            let work = match term.place {
                Place::Nodes { vector } | Place::Row { vector, .. } => self.entries(vector),
                Place::Pairs { from, to, .. } => 3.0 * self.rows(from).min(self.rows(to)),
                _ => 0.0,
            };
            self.note(pass.values.len(), PER_VALUE + work, turns);
        }
        for inner in &pass.scopes[scope].loops {
            let bound = inner.below.map_or(u32::MAX, |scope| self.worker.nodes[scope]);
            let entries = self.worker.vectors[inner.vector].entries();
            let nodes: Vec<u32> = entries.map(|(node, _)| node).filter(|&node| node < bound).collect();
            // Here too, a node is drawn in proportion to its degree.
            let degree = |node: u32| self.worker.context.skeleton.slots(node).len() as f64;
            let all: f64 = nodes.iter().copied().map(degree).sum();
            self.draws += 1;
            let mut left = all * (self.draws as f64 * std::f64::consts::SQRT_2).fract();
            let is_drawn = |&node: &u32| {
                left -= degree(node);
                left < 0.0
            };
            if let Some(node) = nodes.into_iter().find(is_drawn) {
                self.enter(inner.scope, node, turns * all / degree(node), ticker)?;
            }
        }
        Ok(())
    }

    fn note(&mut self, index: usize, work: f64, turns: f64) {
        self.spent += 2.0 * work;
        self.work[index] += work * turns;
    }

    fn measure(&self, index: usize, value: Value) -> f64 {
        let (worker, skeleton) = (&self.worker, self.worker.context.skeleton);
        match value {
            Value::Meet { vector, scope, .. } => {
                let row = row_below(skeleton, worker.nodes[scope], worker.bound).count();
                PER_ENTRY * row.min(SKEWED * worker.vectors[vector].len()) as f64
            }
            Value::Spread { vector, .. } => 1.5 * self.rows(vector) + 2.0 * self.entries(index),
            Value::Pull { onto, vector, .. } => {
                let (onto_rising, rising) = (self.rising_rows(onto), self.rising_rows(vector));
                self.rows(onto).min(1.5 * onto_rising + if onto == vector { 0.0 } else { 1.5 * rising })
            }
            Value::Multiply { left: vector, .. } | Value::Weigh { vector, .. } => 2.0 * self.entries(vector),
            Value::Row { .. } => self.entries(index),
            Value::Sum { .. } | Value::At { .. } => 0.0,
        }
    }

    fn entries(&self, vector: usize) -> f64 {
        PER_ENTRY * self.worker.vectors[vector].len() as f64
    }

    /// The work of reading the rows of a vector's nodes.
    fn rows(&self, vector: usize) -> f64 {
        self.read(vector, Skeleton::slots)
    }

    fn rising_rows(&self, vector: usize) -> f64 {
        self.read(vector, Skeleton::rising)
    }

    fn read(&self, vector: usize, slots: fn(&Skeleton, u32) -> std::ops::Range<usize>) -> f64 {
        let (skeleton, bound) = (self.worker.context.skeleton, self.worker.bound);
        let row =
            |(node, _)| skeleton.neighbours[slots(skeleton, node)].partition_point(|&other| other < bound);
        self.worker.vectors[vector].entries().map(row).map(|len| PER_ROW + len as f64).sum()
    }
}
