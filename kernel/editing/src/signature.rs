//! A graph's counts in 64 bytes, whose difference from another's bounds their edit distance from below.
//!
//! The first half counts nodes and self-loops, in all and by label or type. An edit changes it by at most
//! 2 in sum. The second half counts, for each k, the nodes with at least k relationships in a direction,
//! and those with at least k of one key. An edit changes it by at most 4: two counts at either end. No edit
//! changes both. Adding counts together in one byte, or cutting them off at 255, only shrinks differences.

use std::collections::HashMap;

use crate::shape::Shape;

pub const BYTES: usize = 64;
const HALF: usize = BYTES / 2;
/// A node's counts beyond this rank are added to the last one.
const RANKS: usize = 16;

pub type Signature = [u8; BYTES];

/// A lower bound on the distance to any graph whose signature lies between `low` and `high`.
#[inline]
pub fn gap(query: &Signature, low: &Signature, high: &Signature) -> u32 {
    bound(query, &std::array::from_fn(|i| query[i].max(low[i]).min(high[i])))
}

/// A lower bound on the distance.
#[inline]
pub fn bound(a: &Signature, b: &Signature) -> u32 {
    let [nodes, degrees] = differences(a, b);
    nodes.div_ceil(2) + degrees.div_ceil(4)
}

/// The sum of the absolute differences in each half.
#[inline]
fn differences(a: &Signature, b: &Signature) -> [u32; 2] {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2, and a signature has the size of four registers.
    unsafe {
        use std::arch::x86_64::*;
        let [a, b] = [a, b].map(|&bytes| std::mem::transmute::<Signature, [__m128i; 4]>(bytes));
        let half = |i: usize| _mm_add_epi32(_mm_sad_epu8(a[i], b[i]), _mm_sad_epu8(a[i + 1], b[i + 1]));
        let sums = _mm_add_epi32(half(0), _mm_slli_epi32::<16>(half(2)));
        let both = _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_srli_si128::<8>(sums))) as u32;
        [both & 0xffff, both >> 16]
    }
    #[cfg(not(target_arch = "x86_64"))]
    plain_differences(a, b)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
fn plain_differences(a: &Signature, b: &Signature) -> [u32; 2] {
    let half = |start: usize| (start..start + HALF).map(|i| u16::from(a[i].abs_diff(b[i]))).sum::<u16>();
    [half(0).into(), half(HALF).into()]
}

/// Calls `count` with the half and the number of each thing that a graph has, once for each time.
#[inline]
fn features(shape: &Shape, keys: &mut Vec<u32>, mut count: impl FnMut(usize, usize)) {
    for &label in &shape.labels {
        count(0, 0);
        count(0, 2 + 2 * label as usize);
    }
    for &key in shape.loops.iter().flat_map(|bundle| shape.keys(bundle)) {
        count(0, 1);
        count(0, 3 + (key as usize & !1));
    }
    for node in 0..shape.len() {
        keys.clear();
        shape.around(node).iter().for_each(|bundle| keys.extend_from_slice(shape.keys(bundle)));
        keys.sort_unstable();
        let mut degrees = [0; 2];
        for run in keys.chunk_by(|a, b| a == b) {
            let (key, direction) = (run[0] as usize, run[0] as usize & 1);
            for rank in 0..run.len() {
                count(1, direction * RANKS + degrees[direction].min(RANKS - 1));
                count(1, (2 + key) * RANKS + rank.min(RANKS - 1));
                degrees[direction] += 1;
            }
        }
    }
}

/// The byte of its half that each feature is counted in. One that is not listed goes to the last.
#[derive(Clone, Copy)]
pub struct Layout<'a>(pub [&'a [u8]; 2]);

impl Layout<'_> {
    pub fn signature(&self, shape: &Shape, scratch: &mut Vec<u32>) -> Signature {
        let mut counts = [0u32; BYTES];
        features(shape, scratch, |half, feature| {
            let byte = self.0[half].get(feature).map_or(HALF - 1, |&byte| usize::from(byte) % HALF);
            counts[half * HALF + byte] += 1;
        });
        counts.map(|count| count.min(255) as u8)
    }
}

/// How often each feature occurs in a sample of graphs.
#[derive(Default)]
pub struct FeatureCounts([HashMap<usize, u64>; 2]);

impl FeatureCounts {
    pub fn add(&mut self, shape: &Shape) {
        features(shape, &mut Vec::new(), |half, feature| *self.0[half].entry(feature).or_default() += 1);
    }

    /// Gives each feature, the commonest first, the byte that has least in it so far. Features that the
    /// sample lacks are dealt out over the emptier bytes.
    pub fn layout(&self) -> [Vec<u8>; 2] {
        self.0.each_ref().map(|seen| {
            let mut ranked: Vec<_> = seen.iter().map(|(&feature, &count)| (count, feature)).collect();
            ranked.sort_unstable_by(|a, b| b.cmp(a));
            let len = seen.keys().max().map_or(0, |last| last + 1);
            let mut bytes: Vec<u8> = (HALF / 2..HALF).cycle().take(len).map(|byte| byte as u8).collect();
            let mut loads = [0; HALF];
            for (count, feature) in ranked {
                let byte = (0..HALF).min_by_key(|&byte| loads[byte]).unwrap_or(0);
                loads[byte] += count;
                bytes[feature] = byte as u8;
            }
            bytes
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_difference_is_the_plain_one() {
        let (a, b) = (std::array::from_fn(|i| (i * 37) as u8), std::array::from_fn(|i| (i * i) as u8));
        assert_eq!(differences(&a, &b), plain_differences(&a, &b));
        assert_eq!(differences(&[0; BYTES], &[255; BYTES]), plain_differences(&[255; BYTES], &[0; BYTES]));
    }
}
