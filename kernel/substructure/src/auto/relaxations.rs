//! The connected parts of a query that lack few relationships.
//!
//! A bundle of `s` relationships becomes `s` *edges*: edge `j` holds between two nodes if at least `j`
//! of the bundle can be kept there. Edges are tested apart from each other, and a relaxation is a set of
//! them that takes each bundle's from the bottom up. Every connected part is a larger connected part
//! less one edge, so each level comes from the one before.

use nearmatch_base::{Stopped, Ticker};

use crate::Shape;

/// A set of edges.
pub type EdgeSet = u128;

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub bundle: u32,
    /// From 1.
    pub height: u32,
    pub ends: [u32; 2],
}

pub struct EdgeList {
    pub edges: Vec<Edge>,
    /// Per node, the edges that touch it.
    pub around: Vec<EdgeSet>,
}

pub fn each(mut edges: EdgeSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (edges != 0).then(|| edges.trailing_zeros() as usize)?;
        edges &= edges - 1;
        Some(lowest)
    })
}

impl EdgeList {
    /// `None` if the query has too many relationships for a set of edges.
    pub fn new(shape: &Shape) -> Option<Self> {
        if shape.size() > EdgeSet::BITS {
            return None;
        }
        let mut edge_list = Self { edges: Vec::new(), around: vec![0; shape.node_count()] };
        for (position, bundle) in (0..).zip(&shape.bundles) {
            for height in 1..=bundle.size() {
                for end in bundle.ends {
                    edge_list.around[end as usize] |= 1 << edge_list.edges.len();
                }
                edge_list.edges.push(Edge { bundle: position, height, ends: bundle.ends });
            }
        }
        Some(edge_list)
    }

    fn touching(&self, edge: usize) -> EdgeSet {
        let [a, b] = self.edges[edge].ends;
        self.around[a as usize] | self.around[b as usize]
    }

    /// The component of `within` that holds its lowest edge.
    fn component(&self, within: EdgeSet) -> EdgeSet {
        let mut reached = within & within.wrapping_neg();
        let mut fresh = reached;
        while fresh != 0 {
            fresh = each(fresh).fold(0, |near, edge| near | self.touching(edge)) & within & !reached;
            reached |= fresh;
        }
        reached
    }

    fn stays_connected(&self, part: EdgeSet, edge: usize) -> bool {
        let rest = part & !(1 << edge);
        let leaf = self.edges[edge].ends.iter().any(|&end| self.around[end as usize] & rest == 0);
        leaf || self.component(rest) == rest
    }

    /// Per number of missing relationships, the relaxations that keep at least one. The list ends at
    /// `max_missing`, or before the level that would bring the total above `most`.
    pub fn relaxations(
        &self,
        max_missing: u32,
        most: usize,
        ticker: &Ticker,
    ) -> Result<Vec<Vec<EdgeSet>>, Stopped> {
        let size = self.edges.len() as u32;
        let mut unseen = (0..size).fold(0, |all: EdgeSet, edge| all | 1 << edge);
        let mut components = Vec::new();
        while unseen != 0 {
            components.push(self.component(unseen));
            unseen &= !components[components.len() - 1];
        }
        let (mut levels, mut total) = (Vec::<Vec<EdgeSet>>::new(), 0);
        for missing in 0..size.min(max_missing.saturating_add(1)) {
            let mut level: Vec<_> =
                components.iter().copied().filter(|part| part.count_ones() == size - missing).collect();
            for &part in levels.last().into_iter().flatten() {
                ticker.tick(self.edges.len() * self.edges.len())?;
                let below_another = |edge: usize| {
                    self.edges
                        .get(edge + 1)
                        .is_some_and(|next| next.height > 1 && part >> (edge + 1) & 1 == 1)
                };
                let spare = |&edge: &usize| !below_another(edge) && self.stays_connected(part, edge);
                level.extend(each(part).filter(spare).map(|edge| part & !(1 << edge)));
                if level.len() > most * (missing as usize + 1) {
                    return Ok(levels); // each is made at most `missing` times
                }
            }
            level.sort_unstable();
            level.dedup();
            total += level.len();
            if total > most {
                break;
            }
            levels.push(level);
        }
        Ok(levels)
    }
}
