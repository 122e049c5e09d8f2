//! A feature: a small connected graph in the collection's own codes, which fit by equality.

use std::borrow::Cow;

use nearmatch_base::graph::OwnedGraph;
use nearmatch_base::{Graph, Link};

use super::sequence::Sequences;
use crate::{Fit, Members, Shape};

/// A distance from a feature has to fit in six bits, beside the mark for "unknown".
pub const LARGEST: usize = 62;

/// A source, a target and a type.
pub type Relationship = (u32, u32, u32);

pub struct Feature {
    pub labels: Vec<u32>,
    pub relationships: Vec<Relationship>,
    pub graph: OwnedGraph,
    pub sequences: Sequences<'static>,
}

impl Feature {
    /// `siblings` is the number of features whose buffer trees are kept at the same time.
    pub fn new(
        labels: Vec<u32>,
        relationships: Vec<Relationship>,
        members: &Members,
        siblings: usize,
    ) -> Result<Self, &'static str> {
        let inside =
            relationships.iter().all(|&(source, target, _)| (source.max(target) as usize) < labels.len());
        if !inside || relationships.len() > LARGEST {
            return Err("a feature is malformed");
        }
        let shape = Shape::new(labels.len(), relationships.iter().map(|r| [r.0, r.1]).collect());
        let frequencies = shape.bundles.iter().map(|bundle| {
            let (source, target, kind) = relationships[bundle.relationships[0] as usize];
            let [source, target] = [source, target].map(|end| labels[end as usize]);
            members.frequency(|code| code == source, |code| code == kind, |code| code == target)
        });
        let frequencies = frequencies.collect();
        let sequences = Sequences::new(Cow::Owned(shape), frequencies, true).sharing_memory_with(siblings);
        let graph = OwnedGraph::new(&labels, &relationships, members.graph.directed);
        Ok(Self { labels, relationships, graph, sequences })
    }

    pub fn size(&self) -> u32 {
        self.relationships.len() as u32
    }
}

impl Fit for Feature {
    #[inline]
    fn node(&self, wanted: u32, graph: &Graph, node: u32) -> bool {
        self.labels[wanted as usize] == graph.labels[node as usize]
    }

    #[inline]
    fn relationship(&self, wanted: u32, graph: &Graph, link: Link) -> bool {
        (link.outgoing() || !graph.directed)
            && self.relationships[wanted as usize].2 == graph.types[link.relationship() as usize]
    }
}
