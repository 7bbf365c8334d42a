//! A solve by HiGHS's MIP solver that can pause. It runs on a thread of its own, which waits in a callback between turns.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use polarcut::internal::Clock;
use polarcut::{Error, Result};

use crate::ffi::instance::{Ending, Highs};
use crate::ffi::mip::Watcher;

/// Seconds for the start of a solve, for a node, and for an iteration: each once, and for each nonzero.
const SECONDS_PER_START: [f64; 2] = [5e-3, 4e-6];
const SECONDS_PER_NODE: [f64; 2] = [1e-4, 5e-8];
const SECONDS_PER_ITERATION: [f64; 2] = [4e-5, 1e-8];

/// How far a solve has come.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub effort: f64,
    pub nodes: u64,
    pub iterations: u64,
    pub bound: f64,
}

pub(crate) enum Event {
    Solution(Vec<f64>),
    Paused(Counts),
    /// With the best point and its objective.
    Ended(Ending, Counts, Option<(Vec<f64>, f64)>),
}

pub(crate) struct MipRun {
    events: Receiver<Result<Event>>,
    /// HiGHS pauses when it reaches one of the counts that this carries, and stops once this is dropped.
    limits: Option<Sender<Counts>>,
    is_paused: bool,
    thread: Option<JoinHandle<()>>,
}

struct Watch {
    events: Sender<Result<Event>>,
    limits: Receiver<Counts>,
    until: Counts,
    clock: Clock,
    nonzeros: f64,
    iterations: u64,
    has_news: bool,
}

impl Watch {
    fn counts(&self, bound: f64, nodes: u64) -> Counts {
        let parts =
            [(SECONDS_PER_START, 1), (SECONDS_PER_NODE, nodes), (SECONDS_PER_ITERATION, self.iterations)];
        let effort =
            parts.iter().map(|([once, each], count)| (once + each * self.nonzeros) * *count as f64).sum();
        Counts { effort, nodes, iterations: self.iterations, bound }
    }
}

impl Watcher for Watch {
    fn solution(&mut self, point: &[f64]) {
        self.has_news = true;
        _ = self.events.send(Ok(Event::Solution(point.to_vec())));
    }

    fn must_stop(&mut self, bound: f64, nodes: u64, iterations: u64) -> bool {
        self.iterations = iterations;
        let (now, until) = (self.counts(bound, nodes), self.until);
        let is_due = now.effort >= until.effort || nodes >= until.nodes || bound >= until.bound;
        if !(std::mem::take(&mut self.has_news) || is_due || self.clock.stop().is_some()) {
            return false;
        }
        _ = self.events.send(Ok(Event::Paused(now)));
        self.until = self.limits.recv().unwrap_or(Counts { effort: f64::NEG_INFINITY, ..now });
        self.until.effort == f64::NEG_INFINITY
    }
}

impl MipRun {
    pub fn start(mut highs: Highs, clock: &Clock) -> Self {
        let ((sender, events), (limits, receiver), clock) = (channel(), channel(), clock.clone());
        let thread = std::thread::spawn(move || {
            let Ok(until) = receiver.recv() else { return };
            let (seconds, nonzeros) = (clock.remaining(), highs.pivots_and_nonzeros().1);
            let mut watch = Watch {
                events: sender,
                limits: receiver,
                until,
                clock,
                nonzeros,
                iterations: 0,
                has_news: false,
            };
            let ended = highs.run_watched(seconds, &mut watch).map(|ending| {
                let (bound, nodes, best) = highs.mip_result();
                Event::Ended(ending, watch.counts(bound, nodes), best)
            });
            _ = watch.events.send(ended);
        });
        Self { events, limits: Some(limits), is_paused: true, thread: Some(thread) }
    }

    /// Waits for what happens next. If HiGHS has paused, it goes on `until` these counts.
    pub fn next(&mut self, until: Counts) -> Result<Event> {
        if self.is_paused {
            self.limits.iter().for_each(|limits| _ = limits.send(until));
        }
        let event =
            self.events.recv().map_err(|_| Error::Solver("HiGHS's MIP solver has crashed".into()))??;
        self.is_paused = matches!(event, Event::Paused(_));
        Ok(event)
    }
}

impl Drop for MipRun {
    /// A thread that is still inside HiGHS when the process exits could crash it.
    fn drop(&mut self) {
        self.limits = None;
        self.thread.take().map(JoinHandle::join);
    }
}
