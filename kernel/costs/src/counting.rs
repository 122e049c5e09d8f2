//! Lower bounds from counts alone, in linear time.
//!
//! Deletions less insertions is the difference in size. An element whose kind the other graph has too few of
//! is deleted or changed. A relationship adds to two degrees, so the sorted degrees tell how many at least
//! are deleted. Each such edit is priced at the lowest cost that any of its sort has, so the bounds need
//! neither symmetry nor the triangle inequality.

use crate::assignment::refill;
use crate::prices::{Costs, Least, Member, Prices};

/// Higher degrees count as this one, which can only loosen the bound.
const DEGREES: usize = 64;
/// Up to this many pairs of nodes, each node's cheapest edit is looked for.
const CHEAPEST_PAIRS: usize = 1 << 16;

/// The edits of nodes, or of relationships, that every mapping has.
#[derive(Clone, Copy)]
pub struct Forced {
    pub deleted: usize,
    pub inserted: usize,
    /// So many more are changed, or else deleted while another is inserted.
    pub replaced: usize,
}

impl Forced {
    #[inline]
    fn by_size(a: usize, b: usize) -> Self {
        Self { deleted: a.saturating_sub(b), inserted: b.saturating_sub(a), replaced: 0 }
    }

    /// With at least so many deletions.
    pub fn deleting(self, deleted: usize) -> Self {
        let more = deleted.saturating_sub(self.deleted);
        let replaced = self.replaced.saturating_sub(more);
        Self { deleted: self.deleted + more, inserted: self.inserted + more, replaced }
    }

    #[inline]
    fn certain(self, least: Least) -> f64 {
        self.deleted as f64 * least.delete + self.inserted as f64 * least.insert
    }

    #[inline]
    pub fn cost(self, least: Least) -> f64 {
        self.certain(least) + self.replaced as f64 * least.change.min(least.delete + least.insert)
    }
}

#[derive(Clone, Copy)]
pub struct Counted {
    pub lower: f64,
    pub nodes: Forced,
    pub relationships: Forced,
}

impl Counted {
    /// The most edits that a mapping within the budget can have, unless some edit is free.
    pub fn most_edits(&self, costs: &Costs, budget: f64) -> Option<u32> {
        let (mut edits, mut left, mut cheapest) = (0, budget * (1.0 + 1e-9), f64::INFINITY);
        for (forced, least) in
            [(self.nodes, costs.nodes.least), (self.relationships, costs.relationships.least)]
        {
            // Beyond those that are forced, deletions and insertions come in pairs.
            let each = least.change.min((least.delete + least.insert) / 2.0);
            edits += forced.deleted + forced.inserted + forced.replaced;
            left -= forced.certain(least) + each * forced.replaced as f64;
            cheapest = cheapest.min(each);
        }
        (cheapest > 0.0 && left.is_finite()).then(|| (edits as u32).saturating_add((left / cheapest) as u32))
    }
}

#[inline]
pub fn by_size(costs: &Costs, a: &Member, b: &Member) -> f64 {
    Forced::by_size(a.nodes.len(), b.nodes.len()).certain(costs.nodes.least)
        + Forced::by_size(a.relationships.len(), b.relationships.len()).certain(costs.relationships.least)
}

/// One thread's memory. Between calls, `counts` holds zeros.
#[derive(Default)]
pub struct Counter {
    counts: Vec<u32>,
    cheapest: Vec<f64>,
}

impl Counter {
    /// It may stop at any bound above `enough`.
    pub fn count(&mut self, costs: &Costs, a: &Member, b: &Member, enough: f64) -> Counted {
        let Costs { nodes: of_nodes, relationships: of_relationships, .. } = costs;
        let nodes = self.forced(of_nodes, a.node_kinds(), b.node_kinds());
        let mut for_nodes = nodes.cost(of_nodes.least);
        let mut relationships = Forced::by_size(a.relationships.len(), b.relationships.len());
        if for_nodes + relationships.cost(of_relationships.least) <= enough {
            relationships = self.forced(of_relationships, a.relationship_kinds(), b.relationship_kinds());
        }
        if for_nodes + relationships.cost(of_relationships.least) <= enough {
            let (over, under) = degrees_apart(a, b);
            let paired = (under.div_ceil(2) + relationships.deleted).saturating_sub(relationships.inserted);
            relationships = relationships.deleting(over.div_ceil(2).max(paired));
        }
        let for_relationships = relationships.cost(of_relationships.least);
        if !of_nodes.shared
            && for_nodes + for_relationships <= enough
            && a.nodes.len() * b.nodes.len() <= CHEAPEST_PAIRS
        {
            for_nodes = for_nodes.max(self.cheapest_edits(of_nodes, a.node_kinds(), b.node_kinds(), nodes));
        }
        Counted { lower: for_nodes + for_relationships, nodes, relationships }
    }

    fn forced(&mut self, prices: &Prices, a: &[u32], b: &[u32]) -> Forced {
        let mut forced = Forced::by_size(a.len(), b.len());
        if prices.least.change > 0.0 && prices.delete.len() > 1 {
            self.counts.resize(self.counts.len().max(prices.delete.len()), 0);
            a.iter().for_each(|&kind| self.counts[kind as usize] += 1);
            let mut common = 0;
            for &kind in b {
                let count = &mut self.counts[kind as usize];
                common += usize::from(*count > 0);
                *count = count.saturating_sub(1);
            }
            a.iter().for_each(|&kind| self.counts[kind as usize] = 0);
            forced.replaced = a.len().min(b.len()) - common;
        }
        forced
    }

    /// Every node of one graph costs at least its cheapest edit, and the other's extra nodes come on top.
    fn cheapest_edits(&mut self, prices: &Prices, a: &[u32], b: &[u32], forced: Forced) -> f64 {
        refill(&mut self.cheapest, b.len(), 0.0);
        self.cheapest.iter_mut().zip(b).for_each(|(cost, &kind)| *cost = prices.insert[kind as usize]);
        let mut from_a = forced.inserted as f64 * prices.least.insert;
        for &mine in a {
            let mut least = prices.delete[mine as usize];
            for (cheapest, &theirs) in self.cheapest.iter_mut().zip(b) {
                let cost = prices.change(mine, theirs);
                (least, *cheapest) = (least.min(cost), cheapest.min(cost));
            }
            from_a += least;
        }
        from_a.max(self.cheapest.iter().sum::<f64>() + forced.deleted as f64 * prices.least.delete)
    }
}

/// By how much the sorted degrees of `a` lie above those of `b` in all, and by how much below.
fn degrees_apart(a: &Member, b: &Member) -> (usize, usize) {
    let (mut counts, mut highest) = ([0isize; DEGREES], 0);
    for (member, sign) in [(a, 1), (b, -1)] {
        for ends in member.graph.offsets[member.nodes.start as usize..=member.nodes.end as usize].windows(2) {
            let degree = ((ends[1] - ends[0]) as usize).min(DEGREES - 1);
            counts[degree] += sign;
            highest = highest.max(degree);
        }
    }
    let (mut at_least, mut over, mut under) = (0, 0, 0);
    for count in counts[1..=highest].iter().rev() {
        at_least += count;
        (over, under) = (over + at_least.max(0), under + (-at_least).max(0));
    }
    (over as usize, under as usize)
}
