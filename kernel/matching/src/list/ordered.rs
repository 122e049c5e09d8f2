//! Collecting the threads' rows in the order in which one thread would have found them.
//!
//! The earliest unfinished task writes straight into the result, and later ones are held until their
//! turn. So the first `most` rows are the same whatever the threads.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use nearmatch_base::{Control, Halt, Stopped};

use super::Sink;

const BATCH_WORDS: usize = 1 << 12;

#[derive(Default)]
struct State {
    rows: Vec<u32>,
    /// The earliest task of this pass that has not ended.
    turn: usize,
    /// Per later task, its rows and whether it has ended.
    held: BTreeMap<usize, (Vec<u32>, bool)>,
    held_words: usize,
}

/// Stops the search once it has more than `most` rows.
pub struct Ordered<'a> {
    control: &'a Control<'a>,
    width: usize,
    most_words: usize,
    state: Mutex<State>,
}

impl<'a> Ordered<'a> {
    pub fn new(control: &'a Control<'a>, width: usize, most: usize) -> Self {
        Self { control, width, most_words: most.saturating_mul(width), state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends a pass, and returns how many rows there are. After a timeout, that includes those held.
    pub fn settle(&self) -> usize {
        let mut state = self.state();
        for (rows, _) in std::mem::take(&mut state.held).into_values() {
            self.append(&mut state, &rows);
        }
        state.rows.len() / self.width
    }

    pub fn into_rows(self) -> Vec<u32> {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).rows
    }

    fn append(&self, state: &mut State, rows: &[u32]) {
        if state.rows.len() <= self.most_words {
            state.rows.extend_from_slice(rows);
        }
        if state.rows.len() > self.most_words {
            self.control.halt(Halt::Cancelled);
        }
    }
}

impl Sink for Ordered<'_> {
    fn batch(&self) -> usize {
        self.most_words.min(BATCH_WORDS) / self.width + 1
    }

    fn begin(&self) {
        let mut state = self.state();
        (state.turn, state.held_words) = (0, 0);
    }

    /// Tasks start in order, so whatever is held comes before a task that starts now.
    fn wants(&self, task: usize) -> bool {
        let state = self.state();
        let earlier = || state.held.range(..task).map(|(_, (rows, _))| rows.len()).sum::<usize>();
        state.rows.len() + state.held_words <= self.most_words
            || state.rows.len() + earlier() <= self.most_words
    }

    fn take(&self, task: usize, rows: &[u32]) -> Result<(), Stopped> {
        let mut state = self.state();
        if task == state.turn {
            self.append(&mut state, rows);
        } else {
            state.held.entry(task).or_default().0.extend_from_slice(rows);
            state.held_words += rows.len();
        }
        drop(state);
        if self.wants(task + 1) { self.control.poll() } else { Err(Stopped) }
    }

    fn end(&self, task: usize) {
        let mut state = self.state();
        if task != state.turn {
            state.held.entry(task).or_default().1 = true;
            return;
        }
        let mut ended = true;
        while ended {
            state.turn += 1;
            let (turn, rows);
            turn = state.turn;
            (rows, ended) = state.held.remove(&turn).unwrap_or_default();
            state.held_words -= rows.len();
            self.append(&mut state, &rows);
        }
    }
}
