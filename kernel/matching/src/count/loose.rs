//! Counting *loose* nodes, whose neighbours are all mapped, without trying their images one by one.
//!
//! They only need distinct images. A few go to [`super::partitions`], and many to [`super::sorts`].

use nearmatch_base::Stopped;

use super::meter::Meter;
use super::number::{Number, Tallies};
use super::partitions::Partitions;
use super::sorts::Sorts;
use crate::sets::Sets;

/// Up to this many nodes, trying every subset is quicker than finding those that share an image.
const FEW: usize = 5;

pub struct Loose<B> {
    /// The input: per node, `terms` sets of free images, by what they cost above the node's least.
    pub images: Vec<B>,
    /// Likewise per subset of the nodes, the images that all of it shares.
    shared: Vec<B>,
    partitions: Partitions<1>,
    sorts: Sorts<B>,
}

/// Fills `both` with the images that two groups of nodes share, by what they cost the two together.
/// `ours` is empty below the cost `lowest`, and not read there. Returns the same cost for `both`.
#[inline(always)]
pub fn share<S: Sets>(
    sets: &mut S,
    ours: &[S::Bits],
    lowest: usize,
    theirs: &[S::Bits],
    both: &mut [S::Bits],
) -> usize {
    let mut first = both.len();
    for extra in (lowest..both.len()).rev() {
        let mut images = sets.and(ours[extra], theirs[0]);
        for own in lowest..extra {
            let more = sets.and(ours[own], theirs[extra - own]);
            images = sets.or(images, more);
        }
        both[extra] = images;
        first = if sets.is_empty(images) { first } else { extra };
    }
    first
}

/// One copy serves every form of sets.
#[inline(never)]
fn sum(partitions: &mut Partitions<1>, nodes: usize, terms: usize) -> &[[u64; 1]] {
    match terms {
        1 => partitions.sum(nodes, 1),
        2 => partitions.sum(nodes, 2),
        _ => partitions.sum(nodes, terms),
    }
}

impl<B: Copy> Loose<B> {
    pub fn new() -> Self {
        Self { images: Vec::new(), shared: Vec::new(), partitions: Partitions::new(), sorts: Sorts::new() }
    }

    /// Pushes `terms` numbers, unless the nodes are too many and too different for a formula.
    #[inline(always)]
    pub fn count<S: Sets<Bits = B>, N: Number>(
        &mut self,
        sets: &mut S,
        tallies: &mut Tallies<N>,
        terms: usize,
        meter: &Meter,
    ) -> Result<bool, Stopped> {
        let nodes = self.images.len() / terms;
        // The count fits 63 bits if no node has 2^(62 / nodes) images. A dense set has at most 2^10.
        let fits = |images: &[B]| images.iter().map(|&set| sets.len(set)).sum::<usize>() >> (62 / nodes) == 0;
        if nodes > FEW || !(S::DENSE || self.images.chunks(terms).all(fits)) {
            return self.sorts.count(sets, &self.images, terms, tallies, meter);
        }
        meter.tick(terms << (nodes + 1))?;
        match terms {
            1 => self.include_and_exclude(sets, tallies, nodes, 1),
            2 => self.include_and_exclude(sets, tallies, nodes, 2),
            _ => self.include_and_exclude(sets, tallies, nodes, terms),
        }
        Ok(true)
    }

    #[inline(always)]
    fn include_and_exclude<S: Sets<Bits = B>, N: Number>(
        &mut self,
        sets: &mut S,
        tallies: &mut Tallies<N>,
        nodes: usize,
        terms: usize,
    ) {
        let partitions = &mut self.partitions;
        partitions.reserve(nodes, terms);
        if self.shared.len() < terms << nodes {
            self.shared.resize(terms << nodes, S::EMPTY);
        }
        for subset in 1usize..1 << nodes {
            let own = &self.images[subset.trailing_zeros() as usize * terms..][..terms];
            let (others, (known, new)) = (subset & (subset - 1), self.shared.split_at_mut(subset * terms));
            let lowest = if others == 0 {
                new[..terms].copy_from_slice(own);
                0
            } else {
                share(sets, &known[others * terms..], partitions.lowest[others], own, &mut new[..terms])
            };
            partitions.lowest[subset] = lowest;
            for (extra, &images) in new[..terms].iter().enumerate().skip(lowest) {
                partitions.shared[subset * terms + extra] = [sets.len(images) as u64];
            }
        }
        for &[ways] in sum(partitions, nodes, terms) {
            tallies.numbers.push(N::from(ways));
        }
    }
}
