//! The progress of a search, as a log and as a trace.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::statistics::Statistics;
use crate::numerics::{Clock, readable};
use crate::problem::{Outcome, Progress};
use crate::search::solution::incumbent::Incumbent;

/// The times in a trace grow by this factor, so that it stays short.
const TRACE_GROWTH: f64 = 1.15;
/// In seconds, the range of the pause between two lines without a new solution. It is a fifth of the time so far.
const PAUSE: (f64, f64) = (1.0, 5.0);
const HEARTBEAT: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Lines {
    /// The search as it last stood: its objective and bound, its counts as text, and what found its solution.
    latest: Option<(Progress, String, &'static str)>,
    printed: Option<Progress>,
}

impl Lines {
    fn print_if_due(&mut self, seconds: f64) {
        let Some((progress, ..)) = &self.latest else { return };
        let is_due = |last: Progress| {
            last.objective != progress.objective
                || seconds > last.seconds + (last.seconds / 5.0).clamp(PAUSE.0, PAUSE.1)
        };
        if self.printed.map_or(progress.objective.or(progress.bound).is_some() || seconds > PAUSE.0, is_due) {
            self.print(seconds);
        }
    }

    fn print(&mut self, seconds: f64) {
        let Some((progress, counts, source)) = &self.latest else { return };
        let last = self.printed.replace(Progress { seconds, ..*progress });
        if last.is_none() {
            log::info!(
                "  seconds     nodes     open     cuts  LP iters     objective         bound      gap  found by"
            );
        }
        let [objective, bound] = [progress.objective, progress.bound].map(number);
        let percent = |gap: f64| if gap < 10.0 { format!("{:.2}%", 100.0 * gap) } else { "large".into() };
        let gap = Outcome::gap_between(progress.objective, progress.bound).map_or("-".into(), percent);
        let is_news = last.and_then(|last| last.objective) != progress.objective;
        let (mark, source) = if is_news { ('*', *source) } else { (' ', "") };
        let line = format!("{mark}{seconds:8.2} {counts} {objective:>13} {bound:>13} {gap:>8}  {source}");
        log::info!("{}", line.trim_end());
    }
}

fn number(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| readable(value, 7))
}

#[derive(Default)]
pub(crate) struct ProgressLog {
    trace: Vec<Progress>,
    lines: Arc<Mutex<Lines>>,
    /// When the best solution was first noted.
    best: Option<Progress>,
    /// The heartbeat ends when this is dropped.
    beating: Option<Sender<()>>,
    is_silent: bool,
}

fn locked(lines: &Mutex<Lines>) -> MutexGuard<'_, Lines> {
    lines.lock().unwrap_or_else(PoisonError::into_inner)
}

impl ProgressLog {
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

    /// For a search whose objective is not the user's.
    pub fn silent() -> Self {
        Self { is_silent: true, ..Self::default() }
    }

    /// Writes other lines, unless it is silent.
    pub fn aside(&self, write: impl FnOnce()) {
        if !self.is_silent {
            write();
        }
    }

    /// `bound` is minimised.
    pub fn note(&mut self, incumbent: &Incumbent, bound: f64, spent: &Statistics, seconds: f64) {
        if self.is_silent {
            return;
        }
        let now =
            Progress::new(seconds, incumbent.in_own_sense(incumbent.value), incumbent.in_own_sense(bound));
        let is_news = self.best.and_then(|best| best.objective) != now.objective;
        self.best = if is_news { Some(now) } else { self.best };
        let is_traced = self.trace.last().is_none_or(|last| seconds > TRACE_GROWTH * last.seconds);
        self.trace.extend((is_traced && now.objective.or(now.bound).is_some()).then_some(now));
        self.stand_at(now, incumbent, spent).print_if_due(seconds);
    }

    fn stand_at(&self, now: Progress, incumbent: &Incumbent, spent: &Statistics) -> MutexGuard<'_, Lines> {
        let open = spent.open_nodes.map_or("-".into(), |count| count.to_string());
        let counts = format!("{:9} {open:>8} {:8} {:9}", spent.nodes, spent.cuts.total(), spent.iterations);
        let mut lines = locked(&self.lines);
        lines.latest = Some((now, counts, incumbent.source));
        lines
    }

    /// Prints the last line, and what each subsolver cost and found. Returns the trace.
    pub fn close(mut self, outcome: &Outcome, incumbent: &Incumbent, spent: &Statistics) -> Vec<Progress> {
        if self.is_silent {
            return self.trace;
        }
        let end = Progress::new(outcome.seconds, outcome.objective, outcome.bound);
        let mut lines = self.stand_at(end, incumbent, spent);
        lines.print(end.seconds);
        lines.latest = None;
        drop(lines);
        let (total, lp, cuts) = (end.seconds, spent.lp_seconds, spent.separation_seconds);
        log::info!("time      {total:.2} s, with {lp:.2} s in relaxations and {cuts:.2} s in separation");
        log::info!("          method              seconds     nodes  solutions         bound");
        let mut accounts = Vec::from_iter(&spent.accounts);
        accounts.sort_by(|a, b| b.1.seconds.total_cmp(&a.1.seconds));
        for (name, account) in accounts {
            let bound =
                number(account.bound.and_then(|bound| incumbent.in_own_sense(bound.min(incumbent.value))));
            let (seconds, solutions) = (account.seconds.max(0.0), incumbent.finds.0.get(name).unwrap_or(&0));
            log::info!("          {name:<18}{seconds:9.2} {:9} {solutions:10} {bound:>13}", account.nodes);
        }
        if let Some(largest) = outcome.violation {
            let seconds = self.best.filter(|best| best.objective == end.objective).unwrap_or(end).seconds;
            let (source, largest) = (incumbent.source, readable(largest, 2));
            log::info!(
                "solution  found after {seconds:.2} s by {source}; its largest violation is {largest}"
            );
        }
        self.trace.push(end);
        self.trace
    }
}
