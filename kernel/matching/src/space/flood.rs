//! First candidates: flooding the graph outwards from the images of one selective pattern node.
//!
//! The relationships that a match keeps connect it, so each of its nodes is reached from the seed's
//! image in fewer steps than the pattern has nodes, along relationships that fit. With no budget
//! all of them are kept, and one spanning tree is enough. The flood passes only through nodes that
//! have enough neighbours, and lack at most `budget` of the labels wanted next to them.
//!
//! Those lacks add up along the way. Each relationship is charged to its end that is nearer the seed, and
//! a path passes a pattern node once, so none is charged twice. The flood goes by ascending charge, and
//! ends where that is beyond the budget.

use nearmatch_base::{Stopped, Ticker};

use super::region::{Region, select};
use super::shape::{MAX_KINDS, Shape};
use crate::Search;
use crate::set::Set;

/// How many pattern nodes have their candidates counted, to choose the seed.
const SEEDS_TRIED: usize = 3;

#[derive(Clone, Copy, Default)]
struct Needs {
    signature: u64,
    firm_signature: u64,
    slots: usize,
    /// Whether there is more to test than labels.
    restricted: bool,
}

struct Gate<'a> {
    search: &'a Search<'a>,
    needs: Vec<Needs>,
    /// Per pattern node, the signature bits of the label sets that fit it.
    bits: Vec<u64>,
}

impl<'a> Gate<'a> {
    fn new(search: &'a Search<'a>, shape: &Shape) -> Self {
        let query = search.query;
        let own = |codes: &[u32]| codes.iter().fold(0, |all, &code| all | search.index.bit(code));
        let bits: Vec<u64> = query.nodes.iter().map(|fit| fit.labels.map_or(u64::MAX, own)).collect();
        let certain = |w: usize| if bits[w].is_power_of_two() { bits[w] } else { 0 };
        let signature = |nodes: Set| nodes.into_iter().fold(0, |all, w| all | certain(w));
        let needs = query.nodes.iter().enumerate().map(|(u, fit)| Needs {
            signature: signature(query.around[u]),
            firm_signature: signature(shape.firm[u]),
            slots: query.around[u].len().saturating_sub(search.budget),
            restricted: fit.mask.is_some() || fit.anchors.is_some(),
        });
        Self { search, needs: needs.collect(), bits }
    }

    /// Whether graph node `v`, which has the labels of `u`, may be its image.
    #[inline(always)]
    fn passes(&self, u: usize, v: u32) -> bool {
        let (needs, query) = (&self.needs[u], self.search.query);
        let lacking = !self.search.index.signatures[v as usize];
        let plausible = (needs.firm_signature & lacking == 0)
            & ((needs.signature & lacking).count_ones() as usize <= self.search.budget)
            & (query.graph.slots(v).len() >= needs.slots);
        if needs.restricted { plausible && query.node_fits(u, v) } else { plausible }
    }

    #[inline(always)]
    fn passing(&self, nodes: Set, v: u32) -> Set {
        nodes.into_iter().fold(Set::EMPTY, |all, u| all | Set(u128::from(self.passes(u, v)) << u))
    }

    fn labelled(&self, u: usize) -> usize {
        let fit = &self.search.query.nodes[u];
        match (fit.anchors, fit.labels) {
            (Some(anchors), _) => anchors.len(),
            (_, Some(codes)) => codes.iter().map(|&code| self.search.index.labelled(code).len()).sum(),
            _ => self.search.query.graph.node_count(),
        }
    }

    fn images(&self, u: usize) -> Vec<u32> {
        let (query, passes) = (self.search.query, |&v: &u32| self.passes(u, v));
        match (query.nodes[u].anchors, query.nodes[u].labels) {
            (Some(anchors), _) => anchors.iter().copied().filter(passes).collect(),
            (_, Some(codes)) => codes
                .iter()
                .flat_map(|&code| self.search.index.labelled(code))
                .copied()
                .filter(passes)
                .collect(),
            _ => (0..query.graph.node_count() as u32).filter(passes).collect(),
        }
    }

    /// The node with the fewest images, of those that promise few, and those images.
    fn seed(&self, ticker: &Ticker) -> Result<(usize, Vec<u32>), Stopped> {
        let promise = |u: usize| {
            let needs = &self.needs[u];
            let tests = needs.slots.min(12) + if needs.restricted { 8 } else { 0 };
            (((self.labelled(u) as u64) << 20) >> tests, u)
        };
        let mut ranked: Vec<_> = (0..self.needs.len()).map(promise).collect();
        ranked.sort_unstable();
        let mut best = (ranked[0].1, self.images(ranked[0].1));
        for &(_, u) in ranked.iter().take(SEEDS_TRIED).skip(1) {
            // Counting is worth it only while it is cheap beside flooding from the images so far.
            if self.labelled(u) < 64 * best.1.len() {
                ticker.tick(self.labelled(u))?;
                let images = self.images(u);
                if images.len() < best.1.len() {
                    best = (u, images);
                }
            }
        }
        Ok(best)
    }

