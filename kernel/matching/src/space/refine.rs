//! Dropping candidates that would miss too many of their own relationships.
//!
//! A relationship of `u` can be kept under `u → v` only if a fitting slot of `v` leads to a candidate
//! of its other end, and no two neighbours of `u` can share that candidate. Those that cannot be kept
//! are a lower bound on the distance. Whatever the budget, `u` keeps its firm neighbours, and at least one.

use nearmatch_base::{Stopped, Ticker};

use super::region::Region;
use super::shape::{MAX_KINDS, Shape};
use crate::Search;
use crate::set::Set;

/// A further round is run only if the last one dropped at least one candidate in so many.
const WORTHWHILE: usize = 24;

#[inline(always)]
pub fn refine(search: &Search, shape: &Shape, region: &mut Region, ticker: &Ticker) -> Result<(), Stopped> {
    let query = search.query;
    let alike = alike_neighbours(search);
    let looped: Set = query.bundles.iter().filter(|b| b.low == b.high).map(|b| b.low).collect();
    let mut stale = vec![true; region.nodes.len()];
    let mut candidates: usize = region.roles.iter().map(|roles| roles.len()).sum();
    let mut offered = [Set::EMPTY; MAX_KINDS];
    let offered = &mut offered[..shape.kinds()];
    for round in 0.. {
        let mut dropped = 0;
        for step in 0..stale.len() {
            // Inwards first, against the flood, and then to and fro.
            let local = if round % 2 == 0 { stale.len() - 1 - step } else { step };
            if !std::mem::take(&mut stale[local]) {
                continue;
            }
            let (v, ties) = (region.nodes[local], region.ties(local));
            ticker.tick((4 + ties.len()) * (2 + region.roles[local].len()))?;
            for (kind, offered) in offered.iter_mut().enumerate() {
                let fitting = ties.iter().filter(|tie| tie.kinds >> kind & 1 == 1);
                *offered = fitting.fold(Set::EMPTY, |all, tie| all | region.roles[tie.local as usize]);
            }
            let hopeless = |&u: &usize| {
                let (mut missing, mut reached) = (0, Set::EMPTY);
                for (&wanted, &offered) in shape.wanted(u).iter().zip(&*offered) {
                    missing += if offered & wanted == wanted { 0 } else { (wanted - offered).len() };
                    reached |= wanted & offered;
                }
                if looped.has(u) {
                    missing += query.missing_between(u, v, u, v).unwrap_or(usize::MAX / 2);
                }
                let cut_off = reached.is_empty() && query.nodes.len() > 1;
                if cut_off || missing > search.budget || !(shape.firm[u] - reached).is_empty() {
                    return true;
                }
                // A neighbour that is left without a node misses a relationship not yet counted.
                for &(_, group) in alike.of(u) {
                    let group = group & reached;
                    let servers = ties.iter().filter(|tie| region.roles[tie.local as usize].meets(group));
                    missing += group.len() - servers.take(group.len()).count();
                }
                missing > search.budget
            };
            let lost: Set = region.roles[local].into_iter().filter(hopeless).collect();
            if !lost.is_empty() {
                let affected = lost.into_iter().fold(Set::EMPTY, |all, u| all | query.around[u]);
                for tie in ties {
                    stale[tie.local as usize] |= region.roles[tie.local as usize].meets(affected);
                }
                region.roles[local] -= lost;
                dropped += lost.len();
            }
        }
        candidates -= dropped;
        if dropped * WORTHWHILE <= candidates || region.covered().len() < query.nodes.len() {
            break;
        }
    }
    Ok(())
}

/// Per pattern node, in ascending order, its sets of two or more neighbours with the same labels.
struct Alike(Vec<(usize, Set)>);

impl Alike {
    fn of(&self, u: usize) -> impl Iterator<Item = &(usize, Set)> {
        self.0[self.0.partition_point(|entry| entry.0 < u)..].iter().take_while(move |entry| entry.0 == u)
    }
}

fn alike_neighbours(search: &Search) -> Alike {
    let query = search.query;
    let code = |u: usize| query.nodes[u].labels.and_then(|codes| codes.first().copied());
    let mut groups = Vec::new();
    for (u, &around) in query.around.iter().enumerate() {
        let mut left = around;
        while !left.is_empty() && !left.is_single() {
            let wanted = code(left.first());
            let group: Set = left.into_iter().filter(|&w| code(w) == wanted).collect();
            left -= group;
            if !group.is_single() {
                groups.push((u, group));
            }
        }
    }
    Alike(groups)
}
