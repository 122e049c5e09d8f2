//! Assigning each relationship of a bundle a graph relationship of its own.
//!
//! This is a bipartite matching, since an untyped relationship must not use up the one that a typed
//! one needs. It keeps the most relationships, and among those choices the earliest in the pattern.

use std::iter::Copied;
use std::ops::Range;
use std::slice::Iter;

use nearmatch_base::{ABSENT, BipartiteMatching};

use crate::query::{Bundle, Query};

impl Query<'_> {
    /// How many of a bundle's relationships can be assigned one of `slots`, which lead from the image of its
    /// end `from` to the image of its other end.
    #[inline]
    pub fn count_assignable(&self, bundle: &Bundle, from: usize, mut slots: Range<usize>) -> usize {
        match *self.members(bundle) {
            [only] => usize::from(slots.any(|slot| self.relationship_fits(only, from, slot))),
            ref members if slots.len() <= 1 => {
                usize::from(slots.any(|slot| members.iter().any(|&r| self.relationship_fits(r, from, slot))))
            }
            ref members => self.count_matched(members, from, slots),
        }
    }

    /// How many relationships between pattern nodes `u` and `w` are missing if they map to `v` and `x`,
    /// or `None` if `induced` forbids that. `u` and `w` may be one node, and need share no bundle.
    pub fn missing_between(&self, u: usize, v: u32, w: usize, x: u32) -> Option<usize> {
        let slots = self.graph.between(v, x);
        let bundle = self.bundle_between(u, w).map(|bundle| &self.bundles[bundle]);
        let assigned = bundle.map_or(0, |bundle| self.count_assignable(bundle, u, slots.clone()));
        (!self.induced || assigned == slots.len()).then(|| bundle.map_or(0, |bundle| bundle.size) - assigned)
    }

    /// Writes, per pattern relationship, the graph relationship assigned to it under `mapping`, or
    /// [`ABSENT`]. Ties keep the earlier pattern relationships, and then take the lower ids.
    pub fn assign(&self, mapping: &[u32], assigned: &mut [u32]) {
        assigned.fill(ABSENT);
        for bundle in &self.bundles {
            let (v, x) = (mapping[bundle.low], mapping[bundle.high]);
            if v == ABSENT || x == ABSENT {
                continue;
            }
            let mut slots = self.graph.between(v, x);
            let id = |slot: Option<usize>| slot.map_or(ABSENT, |slot| self.graph.link(slot).relationship());
            match *self.members(bundle) {
                [only] => assigned[only] = id(slots.find(|&s| self.relationship_fits(only, bundle.low, s))),
                ref members => {
                    let options = self.candidate_slots(members, bundle.low, slots);
                    for (member, slot) in match_among(&options).into_least().pairs() {
                        assigned[members[member]] = id(Some(slot));
                    }
                }
            }
        }
    }

    #[inline(never)]
    fn count_matched(&self, members: &[usize], from: usize, slots: Range<usize>) -> usize {
        match_among(&self.candidate_slots(members, from, slots)).pairs().len()
    }

    /// Per member, the first slots that fit it. With as many as there are members, one is always free.
    fn candidate_slots(&self, members: &[usize], from: usize, slots: Range<usize>) -> Vec<Vec<usize>> {
        let candidates = |&r: &usize| {
            slots.clone().filter(|&slot| self.relationship_fits(r, from, slot)).take(members.len()).collect()
        };
        members.iter().map(candidates).collect()
    }
}

/// A maximum matching of the positions in `options` with the values listed there.
pub(crate) fn match_among<'a>(
    options: &'a [Vec<usize>],
) -> BipartiteMatching<impl Fn(usize) -> Copied<Iter<'a, usize>>> {
    BipartiteMatching::maximum(0..options.len(), |member| options[member].iter().copied())
}
