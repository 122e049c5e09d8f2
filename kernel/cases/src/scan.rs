//! The matches of a pattern that is one relationship between two nodes, read straight from the adjacency.
//!
//! Such a pattern has nothing to search for. Its matches come sorted by the node that they are read from, so
//! grouping by that node sorts nothing.

use nearmatch_matching::Query;

/// Appends the mappings in which pattern node `from` has the image `start` or a later one, until there are
/// about `most`. Returns the node to go on from. Conditions, symmetries and `induced` are not looked at.
pub fn scan_pairs(query: &Query, from: usize, start: u32, most: usize, rows: &mut Vec<u32>) -> u32 {
    let (graph, mut read) = (query.graph, 0);
    for v in start..graph.node_count() as u32 {
        if read >= most {
            return v;
        }
        read += 1;
        if !query.node_fits(from, v) {
            continue;
        }
        let mut last = v;
        read += graph.slots(v).len();
        for slot in graph.slots(v) {
            let x = graph.neighbours[slot];
            if query.relationship_fits(0, from, slot) && x != last && x != v && query.node_fits(1 - from, x) {
                rows.extend(if from == 0 { [v, x] } else { [x, v] });
                last = x;
            }
        }
    }
    graph.node_count() as u32
}
