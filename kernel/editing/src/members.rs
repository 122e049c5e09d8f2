//! A collection's members, and their signatures and sketches.

use nearmatch_base::{Control, Graph, Stopped, Ticker, spread};

use crate::prefetch::prefetch;
use crate::shape::{Part, Shape};
use crate::signature::{FeatureCounts, Layout, Signature};
use crate::sketch::{Elements, Sketch};

const SAMPLE: usize = 512;
const BATCH: usize = 1024;

/// Graphs that lie side by side in one.
#[derive(Clone, Copy)]
pub struct Members<'a> {
    pub union: Graph<'a>,
    /// Member `i` owns the nodes `offsets[i]..offsets[i + 1]`.
    pub offsets: &'a [u32],
    /// Whether direction counts in this search.
    pub directed: bool,
}

impl Members<'_> {
    pub fn is_valid(&self) -> bool {
        self.offsets.is_sorted()
            && self.offsets.last().is_some_and(|&end| end as usize == self.union.node_count())
    }

    pub fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn part(&self, member: usize) -> Part<'_> {
        Part { graph: self.union, nodes: self.offsets[member]..self.offsets[member + 1], recode: None }
    }

    pub fn read(&self, member: usize, shape: &mut Shape, ticker: &Ticker) -> Result<(), Stopped> {
        shape.read(&self.part(member), self.directed);
        ticker.tick(16 + 2 * (shape.len() + shape.relationships))
    }

    /// Starts to fetch the next members that will be read. Finding one takes three dependent loads, so
    /// each of three members is brought one load further.
    pub fn prefetch(&self, mut upcoming: impl Iterator<Item = u32>) {
        let Graph { offsets, neighbours, links, labels, types, .. } = self.union;
        let nodes =
            |member: u32| self.offsets[member as usize] as usize..self.offsets[member as usize + 1] as usize;
        if let Some(nodes) = upcoming.next().map(nodes) {
            let slots = offsets[nodes.start] as usize..offsets[nodes.end] as usize;
            // Without self-loops, there are two slots for each relationship.
            prefetch(&types[slots.start / 2..slots.end / 2], 16);
            prefetch(&neighbours[slots.clone()], 16);
            prefetch(&links[slots], 16);
        }
        if let Some(nodes) = upcoming.next().map(nodes) {
            prefetch(&offsets[nodes.start..=nodes.end], 16);
            prefetch(&labels[nodes], 16);
        }
        if let Some(member) = upcoming.next() {
            prefetch(&self.offsets[member as usize..][..2], 16);
        }
    }

    /// Chooses the bytes of the signatures from an even sample of the members.
    pub fn layout(&self, ticker: &Ticker) -> Result<[Vec<u8>; 2], Stopped> {
        let (mut feature_counts, mut shape) = (FeatureCounts::default(), Shape::default());
        for member in (0..self.count()).step_by(self.count().div_ceil(SAMPLE).max(1)) {
            self.read(member, &mut shape, ticker)?;
            feature_counts.add(&shape);
        }
        Ok(feature_counts.layout())
    }

    /// The signatures of the members from `first` on.
    pub fn signatures(
        &self,
        layout: Layout,
        first: usize,
        control: &Control,
    ) -> Result<Vec<Signature>, Stopped> {
        self.each_from(first, control, |shape, scratch| layout.signature(shape, scratch))
    }

    /// The sketches of the members from `first` on.
    pub fn sketches(&self, first: usize, control: &Control) -> Result<Vec<Sketch>, Stopped> {
        self.each_from(first, control, |shape, elements: &mut Elements| {
            elements.read(shape);
            elements.sketch()
        })
    }

    fn each_from<S: Default, T: Send>(
        &self,
        first: usize,
        control: &Control,
        make: impl Fn(&Shape, &mut S) -> T + Sync,
    ) -> Result<Vec<T>, Stopped> {
        let batches = self.count().saturating_sub(first).div_ceil(BATCH);
        let done = spread(control, batches, Vec::new, |done, batch, ticker| {
            let (mut shape, mut scratch, mut made) = (Shape::default(), S::default(), Vec::new());
            for member in (first + batch * BATCH..self.count()).take(BATCH) {
                self.read(member, &mut shape, ticker)?;
                made.push(make(&shape, &mut scratch));
            }
            done.push((batch, made));
            Ok(())
        });
        let mut done: Vec<_> = done.into_iter().flatten().collect();
        done.sort_unstable_by_key(|&(batch, _)| batch);
        if done.len() < batches {
            return Err(Stopped);
        }
        Ok(done.into_iter().flat_map(|(_, made)| made).collect())
    }
}
