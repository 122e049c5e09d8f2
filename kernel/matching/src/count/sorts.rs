//! Counting many loose nodes, such as the leaves of a large star.
//!
//! This is the sum of [`super::partitions`], over only those blocks that share an image within the slack.
//! Nodes with the same images at the same costs are of one *sort*, so a block, and what is left after
//! taking blocks away, only says how many nodes of each sort it has. What is left is counted once.

use std::num::Wrapping;
use std::ops::{AddAssign, Mul, Neg};
use std::sync::LazyLock;

use nearmatch_base::Stopped;
use num_bigint::BigInt;

use super::loose::share;
use super::meter::Meter;
use super::number::{Number, Tallies};
use crate::set::MAX_NODES;
use crate::sets::Sets;

/// An attempt is given up beyond this many blocks, or this many tries of one.
const MAX_BLOCKS: usize = 1 << 12;
const MAX_TRIES: usize = 1 << 21;
const SLOT_BITS: u32 = 12;

static BINOMIALS: LazyLock<Vec<Vec<u128>>> = LazyLock::new(|| {
    let next = |row: &Vec<u128>| {
        Some([&[1], &row.windows(2).map(|w| w[0] + w[1]).collect::<Vec<_>>()[..], &[1]].concat())
    };
    std::iter::successors(Some(vec![1]), next).take(MAX_NODES + 1).collect()
});

/// For no more than [`MAX_NODES`].
pub fn binomial(of: usize, chosen: usize) -> u128 {
    BINOMIALS[of][chosen]
}

/// How many nodes of each sort there are, in fields of bits. Each field has a spare bit on top.
type Counts = u64;

#[derive(Clone, Copy)]
struct Sort {
    /// Where its sets start in the input.
    images: usize,
    size: usize,
    nodes: usize,
    /// Its field, without the spare bit.
    field: Counts,
    /// Where the blocks start in which it is the first sort.
    blocks: usize,
}

impl Sort {
    fn among(&self, counts: Counts) -> usize {
        ((counts & self.field) >> self.field.trailing_zeros()) as usize
    }
}

#[derive(Clone, Copy)]
struct Block {
    counts: Counts,
    nodes: usize,
    /// The least cost at which it shares an image.
    lowest: usize,
}

/// Where the ways of some nodes stand among the values, and for how many costs.
#[derive(Clone, Copy, Default)]
struct Slot {
    counts: Counts,
    attempt: u64,
    start: u32,
    terms: u32,
}

#[derive(Default)]
struct Blocks {
    sorts: Vec<Sort>,
    /// Per bit of [`Counts`], its sort.
    sort_at: Vec<u8>,
    blocks: Vec<Block>,
    /// Per block and cost, how many images it shares.
    sizes: Vec<u64>,
    terms: usize,
    spare_bits: Counts,
    /// The fields of the sorts that have several nodes.
    several: Counts,
    slots: Vec<Slot>,
    attempt: u64,
    tries_left: usize,
}

pub struct Sorts<B> {
    blocks: Blocks,
    /// A stack: per block under way, its images by cost.
    shared: Vec<B>,
    values: Vec<Wrapping<u128>>,
}

/// Integers that may go negative on the way to a result.
trait Signed: Clone + Default + AddAssign + Mul<Output = Self> + Neg<Output = Self> {
    fn of(value: u128) -> Self;
}

impl Signed for Wrapping<u128> {
    fn of(value: u128) -> Self {
        Self(value)
    }
}

impl Signed for BigInt {
    fn of(value: u128) -> Self {
        value.into()
    }
}

impl<B: Copy> Sorts<B> {
    pub fn new() -> Self {
        Self { blocks: Blocks::default(), shared: Vec::new(), values: Vec::new() }
    }

