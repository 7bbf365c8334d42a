//! The progress of a search, as a log and as a trace.

use crate::problem::{Outcome, Progress};

/// The times in a trace grow by this factor, so that it stays short.
const TRACE_GROWTH: f64 = 1.15;
/// In seconds: the pause before a line that shows a new solution, and the range of the pause before any other,
/// which is a fifth of the time so far.
const PAUSE_FOR_NEWS: f64 = 0.1;
const PAUSE: (f64, f64) = (1.0, 30.0);

#[derive(Default)]
pub(super) struct Journal {
    trace: Vec<Progress>,
    last_line: Option<Progress>,
}

impl Journal {
    pub fn note(&mut self, now: Progress, nodes: u64, open_nodes: Option<usize>) {
        let is_traced = self.trace.last().is_none_or(|last| now.seconds > TRACE_GROWTH * last.seconds);
        self.trace.extend(is_traced.then_some(now));
        let is_due = |last: Progress| {
            let pause = if last.objective == now.objective {
                (last.seconds / 5.0).clamp(PAUSE.0, PAUSE.1)
            } else {
                PAUSE_FOR_NEWS
            };
            now.seconds > last.seconds + pause
        };
        if self.last_line.is_none_or(is_due) {
            self.log(now, nodes, open_nodes);
        }
    }

    fn log(&mut self, now: Progress, nodes: u64, open_nodes: Option<usize>) {
        if self.last_line.replace(now).is_none() {
            log::info!("  seconds      nodes      open        objective            bound       gap");
        }
        let [objective, bound] =
            [now.objective, now.bound].map(|value| value.map_or("-".into(), |value| format!("{value:.8e}")));
        let gap = Outcome::gap_between(now.objective, now.bound);
        let gap = gap.map_or("-".into(), |gap| format!("{:.2}%", 100.0 * gap));
        let open_nodes = open_nodes.map_or("-".into(), |count| count.to_string());
        log::info!("{:9.2} {nodes:10} {open_nodes:>9} {objective:>16} {bound:>16} {gap:>9}", now.seconds);
    }

    /// Returns the trace.
    pub fn close(mut self, end: Progress, nodes: u64, violation: Option<f64>) -> Vec<Progress> {
        self.log(end, nodes, None);
        violation
            .iter()
            .for_each(|largest| log::info!("largest violation of the stated model: {largest:.1e}"));
        self.trace.push(end);
        self.trace
    }
}
