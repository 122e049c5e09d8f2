//! The distances from each feature to each member, with their two dominance flags (GrafD §5.2).

use std::ops::Range;

use nearmatch_base::{Control, Graph, Stopped, spread};

use super::common::{Common, Comparer, Other};
use super::feature::{Feature, LARGEST};
use crate::Members;

/// One byte: the distance from the feature, then whether the common part dominates the other graph,
/// then whether it dominates the feature.
pub fn cell(feature: &Feature, common: Option<Common>) -> u8 {
    common.map_or((LARGEST as u8 + 1) << 2, |common| {
        ((feature.size() - common.size) as u8) << 2
            | u8::from(common.dominates_other) << 1
            | u8::from(common.dominates_feature)
    })
}

/// A row of cells per member, with a cell per feature.
pub fn rows(
    features: &[Feature],
    members: &Members,
    range: Range<usize>,
    reach: u32,
    control: &Control,
) -> Result<Vec<u8>, Stopped> {
    let wanted: Vec<_> = features.iter().map(|f| kinds(&f.graph.view(), 0..f.labels.len() as u32)).collect();
    let start = || (Comparer::default(), Vec::new());
    let states = spread(control, range.len(), start, |(comparer, done), task, ticker| {
        let (graph, nodes) = (&members.graph, members.nodes(range.start + task));
        let present = kinds(graph, nodes.clone());
        let size = present.iter().map(|kind| kind.1).sum();
        let mut row = Vec::with_capacity(features.len());
        for (position, feature) in features.iter().enumerate() {
            let count =
                |kind| present.binary_search_by_key(kind, |k| k.0).map_or(0, |found| present[found].1);
            let most = wanted[position].iter().map(|(kind, times)| count(kind).min(*times)).sum();
            let other = Other { fit: feature, graph, nodes: nodes.clone(), size, most };
            row.push(cell(feature, comparer.compare((position, feature), &other, reach, ticker)?));
        }
        done.push((task, row));
        ticker.tick(16 * features.len())
    });
    let mut done: Vec<_> = states.into_iter().flat_map(|state| state.1).collect();
    done.sort_unstable_by_key(|row| row.0);
    if done.len() == range.len() {
        Ok(done.into_iter().flat_map(|row| row.1).collect())
    } else {
        Err(Stopped)
    }
}

/// How many relationships there are of each type between each two label sets, in order.
fn kinds(graph: &Graph, nodes: Range<u32>) -> Vec<([u32; 3], u32)> {
    let mut all = Vec::new();
    for node in nodes {
        for slot in graph.slots(node).filter(|&slot| graph.link(slot).outgoing()) {
            let [a, b] = [node, graph.neighbours[slot]].map(|end| graph.labels[end as usize]);
            all.push([a.min(b), a.max(b), graph.slot_type(slot)]);
        }
    }
    all.sort_unstable();
    all.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32)).collect()
}
