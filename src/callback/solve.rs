//! What a callback knows during one solve of its host.

use crate::cuts::Effort;
use crate::numerics::largest_size;
use crate::numerics::tolerance::SOLVER_INFINITY;
use crate::problem::Sense;
use crate::relaxation::{Relaxation, Separator};
use crate::search::CutRounds;

/// Two candidates are the same if no value differs by more than this.
const SAME_POINT: f64 = 1e-12;

/// Where the host stands. Values are in the model's own sense.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Node {
    pub number: u64,
    pub is_root: bool,
    /// Of the point. By default it follows from the costs, if the point has a value for each.
    pub objective: Option<f64>,
    pub incumbent: Option<f64>,
    /// The node's bounds on the callback's aggregates; empty if the host takes no local rows.
    pub bounds: Vec<(f64, f64)>,
}

/// The host's linear objective, minimised.
#[derive(Default)]
pub(super) struct HostObjective {
    pub sense: Sense,
    pub costs: Vec<f64>,
    pub offset: f64,
}

impl HostObjective {
    pub fn cost_of(&self, point: &[f64]) -> f64 {
        self.costs.iter().zip(point).filter(|(cost, _)| **cost != 0.0).map(|(cost, value)| cost * value).sum()
    }

    /// The point's objective and the incumbent's, minimised.
    pub fn levels(&self, point: &[f64], node: &Node) -> (f64, f64) {
        let minimised = |value: Option<f64>| value.map(|value| self.sense.sign() * value);
        let objective = minimised(node.objective).unwrap_or_else(|| self.offset + self.cost_of(point));
        (
            objective,
            minimised(node.incumbent).filter(|value| value.abs() < SOLVER_INFINITY).unwrap_or(f64::INFINITY),
        )
    }
}

pub(super) struct Solve {
    pub relaxation: Relaxation,
    pub separator: Separator,
    pub has_averaged: bool,
    rounds: CutRounds,
    /// The node of the last round, and whether it got its first cuts then.
    pub visit: Option<(u64, bool)>,
    /// The last candidate, and how often in a row it has come back.
    last_candidate: (Vec<f64>, usize),
}

impl Solve {
    pub fn new(relaxation: Relaxation) -> Self {
        let (separator, rounds) = (Separator::default(), CutRounds::at_root());
        Self {
            relaxation,
            separator,
            has_averaged: false,
            rounds,
            visit: None,
            last_candidate: (Vec::new(), 0),
        }
    }

    /// How hard to look for cuts in this round, if at all, and whether it is the node's first.
    pub fn effort(
        &mut self,
        node: &Node,
        (objective, incumbent): (f64, f64),
        split_gain: Option<f64>,
    ) -> (Option<Effort>, bool) {
        let is_first = self.visit.is_none_or(|visit| visit.0 != node.number);
        if is_first {
            // A node that does not come back after its first cuts was closed by them.
            let was_closed = self.visit.is_some_and(|visit| visit.1);
            self.rounds.leave(was_closed.then_some(f64::INFINITY), incumbent, node.is_root);
        }
        self.visit = Some((node.number, false));
        (self.rounds.next(objective, incumbent, split_gain), is_first)
    }

    /// How often in a row this candidate has come before.
    pub fn repeats(&mut self, point: &[f64]) -> usize {
        let (last, repeats) = &mut self.last_candidate;
        let is_repeat = last.len() == point.len()
            && largest_size(last.iter().zip(point).map(|(a, b)| a - b)) < SAME_POINT;
        (*last, *repeats) = (point.to_vec(), if is_repeat { *repeats + 1 } else { 0 });
        *repeats
    }
}