    /// Per pattern node, the signature bits of its neighbours that are further from the seed.
    fn charged(&self, seed: usize) -> Vec<u64> {
        let around = &self.search.query.around;
        let (mut charged, mut done, mut layer) = (vec![0; around.len()], Set::EMPTY, Set::of(seed));
        while !layer.is_empty() && self.search.budget > 0 {
            let mut next = Set::EMPTY;
            for u in layer {
                done |= Set::of(u);
                next |= around[u];
                let certain = (around[u] - done)
                    .into_iter()
                    .map(|w| self.bits[w])
                    .filter(|bits| bits.is_power_of_two());
                charged[u] = certain.fold(0, |all, bit| all | bit);
            }
            layer = next - done;
        }
        charged
    }

    /// Per pattern node, the neighbours that the flood goes on to.
    fn onward(&self, seed: usize) -> Vec<Set> {
        let around = &self.search.query.around;
        if self.search.budget > 0 {
            return around.iter().map(|nodes| nodes.without(seed)).collect();
        }
        let mut onward = vec![Set::EMPTY; around.len()];
        let (mut layer, mut seen) = (Set::of(seed), Set::of(seed));
        while !layer.is_empty() {
            let mut parents: Vec<usize> = layer.into_iter().collect();
            parents.sort_unstable_by_key(|&u| usize::MAX - around[u].len());
            layer = Set::EMPTY;
            for u in parents {
                onward[u] = around[u] - seen;
                seen |= onward[u];
                layer |= onward[u];
            }
        }
        onward
    }
}

#[inline(always)]
pub fn flood(search: &Search, shape: &Shape, ticker: &Ticker) -> Result<Region, Stopped> {
    let (query, gate) = (search.query, Gate::new(search, shape));
    let graph = &query.graph;
    let (seed, images) = gate.seed(ticker)?;
    let onward = gate.onward(seed);

    let mut by_code = vec![Set::EMPTY; search.index.codes()];
    let mut unlabelled = Set::EMPTY;
    for (u, fit) in query.nodes.iter().enumerate() {
        let Some(codes) = fit.labels else {
            unlabelled |= Set::of(u);
            continue;
        };
        for &code in codes.iter().filter(|&&code| (code as usize) < search.index.codes()) {
            by_code[code as usize] |= Set::of(u);
        }
    }

    let mut region = Region::new(graph.node_count());
    let labelled = |x: u32| by_code[graph.labels[x as usize] as usize] | unlabelled;
    let charged = gate.charged(seed);
    let lacks = |u: usize, v: u32| (charged[u] & !search.index.signatures[v as usize]).count_ones() as usize;
    // By their charge, the local numbers and roles that wait for the flood to get that far.
    let mut later = vec![Vec::new(); search.budget + 1];
    images.iter().for_each(|&v| later[lacks(seed, v)].push((region.add(v), seed)));
    region.roles.fill(Set::of(seed));
    // Per node of the region, the roles that it has yet to pass on, and those that it could still get.
    let mut fresh = vec![Set::EMPTY; images.len()];
    let mut unreached: Vec<Set> =
        images.iter().map(|&v| gate.passing(labelled(v).without(seed), v)).collect();
    let (mut wave, mut next, mut slots) = (Vec::new(), Vec::new(), Vec::new());
    let mut wanted = [Set::EMPTY; MAX_KINDS];
    let wanted = &mut wanted[..shape.kinds()];
    // Per charge, as many waves as a path has relationships.
    let waves = (0..=search.budget).flat_map(|charge| std::iter::repeat_n(charge, query.nodes.len() - 1));
    for charge in waves {
        for (local, u) in later[charge].drain(..) {
            if fresh[local].is_empty() {
                wave.push(local);
            }
            fresh[local] |= Set::of(u);
        }
        for local in wave.drain(..) {
            wanted.fill(Set::EMPTY);
            for u in std::mem::take(&mut fresh[local]) {
                wanted.iter_mut().zip(shape.wanted(u)).for_each(|(all, &own)| *all |= own & onward[u]);
            }
            let any = wanted.iter().fold(Set::EMPTY, |all, &nodes| all | nodes);
            if any.is_empty() {
                continue;
            }
            let v = region.nodes[local];
            ticker.tick(4 + 2 * graph.slots(v).len())?;
            let (bits, own_bits) =
                (any.into_iter().fold(0, |all, w| all | gate.bits[w]), &search.index.own_bits[..]);
            for &slot in select(&mut slots, graph, v, |x| bits >> (own_bits[x as usize] % 64) & 1 == 1) {
                let x = graph.neighbours[slot];
                let local = region.local(x).unwrap_or_else(|| {
                    unreached.push(gate.passing(labelled(x).without(seed), x));
                    fresh.push(Set::EMPTY);
                    region.add(x)
                });
                let mut roles = any & unreached[local];
                if wanted.len() > 1 && !roles.is_empty() {
                    let kinds = Set(shape.kinds_of_slot(query, slot).into());
                    roles &= kinds.into_iter().fold(Set::EMPTY, |all, kind| all | wanted[kind]);
                }
                if roles.is_empty() || x == v {
                    continue;
                }
                unreached[local] -= roles;
                for u in roles {
                    let (role, more) = (Set::of(u), lacks(u, x));
                    if more == 0 {
                        if fresh[local].is_empty() {
                            next.push(local);
                        }
                        fresh[local] |= role;
                    } else if let Some(later) = later.get_mut(charge + more) {
                        later.push((local, u));
                    } else {
                        continue;
                    }
                    region.roles[local] |= role;
                }
            }
        }
        std::mem::swap(&mut wave, &mut next);
    }
    Ok(region)
}
