//! When a search must stop.

use crate::numerics::{Clock, Status};

/// Numbers of nodes, each with the relative gap that a promising search has reached by then.
const TRIAL: [(u64, f64); 3] = [(300, 0.5), (5_000, 0.05), (50_000, 0.0)];

pub struct Limits {
    pub clock: Clock,
    pub nodes: u64,
    /// Whether the search stops, as at a node limit, if it falls behind `TRIAL`.
    pub is_on_trial: bool,
}

impl Limits {
    pub(super) fn stop(&self, nodes: u64, gap: Option<f64>) -> Option<Status> {
        let is_behind = |&(due, most): &(u64, f64)| nodes >= due && gap.is_none_or(|gap| gap > most);
        let has_failed = self.is_on_trial && TRIAL.iter().any(is_behind);
        self.clock.stop().or((nodes >= self.nodes || has_failed).then_some(Status::NodeLimit))
    }
}
