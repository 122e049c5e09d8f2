//! Nodes of a graph that a query cannot tell apart, such as the leaves around a hub.
//!
//! Twins have the same neighbours, and they and their relationships fit the same elements of the query.
//! Swapping two turns any mapping into one that is as good, so a search may use each family in a fixed
//! order. That takes a hub with `d` leaves from `d` to the power of the query's leaves down to one try.

use std::ops::Range;

use nearmatch_base::{ABSENT, Graph, Link, Stopped, Ticker};

use crate::{Fit, Shape};

/// Around nodes of a lower degree, twins cost less to try than to find.
const HUB: u32 = 10;

/// Per node, counted from the first, its next twin or [`ABSENT`]. Empty if the graph has no hub.
pub fn next_twins(
    shape: &Shape,
    fit: &impl Fit,
    graph: &Graph,
    nodes: Range<u32>,
    ticker: &Ticker,
) -> Result<Vec<u32>, Stopped> {
    let offsets = &graph.offsets[nodes.start as usize..=nodes.end as usize];
    if offsets.windows(2).fold(0, |most, bounds| most.max(bounds[1] - bounds[0])) < HUB {
        return Ok(Vec::new());
    }
    let answers = |node: u32| -> Vec<bool> {
        let ways = graph.slots(node).flat_map(|slot| [0, 1].map(|turn| Link(graph.links[slot] ^ turn)));
        let relationships =
            ways.flat_map(|link| (0..shape.size()).map(move |wanted| fit.relationship(wanted, graph, link)));
        (0..shape.node_count() as u32)
            .map(|wanted| fit.node(wanted, graph, node))
            .chain(relationships)
            .collect()
    };
    let mut loopless: Vec<_> = nodes.clone().filter(|&node| !graph.around(node).contains(&node)).collect();
    loopless.sort_by_key(|&node| graph.around(node));
    let mut next = vec![ABSENT; nodes.len()];
    for alike in
        loopless.chunk_by(|&a, &b| graph.around(a) == graph.around(b)).filter(|alike| alike.len() > 1)
    {
        let mut last_of_family = std::collections::HashMap::new();
        for &node in alike {
            let answers = answers(node);
            ticker.tick(32 + answers.len())?;
            if let Some(last) = last_of_family.insert(answers, node) {
                next[(last - nodes.start) as usize] = node - nodes.start;
            }
        }
    }
    Ok(next)
}
