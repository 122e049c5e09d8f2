//! A group per tuple of images of some pattern nodes. As in SQL, an unmapped node is a value like any other.

use nearmatch_base::ABSENT;

use crate::{Batch, Groups, KeyTable, PairSet, Tally};

pub struct ByKey {
    table: KeyTable,
    tallies: Vec<Tally>,
    members: Vec<PairSet>,
}

impl ByKey {
    pub fn new(key_width: usize, roles: usize) -> Self {
        let members = (0..roles).map(|_| PairSet::default()).collect();
        Self { table: KeyTable::new(key_width), tallies: Vec::new(), members }
    }

    /// `columns` are those that make the key.
    pub fn add(&mut self, batch: Batch, columns: &[usize]) {
        let (mut key, mut group) = (vec![ABSENT; columns.len()], ABSENT);
        for (row, tally) in batch.matches() {
            if group == ABSENT || columns.iter().zip(&key).any(|(&column, &node)| row[column] != node) {
                columns.iter().zip(&mut key).for_each(|(&column, node)| *node = row[column]);
                group = self.group(&key);
            }
            self.tallies[group as usize].add(tally);
            for (&node, &role) in row.iter().zip(batch.roles).filter(|&(&node, _)| node != ABSENT) {
                self.members[role].insert(group, node);
            }
        }
    }

    pub fn absorb(&mut self, other: &Groups) {
        for (theirs, key) in other.keys.chunks_exact(self.table.width()).enumerate() {
            let group = self.group(key);
            self.tallies[group as usize].add(other.tallies[theirs]);
            for (own, members) in self.members.iter_mut().zip(&other.members) {
                members.of(theirs).iter().for_each(|&node| own.insert(group, node));
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let members: usize = self.members.iter().map(|pairs| pairs.bytes() + 8 * self.tallies.len()).sum();
        self.table.bytes() + size_of::<Tally>() * self.tallies.capacity() + members
    }

    pub fn finish(self) -> Groups {
        let members = self.members.into_iter().map(|pairs| pairs.into_members(self.tallies.len())).collect();
        Groups { keys: self.table.into_keys(), tallies: self.tallies, members }
    }

    fn group(&mut self, key: &[u32]) -> u32 {
        let group = self.table.number(key);
        if group as usize == self.tallies.len() {
            self.tallies.push(Tally::NONE);
        }
        group
    }
}
