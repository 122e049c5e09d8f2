//! Which node to branch on next. Any choice gives the same matches.

use super::Frontier;
use crate::set::Set;
use crate::sets::Sets;

/// An image that misses one more relationship leaves less budget, so it counts as this much of a case.
const DEARER: f32 = 0.2;
/// Waiting counts as this many of the next dearer images.
const WAITING: f32 = 20.0;

/// Lower is better: few cases, and many unmapped neighbours to narrow. Loose nodes come last.
#[inline(always)]
pub fn branching_score(cases: f32, onward: usize) -> f32 {
    let onward = onward as f32;
    if onward == 0.0 { 1e9 + cases } else { (cases - 0.7) / (onward * (1.0 + onward) * (1.0 + onward)) }
}

impl<S: Sets> Frontier<'_, S> {
    /// About how many cases a step on the open node `u` has, where the dearer ones count for less.
    #[inline(always)]
    pub fn cases(&self, u: usize, slack: usize) -> f32 {
        let domain = self.domain(u);
        let allowed = domain.least() + slack;
        let (mut cases, mut share, mut cheaper) = (0.0, 1.0, 0);
        for cost in domain.least()..domain.top(allowed) + 1 {
            let size = self.size(u, cost);
            cases += share * size.saturating_sub(cheaper) as f32;
            (share, cheaper) = (share * DEARER, size);
        }
        if domain.waits_within(allowed) { cases + share * WAITING } else { cases }
    }

    /// Whether the open node `u` of `nodes`, which are whole pieces, may wait.
    #[inline(always)]
    pub fn may_wait(&self, u: usize, nodes: Set, slack: usize) -> bool {
        // If the only open node waited, nothing would ever reach these nodes.
        !(nodes & self.open).is_single() && self.domain(u).waits_within(self.domain(u).least() + slack)
    }

    /// The best open node of `nodes`, which are whole pieces, and whether it may wait.
    #[inline(always)]
    pub fn choose(&self, nodes: Set, slack: usize) -> Option<(usize, bool)> {
        let (mut best, mut lowest) = (None, f32::INFINITY);
        for u in nodes & self.open {
            let score = branching_score(self.cases(u, slack), (self.space.around[u] & nodes).len());
            if score < lowest {
                (best, lowest) = (Some(u), score);
            }
        }
        best.map(|u| (u, self.may_wait(u, nodes, slack)))
    }
}
