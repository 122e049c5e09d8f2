//! Branch and bound over the connected mappings that have one pair of nodes.
//!
//! A step takes a pair that is linked to a mapped one, and afterwards forbids it. It also forbids that pair's
//! images under symmetries that fix the mapped nodes: a mapping with one of those has a mirror image, as
//! large, that was searched already.

use nearmatch_base::{ABSENT, Stopped};
use nearmatch_editing::symmetry::Automorphisms;

use super::Search;
use super::reach::{Pair, Reach};
use crate::meter::Meter;

/// One thread's memory.
pub struct Grower<'a> {
    search: &'a Search<'a>,
    reach: Reach,
    mapped: Vec<[u32; 2]>,
    forbidden: Vec<[u32; 2]>,
    symmetries: [Automorphisms; 2],
}

impl<'a> Grower<'a> {
    pub fn new(search: &'a Search) -> Self {
        let reach = Reach::new(&search.sides, search.classes);
        Self { search, reach, mapped: Vec::new(), forbidden: Vec::new(), symmetries: Default::default() }
    }

    /// Searches the mappings that have `seed`, and none of the first graph's nodes `without`.
    pub fn run(&mut self, seed: [u32; 2], without: &[u32], meter: &Meter) -> Result<(), Stopped> {
        self.reach.partners[0].fill(ABSENT);
        without.iter().for_each(|&node| self.reach.partners[0][node as usize] = 0);
        self.take(seed, 0, meter)
    }

    /// Adds a pair to the mapping, which then keeps `kept` arcs and that pair's self-loops.
    fn take(&mut self, nodes: [u32; 2], kept: u32, meter: &Meter) -> Result<(), Stopped> {
        let ([node, image], [a, b]) = (nodes, &self.search.sides);
        let loops = a.around(node).iter().filter(|arc| arc.to == node);
        let kept =
            kept + loops.filter(|arc| b.around(image).iter().any(|it| it.class == arc.class)).count() as u32;
        let forbidden = self.forbidden.len();
        (self.reach.partners[0][node as usize], self.reach.partners[1][image as usize]) = (image, node);
        self.mapped.push(nodes);
        self.search.offer(kept, &self.mapped);
        let running = self.extend(kept, meter);
        self.mapped.pop();
        (self.reach.partners[0][node as usize], self.reach.partners[1][image as usize]) = (ABSENT, ABSENT);
        self.forbidden.drain(forbidden..).for_each(|nodes| self.reach.set_forbidden(nodes, false));
        running
    }

    fn extend(&mut self, kept: u32, meter: &Meter) -> Result<(), Stopped> {
        loop {
            let need = self.search.need().saturating_sub(kept);
            let bound = self.reach.bound(&self.search.sides, &self.mapped, need, meter)?;
            let linked = || self.reach.pairs.iter().take_while(|pair| pair.joined > 0);
            let merit = |pair: &&Pair| (pair.onward > 0, pair.joined, pair.onward);
            let Some(chosen) = linked().max_by_key(merit).filter(|_| bound >= need) else { return Ok(()) };
            let mut choices: Vec<_> = linked().filter(|it| it.nodes[0] == chosen.nodes[0]).copied().collect();
            choices.sort_by_key(|pair| std::cmp::Reverse(merit(&pair)));
            for pair in choices {
                if !self.reach.is_forbidden(pair.nodes) {
                    self.take(pair.nodes, kept + pair.joined, meter)?;
                    if kept + bound < self.search.need() {
                        return Ok(());
                    }
                    self.forbid_mirrored(pair.nodes, meter)?;
                }
            }
        }
    }

    /// A node's mirror images are neighbours of any mapped neighbour that it has.
    fn forbid_mirrored(&mut self, nodes: [u32; 2], meter: &Meter) -> Result<(), Stopped> {
        let mut mirrored = nodes.map(|node| vec![node]);
        for (side, graph) in self.search.sides.iter().enumerate() {
            let (own, partners) = (nodes[side], &self.reach.partners[side]);
            let fixed = |node: usize| partners[node] != ABSENT;
            let beside = graph.around(own).iter().find(|arc| fixed(arc.to as usize));
            for arc in beside.map_or(&[][..], |arc| graph.around(arc.to)) {
                let (symmetries, other) = (&mut self.symmetries[side], arc.to as usize);
                if arc.to != own
                    && !fixed(other)
                    && symmetries.swap(graph.shape, own as usize, other, fixed, meter.ticker)?
                {
                    mirrored[side].push(arc.to);
                }
            }
        }
        for nodes in mirrored[0].iter().flat_map(|&node| mirrored[1].iter().map(move |&image| [node, image]))
        {
            if !self.reach.is_forbidden(nodes) {
                self.reach.set_forbidden(nodes, true);
                self.forbidden.push(nodes);
            }
        }
        meter.tick(mirrored[0].len() * mirrored[1].len())
    }
}
