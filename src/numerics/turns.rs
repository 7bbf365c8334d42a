//! Lets one thread work only while another waits for it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long the end of a turn waits for the worker to pause. A longer step runs on beside the other thread.
const PATIENCE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Activity {
    #[default]
    Working,
    Paused,
    Ended,
}

#[derive(Debug, Default)]
pub(crate) struct Turns {
    is_granted: AtomicBool,
    activity: Mutex<Activity>,
    changed: Condvar,
}

impl Turns {
    fn activity(&self) -> MutexGuard<'_, Activity> {
        self.activity.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For the worker: returns once it has the turn.
    pub fn wait(&self) {
        if self.is_granted.load(Ordering::Relaxed) {
            return;
        }
        let mut activity = self.activity();
        *activity = Activity::Paused;
        self.changed.notify_all();
        let woken = self.changed.wait_while(activity, |_| !self.is_granted.load(Ordering::Relaxed));
        *woken.unwrap_or_else(PoisonError::into_inner) = Activity::Working;
    }

    /// For the worker: it wants no further turn.
    pub fn end(&self) {
        *self.activity() = Activity::Ended;
        self.changed.notify_all();
    }

    /// Lets the worker run on for good.
    pub fn release(&self) {
        let _activity = self.activity();
        self.is_granted.store(true, Ordering::Relaxed);
        self.changed.notify_all();
    }

    /// Lets the worker run for this long, and says whether it has ended.
    pub fn grant(&self, time: Duration) -> bool {
        self.release();
        drop(self.changed.wait_timeout_while(self.activity(), time, |now| *now != Activity::Ended));
        self.is_granted.store(false, Ordering::Relaxed);
        drop(self.changed.wait_timeout_while(self.activity(), PATIENCE, |now| *now == Activity::Working));
        *self.activity() == Activity::Ended
    }
}
