//! When a search must stop.

use crate::numerics::{Clock, Status};

/// Numbers of nodes, each with the relative gap that a promising search has reached by then.
const TRIAL: [(u64, f64); 3] = [(300, 0.5), (5_000, 0.05), (50_000, 0.0)];
/// A search also passes if its bound, at its measured pace, needs fewer doublings of its effort than this.
const MOST_DOUBLINGS: f64 = 8.0;
/// A MIP solver starts afresh for each round of tangents, so with cones the trial is this many times as long.
const PATIENCE_WITH_CONES: u64 = 10;

pub struct Limits {
    pub clock: Clock,
    pub nodes: u64,
    /// Whether the search stops, as at a node limit, once it has fallen behind.
    pub is_on_trial: bool,
    pub(super) is_behind: bool,
}

impl Limits {
    pub(super) fn judge_pace(&mut self, nodes: u64, gap: Option<f64>, doublings_left: f64, has_cones: bool) {
        let nodes = nodes / if has_cones { PATIENCE_WITH_CONES } else { 1 };
        let is_wide = |&(due, most): &(u64, f64)| nodes >= due && gap.is_none_or(|gap| gap > most);
        self.is_behind = TRIAL.iter().any(is_wide) && doublings_left > MOST_DOUBLINGS;
    }

    pub(super) fn stop(&self, nodes: u64) -> Option<Status> {
        self.clock
            .stop()
            .or((nodes >= self.nodes || (self.is_on_trial && self.is_behind)).then_some(Status::NodeLimit))
    }
}
