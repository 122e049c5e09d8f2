//! Signatures in nested boxes, so that a query looks only at those near its own.
//!
//! The signatures are ordered as the leaves of a k-d tree. Each run of 16 has a box, the least and the
//! greatest value of every byte, each run of 16 boxes has one too, and so on. A box that is too far from
//! the query holds no signature that is near enough. The order affects only the speed.

use nearmatch_base::{Stopped, Ticker};

use crate::signature::{BYTES, Signature, difference, gap};

const FAN: usize = 16;
const SAMPLE: usize = 64;

/// How many boxes each level has, from the lowest.
fn levels(members: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(members), |&count| (count > FAN).then(|| count.div_ceil(FAN))).skip(1)
}

/// Returns the order for the signatures, and the boxes for that order: two corners each, level by level.
pub fn arrange(signatures: &[Signature], ticker: &Ticker) -> Result<(Vec<u32>, Vec<Signature>), Stopped> {
    let mut order: Vec<(u8, u32)> = (0..signatures.len() as u32).map(|member| (0, member)).collect();
    split(signatures, &mut order, ticker)?;
    let order: Vec<u32> = order.into_iter().map(|(_, member)| member).collect();
    let mut boxes = Vec::new();
    let mut below = 0;
    for (level, count) in levels(order.len()).enumerate() {
        let start = boxes.len();
        for index in 0..count {
            ticker.tick(8 * FAN)?;
            let corners = if level == 0 {
                enclose(order[index * FAN..].iter().take(FAN).map(|&member| &signatures[member as usize]))
            } else {
                enclose(boxes[below + 2 * index * FAN..start].iter().take(2 * FAN))
            };
            boxes.extend(corners);
        }
        below = start;
    }
    Ok((order, boxes))
}

fn enclose<'a>(points: impl Iterator<Item = &'a Signature>) -> [Signature; 2] {
    points.fold([[u8::MAX; BYTES], [0; BYTES]], |[low, high], point| {
        [std::array::from_fn(|i| low[i].min(point[i])), std::array::from_fn(|i| high[i].max(point[i]))]
    })
}

/// Cuts at a power of two, so that every box is a cell of the tree, by the byte that varies most.
fn split(signatures: &[Signature], members: &mut [(u8, u32)], ticker: &Ticker) -> Result<(), Stopped> {
    if members.len() <= FAN {
        return Ok(());
    }
    ticker.tick(4 * members.len())?;
    let (mut sums, mut squares, mut count) = ([0u32; BYTES], [0u32; BYTES], 0);
    for &(_, member) in members.iter().step_by(members.len().div_ceil(SAMPLE)) {
        for (byte, &value) in signatures[member as usize].iter().enumerate() {
            sums[byte] += u32::from(value);
            squares[byte] += u32::from(value) * u32::from(value);
        }
        count += 1;
    }
    let spread = |&byte: &usize| {
        (count * squares[byte] - sums[byte] * sums[byte]) * if byte < BYTES / 2 { 4 } else { 1 }
    };
    let byte = (0..BYTES).max_by_key(spread).unwrap_or(0);
    members.iter_mut().for_each(|(value, member)| *value = signatures[*member as usize][byte]);
    let middle = members.len().next_power_of_two() / 2;
    members.select_nth_unstable(middle);
    let (low, high) = members.split_at_mut(middle);
    split(signatures, low, ticker)?;
    split(signatures, high, ticker)
}

#[derive(Clone, Copy)]
pub struct Tree<'a> {
    /// The member that each signature belongs to.
    pub members: &'a [u32],
    pub signatures: &'a [Signature],
    pub boxes: &'a [Signature],
}

impl Tree<'_> {
    pub fn is_valid(&self) -> bool {
        let count = self.members.len();
        self.signatures.len() == count
            && self.boxes.len() == 2 * levels(count).sum::<usize>()
            && self.members.iter().all(|&member| (member as usize) < count)
    }

    /// Calls `visit` with each member whose lower bound is at most `radius`, and that bound.
    /// Returns how many signatures it read.
    pub fn near(&self, query: &Signature, radius: u32, mut visit: impl FnMut(u32, u32)) -> usize {
        let limit = radius.saturating_mul(4);
        let mut rest = self.boxes;
        let levels: Vec<&[Signature]> =
            levels(self.members.len()).filter_map(|count| rest.split_off(..2 * count)).collect();
        let (mut pending, mut read) = (vec![(levels.len(), 0)], 0);
        while let Some((level, first)) = pending.pop() {
            if level > 0 {
                for (index, corners) in
                    (first..first + FAN).zip(levels[level - 1][2 * first..].chunks_exact(2))
                {
                    if gap(query, &corners[0], &corners[1]) <= limit {
                        pending.push((level - 1, index * FAN));
                    }
                }
                continue;
            }
            for (index, signature) in (first..first + FAN).zip(&self.signatures[first..]) {
                let difference = difference(query, signature);
                if difference <= limit {
                    visit(self.members[index], difference.div_ceil(4));
                }
                read += 1;
            }
        }
        read
    }
}
