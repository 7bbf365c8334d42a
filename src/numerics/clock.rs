//! One time budget and one interrupt flag for a whole solve.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::error::{Error, Result};
use super::status::Status;
use super::turns::Turns;

/// How long work may take to notice that it must stop, before its caller goes on without it.
const GRACE: Duration = Duration::from_millis(600);
/// How often the overseer looks at the clock.
const POLLING: Duration = Duration::from_millis(20);

#[derive(Clone, Debug)]
pub struct Clock {
    start: Instant,
    limit: f64,
    interrupt: Arc<AtomicBool>,
    /// The flag's owner may lower it again while abandoned work still runs.
    was_interrupted: Arc<AtomicBool>,
    turns: Option<Arc<Turns>>,
}

impl Default for Clock {
    /// A clock that never stops anything.
    fn default() -> Self {
        Self::start(None, Arc::default())
    }
}

impl Clock {
    pub(crate) fn start(limit: Option<f64>, interrupt: Arc<AtomicBool>) -> Self {
        let limit = limit.unwrap_or(f64::INFINITY);
        Self { start: Instant::now(), limit, interrupt, was_interrupted: Arc::default(), turns: None }
    }

    /// Whoever looks at this clock outside a turn waits for the next.
    pub(crate) fn in_turns(self, turns: Arc<Turns>) -> Self {
        Self { turns: Some(turns), ..self }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub fn remaining(&self) -> f64 {
        if self.limit.is_finite() { (self.limit - self.seconds()).max(0.0) } else { self.limit }
    }

    pub fn is_interrupted(&self) -> bool {
        self.turns.iter().for_each(|turns| turns.wait());
        if self.interrupt.load(Ordering::Relaxed) {
            self.was_interrupted.store(true, Ordering::Relaxed);
        }
        self.was_interrupted.load(Ordering::Relaxed)
    }

    /// Why the solve must stop now, if it must.
    pub fn stop(&self) -> Option<Status> {
        if self.is_interrupted() {
            return Some(Status::Interrupted);
        }
        (self.remaining() == 0.0).then_some(Status::TimeLimit)
    }

    /// For work that is of no use unless it is finished. That gets a part of the grace, so a small model is always read.
    pub fn check(&self) -> Result<()> {
        let is_late = self.is_interrupted() || self.seconds() > self.limit + GRACE.as_secs_f64() / 3.0;
        self.stop().filter(|_| is_late).map_or(Ok(()), |status| Err(Error::Stopped(status)))
    }

    /// Does the work on a thread of its own, and returns in time even if the work is somewhere that looks at no
    /// clock, such as a solver's presolve or a slow oracle. The thread then ends at its next look.
    pub fn oversee<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (running, ended) = channel::<()>();
        let thread = std::thread::spawn(move || (work(), drop(running)).0);
        while ended.recv_timeout(POLLING) == Err(RecvTimeoutError::Timeout) {
            if let Some(status) = self.stop()
                && ended.recv_timeout(GRACE) == Err(RecvTimeoutError::Timeout)
            {
                return Err(Error::Stopped(status));
            }
        }
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
