//! Signatures in nested boxes, so that a query looks only at those near its own.
//!
//! A box is the least and the greatest value of every byte, over a few smaller boxes or a few signatures.
//! A box that is too far from the query holds no signature that is near enough. Boxes are cut between two
//! values of a byte, never at a rank: counts have so many ties that the halves would overlap. How they are
//! cut affects only the speed.

use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};

use crate::prefetch::prefetch;
use crate::signature::{BYTES, Signature, bound, gap};

/// The most boxes, and the most signatures, in a box.
const FAN: usize = 16;
const LEAF: usize = 20;
const SAMPLE: usize = 64;
/// How many boxes ahead of the one being read are fetched.
const AHEAD: usize = 4;

pub type Corners = [Signature; 2];
/// The start and end of what a box holds. The boxes are numbered first, and the signatures after them.
pub type Contents = [u32; 2];

pub struct Arrangement {
    /// The member at each place.
    pub members: Vec<u32>,
    /// The outermost box, and then those in each box in turn.
    pub boxes: Vec<Corners>,
    pub contents: Vec<Contents>,
}

pub fn arrange(signatures: &[Signature], ticker: &Ticker) -> Result<Arrangement, Stopped> {
    let mut placed: Vec<(Signature, u32)> = signatures.iter().copied().zip(0..).collect();
    let (mut spans, mut inner) = (Vec::from_iter(std::iter::once(0..placed.len())), Vec::new());
    while let Some(span) = spans.get(inner.len()).cloned() {
        let first = spans.len();
        if span.len() > LEAF {
            spans.extend(parts(&mut placed, span, ticker)?);
        }
        inner.push(first..spans.len());
    }

    let (mut boxes, mut contents) = (vec![[[0; BYTES]; 2]; spans.len()], vec![[0; 2]; spans.len()]);
    for (index, (span, inner)) in spans.into_iter().zip(inner).enumerate().rev() {
        ticker.tick(8 * FAN)?;
        (contents[index], boxes[index]) = if inner.is_empty() {
            let numbers = [span.start, span.end].map(|place| (boxes.len() + place) as u32);
            (numbers, enclose(placed[span].iter().map(|(signature, _)| signature)))
        } else {
            ([inner.start as u32, inner.end as u32], enclose(boxes[inner].as_flattened().iter()))
        };
    }
    Ok(Arrangement { members: placed.into_iter().map(|(_, member)| member).collect(), boxes, contents })
}

fn enclose<'a>(points: impl Iterator<Item = &'a Signature>) -> Corners {
    points.fold([[u8::MAX; BYTES], [0; BYTES]], |[low, high], point| {
        [std::array::from_fn(|i| low[i].min(point[i])), std::array::from_fn(|i| high[i].max(point[i]))]
    })
}

/// Divides a span, by cutting the largest part again and again.
fn parts(
    placed: &mut [(Signature, u32)],
    span: Range<usize>,
    ticker: &Ticker,
) -> Result<Vec<Range<usize>>, Stopped> {
    let mut parts = Vec::from_iter([span]);
    while parts.len() < FAN {
        let largest = (0..parts.len()).max_by_key(|&part| parts[part].len()).unwrap_or(0);
        let part = parts[largest].clone();
        if part.len() <= LEAF {
            break;
        }
        ticker.tick(4 * part.len())?;
        let middle = part.start + cut(&mut placed[part.clone()]);
        parts.splice(largest..=largest, [part.start..middle, middle..part.end]);
    }
    Ok(parts)
}

/// Puts first those that are at most average in the byte that varies most, and returns their number.
fn cut(placed: &mut [(Signature, u32)]) -> usize {
    let sample = || placed.iter().step_by(placed.len().div_ceil(SAMPLE)).map(|(signature, _)| signature);
    let (count, mut sums, mut deviations) = (sample().len() as u16, [0u16; BYTES], [0u32; BYTES]);
    for signature in sample() {
        (0..BYTES).for_each(|byte| sums[byte] += u16::from(signature[byte]));
    }
    for signature in sample() {
        for byte in 0..BYTES {
            deviations[byte] += u32::from((count * u16::from(signature[byte])).abs_diff(sums[byte]));
        }
    }
    // A difference in the first half stands for twice as many edits.
    let byte = (0..BYTES).max_by_key(|&byte| deviations[byte] << u32::from(byte < BYTES / 2)).unwrap_or(0);
    if deviations[byte] == 0 {
        return placed.len() / 2;
    }
    let (average, mut low) = ((sums[byte] / count) as u8, 0);
    for place in 0..placed.len() {
        let is_low = placed[place].0[byte] <= average;
        placed.swap(low, place);
        low += usize::from(is_low);
    }
    low
}

