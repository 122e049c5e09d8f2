//! Giving each relationship of a bundle a graph relationship of its own.
//!
//! This is a bipartite matching, since an untyped relationship must not use up the one that a typed
//! one needs. Augmenting in the pattern's order never frees a relationship that is already served, so
//! it keeps the most relationships, and among those choices the earliest.

use std::ops::Range;

use nearmatch_base::ABSENT;

use crate::query::{Bundle, Query};

impl Query<'_> {
    /// How many of a bundle's relationships can be served by `slots`, which lead from the image of its
    /// end `from` to the image of its other end. Under `induced`, all of `slots` have to serve.
    #[inline]
    pub fn count_assignable(&self, bundle: &Bundle, from: usize, mut slots: Range<usize>) -> usize {
        match *self.members(bundle) {
            [only] => usize::from(slots.any(|slot| self.relationship_fits(only, from, slot))),
            ref members if slots.len() <= 1 => {
                usize::from(slots.any(|slot| members.iter().any(|&r| self.relationship_fits(r, from, slot))))
            }
            ref members => Serving::best(self, members, from, slots).slots.iter().flatten().count(),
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

    /// Writes, per pattern relationship, the graph relationship that serves it under `mapping`, or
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
                    let mut serving = Serving::best(self, members, bundle.low, slots);
                    serving.lower();
                    members.iter().zip(serving.slots).for_each(|(&r, slot)| assigned[r] = id(slot));
                }
            }
        }
    }
}

pub(crate) struct Serving {
    /// Per member, the first slots that fit it. With as many as there are members, one is always free.
    options: Vec<Vec<usize>>,
    pub slots: Vec<Option<usize>>,
}

impl Serving {
    fn best(query: &Query, members: &[usize], from: usize, slots: Range<usize>) -> Self {
        let fitting = |&r: &usize| {
            slots.clone().filter(|&slot| query.relationship_fits(r, from, slot)).take(members.len()).collect()
        };
        Self::among(members.iter().map(fitting).collect())
    }

    /// Serves as many members as it can, and among those choices the earliest.
    pub fn among(options: Vec<Vec<usize>>) -> Self {
        let members = options.len();
        let mut serving = Self { options, slots: vec![None; members] };
        for member in 0..members {
            serving.augment(member, &mut vec![false; members]);
        }
        serving
    }

    fn holder(&self, slot: usize) -> Option<usize> {
        self.slots.iter().position(|&held| held == Some(slot))
    }

    /// Finds `member` another slot, moving only members that are not `fixed`.
    fn augment(&mut self, member: usize, fixed: &mut [bool]) -> bool {
        fixed[member] = true;
        if let Some(&free) = self.options[member].iter().find(|&&slot| self.holder(slot).is_none()) {
            self.slots[member] = Some(free);
            return true;
        }
        (0..self.options[member].len()).any(|option| self.take(member, self.options[member][option], fixed))
    }

    fn take(&mut self, member: usize, slot: usize, fixed: &mut [bool]) -> bool {
        let taken = self.holder(slot).is_none_or(|other| !fixed[other] && self.augment(other, fixed));
        if taken {
            self.slots[member] = Some(slot);
        }
        taken
    }

    /// Moves each served member in turn to the lowest slot that leaves the later ones served.
    fn lower(&mut self) {
        for member in 0..self.slots.len() {
            if self.slots[member].take().is_some() {
                let fixed = |_| (0..self.slots.len()).map(|other| other <= member).collect::<Vec<_>>();
                let tries: Vec<_> = self.options[member].iter().map(|&slot| (slot, fixed(slot))).collect();
                tries.into_iter().any(|(slot, mut fixed)| self.take(member, slot, &mut fixed));
            }
        }
    }
}
