//! Where a search starts.

use nearmatch_base::ABSENT;
use nearmatch_cases::KeyTable;

use super::{Goal, Search};
use crate::Failure;
use crate::pattern::Seed;
use crate::store::{Edit, NOWHERE};

impl<'a> Search<'a> {
    /// Notes the mappings that have a changed node or can keep a changed relationship, and those on the
    /// ends of one where the pattern looks between two nodes. `edit` has the other state's version of each.
    pub fn around(&mut self, edit: &Edit, by_node_set: bool) -> Result<(), Failure> {
        let (store, changed) = (self.store, &edit.relationships);
        self.goal = if by_node_set { Goal::NodeSets } else { Goal::Mappings };
        edit.nodes.elements.iter().try_for_each(|&(v, _)| self.grow_from_node(v))?;
        changed.elements.iter().try_for_each(|&(e, _)| self.grow_from_relationship(e))?;
        for (seed, mask) in &self.pattern.seeds.pairs {
            let mut pairs = Vec::new();
            for &(e, row) in &changed.elements {
                let versions =
                    [(&store.ends, &store.relationships, e as usize), (&edit.ends, &changed.attributes, row)];
                let passing = versions
                    .into_iter()
                    .filter(|(_, own, row)| mask.is_none_or(|mask| own.masks[mask][*row]));
                pairs.extend(passing.map(|(ends, _, row)| ends[row]).filter(|&ends| ends != NOWHERE));
            }
            pairs.sort_unstable();
            pairs.dedup();
            pairs.into_iter().try_for_each(|images| self.start(seed, images, ABSENT))?;
        }
        Ok(())
    }

    /// Returns the mappings onto exactly some nodes, which may be followed by [`ABSENT`].
    pub fn onto(&mut self, nodes: &[u32]) -> Result<Vec<u32>, Failure> {
        self.within.clear();
        self.within.extend(nodes.iter().filter(|&&v| v != ABSENT));
        self.grow_from_node(nodes[0])?;
        Ok(std::mem::replace(&mut self.found, KeyTable::new(nodes.len())).into_keys())
    }

    pub fn grow_from_node(&mut self, v: u32) -> Result<(), Failure> {
        self.pattern.seeds.nodes.iter().try_for_each(|seed| self.start(seed, [v, v], ABSENT))
    }

    pub fn grow_from_relationship(&mut self, e: u32) -> Result<(), Failure> {
        let (ends, query) = (self.store.ends[e as usize], self.query);
        for seed in self.pattern.seeds.relationships.iter().filter(|_| ends != NOWHERE) {
            let (u, _, Some(r)) = seed.start else { continue };
            let is_spare = || {
                let parallel = self.graph.between(ends[0], ends[1]);
                parallel.filter(|&slot| query.relationship_fits(r, u, slot)).nth(1).is_some()
            };
            if query.relationships[r].accepts(&self.graph, e) && !(self.is_counting() && is_spare()) {
                self.start(seed, ends, e)?;
            }
        }
        Ok(())
    }

    fn start(&mut self, seed: &'a Seed, [v, x]: [u32; 2], e: u32) -> Result<(), Failure> {
        let (u, w, kept) = seed.start;
        self.ticker.tick(1)?;
        if (u == w) != (v == x) || !self.query.node_fits(u, v) || !self.query.node_fits(w, x) {
            return Ok(());
        }
        let next = self.scratch.planner.start(self.pattern, seed.start);
        self.scope.nodes.fill(ABSENT);
        self.place(u, v);
        self.place(w, x);
        (self.seed, self.newest) = (seed, usize::MAX);
        kept.into_iter().for_each(|r| self.keep(r, e));
        self.enter(&next).map(drop)
    }
}
