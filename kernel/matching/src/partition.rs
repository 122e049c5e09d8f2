//! One piece of a search that several processes divide among themselves.
//!
//! Each builds the same candidate space and cuts the search into the same tasks, as neither depends on
//! the machine or the threads. A piece runs only some of those tasks. So the pieces have no match in
//! common, and symmetries, anchors and unmapped nodes are those of the whole query.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, TryLockError};
use std::time::Duration;

use nearmatch_base::Stopped;

use crate::Search;

const TASKS_PER_PIECE: usize = 32;
/// Every process makes the whole plan, so a large cluster gets fewer tasks per piece.
const MAX_TASKS: usize = 8192;

type Built = HashMap<(TypeId, usize, usize), Arc<dyn Any + Send + Sync>>;

/// What the pieces of one query that run in one process build only once: spaces and plans, by pass.
#[derive(Default)]
pub struct PieceCache(Mutex<Built>);

#[derive(Clone, Copy)]
pub struct Share<'a> {
    pub piece: usize,
    pub pieces: usize,
    /// Its part of the pass in hand is from `from / whole` up to `to / whole`.
    from: u128,
    to: u128,
    whole: u128,
    pub nearest: usize,
    cache: Option<&'a PieceCache>,
}

impl<'a> Share<'a> {
    /// A listing leaves out the matches that miss fewer than `nearest` relationships.
    ///
    /// # Panics
    /// Unless `piece < pieces`.
    pub fn new(piece: usize, pieces: usize, nearest: usize, cache: &'a PieceCache) -> Self {
        assert!(piece < pieces);
        let (from, whole) = (piece as u128, pieces as u128);
        Self { piece, pieces, from, to: from + 1, whole, nearest, cache: Some(cache) }
    }

    /// How many tasks a plan should have.
    pub(crate) fn tasks_wanted(&self) -> usize {
        self.pieces.saturating_mul(TASKS_PER_PIECE).min(MAX_TASKS)
    }

    /// Its tasks in a count. They are dealt in turn, since neighbouring tasks tend to be alike in cost.
    pub(crate) fn dealt(&self, tasks: usize) -> impl Iterator<Item = usize> {
        (self.piece..tasks).step_by(self.pieces)
    }

    /// Its tasks in a pass of a listing. They are consecutive, so the pieces' rows follow one another.
    pub(crate) fn run(&self, tasks: usize) -> Range<usize> {
        let at = |part: u128| (tasks as u128 * part / self.whole) as usize;
        at(self.from)..at(self.to)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.from == self.to
    }

    /// Its part of pass 0, which is the main one, or of one of the `partial` passes after it. The first
    /// half of the pieces divide pass 0, and the second half all the others.
    fn of_pass(self, pass: usize, partial: usize) -> Self {
        if partial == 0 {
            return self;
        }
        let (unit, partial) = (self.whole, partial as u128);
        let (start, whole) =
            if pass == 0 { (0, partial * unit) } else { ((partial + pass as u128 - 1) * unit, unit) };
        let within = |part: u128| (2 * partial * part).saturating_sub(start).min(whole);
        Self { from: within(self.from), to: within(self.to), whole, ..self }
    }
}

impl<'a> Search<'a> {
    /// The distance at which a listing starts.
    pub(crate) fn nearest(&self) -> usize {
        self.share.map_or(0, |share| share.nearest).max(self.nearest)
    }

    pub(crate) fn in_pass(&self, pass: usize, partial: usize) -> Self {
        // A pass that leaves nodes out searches for another pattern, and few pieces meet it.
        let cache = |share: Share<'a>| share.cache.filter(|_| pass == 0 || !self.missing_nodes);
        let share = self.share.map(|share| Share { cache: cache(share), ..share.of_pass(pass, partial) });
        Self { share, ..*self }
    }

    /// Returns what `make` gives, or has given to an earlier piece for this pass.
    pub(crate) fn once<T: Any + Send + Sync, E: From<Stopped>>(
        &self,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let Some(cache) = self.share.and_then(|share| share.cache) else { return make().map(Arc::new) };
        // Another piece may be building, and this one has to notice its own deadline meanwhile.
        let mut built = loop {
            match cache.0.try_lock() {
                Ok(built) => break built,
                Err(TryLockError::Poisoned(error)) => break error.into_inner(),
                Err(TryLockError::WouldBlock) => self.control.poll()?,
            }
            std::thread::sleep(Duration::from_millis(1));
        };
        let key = (TypeId::of::<T>(), self.budget, self.surplus);
        if let Some(known) = built.get(&key).and_then(|known| Arc::clone(known).downcast().ok()) {
            return Ok(known);
        }
        let new = Arc::new(make()?);
        built.insert(key, new.clone());
        Ok(new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_run_every_task_of_every_pass_once_and_in_order() {
        let cache = PieceCache::default();
        for (pieces, partial, tasks) in [(1, 0, 5), (1, 3, 5), (3, 0, 2), (3, 1, 7), (4, 9, 3), (25, 2, 40)] {
            let mut taken = Vec::new();
            for share in (0..pieces).map(|piece| Share::new(piece, pieces, 0, &cache)) {
                for pass in 0..=partial {
                    taken.extend(share.of_pass(pass, partial).run(tasks).map(|task| pass * tasks + task));
                }
            }
            assert_eq!(taken, (0..(partial + 1) * tasks).collect::<Vec<_>>());
        }
    }
}
