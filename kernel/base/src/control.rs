//! Stopping a search in time: on a deadline, on Ctrl-C, or because it has found enough.
//!
//! Inner loops report their work to a [`Ticker`], which looks at the clock only every few thousand
//! units. A unit is a few nanoseconds of work, such as one neighbour visited.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use crate::progress::Progress;

const WORK_PER_POLL: isize = 1 << 14;
pub(crate) const INTERRUPT_INTERVAL: Duration = Duration::from_millis(20);

/// Why a search ended before its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Timeout,
    Interrupted,
    /// The search itself, or a thread that failed, called the others off.
    Cancelled,
}

/// Unwinds a search that has to stop. [`Control::halted`] has the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stopped;

/// The deadline, thread count and stop flag of one call, shared by its threads.
pub struct Control<'a> {
    pub threads: usize,
    pub progress: Arc<Progress>,
    deadline: Option<Instant>,
    polls_left: Option<AtomicU64>,
    interrupted: &'a (dyn Fn() -> bool + Sync),
    caller: ThreadId,
    started: Instant,
    next_interrupt_check: std::sync::Mutex<Instant>,
    halt: OnceLock<Halt>,
}

impl<'a> Control<'a> {
    /// `interrupted` is asked now and then, and only on the thread that calls this.
    pub fn new(timeout: Option<f64>, threads: usize, interrupted: &'a (dyn Fn() -> bool + Sync)) -> Self {
        let started = Instant::now();
        let timeout = timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok());
        Self {
            threads: threads.max(1),
            progress: Arc::default(),
            deadline: timeout.and_then(|timeout| started.checked_add(timeout)),
            polls_left: None,
            interrupted,
            caller: thread::current().id(),
            started,
            next_interrupt_check: (started + INTERRUPT_INTERVAL).into(),
            halt: OnceLock::new(),
        }
    }

    /// Also times out after about so much work. On one thread, that is at the same point of a search each time.
    pub fn within_work(self, work: Option<u64>) -> Self {
        Self { polls_left: work.map(|work| AtomicU64::new(work / WORK_PER_POLL as u64)), ..self }
    }

    pub fn unlimited(threads: usize) -> Control<'static> {
        Control::new(None, threads, &|| false)
    }

    pub fn ticker(&self) -> Ticker<'_> {
        Ticker { control: self, left: Cell::new(WORK_PER_POLL), on_poll: None }
    }

    /// The first reason given is the one that stays.
    pub fn halt(&self, reason: Halt) -> Stopped {
        self.halt.get_or_init(|| reason);
        Stopped
    }

    pub fn halted(&self) -> Option<Halt> {
        self.halt.get().copied()
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Looks at the flag, the clock and, if it is due, Ctrl-C.
    pub fn poll(&self) -> Result<(), Stopped> {
        if self.halted().is_some() {
            return Err(Stopped);
        }
        let now = Instant::now();
        if self.deadline.is_some_and(|deadline| now >= deadline)
            || self.polls_left.as_ref().is_some_and(|left| left.fetch_sub(1, Ordering::Relaxed) == 0)
        {
            return Err(self.halt(Halt::Timeout));
        }
        if thread::current().id() == self.caller {
            let mut due = self.next_interrupt_check.lock().expect("only the caller locks this");
            if now >= *due {
                *due = now + INTERRUPT_INTERVAL;
                if (self.interrupted)() {
                    return Err(self.halt(Halt::Interrupted));
                }
            }
        }
        Ok(())
    }
}

/// One thread's count of the work done since it last polled its [`Control`].
pub struct Ticker<'a> {
    pub control: &'a Control<'a>,
    left: Cell<isize>,
    pub(crate) on_poll: Option<&'a dyn Fn()>,
}

impl Ticker<'_> {
    #[inline]
    pub fn tick(&self, work: usize) -> Result<(), Stopped> {
        let left = self.left.get() - work as isize;
        self.left.set(left);
        if left > 0 { Ok(()) } else { self.poll() }
    }

    #[cold]
    fn poll(&self) -> Result<(), Stopped> {
        self.control.poll()?;
        self.left.set(WORK_PER_POLL);
        if let Some(on_poll) = self.on_poll {
            on_poll();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(control: &Control) -> Option<Halt> {
        let ticker = control.ticker();
        while ticker.tick(1).is_ok() {}
        control.halted()
    }

    #[test]
    fn an_endless_loop_ends_with_its_reason() {
        assert_eq!(run(&Control::new(Some(0.0), 1, &|| false)), Some(Halt::Timeout));
        assert_eq!(run(&Control::new(Some(f64::INFINITY), 1, &|| true)), Some(Halt::Interrupted));
        assert_eq!(run(&Control::unlimited(1).within_work(Some(100_000))), Some(Halt::Timeout));
    }
}