    /// Takes `terms` sets per node and pushes as many numbers, unless that would take too long.
    #[inline(always)]
    pub fn count<S: Sets<Bits = B>, N: Number>(
        &mut self,
        sets: &mut S,
        images: &[B],
        terms: usize,
        tallies: &mut Tallies<N>,
        meter: &Meter,
    ) -> Result<bool, Stopped> {
        let sorts = &mut self.blocks.sorts;
        sorts.clear();
        let mut bound = 1.0;
        for (node, own) in images.chunks(terms).enumerate() {
            let mut size = 0;
            for &set in own {
                size += sets.len(set);
            }
            bound *= size.max(1) as f64;
            let is_alike = |sort: &&mut Sort| {
                sort.size == size && images[sort.images..].iter().zip(own).all(|(&a, &b)| sets.same(a, b))
            };
            match sorts.iter_mut().find(is_alike) {
                Some(sort) => sort.nodes += 1,
                None => sorts.push(Sort { images: node * terms, size, nodes: 1, field: 0, blocks: 0 }),
            }
        }
        let Some(all) = self.blocks.lay_out(terms) else { return Ok(false) };
        self.shared.resize(self.shared.len().max(images.len() + terms), S::EMPTY);
        for sort in 0..self.blocks.sorts.len() {
            self.blocks.sorts[sort].blocks = self.blocks.blocks.len();
            self.add_blocks(sets, images, sort, Block { counts: 0, nodes: 0, lowest: 0 });
        }
        meter.tick(4 * self.blocks.sizes.len() * self.blocks.sorts.len() + sets.take_work())?;
        if self.blocks.blocks.len() > MAX_BLOCKS {
            return Ok(false);
        }
        if bound < 1e38 {
            let start = self.blocks.sum(all, &mut self.values, meter)?;
            let ways =
                start.map(|start| self.values[start..start + terms].iter().map(|ways| N::wide(ways.0)));
            return Ok(ways.map(|ways| tallies.numbers.extend(ways)).is_some());
        }
        let mut values = Vec::<BigInt>::new();
        let Some(start) = self.blocks.sum(all, &mut values, meter)? else { return Ok(false) };
        for ways in values.drain(start..start + terms) {
            let ways = N::try_from(ways.into_parts().1).ok();
            tallies.overflowed |= ways.is_none();
            tallies.numbers.push(ways.unwrap_or_default());
        }
        Ok(true)
    }

    /// Adds the blocks that are `block` with some nodes of `sort`, and any of later sorts.
    #[inline(always)]
    fn add_blocks<S: Sets<Bits = B>>(&mut self, sets: &mut S, images: &[B], sort: usize, mut block: Block) {
        S::tuned(
            #[inline(always)]
            || {
                let (terms, mark) = (self.blocks.terms, sets.mark());
                let Sort { images: first, nodes, field, .. } = self.blocks.sorts[sort];
                let own = &images[first..first + terms];
                for _ in 0..nodes {
                    let (known, new) = self.shared.split_at_mut(block.nodes * terms);
                    if block.nodes == 0 {
                        new[..terms].copy_from_slice(own);
                    } else {
                        let ours = &known[known.len() - terms..];
                        block.lowest = share(sets, ours, block.lowest, own, &mut new[..terms]);
                    }
                    if block.lowest == terms || self.blocks.blocks.len() > MAX_BLOCKS {
                        break;
                    }
                    (block.counts, block.nodes) =
                        (block.counts + (field & field.wrapping_neg()), block.nodes + 1);
                    self.blocks.blocks.push(block);
                    for (extra, &set) in new[..terms].iter().enumerate() {
                        self.blocks.sizes.push(if extra < block.lowest { 0 } else { sets.len(set) as u64 });
                    }
                    for later in sort + 1..self.blocks.sorts.len() {
                        self.add_blocks(sets, images, later, block);
                    }
                }
                sets.release(mark);
            },
        );
    }
}

