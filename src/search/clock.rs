//! One time budget and one interrupt flag for a whole solve.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::options::Options;
use crate::outcome::Status;

#[derive(Clone, Debug)]
pub struct Clock {
    start: Instant,
    limit: f64,
    interrupt: Arc<AtomicBool>,
}

impl Clock {
    pub fn start(options: &Options) -> Self {
        let limit = options.time_limit.unwrap_or(f64::INFINITY);
        Self { start: Instant::now(), limit, interrupt: options.interrupt.clone() }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub fn remaining(&self) -> f64 {
        (self.limit - self.seconds()).max(0.0)
    }

    /// Why the solve must stop now, if it must.
    pub fn stop(&self) -> Option<Status> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Some(Status::Interrupted);
        }
        (self.remaining() == 0.0).then_some(Status::TimeLimit)
    }
}
