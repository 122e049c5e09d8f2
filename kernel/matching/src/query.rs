//! A pattern, resolved against one graph: which nodes and relationships each of its elements accepts.

use nearmatch_base::Graph;

use crate::conditions::Conditions;
use crate::set::{MAX_NODES, Set};
use crate::symmetry::Symmetry;

/// In each field, `None` accepts anything.
#[derive(Clone, Debug, Default)]
pub struct NodeFit<'a> {
    /// The ascending codes of the label sets that fit.
    pub labels: Option<&'a [u32]>,
    /// Per graph node, whether it passes the predicates.
    pub mask: Option<&'a [bool]>,
    /// The ascending graph nodes that the node is anchored to.
    pub anchors: Option<&'a [u32]>,
}

impl NodeFit<'_> {
    pub fn accepts_all(&self) -> bool {
        self.labels.is_none() && self.mask.is_none() && self.anchors.is_none()
    }
}

#[derive(Clone, Debug, Default)]
pub struct RelationshipFit<'a> {
    pub source: usize,
    pub target: usize,
    pub directed: bool,
    /// The ascending codes of the types that fit, or `None` for any.
    pub types: Option<&'a [u32]>,
    /// Per graph relationship, whether it passes the predicates.
    pub mask: Option<&'a [bool]>,
    /// Whether a match must not miss it.
    pub required: bool,
}

impl RelationshipFit<'_> {
    pub fn accepts_all(&self) -> bool {
        self.types.is_none() && self.mask.is_none()
    }

    /// Whether a graph relationship has a fitting type and passes the predicates, whatever its direction.
    #[inline]
    pub fn accepts(&self, graph: &Graph, relationship: u32) -> bool {
        self.types.is_none_or(|types| accepts(Some(types), graph.types[relationship as usize]))
            && self.mask.is_none_or(|mask| mask[relationship as usize])
    }
}

/// All the pattern's relationships between two nodes, `low <= high`. They compete for the same graph
/// relationships and no others do, so a mapping's distance is a sum over bundles.
#[derive(Clone, Copy, Debug)]
pub struct Bundle {
    pub low: usize,
    pub high: usize,
    first: usize,
    /// How many relationships it has, which is what its absence costs.
    pub size: usize,
}

const NO_BUNDLE: u16 = u16::MAX;

#[derive(Clone, Debug)]
pub struct Query<'a> {
    pub graph: Graph<'a>,
    pub nodes: Vec<NodeFit<'a>>,
    pub relationships: Vec<RelationshipFit<'a>>,
    /// Whether every graph relationship among the matched nodes must serve the pattern.
    pub induced: bool,
    /// Under `unique`, the symmetries; otherwise there are none.
    pub symmetry: &'a Symmetry,
    /// [`Query::new`] sets none.
    pub conditions: Conditions<'a>,
    /// Self-loops included.
    pub bundles: Vec<Bundle>,
    /// Per node, the other nodes that it shares a bundle with.
    pub around: Vec<Set>,
    by_bundle: Vec<usize>,
    bundle_index: Vec<u16>,
}

impl<'a> Query<'a> {
    /// # Panics
    /// If there are more than [`MAX_NODES`] nodes, or a relationship ends at none of them.
    pub fn new(
        graph: Graph<'a>,
        nodes: Vec<NodeFit<'a>>,
        relationships: Vec<RelationshipFit<'a>>,
        induced: bool,
        symmetry: &'a Symmetry,
    ) -> Self {
        let count = nodes.len();
        assert!(count <= MAX_NODES);
        let mut bundles = Vec::with_capacity(relationships.len());
        let mut around = vec![Set::EMPTY; count];
        let mut bundle_index = vec![NO_BUNDLE; count * count];
        for r in &relationships {
            let (low, high) = (r.source.min(r.target), r.source.max(r.target));
            if bundle_index[low * count + high] == NO_BUNDLE {
                bundle_index[low * count + high] = bundles.len() as u16;
                bundle_index[high * count + low] = bundles.len() as u16;
                bundles.push(Bundle { low, high, first: 0, size: 0 });
                around[low] |= Set::of(high).without(low);
                around[high] |= Set::of(low).without(high);
            }
            bundles[bundle_index[low * count + high] as usize].size += 1;
        }
        let mut end = 0;
        for bundle in &mut bundles {
            end += bundle.size;
            bundle.first = end;
        }
        let mut by_bundle = vec![0; end];
        for (position, r) in relationships.iter().enumerate().rev() {
            let bundle = &mut bundles[bundle_index[r.source * count + r.target] as usize];
            bundle.first -= 1;
            by_bundle[bundle.first] = position;
        }
        let conditions = Conditions::default();
        Self {
            graph,
            nodes,
            relationships,
            induced,
            symmetry,
            conditions,
            bundles,
            around,
            by_bundle,
            bundle_index,
        }
    }

    /// The position in `bundles` of the one between two nodes, or of a node's self-loops.
    #[inline]
    pub fn bundle_between(&self, u: usize, w: usize) -> Option<usize> {
        let bundle = self.bundle_index[u * self.nodes.len() + w];
        (bundle != NO_BUNDLE).then_some(bundle as usize)
    }

    /// A bundle's relationships, in the pattern's order.
    #[inline]
    pub fn members(&self, bundle: &Bundle) -> &[usize] {
        &self.by_bundle[bundle.first..bundle.first + bundle.size]
    }

    /// Whether graph node `v` has the labels and passes the predicates and anchors of pattern node `u`.
    #[inline]
    pub fn node_fits(&self, u: usize, v: u32) -> bool {
        let fit = &self.nodes[u];
        accepts(fit.labels, self.graph.labels[v as usize])
            && fit.mask.is_none_or(|mask| mask[v as usize])
            && accepts(fit.anchors, v)
    }

    /// Whether the graph relationship in a slot can serve a pattern relationship, where the slot's
    /// owner is the image of that relationship's end `from`.
    #[inline]
    pub fn relationship_fits(&self, relationship: usize, from: usize, slot: usize) -> bool {
        let (fit, link) = (&self.relationships[relationship], self.graph.link(slot));
        (!(fit.directed && self.graph.directed) || link.outgoing() == (fit.source == from))
            && fit.accepts(&self.graph, link.relationship())
    }
}

#[inline]
fn accepts(allowed: Option<&[u32]>, value: u32) -> bool {
    match allowed {
        None => true,
        Some(&[only]) => only == value,
        Some(values) => values.binary_search(&value).is_ok(),
    }
}