impl Blocks {
    /// Gives each sort its field, and returns the counts of all the nodes, if they fit.
    fn lay_out(&mut self, terms: usize) -> Option<Counts> {
        // A sort with many images meets many others. Early on, it would leave many different remainders.
        self.sorts.sort_unstable_by_key(|sort| sort.size);
        self.sort_at.clear();
        self.blocks.clear();
        self.sizes.clear();
        (self.terms, self.spare_bits, self.several) = (terms, 0, 0);
        let mut all = 0;
        for (index, sort) in self.sorts.iter_mut().enumerate() {
            let (start, width) = (self.sort_at.len(), sort.nodes.ilog2() as usize + 1);
            self.spare_bits |= Counts::checked_shl(1, (start + width) as u32)?;
            sort.field = ((1 << width) - 1) << start;
            self.several |= if sort.nodes > 1 { sort.field } else { 0 };
            self.sort_at.resize(start + width + 1, index as u8);
            all |= (sort.nodes as Counts) << start;
        }
        Some(all)
    }

    /// Returns where the result starts in `values`, unless it gave up.
    #[inline(never)]
    fn sum<V: Signed>(
        &mut self,
        all: Counts,
        values: &mut Vec<V>,
        meter: &Meter,
    ) -> Result<Option<usize>, Stopped> {
        self.slots.resize(1 << SLOT_BITS, Slot::default());
        (self.attempt, self.tries_left) = (self.attempt + 1, MAX_TRIES);
        // First come the ways of no nodes, and then the weights of blocks, by their size.
        values.clear();
        values.extend((0..self.terms).map(|extra| V::of((extra == 0).into())));
        let mut weight = V::of(1);
        for nodes in 1..=self.blocks.iter().map(|block| block.nodes).max().unwrap_or(0) {
            values.push(weight.clone());
            weight = -weight * V::of(nodes as u128);
        }
        self.ways(all, self.terms, values, meter)
    }

    fn ways<V: Signed>(
        &mut self,
        counts: Counts,
        terms: usize,
        values: &mut Vec<V>,
        meter: &Meter,
    ) -> Result<Option<usize>, Stopped> {
        let first = self.sort_at[counts.trailing_zeros() as usize] as usize;
        let blocks =
            self.sorts[first].blocks..self.sorts.get(first + 1).map_or(self.blocks.len(), |next| next.blocks);
        let Some(tries_left) = self.tries_left.checked_sub(blocks.len()) else { return Ok(None) };
        self.tries_left = tries_left;
        meter.tick(blocks.len() * terms)?;
        let start = values.len();
        values.resize(start + terms, V::default());
        for index in blocks {
            let block = self.blocks[index];
            // A field from which too many are taken borrows its spare bit.
            if block.lowest >= terms
                || ((counts | self.spare_bits) - block.counts) & self.spare_bits != self.spare_bits
            {
                continue;
            }
            let (left, needed) = (counts - block.counts, terms - block.lowest);
            let slot = self.slots[slot_of(left)];
            let rest = if left == 0 {
                0
            } else if (slot.counts, slot.attempt) == (left, self.attempt) && slot.terms as usize >= needed {
                slot.start as usize
            } else {
                let Some(rest) = self.ways(left, needed, values, meter)? else { return Ok(None) };
                rest
            };
            let (mut weight, mut several) =
                (values[self.terms + block.nodes - 1].clone(), block.counts & self.several);
            while several != 0 {
                // The block has the first node, and any of the others.
                let sort = self.sort_at[several.trailing_zeros() as usize] as usize;
                let (fixed, sort) = (usize::from(sort == first), &self.sorts[sort]);
                weight = weight * V::of(binomial(sort.among(counts) - fixed, sort.among(several) - fixed));
                several &= !sort.field;
            }
            for own in block.lowest..terms {
                let factor = weight.clone() * V::of(self.sizes[index * self.terms + own].into());
                for extra in own..terms {
                    let term = factor.clone() * values[rest + extra - own].clone();
                    values[start + extra] += term;
                }
            }
        }
        self.slots[slot_of(counts)] =
            Slot { counts, attempt: self.attempt, start: start as u32, terms: terms as u32 };
        Ok(Some(start))
    }
}

fn slot_of(counts: Counts) -> usize {
    (counts.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize
}
