//! A group per connected set of matches, where two are connected if they share a node.
//!
//! It is a union-find over the graph's nodes, with path halving. The lower root wins, so a group's root is its
//! lowest node whatever the order of the matches. A node is in one group only, so a bit per node and role says
//! all that is needed of the members.

use nearmatch_base::ABSENT;

use crate::{Batch, Groups, PairSet, Tally};

pub struct Overlaps {
    /// Per node, how far below it its parent is. A root has 0, so untouched pages take no memory.
    drops: Vec<u32>,
    /// Per node, one more than the place of the tally that it took as a root, or 0.
    places: Vec<u32>,
    tallies: Vec<(u32, Tally)>,
    /// Per role, a bit per node.
    seen: Vec<Vec<u64>>,
}

impl Overlaps {
    pub fn new(nodes: usize, roles: usize) -> Self {
        let seen = (0..roles).map(|_| vec![0; nodes.div_ceil(64)]).collect();
        Self { drops: vec![0; nodes], places: vec![0; nodes], tallies: Vec::new(), seen }
    }

    pub fn add(&mut self, batch: Batch) {
        for (row, tally) in batch.matches() {
            self.join(batch.roles.iter().copied().zip(row.iter().copied()), tally);
        }
    }

    pub fn absorb(&mut self, other: &Groups) {
        for (group, &tally) in other.tallies.iter().enumerate() {
            let roles = other.members.iter().enumerate();
            self.join(roles.flat_map(|(role, it)| it.of(group).iter().map(move |&node| (role, node))), tally);
        }
    }

    pub fn bytes(&self) -> usize {
        8 * self.drops.len() + self.drops.len() / 8 * self.seen.len() + 24 * self.tallies.capacity()
    }

    pub fn finish(mut self) -> Groups {
        let mut groups = Groups::default();
        let mut tallies = std::mem::take(&mut self.tallies);
        tallies.sort_unstable_by_key(|&(node, _)| node);
        // A root comes before the other nodes of its group. From here on, its place is its group's number.
        for (node, tally) in tallies {
            let root = self.root(node);
            if root == node {
                self.places[root as usize] = groups.keys.len() as u32;
                groups.keys.push(root);
                groups.tallies.push(Tally::NONE);
            }
            groups.tallies[self.places[root as usize] as usize].add(tally);
        }
        for bits in std::mem::take(&mut self.seen) {
            let mut pairs = PairSet::default();
            for (word, mut left) in bits.into_iter().enumerate() {
                while left != 0 {
                    let node = 64 * word as u32 + left.trailing_zeros();
                    let root = self.root(node);
                    pairs.insert(self.places[root as usize], node);
                    left &= left - 1;
                }
            }
            groups.members.push(pairs.into_members(groups.keys.len()));
        }
        groups
    }

    /// Joins some nodes, each with its role. The tally goes to their root, so every root has one.
    #[inline]
    fn join(&mut self, members: impl Iterator<Item = (usize, u32)>, tally: Tally) {
        let mut root = ABSENT;
        for (role, node) in members.filter(|&(_, node)| node != ABSENT) {
            self.seen[role][node as usize / 64] |= 1 << (node % 64);
            let other = self.root(node);
            if root != ABSENT && other != root {
                self.drops[root.max(other) as usize] = root.abs_diff(other);
            }
            root = root.min(other);
        }
        let Some(place) = self.places.get_mut(root as usize) else { return };
        if *place == 0 {
            self.tallies.push((root, Tally::NONE));
            *place = self.tallies.len() as u32;
        }
        self.tallies[*place as usize - 1].1.add(tally);
    }

    #[inline]
    fn root(&mut self, mut node: u32) -> u32 {
        loop {
            let parent = node - self.drops[node as usize];
            let drop = self.drops[parent as usize];
            if drop == 0 {
                return parent;
            }
            self.drops[node as usize] += drop;
            node = parent - drop;
        }
    }
}
