//! Dividing a level's population among its strata.
//!
//! A *stratum* holds the partial mappings with one state and one distance so far. Its places add a variance of
//! `q / places`, so the best shares go as the root of `q`, which the earlier rounds have measured. Some of the
//! population is divided without regard to that, equally among the distances, so that no stratum starves.

use std::collections::BTreeMap;

const LEARNT_SHARE: f64 = 0.6;
/// How much of what was known counts after one more round.
const MEMORY: f64 = 0.5;
/// A stratum with a smaller share is forgotten.
const LEAST_SHARE: f64 = 1e-5;

/// A stratum's level, the digest of its state, and its distance.
pub(crate) type Key = (usize, u64, usize);

#[derive(Default)]
pub(crate) struct Allocation {
    /// Per stratum, `q` and its share of its level.
    known: BTreeMap<Key, (f64, f64)>,
}

impl Allocation {
    pub fn share(&self, key: Key) -> f64 {
        self.known.get(&key).map_or(0.0, |&(_, share)| share)
    }

    /// Takes the strata of a level, and returns shares that add up to 1.
    pub fn divide(&self, strata: &[Key]) -> Vec<f64> {
        let mut by_distance = BTreeMap::new();
        strata.iter().for_each(|key| *by_distance.entry(key.2).or_insert(0.0) += 1.0);
        let learnt: Vec<f64> = strata.iter().map(|&key| self.share(key)).collect();
        let all_learnt: f64 = learnt.iter().sum();
        let share = |(key, learnt): (&Key, f64)| {
            let even = 1.0 / by_distance[&key.2] / by_distance.len() as f64;
            if all_learnt > 0.0 { even + LEARNT_SHARE * (learnt / all_learnt - even) } else { even }
        };
        strata.iter().zip(learnt).map(share).collect()
    }

    /// Takes a round's measures of `q`.
    pub fn learn<'a>(&mut self, lessons: impl Iterator<Item = &'a (Key, f64)>) {
        self.known.values_mut().for_each(|(q, _)| *q *= MEMORY);
        lessons
            .filter(|(_, q)| q.is_normal())
            .for_each(|&(key, q)| self.known.entry(key).or_default().0 += q);
        let mut by_level = BTreeMap::new();
        self.known.iter().for_each(|(key, (q, _))| *by_level.entry(key.0).or_insert(0.0) += q.sqrt());
        self.known.retain(|key, (q, share)| {
            *share = q.sqrt() / by_level[&key.0];
            *share >= LEAST_SHARE
        });
    }
}
