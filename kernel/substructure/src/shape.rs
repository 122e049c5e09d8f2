//! The structure of a query, apart from what fits its elements.
//!
//! The relationships between one pair of nodes, or the loops at one node, form a *bundle*. Node mappings
//! are injective, so two bundles never compete for a relationship of the graph, and the most that one
//! bundle keeps is a bipartite matching of its own.

use std::collections::BTreeMap;
use std::ops::Range;

use nearmatch_base::{ABSENT, BipartiteMatching, Graph, Link};

/// Which elements of a graph may stand for those of a query.
pub trait Fit {
    fn node(&self, wanted: u32, graph: &Graph, node: u32) -> bool;

    /// `link` is the graph's relationship as seen from the image of the source of `wanted`.
    fn relationship(&self, wanted: u32, graph: &Graph, link: Link) -> bool;
}

#[derive(Clone, Debug)]
pub struct Bundle {
    pub ends: [u32; 2],
    pub relationships: Vec<u32>,
}

impl Bundle {
    #[inline]
    pub fn size(&self) -> u32 {
        self.relationships.len() as u32
    }

    #[inline]
    pub fn other_end(&self, end: u32) -> u32 {
        self.ends[0] ^ self.ends[1] ^ end
    }
}

#[derive(Clone, Debug)]
pub struct Shape {
    /// Per relationship, its source and target.
    pub ends: Vec<[u32; 2]>,
    pub bundles: Vec<Bundle>,
    /// Per node, the bundles that touch it.
    pub around: Vec<Vec<u32>>,
}

impl Shape {
    pub fn new(nodes: usize, ends: Vec<[u32; 2]>) -> Self {
        let mut pairs = BTreeMap::<_, Vec<u32>>::new();
        for (relationship, &[a, b]) in (0..).zip(&ends) {
            pairs.entry([a.min(b), a.max(b)]).or_default().push(relationship);
        }
        let mut around = vec![Vec::new(); nodes];
        for (bundle, &[a, b]) in (0..).zip(pairs.keys()) {
            around[a as usize].push(bundle);
            if a != b {
                around[b as usize].push(bundle);
            }
        }
        let bundles = pairs.into_iter().map(|(ends, relationships)| Bundle { ends, relationships }).collect();
        Self { ends, bundles, around }
    }

    pub fn node_count(&self) -> usize {
        self.around.len()
    }

    /// The number of relationships.
    pub fn size(&self) -> u32 {
        self.ends.len() as u32
    }

    /// How many of a bundle's relationships find one of their own among `slots`, which lead from the
    /// image of its end `from` to that of its other end.
    #[inline(always)]
    pub fn kept(
        &self,
        bundle: &Bundle,
        from: u32,
        fit: &impl Fit,
        graph: &Graph,
        slots: Range<usize>,
    ) -> u32 {
        match bundle.relationships[..] {
            [only] => u32::from(slots.into_iter().any(|slot| self.fits(only, from, fit, graph, slot))),
            _ if slots.is_empty() => 0,
            _ => self.match_bundle(bundle, from, fit, graph, slots, |_, _| ()),
        }
    }

    /// Calls `each` with every relationship and slot of a maximum matching, and returns its size.
    /// Earlier relationships are kept first, and take the lower slots.
    #[inline(never)]
    fn match_bundle(
        &self,
        bundle: &Bundle,
        from: u32,
        fit: &impl Fit,
        graph: &Graph,
        slots: Range<usize>,
        mut each: impl FnMut(usize, usize),
    ) -> u32 {
        let candidates =
            |r: usize| slots.clone().filter(move |&slot| self.fits(r as u32, from, fit, graph, slot));
        let matching =
            BipartiteMatching::maximum(bundle.relationships.iter().map(|&r| r as usize), candidates);
        matching.pairs().for_each(|(r, slot)| each(r, slot));
        matching.pairs().len() as u32
    }

    #[inline]
    fn fits(&self, wanted: u32, from: u32, fit: &impl Fit, graph: &Graph, slot: usize) -> bool {
        let backwards = self.ends[wanted as usize][0] != from;
        fit.relationship(wanted, graph, Link(graph.links[slot] ^ u32::from(backwards)))
    }

    /// Per relationship, the graph relationship assigned to it under a mapping, or [`ABSENT`].
    pub fn assign(&self, image: &[u32], fit: &impl Fit, graph: &Graph) -> Vec<u32> {
        let mut assigned = vec![ABSENT; self.ends.len()];
        for bundle in &self.bundles {
            let [a, b] = bundle.ends.map(|end| image[end as usize]);
            if a != ABSENT && b != ABSENT {
                self.match_bundle(bundle, bundle.ends[0], fit, graph, graph.between(a, b), |r, slot| {
                    assigned[r] = graph.link(slot).relationship();
                });
            }
        }
        assigned
    }
}
