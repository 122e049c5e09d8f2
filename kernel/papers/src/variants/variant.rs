//! The pattern without some of its relationships.

use std::ops::Range;

use nearmatch_base::BipartiteMatching;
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
                let mut matching = BipartiteMatching::new(|r| self.candidate_slots(r, from, slots.clone()));
                self.kept(bundle).all(|r| matching.add(r))
            }
        }
    }

    /// Whether the best assignment, which keeps the earlier relationships, misses just those removed.
    pub(super) fn is_best(&self, bundle: &Bundle, from: usize, slots: Range<usize>) -> bool {
        let mut matching = BipartiteMatching::new(|r| self.candidate_slots(r, from, slots.clone()));
        self.query.members(bundle).iter().all(|&r| matching.add(r) != self.removed[r])
    }

    fn candidate_slots(&self, r: usize, from: usize, slots: Range<usize>) -> impl Iterator<Item = usize> {
        slots.filter(move |&slot| self.query.relationship_fits(r, from, slot))
    }
}
