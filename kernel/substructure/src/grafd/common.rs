//! A feature's largest connected common part with a graph, and whether it dominates (GrafD §5.1).
//!
//! A part dominates a graph if it has an embedding there such that the graph's other relationships
//! connect no two of the part's nodes (Theorem 5). A connected subgraph then cannot leave the part and
//! come back elsewhere, so its overlap with the part is connected: the triangle inequality holds.
//! Answering "no" is always safe, and is the answer once too many embeddings have been tried.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use nearmatch_base::{ABSENT, Graph, Link, Stopped, Ticker};

use super::feature::Feature;
use super::sequence::Sequences;
use super::verify::{Pair, Verifier};
use crate::{Fit, Shape};

const MAX_STEPS: usize = 1 << 12;

/// A graph to compare a feature with.
pub struct Other<'a, F> {
    pub fit: &'a F,
    pub graph: &'a Graph<'a>,
    pub nodes: Range<u32>,
    pub size: u32,
    /// An upper bound on the relationships in common.
    pub most: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Common {
    pub size: u32,
    pub dominates_feature: bool,
    pub dominates_other: bool,
}

/// Some of a feature's relationships.
struct Part {
    relationships: Vec<u32>,
    sequences: Sequences<'static>,
}

struct PartFit<'a, F>(&'a Part, &'a F);

impl<F: Fit> Fit for PartFit<'_, F> {
    #[inline]
    fn node(&self, wanted: u32, graph: &Graph, node: u32) -> bool {
        self.1.node(wanted, graph, node)
    }

    #[inline]
    fn relationship(&self, wanted: u32, graph: &Graph, link: Link) -> bool {
        self.1.relationship(self.0.relationships[wanted as usize], graph, link)
    }
}

/// One thread's working memory.
#[derive(Default)]
pub struct Comparer {
    verifier: Verifier,
    flood: Flood,
    /// By feature and set of relationships: the part, and whether it dominates the feature.
    parts: HashMap<(usize, u64), (Part, bool)>,
}

impl Comparer {
    /// `None` if both the feature and the other graph lack more than `reach` relationships of the other.
    pub fn compare<F: Fit>(
        &mut self,
        (position, feature): (usize, &Feature),
        other: &Other<F>,
        reach: u32,
        ticker: &Ticker,
    ) -> Result<Option<Common>, Stopped> {
        let smaller = feature.size().min(other.size);
        let sizes = smaller.saturating_sub(reach)..=smaller.min(other.most);
        if sizes.is_empty() {
            return Ok(None);
        }
        let Self { verifier, flood, parts } = self;
        let pair = Pair {
            sequences: &feature.sequences,
            fit: other.fit,
            graph: other.graph,
            nodes: other.nodes.clone(),
        };
        let size = match verifier.largest(&pair, sizes, ticker)? {
            None => return Ok(None),
            Some(0) => return Ok(Some(Common { size: 0, dominates_feature: true, dominates_other: true })),
            Some(size) => size,
        };
        let assigned = feature.sequences.shape.assign(&verifier.witness, other.fit, other.graph);
        let kept = assigned.iter().rev().fold(0, |kept, &r| kept << 1 | u64::from(r != ABSENT));
        let (part, dominates_feature) = parts.entry((position, kept)).or_insert_with(|| {
            let part = Part::new(feature, kept);
            let own = 0..feature.labels.len() as u32;
            let dominates = part.dominates(feature, &feature.graph.view(), own, verifier, flood, ticker);
            (part, dominates)
        });
        let dominates_other =
            part.dominates(other.fit, other.graph, other.nodes.clone(), verifier, flood, ticker);
        ticker.tick(64)?;
        Ok(Some(Common { size, dominates_feature: *dominates_feature, dominates_other }))
    }
}

impl Part {
    fn new(feature: &Feature, kept: u64) -> Self {
        let relationships: Vec<_> = (0..feature.size()).filter(|&r| kept >> r & 1 == 1).collect();
        let whole = &feature.sequences;
        let ends = relationships.iter().map(|&r| whole.shape.ends[r as usize]).collect();
        let shape = Shape::new(feature.labels.len(), ends);
        let frequencies = shape.bundles.iter().map(|bundle| whole.frequency(bundle.ends)).collect();
        Self { relationships, sequences: Sequences::new(Cow::Owned(shape), frequencies, false) }
    }

    /// Algorithm 3.
    fn dominates(
        &self,
        fit: &impl Fit,
        graph: &Graph,
        nodes: Range<u32>,
        verifier: &mut Verifier,
        flood: &mut Flood,
        ticker: &Ticker,
    ) -> bool {
        let joins = self.sequences.shape.ends.iter().filter(|[a, b]| a != b).count();
        let pair = Pair { sequences: &self.sequences, fit: &PartFit(self, fit), graph, nodes: nodes.clone() };
        let mut dominates = false;
        verifier.any_embedding(&pair, MAX_STEPS, &mut |image| {
            dominates = flood.keeps_apart(graph, nodes.clone(), image, joins);
            dominates || ticker.tick(4 * nodes.len()).is_err()
        });
        dominates
    }
}

#[derive(Default)]
struct Flood {
    /// Per node, the node of the image from which it was reached.
    source: Vec<u32>,
    stack: Vec<u32>,
}

impl Flood {
    /// Whether no two nodes of an image are connected other than by its own `joins` relationships.
    fn keeps_apart(&mut self, graph: &Graph, nodes: Range<u32>, image: &[u32], joins: usize) -> bool {
        let local = |node: u32| (node - nodes.start) as usize;
        self.source.clear();
        self.source.resize(nodes.len(), ABSENT);
        let image = || image.iter().copied().filter(|&node| node != ABSENT);
        image().for_each(|node| self.source[local(node)] = node);
        let mut inner = 0;
        for root in image() {
            self.stack.clear();
            self.stack.push(root);
            while let Some(node) = self.stack.pop() {
                for &next in graph.around(node) {
                    match self.source[local(next)] {
                        ABSENT => {
                            self.source[local(next)] = root;
                            self.stack.push(next);
                        }
                        source if source == root => {}
                        source if source == next && node == root => inner += 1,
                        _ => return false,
                    }
                }
            }
        }
        inner == 2 * joins
    }
}
