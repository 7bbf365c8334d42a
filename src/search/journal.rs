//! The progress of a search, as a log and as a trace.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::cuts::Family;
use crate::numerics::{Clock, readable};
use crate::presolve::STEPS;
use crate::problem::{Outcome, Progress};

/// The times in a trace grow by this factor, so that it stays short.
const TRACE_GROWTH: f64 = 1.15;
/// In seconds, the range of the pause between two lines without a new solution. It is a fifth of the time so far.
const PAUSE: (f64, f64) = (1.0, 5.0);
const HEARTBEAT: Duration = Duration::from_millis(500);

/// One line of the log.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub progress: Progress,
    pub nodes: u64,
    pub open_nodes: Option<usize>,
    pub cuts: u64,
    pub iterations: u64,
    /// What found the best solution.
    pub source: &'static str,
}

#[derive(Default)]
struct Lines {
    latest: Option<Moment>,
    printed: Option<Progress>,
    is_closed: bool,
}

impl Lines {
    fn print_if_due(&mut self, seconds: f64) {
        let Some(Moment { progress, .. }) = self.latest.filter(|_| !self.is_closed) else { return };
        let is_due = |last: Progress| {
            last.objective != progress.objective
                || seconds > last.seconds + (last.seconds / 5.0).clamp(PAUSE.0, PAUSE.1)
        };
        if self.printed.map_or(progress.objective.or(progress.bound).is_some() || seconds > PAUSE.0, is_due) {
            self.print(seconds);
        }
    }

    fn print(&mut self, seconds: f64) {
        let Some(Moment { progress, nodes, open_nodes, cuts, iterations, source }) = self.latest else {
            return;
        };
        let last = self.printed.replace(Progress { seconds, ..progress });
        if last.is_none() {
            log::info!(
                "  seconds     nodes     open     cuts  LP iters     objective         bound      gap  found by"
            );
        }
        let [objective, bound] = [progress.objective, progress.bound]
            .map(|value| value.map_or("-".into(), |value| readable(value, 7)));
        let gap = Outcome::gap_between(progress.objective, progress.bound);
        let gap =
            gap.map_or(
                "-".into(),
                |gap| if gap < 10.0 { format!("{:.2}%", 100.0 * gap) } else { "large".into() },
            );
        let open = open_nodes.map_or("-".into(), |count| count.to_string());
        let (mark, source) = if last.and_then(|last| last.objective) == progress.objective {
            (' ', "")
        } else {
            ('*', source)
        };
        let line = format!(
            "{mark}{seconds:8.2} {nodes:9} {open:>8} {cuts:8} {iterations:9} {objective:>13} {bound:>13} {gap:>8}  {source}"
        );
        log::info!("{}", line.trim_end());
    }
}

#[derive(Default)]
pub(super) struct Journal {
    trace: Vec<Progress>,
    lines: Arc<Mutex<Lines>>,
    /// When the best solution was first noted.
    best: Option<Progress>,
    /// The heartbeat ends when this is dropped.
    beating: Option<Sender<()>>,
}

fn locked(lines: &Mutex<Lines>) -> MutexGuard<'_, Lines> {
    lines.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Journal {
    /// One whose lines go on while the search is inside a long solve.
    pub fn with_heartbeat(clock: &Clock) -> Self {
        let mut journal = Self::default();
        if log::log_enabled!(log::Level::Info) {
            let ((beating, ended), lines, clock) = (channel(), journal.lines.clone(), clock.clone());
            journal.beating = Some(beating);
            std::thread::spawn(move || {
                while ended.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout)
                    && clock.stop().is_none()
                {
                    locked(&lines).print_if_due(clock.seconds());
                }
            });
        }
        journal
    }

    pub fn note(&mut self, moment: Moment) {
        let now = moment.progress;
        let is_news = self.best.and_then(|best| best.objective) != now.objective;
        self.best = if is_news { Some(now) } else { self.best };
        let is_traced = self.trace.last().is_none_or(|last| now.seconds > TRACE_GROWTH * last.seconds);
        self.trace.extend((is_traced && now.objective.or(now.bound).is_some()).then_some(now));
        let mut lines = locked(&self.lines);
        lines.latest = Some(moment);
        lines.print_if_due(now.seconds);
    }

    /// `times` has the seconds of each activity. Returns the trace.
    pub fn close(mut self, end: Moment, times: &[(&str, f64)], violation: Option<f64>) -> Vec<Progress> {
        let (mut lines, seconds) = (locked(&self.lines), end.progress.seconds);
        (lines.latest, lines.is_closed) = (Some(end), true);
        lines.print(seconds);
        let rest = [("other", seconds - times.iter().map(|own| own.1).sum::<f64>())];
        let mut times = Vec::from_iter(times.iter().chain(&rest).filter(|own| own.1 > seconds / 200.0));
        times.sort_by(|a, b| b.1.total_cmp(&a.1));
        let parts =
            Vec::from_iter(times.iter().map(|(name, own)| format!("{name} {:.0}%", 100.0 * own / seconds)));
        log::info!("time      {seconds:.2} s: {}", parts.join(", "));
        if let Some(largest) = violation {
            let best =
                self.best.filter(|best| best.objective == end.progress.objective).unwrap_or(end.progress);
            log::info!(
                "solution  found after {:.2} s by {}; its largest violation is {}",
                best.seconds,
                end.source,
                readable(largest, 2)
            );
        }
        self.trace.push(end.progress);
        self.trace
    }
}

/// The cut families and the steps of presolve, by the names under which an outcome counts them.
pub fn techniques() -> Vec<&'static str> {
    Family::ALL.map(Family::name).into_iter().chain(STEPS.map(|step| step.0)).collect()
}