#[derive(Clone, Copy)]
pub struct Tree<'a> {
    /// The member that each signature belongs to.
    pub members: &'a [u32],
    pub signatures: &'a [Signature],
    pub boxes: &'a [Corners],
    pub contents: &'a [Contents],
}

impl Tree<'_> {
    pub fn is_valid(&self) -> bool {
        let (count, boxes, mut next) = (self.members.len(), self.boxes.len(), 1);
        let fits = |(index, &[start, end]): (usize, &Contents)| {
            let (start, end) = (start as usize, end as usize);
            if start >= boxes {
                return start <= end && end <= boxes + count;
            }
            index < start && start < end && std::mem::replace(&mut next, end) == start
        };
        [self.signatures.len(), self.contents.len()] == [count, boxes]
            && self.members.iter().all(|&member| (member as usize) < count)
            && self.contents.iter().enumerate().all(fits)
            && next == boxes
    }

    /// Calls `visit` with the place of each signature whose lower bound is at most `radius`, and that bound.
    /// Returns how many signatures it read.
    ///
    /// The time goes to waiting for memory, so boxes are opened in a queue, which tells what to fetch next.
    pub fn near(&self, query: &Signature, radius: u32, mut visit: impl FnMut(usize, u32)) -> usize {
        let (mut queue, mut opened, mut read) = (vec![self.contents[0]], 0, 0);
        let boxes = self.boxes.len();
        while let Some(&[start, end]) = queue.get(opened) {
            match queue.get(opened + AHEAD).map(|&[start, end]| start as usize..end as usize) {
                Some(coming) if coming.start < boxes => {
                    prefetch(&self.contents[coming.clone()], usize::MAX);
                    prefetch(&self.boxes[coming], usize::MAX);
                }
                Some(coming) => prefetch(&self.signatures[coming.start - boxes..coming.end - boxes], LEAF),
                None => {}
            }
            opened += 1;
            let (start, end) = (start as usize, end as usize);
            if start < boxes {
                let inner = self.boxes[start..end].iter().zip(&self.contents[start..end]);
                queue
                    .extend(inner.filter(|([low, high], _)| gap(query, low, high) <= radius).map(|it| *it.1));
                continue;
            }
            for (place, signature) in (start - boxes..).zip(&self.signatures[start - boxes..end - boxes]) {
                let bound = bound(query, signature);
                if bound <= radius {
                    visit(place, bound);
                }
            }
            read += end - start;
        }
        read
    }
}

#[cfg(test)]
mod tests {
    use nearmatch_base::Control;

    use super::*;

    #[test]
    fn the_tree_finds_what_a_scan_finds_and_reads_less() {
        for (count, values) in [(0, 1), (1, 9), (500, 1), (3000, 12), (300, 256)] {
            let byte = |seed: u64| {
                ((seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20).wrapping_mul(seed) >> 9) % values
            };
            let signature =
                |row| std::array::from_fn(|i| if i % 16 == 0 { byte(64 * row + i as u64) as u8 } else { 0 });
            let all: Vec<Signature> = (0..count).map(signature).collect();
            let Arrangement { members, boxes, contents } =
                arrange(&all, &Control::unlimited(1).ticker()).unwrap();
            let signatures: Vec<_> = members.iter().map(|&member| all[member as usize]).collect();
            let tree =
                Tree { members: &members, signatures: &signatures, boxes: &boxes, contents: &contents };
            assert!(tree.is_valid());
            for (radius, query) in (0..4).map(|radius| (radius, signature(u64::from(radius)))) {
                let mut found = Vec::new();
                let read = tree.near(&query, radius, |place, _| found.push(members[place] as usize));
                found.sort_unstable();
                assert_eq!(
                    found,
                    Vec::from_iter((0..all.len()).filter(|&i| bound(&query, &all[i]) <= radius))
                );
                assert!(count < 3000 || read < all.len() / 2);
            }
        }
    }
}
