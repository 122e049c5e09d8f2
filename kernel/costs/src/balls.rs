//! A lower bound for large graphs, from surroundings that the other graph lacks.
//!
//! If no node of the other graph has a node's colour at depth `r`, an edit *hits* the ball of radius `r`
//! around it: it changes or deletes one of its nodes, or has an end in its *core*, of radius `r - 1`. Of
//! balls that share no node, an inserted relationship hits at most two and any other edit at most one. The
//! same holds from the other graph, with deletions for insertions. The bound is the cheapest mix of edits
//! that hits all the balls on both sides. Colours that collide only hide balls.
//!
//! Bare colours see only relationships. Then only those edits count, and since they must have an end in a
//! core, balls may overlap outside their cores.

use nearmatch_base::{ABSENT, Stopped};

use crate::colours::Colours;
use crate::counting::{Counted, Forced};
use crate::meter::Meter;
use crate::prices::{Costs, Prices};

/// The nodes that growing the balls may visit, per element of the graph.
const VISITS: usize = 64;

pub fn lower_bound(
    costs: &Costs,
    [a, b]: &[Colours; 2],
    counted: Counted,
    meter: &Meter,
) -> Result<f64, Stopped> {
    let balls = [pack(a, b, meter)?, pack(b, a, meter)?];
    let (nodes, relationships) = (costs.nodes.least, costs.relationships.least);
    // The price of one more hit on each side, but for deleting and inserting more relationships.
    let change = |prices: &Prices| if prices.delete.len() > 1 { prices.least.change } else { f64::INFINITY };
    let node_hit = if a.bare { f64::INFINITY } else { change(&costs.nodes).min(nodes.delete + nodes.insert) };
    let hit = node_hit.min(change(&costs.relationships));
    let Forced { deleted, inserted, replaced } = counted.nodes;
    let node_hits = if a.bare { [0, 0] } else { [deleted + replaced, inserted + replaced] };
    let cost = |more: usize| {
        let forced = counted.relationships.deleting(counted.relationships.deleted + more);
        let Forced { deleted, inserted, replaced } = forced;
        let hits = [deleted + 2 * inserted, inserted + 2 * deleted];
        let missed = |side: usize| balls[side].saturating_sub(hits[side] + replaced + node_hits[side]);
        let missed = missed(0).max(missed(1));
        let rest = if missed > 0 { missed as f64 * hit } else { 0.0 };
        counted.nodes.cost(nodes) + forced.cost(relationships) + rest
    };
    // With more than these, all balls are hit and nothing is left to replace, so the cost only rises.
    let most = balls[0].max(balls[1]) + counted.relationships.replaced;
    Ok((0..=most).map(cost).fold(f64::INFINITY, f64::min))
}

/// How many balls it can pack into a graph, the smallest first.
fn pack(own: &Colours, other: &Colours, meter: &Meter) -> Result<usize, Stopped> {
    let (shape, size) = (own.shape, own.shape.len());
    let (mut in_ball, mut in_core, mut seen_from) =
        (vec![false; size], vec![false; size], vec![ABSENT; size]);
    let degree = |node: u32| shape.around(node as usize).len();
    let mut centres: Vec<_> = (0..size as u32).filter(|&node| !own.bare || degree(node) > 0).collect();
    centres.sort_by_cached_key(|&node| {
        shape.around(node as usize).iter().map(|it| degree(it.to)).sum::<usize>()
    });
    let (mut packed, mut visits) = (0, VISITS * (size + shape.relationships));
    for radius in 0..own.depths {
        let mut known: Vec<_> =
            (0..other.shape.len() as u32).map(|node| other.of_node(node)[radius]).collect();
        known.sort_unstable();
        meter.tick(16 * (known.len() + centres.len()))?;
        let lacking = |centre: &mut u32| known.binary_search(&own.of_node(*centre)[radius]).is_err();
        'centres: for centre in centres.extract_if(.., lacking) {
            let (mut ball, mut core) = (vec![centre], 0);
            seen_from[centre as usize] = centre;
            for steps in 0..=radius {
                let taken = if own.bare && steps == radius { &in_core } else { &in_ball };
                if ball[core..].iter().any(|&node| taken[node as usize]) {
                    continue 'centres;
                }
                if steps == radius {
                    break;
                }
                for place in std::mem::replace(&mut core, ball.len())..core {
                    let around = shape.around(ball[place] as usize);
                    let unseen = |to: &u32| std::mem::replace(&mut seen_from[*to as usize], centre) != centre;
                    ball.extend(around.iter().map(|bundle| bundle.to).filter(unseen));
                    let Some(left) = visits.checked_sub(around.len()) else { return Ok(packed) };
                    visits = left;
                    meter.tick(around.len())?;
                }
            }
            ball.iter().for_each(|&node| in_ball[node as usize] = true);
            ball[..core].iter().for_each(|&node| in_core[node as usize] = true);
            packed += 1;
        }
    }
    Ok(packed)
}
