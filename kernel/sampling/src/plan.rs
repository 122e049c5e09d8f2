//! What `engine/matching/sampling/planning.py` decides.

use nearmatch_matching::{Query, Set};

/// The matches that leave just these nodes unmapped.
#[derive(Clone, Copy, Debug)]
pub struct Start {
    pub left_out: Set,
    /// How many relationships those nodes have.
    pub cost: usize,
    /// How many matches each such mapping counts for.
    pub factor: f64,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// The nodes, each next to an earlier one. The first that can be mapped is mapped next.
    pub order: Vec<usize>,
    /// The greatest distance.
    pub budget: usize,
    /// Per relationship, whether it is kept wherever both its ends are mapped.
    pub firm: Vec<bool>,
    pub starts: Vec<Start>,
}

impl Plan {
    pub fn is_valid(&self, query: &Query) -> bool {
        let (everyone, mut mapped) = (Set::below(query.nodes.len()), Set::EMPTY);
        let mut follows = |u: usize| {
            let is_next = u < query.nodes.len() && (mapped.is_empty() || query.around[u].meets(mapped));
            let before = mapped;
            mapped = if is_next { mapped.with(u) } else { mapped };
            mapped != before
        };
        self.order.len() == query.nodes.len()
            && self.order.iter().all(|&u| follows(u))
            && self.firm.len() == query.relationships.len()
            && self.starts.iter().all(|start| {
                let Start { left_out, cost, .. } = *start;
                (left_out - everyone).is_empty()
                    && left_out != everyone
                    && (usize::from(!left_out.is_empty())..=self.budget).contains(&cost)
            })
    }

    pub(crate) fn leaves_nodes_out(&self) -> bool {
        self.starts.iter().any(|start| !start.left_out.is_empty())
    }
}
