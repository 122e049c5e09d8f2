//! The structure of a query, apart from what fits its elements.
//!
//! The relationships between one pair of nodes, or the loops at one node, form a *bundle*. Node mappings
//! are injective, so two bundles never compete for a relationship of the graph, and the most that one
//! bundle keeps is a bipartite matching of its own.

use std::collections::BTreeMap;
use std::ops::Range;

use nearmatch_base::{ABSENT, Graph, Link, Seating};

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
            _ => self.assign(bundle, from, fit, graph, slots).iter().filter(|&&r| r != ABSENT).count() as u32,
        }
    }

    /// Per slot, the relationship of the bundle that it serves in a largest assignment, or [`ABSENT`].
    /// Earlier relationships are kept first, and take the lower slots.
    #[inline(never)]
    pub fn assign(
        &self,
        bundle: &Bundle,
        from: u32,
        fit: &impl Fit,
        graph: &Graph,
        slots: Range<usize>,
    ) -> Vec<u32> {
        let fits = |wanted, place| self.fits(wanted, from, fit, graph, slots.start + place);
        let mut seating = Seating::new(slots.len(), fits);
        for &wanted in &bundle.relationships {
            seating.seat(wanted);
        }
        seating.holders
    }

    #[inline]
    fn fits(&self, wanted: u32, from: u32, fit: &impl Fit, graph: &Graph, slot: usize) -> bool {
        let backwards = self.ends[wanted as usize][0] != from;
        fit.relationship(wanted, graph, Link(graph.links[slot] ^ u32::from(backwards)))
    }

    /// Per relationship, the one of the graph that serves it under a mapping, or [`ABSENT`].
    pub fn served(&self, image: &[u32], fit: &impl Fit, graph: &Graph) -> Vec<u32> {
        let mut served = vec![ABSENT; self.ends.len()];
        for bundle in &self.bundles {
            let [a, b] = bundle.ends.map(|end| image[end as usize]);
            if a != ABSENT && b != ABSENT {
                let slots = graph.between(a, b);
                for (slot, wanted) in
                    slots.clone().zip(self.assign(bundle, bundle.ends[0], fit, graph, slots))
                {
                    if wanted != ABSENT {
                        served[wanted as usize] = graph.link(slot).relationship();
                    }
                }
            }
        }
        served
    }
}
