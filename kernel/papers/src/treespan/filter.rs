//! The neighbourhood filter (§4.1), and the frequencies that the order is planned from (§4.2).
//!
//! `v` is no candidate for `u` if δ(u, v) > θ, since δ counts relationships of `u` that are surely missing.

use nearmatch_base::{Stopped, Ticker};
use nearmatch_matching::Query;

use crate::candidates::Candidates;
use crate::neighbourhoods::{Neighbourhoods, Requirement};

pub struct Filtered {
    /// C(u).
    pub candidates: Vec<Candidates>,
    /// φ(u): how many graph nodes fit each pattern node.
    pub node_frequencies: Vec<usize>,
    /// For each two adjacent pattern nodes, φ(u, w): how many pairs of graph nodes fit them and their link.
    pub pair_frequencies: Vec<(usize, usize, usize)>,
}

impl Filtered {
    /// Without `theta`, every node that fits is a candidate.
    pub fn new(
        query: &Query,
        index: &Neighbourhoods,
        theta: Option<usize>,
        ticker: &Ticker,
    ) -> Result<Self, Stopped> {
        let unfiltered = Candidates::unfiltered(query, index, ticker)?;
        let node_frequencies: Vec<_> = unfiltered.iter().map(|found| found.nodes.len()).collect();
        let mut requirements = vec![Vec::new(); unfiltered.len()];
        let mut pair_frequencies = Vec::new();
        for bundle in query.bundles.iter().filter(|bundle| bundle.low != bundle.high) {
            let mut ends = [bundle.low, bundle.high];
            for u in ends {
                requirements[u].extend(query.members(bundle).iter().map(|&r| Requirement::of(query, r, u)));
            }
            ends.sort_by_key(|&u| node_frequencies[u]);
            let ([u, w], mut pairs) = (ends, 0);
            for &v in &unfiltered[u].nodes {
                ticker.tick(1 + bundle.size * query.graph.slots(v).len())?;
                let runs = query.graph.runs(v).filter(|&(x, _)| x != v && unfiltered[w].has(x));
                pairs +=
                    runs.filter(|(_, slots)| query.count_assignable(bundle, u, slots.clone()) > 0).count();
            }
            pair_frequencies.push((u, w, pairs));
        }
        let filter = |(unfiltered, mut requirements): (&Candidates, Vec<Requirement>)| {
            requirements.sort_unstable();
            unfiltered.passing(1 + 8 * requirements.len(), ticker, |v| {
                theta.is_none_or(|theta| index.shortfall(v, &requirements) <= theta)
            })
        };
        let candidates = unfiltered.iter().zip(requirements).map(filter).collect::<Result<_, _>>()?;
        Ok(Self { candidates, node_frequencies, pair_frequencies })
    }
}
