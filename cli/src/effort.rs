//! Gaps at equal effort, and how times and gaps are written.

use polarcut::internal::readable;
use polarcut::{Outcome, Progress, Status};

pub fn is_proven(outcome: &Outcome) -> bool {
    matches!(outcome.status, Status::Optimal | Status::Infeasible | Status::Unbounded)
}

/// In percent, and at most 100, which also stands for no solution or no bound.
pub fn capped_gap(objective: Option<f64>, bound: Option<f64>) -> f64 {
    100.0 * Outcome::gap_between(objective, bound).map_or(1.0, |gap| gap.min(1.0))
}

/// The gap that a run had after so many seconds. None if it went on for longer and kept no trace.
pub fn gap_after(outcome: &Outcome, trace: &[Progress], seconds: f64) -> Option<f64> {
    if outcome.seconds <= seconds {
        return Some(if is_proven(outcome) { 0.0 } else { capped_gap(outcome.objective, outcome.bound) });
    }
    let last = trace.iter().rfind(|moment| moment.seconds <= seconds);
    (!trace.is_empty()).then(|| last.map_or(100.0, |moment| capped_gap(moment.objective, moment.bound)))
}

/// When the first of these runs had its proof, or else when the last one stopped.
pub fn first_proof<'a>(outcomes: impl Iterator<Item = &'a Outcome> + Clone) -> f64 {
    let proofs = outcomes.clone().filter(|outcome| is_proven(outcome)).map(|outcome| outcome.seconds);
    proofs.reduce(f64::min).unwrap_or_else(|| outcomes.map(|outcome| outcome.seconds).fold(0.0, f64::max))
}

pub fn seconds_text(seconds: f64) -> String {
    format!("{} s", readable(seconds, if seconds < 0.1 { 2 } else { 3 }))
}

pub fn percent_text(percent: f64) -> String {
    format!("{percent:.0$}%", if percent < 9.995 { 2 } else { 0 })
}

/// The time to prove, or the gap that was left.
pub fn ending_text(outcome: &Outcome) -> String {
    let seconds = seconds_text(outcome.seconds);
    match outcome.objective {
        _ if is_proven(outcome) => seconds,
        None => format!("no solution at {seconds}"),
        objective => format!("gap {} at {seconds}", percent_text(capped_gap(objective, outcome.bound))),
    }
}
