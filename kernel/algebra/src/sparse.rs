//! Vectors over the nodes that cost only as much as they have entries, and their products with adjacency.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};

use crate::table::{Table, reading};
use crate::{Number, Skeleton};

/// A row that is this many times longer than a vector is searched rather than scanned.
pub const SKEWED: usize = 12;

pub struct Sparse<N> {
    /// In any order, without repeats. Both lists only grow, and the first `len` entries count.
    nodes: Vec<u32>,
    values: Vec<N>,
    len: usize,
    /// Per node, if `is_scattered`. Otherwise it is all zeros, or empty.
    dense: Vec<N>,
    is_scattered: bool,
}

impl<N> Default for Sparse<N> {
    fn default() -> Self {
        Self { nodes: Vec::new(), values: Vec::new(), len: 0, dense: Vec::new(), is_scattered: false }
    }
}

/// A table of pairs, among the nodes below `bound`.
#[derive(Clone, Copy)]
pub struct Matrix<'a, N> {
    pub skeleton: &'a Skeleton,
    pub table: &'a Table<N>,
    pub bound: u32,
}

/// The slots of a node that lead below `bound`, each with the node at its other end.
#[inline(always)]
pub fn row_below(skeleton: &Skeleton, node: u32, bound: u32) -> impl Iterator<Item = (usize, u32)> {
    slots_below(skeleton, skeleton.slots(node), bound)
}

/// The same for the slots that lead higher. Each pair of neighbours has one such, and no node has many.
#[inline(always)]
fn rising_below(skeleton: &Skeleton, node: u32, bound: u32) -> impl Iterator<Item = (usize, u32)> {
    slots_below(skeleton, skeleton.rising(node), bound)
}

#[inline(always)]
fn slots_below(skeleton: &Skeleton, slots: Range<usize>, bound: u32) -> impl Iterator<Item = (usize, u32)> {
    let others = skeleton.neighbours[slots.clone()].iter().copied();
    slots.zip(others).take_while(move |&(_, other)| other < bound)
}

/// Where a product is added up. Between products its sums are all zeros.
pub struct Accumulator<N> {
    sums: Vec<N>,
    touched: Vec<u32>,
}

impl<N: Number> Accumulator<N> {
    pub fn new(nodes: usize) -> Self {
        Self { sums: vec![N::ZERO; nodes], touched: Vec::new() }
    }
}

impl<N: Number> Sparse<N> {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn entry(&self, index: usize) -> (u32, N) {
        (self.nodes[index], self.values[index])
    }

    #[inline]
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (u32, N)> {
        self.nodes[..self.len].iter().copied().zip(self.values[..self.len].iter().copied())
    }

    pub fn sum(&self) -> N {
        self.values[..self.len].iter().copied().fold(N::ZERO, N::plus)
    }

    /// Makes `dense` usable until the vector is next written.
    #[inline]
    pub fn scatter(&mut self, nodes: usize) {
        if !self.is_scattered {
            if self.dense.is_empty() {
                self.dense = vec![N::ZERO; nodes];
            }
            for (&node, &value) in self.nodes[..self.len].iter().zip(&self.values) {
                self.dense[node as usize] = value;
            }
            self.is_scattered = true;
        }
    }

    #[inline]
    pub fn dense(&self) -> &[N] {
        debug_assert!(self.is_scattered);
        &self.dense
    }

    /// Becomes those of at most `most` entries that are not 0.
    #[inline(always)]
    pub fn write(&mut self, most: usize, entries: impl Iterator<Item = (u32, N)>) {
        if std::mem::take(&mut self.is_scattered) {
            self.nodes[..self.len].iter().for_each(|&node| self.dense[node as usize] = N::ZERO);
        }
        if self.nodes.len() <= most {
            self.nodes.resize(most + 1, 0);
            self.values.resize(most + 1, N::ZERO);
        }
        let (nodes, values, mut len) = (&mut self.nodes[..=most], &mut self.values[..=most], 0);
        for (node, value) in entries {
            (nodes[len], values[len]) = (node, value);
            len += usize::from(value != N::ZERO);
        }
        self.len = len;
    }

    pub fn write_row(&mut self, matrix: Matrix<N>, node: u32) {
        let (row, most) = (row_below(matrix.skeleton, node, matrix.bound), matrix.skeleton.slots(node).len());
        reading!(matrix.table, |at| self.write(most, row.map(|(slot, other)| (other, at(slot)))));
    }

    /// Becomes the product of a vector and a row, entry by entry. Returns the work.
    pub fn write_meet(&mut self, vector: &mut Self, matrix: Matrix<N>, node: u32) -> usize {
        let (skeleton, degree) = (matrix.skeleton, matrix.skeleton.slots(node).len());
        if degree > SKEWED * vector.len {
            let at = |other| skeleton.slot_between(node, other).map_or(N::ZERO, |slot| matrix.table.at(slot));
            self.write(vector.len, vector.entries().map(|(other, value)| (other, value.times(at(other)))));
            return SKEWED * vector.len;
        }
        vector.scatter(skeleton.node_count());
        let (row, dense) = (row_below(skeleton, node, matrix.bound), vector.dense());
        reading!(matrix.table, |at| {
            self.write(degree, row.map(|(slot, other)| (other, dense[other as usize].times(at(slot)))))
        });
        degree
    }

