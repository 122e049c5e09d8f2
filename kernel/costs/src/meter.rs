//! Stopping one comparison, after some work or at its own deadline, while the call goes on.

use std::cell::Cell;
use std::time::Instant;

use nearmatch_base::{Stopped, Ticker};

const WORK_PER_LOOK: u64 = 1 << 14;

pub struct Meter<'a> {
    pub ticker: &'a Ticker<'a>,
    pub deadline: Option<Instant>,
    /// The most work, in the ticker's units.
    limit: u64,
    spent: Cell<u64>,
    next_look: Cell<u64>,
}

impl<'a> Meter<'a> {
    pub fn new(ticker: &'a Ticker<'a>, limit: u64, deadline: Option<Instant>) -> Self {
        Self { ticker, deadline, limit, spent: Cell::new(0), next_look: Cell::new(WORK_PER_LOOK) }
    }

    pub fn unlimited(ticker: &'a Ticker<'a>) -> Self {
        Self::new(ticker, u64::MAX, None)
    }

    /// A meter for at most so much of the work that is left. What it spends is not counted here.
    pub fn turn(&self, work: u64) -> Self {
        Self::new(self.ticker, work.min(self.left()), self.deadline)
    }

    pub fn left(&self) -> u64 {
        self.limit.saturating_sub(self.spent())
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    #[inline]
    pub fn tick(&self, work: usize) -> Result<(), Stopped> {
        let spent = self.spent.get() + work as u64;
        self.spent.set(spent);
        if spent >= self.next_look.get() {
            if spent > self.limit || self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Err(Stopped);
            }
            self.next_look.set(spent + WORK_PER_LOOK);
        }
        self.ticker.tick(work)
    }
}
