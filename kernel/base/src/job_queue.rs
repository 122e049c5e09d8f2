//! Passing jobs from busy threads to idle ones, for a search whose tasks differ too much in length.

use std::sync::atomic::{AtomicIsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::control::{INTERRUPT_INTERVAL, Stopped, Ticker};

pub struct JobQueue<J> {
    jobs: Mutex<Vec<J>>,
    changed: Condvar,
    /// The threads that wait, less the jobs on offer.
    demand: AtomicIsize,
}

impl<J> Default for JobQueue<J> {
    fn default() -> Self {
        Self { jobs: Mutex::default(), changed: Condvar::new(), demand: AtomicIsize::new(0) }
    }
}

impl<J> JobQueue<J> {
    /// Whether a thread would take a job at once. This is cheap enough for an inner loop.
    #[inline(always)]
    pub fn is_wanted(&self) -> bool {
        self.demand.load(Ordering::Relaxed) > 0
    }

    pub fn offer(&self, job: J) {
        self.demand.fetch_sub(1, Ordering::Relaxed);
        self.jobs().push(job);
        self.changed.notify_all();
    }

    /// Has the waiting threads ask again whether they are done.
    pub fn wake(&self) {
        drop(self.jobs());
        self.changed.notify_all();
    }

    /// Runs whatever is offered until `done`. What changes that answer must be followed by a
    /// [`JobQueue::wake`], unless it is the end of a job.
    pub fn work_until(
        &self,
        ticker: &Ticker,
        mut done: impl FnMut() -> bool,
        mut run: impl FnMut(J) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        loop {
            ticker.control.poll()?;
            let mut jobs = self.jobs();
            if done() {
                return Ok(());
            } else if let Some(job) = jobs.pop() {
                drop(jobs);
                self.demand.fetch_add(1, Ordering::Relaxed);
                let outcome = run(job);
                self.wake();
                outcome?;
            } else {
                self.demand.fetch_add(1, Ordering::Relaxed);
                drop(self.changed.wait_timeout(jobs, INTERRUPT_INTERVAL));
                self.demand.fetch_sub(1, Ordering::Relaxed);
            }
        }
    }

    fn jobs(&self) -> MutexGuard<'_, Vec<J>> {
        self.jobs.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;
    use std::thread;

    use super::*;
    use crate::Control;

    #[test]
    fn an_idle_thread_asks_for_jobs_and_runs_each_once() {
        let (control, queue, sum) = (Control::unlimited(2), JobQueue::default(), AtomicUsize::new(0));
        let add = |job: usize| {
            sum.fetch_add(job, Ordering::Relaxed);
            Ok(())
        };
        let work = || queue.work_until(&control.ticker(), || sum.load(Ordering::Relaxed) == 55, add);
        assert!(!queue.is_wanted());
        thread::scope(|scope| {
            scope.spawn(work);
            while !queue.is_wanted() {
                thread::yield_now();
            }
            (1..=10).for_each(|job| queue.offer(job));
            assert_eq!(work(), Ok(()));
        });
        assert!(!queue.is_wanted());
    }

    #[test]
    fn waiting_ends_with_the_time() {
        let control = Control::new(Some(0.01), 2, &|| false);
        assert_eq!(JobQueue::<()>::default().work_until(&control.ticker(), || false, Ok), Err(Stopped));
    }
}
