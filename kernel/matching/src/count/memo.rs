//! Remembering the tally of a group, for when the search meets the same group again.
//!
//! The tally depends on the budget, on the images of the group's mapped neighbours and on which of
//! their bundles were declared absent: these are the key. It depends on the other mapped nodes only
//! through the images that they have taken. So an entry notes the images that its mappings use (its
//! *support*), and the taken ones that the search ran into (the *blocked*). It holds whenever all the
//! blocked are still taken and none of the support is: no mapping is lost then, and none is new.

use super::counter::Counter;
use super::number::Number;
use crate::set::Set;
use crate::sets::Sets;

/// Per thread. A memo that outgrows this starts afresh.
const MAX_BYTES: usize = 12 << 20;
/// How many entries with one hash are looked at, newest first.
const MAX_PROBES: usize = 6;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Entry {
    hash: u32,
    older: u32,
    key: u32,
    tally: u32,
    /// Per class of the group: the support and the blocked together, and then the blocked.
    notes: u32,
}

pub struct Memo<B, N> {
    newest: Vec<u32>,
    entries: Vec<Entry>,
    keys: Vec<u32>,
    tallies: Vec<N>,
    notes: Vec<B>,
    /// A stack: the keys of the counts under way.
    pending: Vec<u32>,
}

impl<B, N> Default for Memo<B, N> {
    fn default() -> Self {
        let (entries, keys, tallies, notes) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        Self { newest: vec![NONE; 64], entries, keys, tallies, notes, pending: Vec::new() }
    }
}

impl<B, N> Memo<B, N> {
    fn bytes(&self) -> usize {
        size_of_val(&self.newest[..])
            + size_of_val(&self.entries[..])
            + size_of_val(&self.keys[..])
            + size_of_val(&self.tallies[..])
            + size_of_val(&self.notes[..])
    }

    #[inline(always)]
    fn make_room(&mut self) {
        if self.bytes() > MAX_BYTES {
            self.entries.clear();
            self.keys.clear();
            self.tallies.clear();
            self.notes.clear();
            self.newest.fill(NONE);
        } else if 2 * self.entries.len() >= self.newest.len() {
            self.newest = vec![NONE; 4 * self.newest.len()];
            let mask = self.newest.len() - 1;
            for (index, entry) in (0..).zip(&mut self.entries) {
                entry.older = std::mem::replace(&mut self.newest[entry.hash as usize & mask], index);
            }
        }
    }
}

/// A count under way whose result is to be remembered.
pub struct Scope {
    classes: Set,
    hash: u32,
    key: usize,
    saved: usize,
    steps: u64,
}

impl<S: Sets, N: Number> Counter<'_, S, N> {
    /// Pushes the remembered tally, or else starts the notes for [`Counter::remember`], if it is worth it.
    #[inline(always)]
    pub fn recall(&mut self, group: Set, budget: usize, _slack: usize) -> Result<(), Option<Scope>> {
        let (space, mut boundary) = (self.frontier.space, Set::EMPTY);
        for u in group {
            boundary |= space.around[u];
        }
        boundary -= group;
        if boundary == self.mapped && self.k[5] == 0 {
            return Err(None); // no other path of the search leads here
        }

        let (key, words) = (self.memo.pending.len(), space.roles.len().div_ceil(32));
        let pending = &mut self.memo.pending;
        pending.push(0);
        pending.extend((0..words).map(|word| (group.0 >> (32 * word)) as u32));
        for u in boundary {
            pending.push(self.frontier.images[u]);
        }
        for u in group {
            if self.frontier.has_waited(u) {
                for w in self.absent[u] {
                    pending.push((u << 8 | w) as u32);
                }
            }
        }
        pending[key] = ((pending.len() - key) << 8 | budget) as u32;
        let mut hash = 0u64;
        for &word in &pending[key..] {
            hash = (hash.rotate_left(23) ^ u64::from(word)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        }
        let (hash, classes) = ((hash >> 32) as u32, self.contested(group, space.everyone()));

        let (memo, frontier) = (&mut self.memo, &mut self.frontier);
        let mut next = memo.newest[hash as usize & (memo.newest.len() - 1)];
        'entries: for _ in 0..MAX_PROBES {
            let Some(&entry) = memo.entries.get(next as usize) else { break };
            next = entry.older;
            if entry.hash != hash {
                continue;
            }
            let notes = &memo.notes[entry.notes as usize..];
            for (class, notes) in classes.into_iter().zip(notes.chunks_exact(2)) {
                let taken = frontier.sets.and(notes[0], frontier.used[class]);
                if !frontier.sets.same(taken, notes[1]) {
                    continue 'entries;
                }
            }
            if !memo.keys[entry.key as usize..].starts_with(&memo.pending[key..]) {
                continue;
            }
            for (class, notes) in classes.into_iter().zip(notes.chunks_exact(2)) {
                let support = frontier.sets.minus(notes[0], notes[1]);
                self.support[class] = frontier.sets.or(self.support[class], support);
                frontier.blocked[class] = frontier.sets.or(frontier.blocked[class], notes[1]);
            }
            self.tallies.numbers.extend_from_slice(&memo.tallies[entry.tally as usize..][..=budget]);
            memo.pending.truncate(key);
            self.stats.reused += 1;
            return Ok(());
        }

        let saved = self.saved.len();
        for class in classes {
            self.saved.push(std::mem::replace(&mut self.support[class], S::EMPTY));
            self.saved.push(std::mem::replace(&mut frontier.blocked[class], S::EMPTY));
        }
        for u in group {
            if frontier.domain(u).is_open() {
                let class = space.roles[u].class;
                let taken = frontier.sets.and(*frontier.level(u, budget), frontier.used[class]);
                frontier.blocked[class] = frontier.sets.or(frontier.blocked[class], taken);
            }
        }
        Err(Some(Scope { classes, hash, key, saved, steps: self.stats.steps }))
    }

    /// Ends a scope, whose tally is the topmost.
    #[inline(always)]
    pub fn remember(&mut self, scope: &Scope, budget: usize) {
        let (memo, frontier) = (&mut self.memo, &mut self.frontier);
        if self.stats.steps - scope.steps >= self.k[1] as u64 {
            memo.make_room();
            let bucket = scope.hash as usize & (memo.newest.len() - 1);
            memo.entries.push(Entry {
                hash: scope.hash,
                older: std::mem::replace(&mut memo.newest[bucket], memo.entries.len() as u32),
                key: memo.keys.len() as u32,
                tally: memo.tallies.len() as u32,
                notes: memo.notes.len() as u32,
            });
            memo.keys.extend_from_slice(&memo.pending[scope.key..]);
            memo.tallies.extend_from_slice(&self.tallies.numbers[self.tallies.top() - budget - 1..]);
            for class in scope.classes {
                let blocked = frontier.sets.and(frontier.blocked[class], frontier.used[class]);
                memo.notes.push(frontier.sets.or(self.support[class], blocked));
                memo.notes.push(blocked);
            }
        }
        for (class, outer) in scope.classes.into_iter().zip(self.saved[scope.saved..].chunks_exact(2)) {
            self.support[class] = frontier.sets.or(self.support[class], outer[0]);
            frontier.blocked[class] = frontier.sets.or(frontier.blocked[class], outer[1]);
        }
        self.saved.truncate(scope.saved);
        memo.pending.truncate(scope.key);
    }
}
