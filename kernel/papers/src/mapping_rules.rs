//! The conditions on a node's image that hold whichever relationships are missing: it is unused, it
//! keeps the mapping the least of its kind under `unique`, and it brings in nothing that `induced` forbids.
//!
//! Each concerns at most two mapped nodes, so a partial mapping that breaks one has no completion.

use nearmatch_base::ABSENT;
use nearmatch_matching::{Query, Set};

pub(crate) struct MappingRules<'a> {
    query: &'a Query<'a>,
    /// Per node, those whose images must be below its own, and those whose images must be above.
    order: Vec<(Set, Set)>,
}

impl<'a> MappingRules<'a> {
    pub fn new(query: &'a Query<'a>) -> Self {
        let mut order = vec![(Set::EMPTY, Set::EMPTY); query.nodes.len()];
        for (u, w) in query.symmetry.precedences() {
            order[w].0 |= Set::of(u);
            order[u].1 |= Set::of(w);
        }
        Self { query, order }
    }

    /// Whether the unmapped node `u` may take `v`. Unmapped nodes are [`ABSENT`].
    #[inline]
    pub fn admits(&self, mapping: &[u32], u: usize, v: u32) -> bool {
        let (below, above) = self.order[u];
        !mapping.contains(&v)
            && below.into_iter().all(|w| mapping[w] == ABSENT || mapping[w] < v)
            && above.into_iter().all(|w| v < mapping[w])
            && (!self.query.induced || self.adds_nothing_extra(mapping, u, v))
    }

    fn adds_nothing_extra(&self, mapping: &[u32], u: usize, v: u32) -> bool {
        let mut mapped = mapping.iter().copied().enumerate().filter(|&(_, x)| x != ABSENT).chain([(u, v)]);
        mapped.all(|(w, x)| self.query.missing_between(u, v, w, x).is_some())
    }
}