    /// Becomes the sum of the rows of `source`'s nodes, each times its value.
    pub fn write_spread(
        &mut self,
        source: &Self,
        matrix: Matrix<N>,
        accumulator: &mut Accumulator<N>,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (skeleton, bound) = (matrix.skeleton, matrix.bound);
        let work: usize = source.entries().map(|(node, _)| skeleton.prefetch_row(node)).sum();
        ticker.tick(work)?;
        let sums = &mut accumulator.sums[..bound as usize];
        if work > sums.len() {
            // Reading all the sums is cheaper than noting which were touched.
            reading!(matrix.table, |at| for (node, value) in source.entries() {
                for (slot, other) in row_below(skeleton, node, bound) {
                    sums[other as usize].increase(value.times(at(slot)));
                }
            });
            self.write(sums.len(), (0..).zip(sums.iter_mut().map(|sum| std::mem::replace(sum, N::ZERO))));
            return Ok(());
        }
        if accumulator.touched.len() <= work {
            accumulator.touched.resize(work + 1, 0);
        }
        let (touched, mut count) = (accumulator.touched.as_mut_slice(), 0);
        reading!(matrix.table, |at| for (node, value) in source.entries() {
            for (slot, other) in row_below(skeleton, node, bound) {
                let sum = &mut sums[other as usize];
                touched[count] = other;
                count += usize::from(*sum == N::ZERO);
                sum.increase(value.times(at(slot)));
            }
        });
        // A node that is listed twice gives 0 the second time.
        let take = |&node: &u32| (node, std::mem::replace(&mut sums[node as usize], N::ZERO));
        self.write(count, touched[..count].iter().map(take));
        Ok(())
    }

    /// Becomes `onto`, with each entry multiplied by the product of its node's row and `dense`. Returns the work.
    pub fn write_pull(&mut self, onto: &Self, dense: &[N], matrix: Matrix<N>) -> usize {
        let (skeleton, dense, mut work) = (matrix.skeleton, &dense[..matrix.bound as usize], 0);
        reading!(matrix.table, |at| {
            let pull = |(node, value): (u32, N)| {
                work += skeleton.slots(node).len();
                let terms = row_below(skeleton, node, matrix.bound);
                let sum =
                    terms.fold(N::ZERO, |sum, (slot, other)| sum.plus(dense[other as usize].times(at(slot))));
                (node, value.times(sum))
            };
            self.write(onto.len, onto.entries().map(pull));
        });
        work
    }

    /// Whether the rising slots of both vectors' nodes are fewer than all the slots of this one's.
    pub fn is_better_met_rising(&self, source: &Self, skeleton: &Skeleton) -> bool {
        let rising =
            |vector: &Self| vector.entries().map(|(node, _)| 4 + skeleton.rising(node).len()).sum::<usize>();
        let all: usize = self.entries().map(|(node, _)| skeleton.slots(node).len()).sum();
        all > 8 * (self.len + source.len) && 2 * all > 3 * (rising(self) + rising(source))
    }

    /// Like `write_pull`, but reads each pair from its lower end. Both vectors are scattered.
    pub fn write_pull_rising(
        &mut self,
        onto: &Self,
        source: &Self,
        [forward, backward]: [Matrix<N>; 2],
        accumulator: &mut Accumulator<N>,
    ) -> usize {
        let (skeleton, bound, mut work) = (forward.skeleton, forward.bound, 0);
        let (sums, targets, sources) = (accumulator.sums.as_mut_slice(), onto.dense(), source.dense());
        reading!(forward.table, |at| for (node, value) in source.entries() {
            work += skeleton.rising(node).len();
            for (slot, other) in rising_below(skeleton, node, bound) {
                sums[other as usize].increase(value.times(at(slot)).times(targets[other as usize]));
            }
        });
        reading!(backward.table, |at| {
            let pull = |(node, value): (u32, N)| {
                work += skeleton.rising(node).len();
                let terms = rising_below(skeleton, node, bound);
                let sum = terms
                    .fold(N::ZERO, |sum, (slot, other)| sum.plus(sources[other as usize].times(at(slot))));
                (node, std::mem::replace(&mut sums[node as usize], N::ZERO).plus(value.times(sum)))
            };
            self.write(onto.len, onto.entries().map(pull));
        });
        work
    }

    /// The same for one scattered vector on both sides of a symmetric matrix, in one reading.
    pub fn write_pull_within(
        &mut self,
        vector: &Self,
        matrix: Matrix<N>,
        accumulator: &mut Accumulator<N>,
    ) -> usize {
        let (skeleton, dense, mut work) = (matrix.skeleton, &vector.dense()[..matrix.bound as usize], 0);
        let sums = &mut accumulator.sums[..dense.len()];
        reading!(matrix.table, |at| for (node, value) in vector.entries() {
            work += skeleton.rising(node).len();
            let mut sum = N::ZERO;
            for (slot, other) in rising_below(skeleton, node, matrix.bound) {
                let product = value.times(dense[other as usize]).times(at(slot));
                sums[other as usize].increase(product);
                sum.increase(product);
            }
            sums[node as usize].increase(sum);
        });
        let take = |(node, _): (u32, N)| (node, std::mem::replace(&mut sums[node as usize], N::ZERO));
        self.write(vector.len, vector.entries().map(take));
        work
    }
}
