//! What the pattern's own structure demands of a candidate.

use crate::query::Query;
use crate::set::Set;

/// Relationships that accept the same slots are of one kind. The filters tell this many kinds apart,
/// and treat any further one as kind 0, which accepts every slot.
pub const MAX_KINDS: usize = 32;

pub struct Shape {
    /// Per node, the neighbours with which it must keep a relationship: their bundle is a bridge, is
    /// larger than the budget, or has a required relationship.
    pub firm: Vec<Set>,
    /// Per relationship, its kind from its source and from its target, unless there were too many.
    kind_of: Vec<[Option<u8>; 2]>,
    /// From kind 1 on, a relationship of each kind and the end from which it is seen.
    examples: Vec<(usize, usize)>,
    /// Per node and kind, the neighbours that a relationship of that kind leads to.
    wanted: Vec<Set>,
    /// The kinds that accept an incoming slot, and an outgoing one.
    by_direction: [u32; 2],
    /// Those that accept each type. The last stands for all further types. Empty if no kind has types.
    by_type: Vec<u32>,
    /// Those that have predicates.
    masked: u32,
}

impl Shape {
    pub fn new(query: &Query, budget: usize) -> Self {
        let count = query.nodes.len();
        let mut firm = vec![Set::EMPTY; count];
        if budget > 0 {
            mark_bridges(&query.around, 0, Set::EMPTY, &mut Set::of(0), &mut firm);
        }
        let is_required = |b| query.members(b).iter().any(|&r| query.relationships[r].required);
        for bundle in query.bundles.iter().filter(|&b| (b.size > budget || is_required(b)) && b.low != b.high)
        {
            firm[bundle.low] |= Set::of(bundle.high);
            firm[bundle.high] |= Set::of(bundle.low);
        }

        let mut examples = Vec::new();
        let kind_of: Vec<_> = (query.relationships.iter().enumerate())
            .map(|(r, fit)| [fit.source, fit.target].map(|from| classify(query, &mut examples, r, from)))
            .collect();
        let kinds = examples.len() + 1;
        let mut wanted = vec![Set::EMPTY; count * kinds];
        for (fit, kind) in
            query.relationships.iter().zip(&kind_of).filter(|(fit, _)| fit.source != fit.target)
        {
            wanted[fit.source * kinds + kind[0].unwrap_or(0) as usize] |= Set::of(fit.target);
            wanted[fit.target * kinds + kind[1].unwrap_or(0) as usize] |= Set::of(fit.source);
        }

        let (mut by_direction, mut by_type, mut untyped, mut masked) = ([1; 2], Vec::new(), 1, 0);
        for (&(r, from), kind) in examples.iter().zip(1..) {
            let (fit, bit) = (&query.relationships[r], 1u32 << kind);
            by_direction[usize::from(fit.source == from)] |= bit;
            by_direction[usize::from(fit.source != from)] |=
                if fit.directed && query.graph.directed { 0 } else { bit };
            masked |= if fit.mask.is_some() { bit } else { 0 };
            let Some(codes) = fit.types else {
                untyped |= bit;
                continue;
            };
            by_type.resize(by_type.len().max(codes.last().map_or(1, |&code| code as usize + 2)), 0);
            codes.iter().for_each(|&code| by_type[code as usize] |= bit);
        }
        by_type.iter_mut().for_each(|kinds| *kinds |= untyped);
        Self { firm, kind_of, examples, wanted, by_direction, by_type, masked }
    }

    pub fn kinds(&self) -> usize {
        self.examples.len() + 1
    }

    /// By kind, the neighbours of `u`.
    #[inline]
    pub fn wanted(&self, u: usize) -> &[Set] {
        &self.wanted[u * self.kinds()..][..self.kinds()]
    }

    /// The kinds that a slot can serve, as bits.
    #[inline(always)]
    pub fn kinds_of_slot(&self, query: &Query, slot: usize) -> u32 {
        if self.examples.is_empty() {
            return 1;
        }
        let link = query.graph.link(slot);
        let (position, mut kinds) =
            (link.relationship() as usize, self.by_direction[usize::from(link.outgoing())]);
        if let Some(last) = self.by_type.len().checked_sub(1) {
            kinds &= self.by_type[last.min(query.graph.types[position] as usize)];
        }
        for kind in Set((kinds & self.masked).into()) {
            let mask = query.relationships[self.examples[kind - 1].0].mask;
            kinds ^= u32::from(mask.is_some_and(|mask| !mask[position])) << kind;
        }
        kinds
    }

    /// The bit of the kind that decides exactly whether a slot serves a relationship from its end `from`.
    pub fn exact_bit(&self, query: &Query, relationship: usize, from: usize) -> Option<u32> {
        let end = usize::from(query.relationships[relationship].source != from);
        self.kind_of[relationship][end].map(|kind| 1 << kind)
    }
}

fn classify(
    query: &Query,
    examples: &mut Vec<(usize, usize)>,
    relationship: usize,
    from: usize,
) -> Option<u8> {
    let view = |r: usize, from| {
        let fit = &query.relationships[r];
        let outgoing = (fit.directed && query.graph.directed).then_some(fit.source == from);
        (outgoing, fit.types, fit.mask.map(<[bool]>::as_ptr))
    };
    let own = view(relationship, from);
    if own == (None, None, None) {
        return Some(0);
    }
    let known = examples.iter().position(|&(r, from)| view(r, from) == own);
    if known.is_none() && examples.len() + 1 < MAX_KINDS {
        examples.push((relationship, from));
        return Some(examples.len() as u8);
    }
    known.map(|position| position as u8 + 1)
}

/// Walks depth first from `u`, and returns the neighbours of its subtree that lie above `u`'s children.
/// A child hangs on a bridge if its subtree touches no ancestor, but for the bundle that leads to it.
fn mark_bridges(around: &[Set], u: usize, ancestors: Set, seen: &mut Set, bridges: &mut [Set]) -> Set {
    let mut touched = Set::EMPTY;
    while !(around[u] - *seen).is_empty() {
        let child = (around[u] - *seen).first();
        *seen |= Set::of(child);
        let below = mark_bridges(around, child, ancestors.with(u), seen, bridges) | around[child].without(u);
        if !below.meets(ancestors.with(u)) {
            bridges[u] |= Set::of(child);
            bridges[child] |= Set::of(u);
        }
        touched |= below;
    }
    touched
}
