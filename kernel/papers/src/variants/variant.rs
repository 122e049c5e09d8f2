//! The pattern without some of its relationships.

use std::ops::Range;

use nearmatch_matching::{Bundle, Query, Set};

pub struct Variant<'a> {
    pub(super) query: &'a Query<'a>,
    pub(super) removed: Vec<bool>,
    /// Per node, the others that it keeps a relationship to.
    pub(super) around: Vec<Set>,
    pub(super) nodes: Set,
}

impl<'a> Variant<'a> {
    /// `dropped` is a node that a base graph of SASUM leaves out, along with all its relationships.
    /// Returns `None` unless what is left is connected.
    pub fn new(query: &'a Query<'a>, without: &[usize], dropped: Option<usize>) -> Option<Self> {
        let mut removed = vec![false; query.relationships.len()];
        for &r in without {
            *removed.get_mut(r)? = true;
        }
        let mut around = vec![Set::EMPTY; query.nodes.len()];
        for (fit, _) in query.relationships.iter().zip(&removed).filter(|(_, removed)| !**removed) {
            around[fit.source] |= Set::of(fit.target).without(fit.source);
            around[fit.target] |= Set::of(fit.source).without(fit.target);
        }
        let nodes: Set = (0..around.len()).filter(|&u| Some(u) != dropped).collect();
        let connected = !nodes.is_empty() && nodes.reach(Set::of(nodes.first()), &around) == nodes;
        connected.then_some(Self { query, removed, around, nodes })
    }

    pub(super) fn kept(&self, bundle: &Bundle) -> impl Iterator<Item = usize> {
        self.query.members(bundle).iter().copied().filter(|&r| !self.removed[r])
    }

    pub(super) fn bundle(&self, u: usize, w: usize) -> Option<&'a Bundle> {
        self.query.bundle_between(u, w).map(|bundle| &self.query.bundles[bundle])
    }

    /// Whether each relationship that is kept of a bundle can have one of `slots` to itself. They lead
    /// from the image of its end `from` to the image of its other end.
    #[inline]
    pub(super) fn holds(&self, bundle: &Bundle, from: usize, mut slots: Range<usize>) -> bool {
        match *self.query.members(bundle) {
            [only] => self.removed[only] || slots.any(|slot| self.query.relationship_fits(only, from, slot)),
            _ => {
                let mut seats = Seats::new(self.query, from, slots);
                self.kept(bundle).all(|r| seats.seat(r))
            }
        }
    }

    /// Whether the best assignment, which keeps the earlier relationships, misses just those removed.
    pub(super) fn is_best(&self, bundle: &Bundle, from: usize, slots: Range<usize>) -> bool {
        let mut seats = Seats::new(self.query, from, slots);
        self.query.members(bundle).iter().all(|&r| seats.seat(r) != self.removed[r])
    }
}

/// A bipartite matching of pattern relationships to slots, grown by augmenting paths.
struct Seats<'a> {
    query: &'a Query<'a>,
    from: usize,
    slots: Range<usize>,
    /// (slot, pattern relationship).
    taken: Vec<(usize, usize)>,
}

impl<'a> Seats<'a> {
    fn new(query: &'a Query<'a>, from: usize, slots: Range<usize>) -> Self {
        Self { query, from, slots, taken: Vec::new() }
    }

    fn seat(&mut self, relationship: usize) -> bool {
        self.taken.len() < self.slots.len() && self.augment(relationship, &mut vec![false; self.taken.len()])
    }

    fn augment(&mut self, relationship: usize, tried: &mut [bool]) -> bool {
        let (query, from) = (self.query, self.from);
        let fits = |slot| query.relationship_fits(relationship, from, slot);
        let is_free = |slot| self.taken.iter().all(|&(taken, _)| taken != slot);
        if let Some(slot) = self.slots.clone().find(|&slot| fits(slot) && is_free(slot)) {
            self.taken.push((slot, relationship));
            return true;
        }
        (0..tried.len()).any(|seat| {
            let (slot, holder) = self.taken[seat];
            let moved =
                fits(slot) && !std::mem::replace(&mut tried[seat], true) && self.augment(holder, tried);
            if moved {
                self.taken[seat].1 = relationship;
            }
            moved
        })
    }
}
