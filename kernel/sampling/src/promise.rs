//! How many matches a partial mapping may lead to: a product of one factor per bundle that leaves it.
//!
//! Let `h(x)` bound the ways to map the nodes after `b`, if `b` maps to `x`, and let `b` have `k` earlier
//! neighbours. The sum of `h` over the intersection of their `k` lists is at most the geometric mean of its sums
//! over each list. So each of those bundles has the `k`th root of its own sum as its factor. The product bounds
//! the exact matches from above, and for a tree it errs only by the mappings that repeat a node.
//!
//! A bundle that can be missing gets a share of the mean sum on top. So a promise is 0 only where there is no
//! match, which is all that the estimate needs to be unbiased, and is otherwise at least 1.

use nearmatch_base::Ticker;
use nearmatch_matching::{Failure, Query};

use crate::plan::Plan;
use crate::space::{Arc, NEVER, Space, take};

/// The share of the mean that a bundle gets for being missing.
const MISSING_SHARE: f64 = 0.3;
/// Promises are cut off here, so that one times a weight stays finite.
pub(crate) const GREATEST: f64 = 1e120;

pub(crate) struct Promise {
    /// Per arc, its factor by the candidate that it leaves. Then per node, the product of those to later nodes.
    pub tables: Vec<Vec<f64>>,
    /// Per arc, its factor for a typical partial mapping.
    pub typical: Vec<f64>,
    /// Per node, the sum of its products.
    pub totals: Vec<f64>,
}

impl Promise {
    pub fn new(
        query: &Query,
        plan: &Plan,
        space: &Space,
        bytes: &mut usize,
        ticker: &Ticker,
    ) -> Result<Self, Failure> {
        let (arcs, may_leave_out) = (space.arcs.len(), plan.leaves_nodes_out());
        let width = plan.order.len();
        let mut promise = Self {
            tables: vec![Vec::new(); arcs + width],
            typical: vec![1.0; arcs],
            totals: vec![0.0; width],
        };
        for &u in plan.order.iter().rev() {
            let own = || space.arcs.iter().enumerate().filter(|(_, arc)| arc.from == u);
            take(bytes, 8 * space.candidates(u).len() * (1 + own().count()))?;
            let mut product = vec![1.0; space.candidates(u).len()];
            if !may_leave_out {
                rule_out(space, own().map(|(_, arc)| arc), plan.budget, &mut product);
            }
            for (position, arc) in own() {
                let is_onward = space.later[u].has(arc.to);
                let sharing =
                    if is_onward { query.around[arc.to] - space.later[arc.to] } else { space.later[arc.to] };
                let onward = is_onward.then(|| &promise.tables[arcs + arc.to][..]);
                let mut sums = sum_lists(space, arc, onward, ticker)?;
                if may_leave_out || (!arc.is_firm && arc.size <= plan.budget) {
                    let mean = sums.iter().sum::<f64>() / sums.len() as f64;
                    sums.iter_mut().for_each(|sum| *sum += (MISSING_SHARE * mean).max(1.0));
                }
                take_roots(&mut sums, sharing.len(), ticker)?;
                sums.iter_mut().zip(&product).filter(|(_, all)| **all == 0.0).for_each(|(sum, _)| *sum = 0.0);
                let squares: f64 = sums.iter().map(|factor| factor * factor).sum();
                promise.typical[position] = (squares / sums.iter().sum::<f64>()).max(1.0);
                if is_onward {
                    product
                        .iter_mut()
                        .zip(&sums)
                        .for_each(|(all, factor)| *all = (*all * factor).min(GREATEST));
                }
                promise.tables[position] = sums;
            }
            promise.totals[u] = product.iter().sum();
            promise.tables[arcs + u] = product;
        }
        Ok(promise)
    }

    /// The position in `tables` of a node's product.
    pub fn table_of(&self, u: usize) -> usize {
        self.typical.len() + u
    }
}

/// Gives 0 to each candidate whose empty lists cost more than the budget.
fn rule_out<'a>(space: &Space, arcs: impl Iterator<Item = &'a Arc>, budget: usize, product: &mut [f64]) {
    let mut costs = vec![0; product.len()];
    for arc in arcs {
        let (lists, cost) = (&space.lists[arc.lists], if arc.is_firm { NEVER } else { arc.size });
        costs.iter_mut().zip(0..).for_each(|(all, v)| *all += cost * usize::from(lists.places(v).is_empty()));
    }
    product.iter_mut().zip(costs).filter(|(_, cost)| *cost > budget).for_each(|(all, _)| *all = 0.0);
}

/// Per list, the sum of `values` over its entries. Without those, its length.
fn sum_lists(space: &Space, arc: &Arc, values: Option<&[f64]>, ticker: &Ticker) -> Result<Vec<f64>, Failure> {
    let sum = |v: usize| {
        let list = space.lists[arc.lists].of(v as u32);
        ticker.tick(2 + list.len())?;
        let sum = values.map_or(list.len() as f64, |values| list.iter().map(|&x| values[x as usize]).sum());
        Ok(sum.min(GREATEST))
    };
    (0..space.candidates(arc.from).len()).map(sum).collect()
}

fn take_roots(values: &mut [f64], degree: usize, ticker: &Ticker) -> Result<(), Failure> {
    for some in values.chunks_mut(1 << 12).filter(|_| degree > 1) {
        ticker.tick(8 * some.len())?;
        let root = |value: f64| if degree == 2 { value.sqrt() } else { value.powf(1.0 / degree as f64) };
        some.iter_mut().for_each(|value| *value = root(*value));
    }
    Ok(())
}
