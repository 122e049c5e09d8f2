//! Thinning a stream of weighted partial mappings without bias.
//!
//! A mapping's *score* is its weight times its promise. One that scores below the threshold is kept with the
//! chance `score / threshold`, and then weighs so much more. The chances are drawn systematically, by marks one
//! threshold apart from a random offset. The threshold changes only between two offsets, so it never depends on
//! the draw that it governs, and the expected weight of every mapping stays what it was.

use nearmatch_base::Stopped;

use crate::random::Random;

/// After so many refusals per place, the threshold rises, so that a rare condition cannot hold a level up.
const REFUSALS: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Child {
    /// The place of the mapping that it extends, in the level before.
    pub parent: u32,
    pub node: u8,
    pub candidate: u32,
    /// Its distance so far, were there no conditions.
    pub base: u8,
    pub weight: f64,
    pub score: f64,
}

impl Child {
    #[inline]
    fn scale(&mut self, gain: f64) {
        (self.weight, self.score) = (self.weight * gain, self.score * gain);
    }
}

pub(crate) struct Reservoir {
    pub children: Vec<Child>,
    /// It is 0 for as long as nothing has been left out.
    pub threshold: f64,
    capacity: usize,
    /// How many were refused since the threshold last rose for that, and the sum of their scores.
    refused: (usize, f64),
}

impl Reservoir {
    pub fn new(capacity: usize) -> Self {
        Self { children: Vec::new(), threshold: 0.0, capacity, refused: (0, 0.0) }
    }

    /// Offers a child like `model` per candidate, with the score multiplied by the candidate's factor.
    /// Only those that are drawn are put to `accepts`.
    pub fn offer(
        &mut self,
        model: Child,
        mut candidates: &[(u32, f64)],
        random: &mut Random,
        mut accepts: impl FnMut(u32) -> Result<bool, Stopped>,
    ) -> Result<(), Stopped> {
        let mut size = self.capacity;
        while !candidates.is_empty() {
            let some;
            (some, candidates) = candidates.split_at(size.min(candidates.len()));
            let mut marks = Marks::new(self.threshold, random);
            for &(candidate, factor) in some {
                let Some(gain) = marks.draw(model.score * factor) else { continue };
                let mut child = Child { candidate, score: model.score * factor, ..model };
                child.scale(gain);
                if accepts(candidate)? {
                    self.children.push(child);
                } else {
                    self.refused = (self.refused.0 + 1, self.refused.1 + child.score);
                }
            }
            if self.children.len() >= 2 * self.capacity {
                self.thin(self.capacity as f64, random);
            }
            if self.refused.0 >= REFUSALS * self.capacity {
                let (count, scores) = std::mem::take(&mut self.refused);
                self.threshold = self.threshold.max(2.0 * scores / count as f64);
            }
            size *= 2;
        }
        Ok(())
    }

    /// Keeps about so many.
    pub fn thin(&mut self, wanted: f64, random: &mut Random) {
        let Some(threshold) = find_threshold(self.children.iter().map(|child| child.score), wanted) else {
            return;
        };
        let mut marks = Marks::new(threshold, random);
        self.children.retain_mut(|child| marks.draw(child.score).map(|gain| child.scale(gain)).is_some());
        self.threshold = self.threshold.max(threshold);
    }

    /// Keeps about so many of the reservoirs, and empties the others.
    pub fn thin_whole(reservoirs: &mut [&mut Self], wanted: usize, random: &mut Random) {
        let total = |reservoir: &&mut Self| reservoir.children.iter().map(|child| child.score).sum();
        let scores: Vec<f64> = reservoirs.iter().map(total).collect();
        let Some(threshold) = find_threshold(scores.iter().copied(), wanted as f64) else { return };
        let mut marks = Marks::new(threshold, random);
        for (reservoir, score) in reservoirs.iter_mut().zip(scores) {
            let gain = marks.draw(score);
            reservoir.children.retain_mut(|child| gain.map(|gain| child.scale(gain)).is_some());
            reservoir.threshold = reservoir.threshold.max(threshold);
        }
    }
}

/// Returns the threshold that about so many pass, or `None` if there are no more than that.
fn find_threshold(scores: impl ExactSizeIterator<Item = f64> + Clone, wanted: f64) -> Option<f64> {
    let (all, mut below) = (scores.len(), scores.len());
    let mut threshold = (all as f64 > wanted).then(|| scores.clone().sum::<f64>() / wanted)?;
    // Those above the threshold take only one place each, which leaves more to the others.
    for _ in 0..8 {
        let small = scores.clone().filter(|&score| score < threshold);
        let (count, sum) = small.fold((0, 0.0), |so_far, score| (so_far.0 + 1, so_far.1 + score));
        let places = wanted - (all - count) as f64;
        if count == below || count == 0 || places <= 0.0 {
            break;
        }
        (threshold, below) = (sum / places, count);
    }
    Some(threshold)
}

struct Marks {
    threshold: f64,
    to_next: f64,
}

impl Marks {
    #[inline]
    fn new(threshold: f64, random: &mut Random) -> Self {
        Self { threshold, to_next: threshold * random.unit() }
    }

    /// Returns the factor by which it weighs more, if it is kept.
    #[inline]
    fn draw(&mut self, score: f64) -> Option<f64> {
        if score >= self.threshold {
            return (score > 0.0).then_some(1.0);
        }
        self.to_next -= score;
        (self.to_next <= 0.0).then(|| {
            self.to_next += self.threshold;
            self.threshold / score
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_candidate_keeps_its_expected_weight_though_most_are_dropped_and_some_refused() {
        let candidates: Vec<_> = (0..40).map(|x| (x, f64::from(1 + x * 7 % 10))).collect();
        let model = Child { parent: 0, node: 0, candidate: 0, base: 0, weight: 1.0, score: 1.0 };
        let (mut means, rounds) = ([0.0; 40], 100_000);
        for round in 0..rounds {
            let (mut reservoir, mut random) = (Reservoir::new(2), Random::new(0, round));
            reservoir.offer(model, &candidates, &mut random, |x| Ok(x >= 12)).unwrap();
            reservoir.thin(2.5, &mut random);
            assert!(reservoir.children.len() <= 3);
            reservoir.children.iter().for_each(|c| means[c.candidate as usize] += c.weight / rounds as f64);
        }
        assert_eq!(means[..12], [0.0; 12]);
        assert!(means[12..].iter().all(|mean| (mean - 1.0).abs() < 0.1), "{means:?}");
        assert!((means.iter().sum::<f64>() / 28.0 - 1.0).abs() < 0.005);
    }
}
