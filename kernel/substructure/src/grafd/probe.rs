//! The distances between a query and each feature, in the three readings that keep the rules sound.
//!
//! The index compares label sets and types by equality, but an element of a query may fit several, and
//! may have a property map that the index knows nothing of. Each rule passes through a feature element
//! `x`, a query element `u` and a graph element `v`, and needs its own link between `u` and `x`:
//!
//! - Pruning Rule 1 has `u` fit `v = x`, so it must count every `x` that `u` *may* fit.
//! - Pruning Rule 2 has `u` fit `v` and concludes `v = x`, so `x` must be the *only* thing `u` fits.
//! - Validation has `v = x` and concludes that `u` fits `v`, so `u` must *surely* fit `x`.

use nearmatch_base::graph::OwnedGraph;
use nearmatch_base::{Graph, Link, Stopped, Ticker};

use super::common::{Comparer, Other};
use super::feature::Feature;
use super::index::cell;
use crate::{Fit, Query, Test};

#[derive(Clone, Copy)]
enum Reading {
    May,
    Only,
    Surely,
}

/// The query as the graph in which a feature is sought.
struct Reversed<'a> {
    query: &'a Query<'a>,
    feature: &'a Feature,
    /// Per node and relationship of the query, whether it takes part in this reading.
    nodes: &'a [bool],
    relationships: &'a [bool],
}

impl Fit for Reversed<'_> {
    #[inline]
    fn node(&self, wanted: u32, _: &Graph, node: u32) -> bool {
        self.nodes[node as usize]
            && self.query.of_node(node).codes[self.feature.labels[wanted as usize] as usize]
    }

    #[inline]
    fn relationship(&self, wanted: u32, _: &Graph, link: Link) -> bool {
        let own = link.relationship();
        self.relationships[own as usize]
            && (link.outgoing() || !self.query.directed[own as usize])
            && self.query.of_relationship(own).codes[self.feature.relationships[wanted as usize].2 as usize]
    }
}

/// For "may", "only" and "surely" in turn, a cell per feature, as in the index.
pub fn probe(
    query: &Query,
    features: &[Feature],
    directed: bool,
    reach: u32,
    ticker: &Ticker,
) -> Result<Vec<u8>, Stopped> {
    let shape = &query.shape;
    let relationships: Vec<_> = shape.ends.iter().map(|&[source, target]| (source, target, 0)).collect();
    let owned = OwnedGraph::new(&vec![0; shape.node_count()], &relationships, directed);
    let graph = &owned.view();

    let (mut comparer, mut cells) = (Comparer::default(), Vec::new());
    let mut readings = Vec::new();
    for reading in [Reading::May, Reading::Only, Reading::Surely] {
        let counts = |test: &Test, either_way: bool| match reading {
            Reading::May => true,
            Reading::Only => !either_way && test.codes.iter().filter(|&&fits| fits).count() <= 1,
            Reading::Surely => test.rows.is_none(),
        };
        let either_way = |r: usize| directed && !query.directed[r] && shape.ends[r][0] != shape.ends[r][1];
        let nodes: Vec<_> = (0..shape.node_count() as u32).map(|u| counts(query.of_node(u), false)).collect();
        let relationships: Vec<_> =
            (0..shape.size()).map(|r| counts(query.of_relationship(r), either_way(r as usize))).collect();
        let taking_part = (nodes, relationships);
        if let Some(same) = readings.iter().position(|earlier| *earlier == taking_part) {
            cells.extend_from_within(same * features.len()..(same + 1) * features.len());
        } else {
            for (position, feature) in features.iter().enumerate() {
                let fit = &Reversed { query, feature, nodes: &taking_part.0, relationships: &taking_part.1 };
                let other = Other {
                    fit,
                    graph,
                    nodes: 0..shape.node_count() as u32,
                    size: shape.size(),
                    most: shape.size(),
                };
                cells.push(cell(feature, comparer.compare((position, feature), &other, reach, ticker)?));
            }
        }
        readings.push(taking_part);
    }
    Ok(cells)
}
