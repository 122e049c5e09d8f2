//! What a connected mapping can still grow into, and a bound on the arcs that this adds.
//!
//! Two pairs of nodes are *linked* if an arc joins their nodes in one graph, and one of the same class in the
//! other. A mapping can only take pairs that links lead to, through pairs that are free and not forbidden, so
//! only the arcs of those links are *live*. The bound is the lower of two:
//!
//! - At a mapped pair, and over all others together, a class adds at most the live arcs that both graphs
//!   have.
//! - A node adds at most what its best pair does, and it takes a partner of its label. Pairing those of both
//!   graphs in descending order gives the highest sum.

use nearmatch_base::{ABSENT, Stopped};

use super::arcs::Side;
use crate::meter::Meter;

const FORBIDDEN: u32 = u32::MAX;
/// What the search takes per pair of nodes.
pub const PAIR_BYTES: usize = 4 + 2 * size_of::<Pair>();

#[derive(Clone, Copy)]
pub struct Pair {
    pub nodes: [u32; 2],
    /// The arcs that it keeps with mapped nodes, counted at both ends.
    pub joined: u32,
    /// The most arcs that it can keep with free nodes, counted at this end.
    pub onward: u32,
}

#[derive(Default)]
pub struct Reach {
    /// Per graph and node, its partner, or `ABSENT` while it is free.
    pub partners: [Vec<u32>; 2],
    /// The pairs that can be reached. Those that are linked to a mapped one come first.
    pub pairs: Vec<Pair>,
    /// Per pair of nodes, `FORBIDDEN`, or its place in `pairs` if it is there.
    places: Vec<u32>,
    /// Per graph and arc, the last visit of a pair in which it was live.
    visits: [Vec<u64>; 2],
    visit: u64,
    /// Per class, the live arcs between free nodes in each graph.
    live: Vec<[u32; 2]>,
    /// Per graph and node, what its best pair adds. Between calls it holds zeros.
    best: [Vec<u32>; 2],
    ranked: [Vec<u64>; 2],
}

impl Reach {
    pub fn new(sides: &[Side; 2], classes: usize) -> Self {
        Self {
            partners: sides.each_ref().map(|side| vec![ABSENT; side.shape.len()]),
            places: vec![0; sides[0].shape.len() * sides[1].shape.len()],
            visits: sides.each_ref().map(|side| vec![0; side.arcs.len()]),
            best: sides.each_ref().map(|side| vec![0; side.shape.len()]),
            live: vec![[0; 2]; classes],
            ..Self::default()
        }
    }

    #[inline]
    fn cell(&self, [node, image]: [u32; 2]) -> usize {
        node as usize * self.partners[1].len() + image as usize
    }

    pub fn is_forbidden(&self, nodes: [u32; 2]) -> bool {
        self.places[self.cell(nodes)] == FORBIDDEN
    }

    pub fn set_forbidden(&mut self, nodes: [u32; 2], forbidden: bool) {
        let cell = self.cell(nodes);
        self.places[cell] = if forbidden { FORBIDDEN } else { 0 };
    }

    /// Finds `pairs`, and returns the most arcs that they can add. It may stop at a bound below `need`.
    pub fn bound(
        &mut self,
        sides: &[Side; 2],
        mapped: &[[u32; 2]],
        need: u32,
        meter: &Meter,
    ) -> Result<u32, Stopped> {
        let (mut joined, mut next) = (0, 0);
        self.pairs.clear();
        for &nodes in mapped {
            joined += 2 * self.follow::<true>(sides, nodes, 0, meter)?;
        }
        let since = self.visit;
        self.live.fill([0; 2]);
        while let Some(pair) = self.pairs.get(next) {
            self.pairs[next].onward = self.follow::<false>(sides, pair.nodes, since, meter)?;
            next += 1;
        }
        let by_class = joined + self.live.iter().map(|&[mine, theirs]| mine.min(theirs)).sum::<u32>();
        meter.tick(self.live.len() + 8 * self.pairs.len())?;
        Ok(if by_class < need { by_class } else { by_class.min(self.by_nodes(sides)) })
    }

    /// Lists the free pairs that are linked to one, and returns how many of its arcs they can keep.
    #[inline]
    fn follow<const MAPPED: bool>(
        &mut self,
        [a, b]: &[Side; 2],
        nodes: [u32; 2],
        since: u64,
        meter: &Meter,
    ) -> Result<u32, Stopped> {
        self.visit += 1;
        let (mine, theirs) = (a.places(nodes[0]), b.places(nodes[1]));
        let (mut kept, mut first, mut work, mut class, mut counts) = (0, theirs.start, 4, ABSENT, [0; 2]);
        for i in mine {
            let arc = a.arcs[i];
            if self.partners[0][arc.to as usize] != ABSENT {
                continue;
            }
            if arc.class != class {
                kept += counts[0].min(counts[1]);
                (class, counts) = (arc.class, [0; 2]);
                while first < theirs.end && b.arcs[first].class < class {
                    first += 1;
                }
            }
            for k in (first..theirs.end).take_while(|&k| b.arcs[k].class == class) {
                let ends = [arc.to, b.arcs[k].to];
                let cell = self.cell(ends);
                let mut place = self.places[cell];
                work += 4;
                if place == FORBIDDEN || self.partners[1][ends[1] as usize] != ABSENT {
                    continue;
                }
                if self.pairs.get(place as usize).is_none_or(|pair| pair.nodes != ends) {
                    place = self.pairs.len() as u32;
                    self.places[cell] = place;
                    self.pairs.push(Pair { nodes: ends, joined: 0, onward: 0 });
                }
                if MAPPED {
                    self.pairs[place as usize].joined += 2;
                }
                for (side, arc) in [i, k].into_iter().enumerate() {
                    let last = std::mem::replace(&mut self.visits[side][arc], self.visit);
                    counts[side] += u32::from(last != self.visit);
                    self.live[class as usize][side] += u32::from(!MAPPED && last <= since);
                }
            }
        }
        meter.tick(work).map(|()| kept + counts[0].min(counts[1]))
    }

    fn by_nodes(&mut self, sides: &[Side; 2]) -> u32 {
        for (side, (best, ranked)) in self.best.iter_mut().zip(&mut self.ranked).enumerate() {
            ranked.clear();
            for pair in &self.pairs {
                let best = &mut best[pair.nodes[side] as usize];
                *best = (*best).max(pair.joined + pair.onward);
            }
            for node in self.pairs.iter().map(|pair| pair.nodes[side] as usize) {
                let (label, best) = (sides[side].shape.labels[node], std::mem::take(&mut best[node]));
                ranked.extend((best > 0).then_some(u64::from(label) << 32 | u64::from(!best)));
            }
            ranked.sort_unstable();
        }
        // Both lists have the same labels, since every pair has one.
        let [mine, theirs] = self.ranked.each_ref().map(|ranked| ranked.chunk_by(|a, b| a >> 32 == b >> 32));
        mine.zip(theirs).flat_map(|(a, b)| a.iter().zip(b)).map(|(a, b)| !(*a.max(b) as u32)).sum()
    }
}
