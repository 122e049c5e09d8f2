//! A ticker that also adds up the work, so that two ways to count the same thing can be compared.

use std::cell::Cell;

use nearmatch_base::{Stopped, Ticker};

pub struct Meter<'a> {
    pub ticker: &'a Ticker<'a>,
    spent: Cell<u64>,
    /// Beyond this much, the steps of a trial end early, and what they have counted is of no use.
    limit: u64,
}

impl<'a> Meter<'a> {
    pub fn new(ticker: &'a Ticker<'a>) -> Self {
        Self::for_trial(ticker, u64::MAX)
    }

    pub fn for_trial(ticker: &'a Ticker<'a>, limit: u64) -> Self {
        Self { ticker, spent: Cell::new(0), limit }
    }

    #[inline(always)]
    pub fn tick(&self, work: usize) -> Result<(), Stopped> {
        self.spent.set(self.spent.get() + work as u64);
        self.ticker.tick(work)
    }

    #[inline(always)]
    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    #[inline(always)]
    pub fn is_trial(&self) -> bool {
        self.limit != u64::MAX
    }

    #[inline(always)]
    pub fn has_run_out(&self) -> bool {
        self.spent.get() > self.limit
    }
}
