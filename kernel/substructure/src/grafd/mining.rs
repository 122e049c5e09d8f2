//! The ways in which a feature grows by one step, and the graphs in which each occurs (GrafD §5.4).
//!
//! Features only steer the filter, and every distance in the index is computed on its own. So a support
//! that is too low, because a graph had more embeddings than were tried, costs no answer.

use std::collections::BTreeMap;

use nearmatch_base::{ABSENT, Graph, Stopped, Ticker};

use super::feature::{Feature, LARGEST, Relationship};
use super::verify::{Pair, Verifier};
use crate::Members;

const MAX_STEPS: usize = 1 << 11;

/// The label of the new node, if there is one, and the new relationships.
pub type Growth = (Option<u32>, Vec<Relationship>);
/// A bit per graph of the sample.
pub type Support = Vec<u8>;

#[derive(Default)]
pub struct Grown {
    pub support: Support,
    pub growths: BTreeMap<Growth, Support>,
}

/// Looks in those graphs of the sample that `within` marks. An `induced` feature grows by a node with
/// all its relationships, and any other by one relationship.
pub fn grow(
    feature: &Feature,
    members: &Members,
    sample: &[u32],
    within: &[u8],
    induced: bool,
    ticker: &Ticker,
) -> Result<Grown, Stopped> {
    let mut grown = Grown { support: vec![0; within.len()], growths: BTreeMap::new() };
    let (mut verifier, mut growth, graph) = (Verifier::default(), (None, Vec::new()), &members.graph);
    for (bit, &member) in sample.iter().enumerate().filter(|(bit, _)| within[bit / 8] >> (bit % 8) & 1 == 1) {
        let nodes = members.nodes(member as usize);
        let mut visit = |image: &[u32]| {
            let site = Site { feature, graph, image };
            if induced && !site.is_induced() {
                return ticker.tick(64).is_err();
            }
            grown.support[bit / 8] |= 1 << (bit % 8);
            let mut note = |growth: &Growth| {
                if feature.relationships.len() + growth.1.len() <= LARGEST {
                    let support = match grown.growths.get_mut(growth) {
                        Some(support) => support,
                        None => grown.growths.entry(growth.clone()).or_insert(vec![0; within.len()]),
                    };
                    support[bit / 8] |= 1 << (bit % 8);
                }
            };
            let mut reached = 0;
            for &from in image {
                for (other, slots) in graph.runs(from).take(MAX_STEPS) {
                    reached += 1;
                    if !induced {
                        for slot in slots.take(LARGEST) {
                            site.by_relationship(from, slot, &mut growth).then(|| note(&growth));
                        }
                    } else if !image.contains(&other) {
                        site.by_node(other, &mut growth);
                        note(&growth);
                    }
                }
            }
            if image.is_empty() {
                for node in nodes.clone().take(MAX_STEPS) {
                    site.by_node(node, &mut growth);
                    note(&growth);
                }
            }
            ticker.tick(16 * reached).is_err()
        };
        match (&feature.labels[..], feature.size()) {
            ([], _) => visit(&[]),
            (&[label], 0) => nodes
                .clone()
                .take(MAX_STEPS)
                .any(|node| graph.labels[node as usize] == label && visit(&[node])),
            _ => {
                let pair = Pair { sequences: &feature.sequences, fit: feature, graph, nodes: nodes.clone() };
                verifier.any_embedding(&pair, MAX_STEPS, &mut visit)
            }
        };
        ticker.tick(8 * nodes.len())?;
    }
    Ok(grown)
}

/// One embedding of a feature.
struct Site<'a> {
    feature: &'a Feature,
    graph: &'a Graph<'a>,
    image: &'a [u32],
}

impl Site<'_> {
    fn place(&self, node: u32) -> u32 {
        self.image.iter().position(|&mapped| mapped == node).map_or(ABSENT, |place| place as u32)
    }

    fn is_induced(&self) -> bool {
        let inner =
            |&node: &u32| self.graph.around(node).iter().filter(|next| self.image.contains(next)).count();
        self.image.iter().map(inner).sum::<usize>() == self.feature.graph.view().neighbours.len()
    }

    /// The relationship in a slot, between the feature's nodes `own` and `other`.
    fn relationship(&self, graph: &Graph, own: u32, other: u32, slot: usize) -> Relationship {
        let forward = if graph.directed { graph.link(slot).outgoing() } else { own <= other };
        if forward { (own, other, graph.slot_type(slot)) } else { (other, own, graph.slot_type(slot)) }
    }

    fn by_node(&self, node: u32, growth: &mut Growth) {
        let new = self.image.len() as u32;
        growth.0 = Some(self.graph.labels[node as usize]);
        growth.1.clear();
        for slot in self.graph.slots(node) {
            let other = self.graph.neighbours[slot];
            let place = if other == node { new } else { self.place(other) };
            growth.1.extend((place != ABSENT).then(|| self.relationship(self.graph, new, place, slot)));
        }
        growth.1.sort_unstable();
    }

    /// Returns false if the feature has used up the relationships of that kind there.
    fn by_relationship(&self, from: u32, slot: usize, growth: &mut Growth) -> bool {
        let to = self.graph.neighbours[slot];
        let (own, other) = (self.place(from), self.place(to).min(self.image.len() as u32));
        let added = self.relationship(self.graph, own, other, slot);
        let is_new = other as usize == self.image.len();
        growth.0 = is_new.then(|| self.graph.labels[to as usize]);
        growth.1.clear();
        growth.1.push(added);
        let alike = |graph: &Graph, a, b| {
            graph.between(a, b).filter(|&slot| self.relationship(graph, own, other, slot) == added).count()
        };
        is_new || alike(self.graph, from, to) > alike(&self.feature.graph.view(), own, other)
    }
}
