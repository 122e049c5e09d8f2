//! The share of a search that is done, which any thread may read while it runs.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// A search is a series of passes, each of which covers a part of the way from 0 to 1.
#[derive(Default)]
pub struct Progress {
    /// The bits of floats that are not negative, and so compare as integers do.
    start: AtomicU32,
    length: AtomicU32,
    done: AtomicU32,
}

impl Progress {
    /// Has the next pass stand for the parts `from..to` of so many.
    pub fn begin(&self, from: usize, to: usize, of: usize) {
        let share = |parts: usize| (parts as f32 / of.max(1) as f32).to_bits();
        self.start.store(share(from), Relaxed);
        self.length.store(share(to - from), Relaxed);
    }

    /// Notes that so many of the pass's tasks have ended. The share never goes back.
    pub fn advance(&self, ended: usize, tasks: usize) {
        let [start, length] = [&self.start, &self.length].map(|bits| f32::from_bits(bits.load(Relaxed)));
        self.done.fetch_max((start + length * ended as f32 / tasks.max(1) as f32).to_bits(), Relaxed);
    }

    pub fn share(&self) -> f32 {
        f32::from_bits(self.done.load(Relaxed)).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_add_up_and_never_go_back() {
        let progress = Progress::default();
        progress.begin(1, 3, 4);
        progress.advance(1, 2);
        progress.advance(1, 4);
        assert_eq!(progress.share(), 0.5);
    }
}
