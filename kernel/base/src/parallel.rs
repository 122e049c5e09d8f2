//! Spreading numbered tasks over threads.
//!
//! The caller's thread starts alone and calls in the others only once the work has lasted long enough
//! to repay starting them, so an easy query costs no thread at all. The threads end with the call:
//! there is no pool for a forked process to inherit in a broken state.

use std::cell::{Cell, RefCell};
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use crate::control::{Control, Halt, INTERRUPT_INTERVAL, Stopped, Ticker};

const ALONE: Duration = Duration::from_micros(200);
/// About so many times, the share done is brought up to date.
const REPORTS: usize = 256;
const STACK_BYTES: usize = 64 << 20;

/// Runs `work` on the tasks `0..tasks`, which are handed out in ascending order, and returns the state
/// of each thread that took part. A thread whose `work` returns [`Stopped`] takes no further task;
/// ask [`Control::halted`] afterwards whether the search was cut short.
pub fn spread<S: Send>(
    control: &Control,
    tasks: usize,
    start: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, usize, &Ticker) -> Result<(), Stopped> + Sync,
) -> Vec<S> {
    let (next, report_every) = (AtomicUsize::new(0), (tasks / REPORTS).next_power_of_two());
    let run = |ticker: &Ticker| {
        let _guard = CancelOnPanic(control);
        let mut state = start();
        loop {
            let task = next.fetch_add(1, Ordering::Relaxed);
            if task >= tasks || ticker.tick(16).and_then(|()| work(&mut state, task, ticker)).is_err() {
                return state;
            }
            if task & (report_every - 1) == 0 {
                control.progress.advance((task + 2).saturating_sub(control.threads), tasks);
            }
        }
    };
    if control.threads == 1 || tasks <= 1 {
        return vec![run(&control.ticker())];
    }

    thread::scope(|scope| {
        let (alive, all_done) = channel::<()>();
        let alive = Cell::new(Some(alive));
        let helpers = RefCell::new(Vec::new());
        let call_helpers = || {
            let Some(alive) = (control.elapsed() >= ALONE).then(|| alive.take()).flatten() else { return };
            let waiting = tasks.saturating_sub(next.load(Ordering::Relaxed));
            for _ in 0..waiting.min(control.threads - 1) {
                let (alive, run) = (alive.clone(), &run);
                let helper = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                    let _alive = alive;
                    run(&control.ticker())
                });
                // If the system has no thread to give, those that run already take its tasks.
                helpers.borrow_mut().extend(helper.ok());
            }
        };
        let mut ticker = control.ticker();
        ticker.on_poll = Some(&call_helpers);
        let mut states = vec![run(&ticker)];

        // Only this thread can see Ctrl-C, so it keeps polling while the others finish.
        drop(alive.take());
        while all_done.recv_timeout(INTERRUPT_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            let _ = control.poll();
        }
        for helper in helpers.take() {
            states.push(helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        states
    })
}

struct CancelOnPanic<'a>(&'a Control<'a>);

impl Drop for CancelOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.halt(Halt::Cancelled);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_runs_once_and_long_work_calls_in_the_other_threads() {
        let control = Control::unlimited(3);
        let states = spread(&control, 50, Vec::new, |done, task, ticker| {
            thread::sleep(Duration::from_millis(1));
            done.push(task);
            ticker.tick(1 << 20)
        });
        assert_eq!(states.len(), 3);
        let mut done = states.concat();
        done.sort_unstable();
        assert_eq!(done, (0..50).collect::<Vec<_>>());
        assert_eq!(control.halted(), None);
    }

    #[test]
    fn an_interrupt_reaches_the_other_threads_while_the_caller_waits() {
        let caller = thread::current().id();
        let (helped, control) = (AtomicUsize::new(0), Control::new(None, 2, &|| true));
        let work = |_: &mut (), _, ticker: &Ticker| {
            while thread::current().id() != caller || helped.load(Ordering::Relaxed) == 0 {
                helped.fetch_add(usize::from(thread::current().id() != caller), Ordering::Relaxed);
                ticker.tick(1)?;
            }
            Ok(())
        };
        spread(&control, 2, || (), work);
        assert_eq!(control.halted(), Some(Halt::Interrupted));
    }
}
