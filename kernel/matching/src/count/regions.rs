//! Counting many loose nodes, such as the leaves of a large star.
//!
//! Nodes with the same images at the same costs are of one *sort*, and images that every sort wants
//! alike form a *region*. A state says how many nodes of each sort are placed. Offering one image moves
//! a state by an operator `T`, so offering a region of `s` images is `(1 + T)^s`, the sum of
//! `C(s, j) T^j` over no more `j` than there are nodes.

use nearmatch_base::{Stopped, Ticker};

use super::number::{Number, Tallies};
use crate::sets::Sets;

const MAX_STATES: usize = 1 << 10;

struct Sort<'a, B> {
    /// By cost above the least.
    images: &'a [B],
    nodes: usize,
    /// What placing one more of this sort adds to a state's number.
    stride: usize,
}

struct Region<B> {
    images: B,
    /// The sorts that want it, each with what it pays above its least.
    offers: Vec<(usize, usize)>,
}

/// Takes `terms` sets per node and pushes as many numbers, unless there would be too many states.
#[inline(never)]
pub fn count_by_regions<S: Sets, N: Number>(
    sets: &mut S,
    images: &[S::Bits],
    terms: usize,
    tallies: &mut Tallies<N>,
    ticker: &Ticker,
) -> Result<bool, Stopped> {
    let mut sorts: Vec<Sort<S::Bits>> = Vec::new();
    for images in images.chunks(terms) {
        match sorts.iter_mut().find(|sort| sort.images.iter().zip(images).all(|(&a, &b)| sets.same(a, b))) {
            Some(sort) => sort.nodes += 1,
            None => sorts.push(Sort { images, nodes: 1, stride: 0 }),
        }
    }
    let mut states = 1;
    for sort in &mut sorts {
        (sort.stride, states) = (states, states * (sort.nodes + 1));
        if states > MAX_STATES {
            return Ok(false);
        }
    }

    let mut ways = vec![N::default(); states * terms];
    ways[0] = N::from(1);
    for region in regions(sets, &sorts) {
        let size = sets.len(region.images);
        let wanting: usize = region.offers.iter().map(|&(sort, _)| sorts[sort].nodes).sum();
        let mut term = ways.clone();
        for placed in 1..=size.min(wanting) {
            ticker.tick(states * terms * (1 + region.offers.len()))?;
            let mut next = vec![N::default(); states * terms];
            for (at, number) in term.iter().enumerate().filter(|(_, number)| !number.is_zero()) {
                for &(sort, extra) in region.offers.iter().filter(|offer| at % terms + offer.1 < terms) {
                    let Sort { nodes, stride, .. } = sorts[sort];
                    let left = nodes - at / terms / stride % (nodes + 1);
                    if left > 0 {
                        let factor = N::from((left * (size + 1 - placed)) as u64);
                        tallies.overflowed |= next[at + stride * terms + extra].add_product(number, &factor);
                    }
                }
            }
            for (sum, number) in ways.iter_mut().zip(&mut next).filter(|(_, number)| !number.is_zero()) {
                number.divide(placed as u64);
                tallies.overflowed |= sum.add_product(number, &N::from(1));
            }
            term = next;
        }
    }
    tallies.numbers.extend_from_slice(&ways[(states - 1) * terms..]);
    Ok(true)
}

fn regions<S: Sets>(sets: &mut S, sorts: &[Sort<S::Bits>]) -> Vec<Region<S::Bits>> {
    let mut regions: Vec<Region<S::Bits>> = Vec::new();
    for (sort, wanted) in sorts.iter().enumerate() {
        for (extra, &images) in wanted.images.iter().enumerate() {
            let mut new = images;
            for index in 0..regions.len() {
                let both = sets.and(regions[index].images, images);
                if !sets.is_empty(both) {
                    let offers = [&regions[index].offers[..], &[(sort, extra)]].concat();
                    regions[index].images = sets.minus(regions[index].images, both);
                    regions.push(Region { images: both, offers });
                    new = sets.minus(new, both);
                }
            }
            regions.push(Region { images: new, offers: vec![(sort, extra)] });
            regions.retain(|region| !sets.is_empty(region.images));
        }
    }
    regions
}
