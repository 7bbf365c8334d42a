//! What a solve reports.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::numerics::Status;
use crate::numerics::tolerance::CLOSED_GAP;

/// An objective of less than this size is too near 0 for a relative gap.
const NEAR_ZERO: f64 = 1e-5;

/// The state of the search at one moment, in the problem's own sense.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// Time since the solve began.
    pub seconds: f64,
    /// The best solution's value.
    pub objective: Option<f64>,
    /// The proven bound.
    pub bound: Option<f64>,
}

impl Progress {
    /// A record of one moment.
    pub fn new(seconds: f64, objective: Option<f64>, bound: Option<f64>) -> Self {
        Self { seconds, objective, bound }
    }
}

/// Counts by name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally(pub BTreeMap<&'static str, u64>);

impl Tally {
    pub(crate) fn add(&mut self, name: &'static str, count: usize) {
        if count > 0 {
            *self.0.entry(name).or_default() += count as u64;
        }
    }

    pub(crate) fn total(&self) -> u64 {
        self.0.values().sum()
    }

    pub(crate) fn named(&self) -> BTreeMap<String, u64> {
        self.0.iter().map(|(name, &count)| (name.to_string(), count)).collect()
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        other.0.iter().for_each(|(name, &count)| self.add(name, count as usize));
    }
}

/// The result of a solve. Values and bounds are in the problem's own sense.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Why the search ended.
    pub status: Status,
    /// The value of the best solution, evaluated on the original terms.
    pub objective: Option<f64>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    /// The bound before any branching.
    pub root_bound: Option<f64>,
    /// |objective − bound| / |objective|; `None` where that is undefined.
    pub gap: Option<f64>,
    /// Branch-and-bound nodes.
    pub nodes: u64,
    /// Wall-clock time.
    pub seconds: f64,
    /// How many cuts of each family were added.
    pub cuts: BTreeMap<String, u64>,
    /// The part of `seconds` spent on finding cuts.
    pub separation_seconds: f64,
    /// By how much the solution breaks the model as it was stated: the largest excess over a bound or a row.
    /// A row's excess is divided by its steepest slope in a continuous variable, where that is over 1.
    #[serde(default)]
    pub violation: Option<f64>,
    /// How often each reduction fired.
    #[doc(hidden)]
    #[serde(skip)]
    pub reductions: Tally,
    /// The best solution: one value for each variable of the problem.
    #[serde(skip)]
    pub values: Option<Vec<f64>>,
    /// If more than one was asked for: the best solutions in order, each with its value first.
    #[serde(skip)]
    pub solutions: Vec<(f64, Vec<f64>)>,
    /// Objective and bound over time.
    #[serde(skip)]
    pub trace: Vec<Progress>,
}

impl Outcome {
    /// |objective − bound| / |objective|, and zero where the two are equal.
    pub fn gap_between(objective: Option<f64>, bound: Option<f64>) -> Option<f64> {
        let difference = (objective? - bound?).abs();
        Some(if difference == 0.0 { 0.0 } else { difference / objective?.abs() })
            .filter(|gap| gap.is_finite())
    }

    /// An outcome with the gap that follows from its objective and bound, and no effort recorded.
    pub fn new(status: Status, objective: Option<f64>, bound: Option<f64>) -> Self {
        let bound = bound.filter(|bound| bound.is_finite());
        let is_closed_at_zero = status == Status::Optimal
            && objective.zip(bound).is_some_and(|(objective, bound)| {
                objective == 0.0 || (objective.abs() < NEAR_ZERO && (objective - bound).abs() < CLOSED_GAP)
            });
        Self {
            status,
            objective,
            bound,
            root_bound: None,
            gap: if is_closed_at_zero { Some(0.0) } else { Self::gap_between(objective, bound) },
            nodes: 0,
            seconds: 0.0,
            cuts: BTreeMap::new(),
            separation_seconds: 0.0,
            violation: None,
            reductions: Tally::default(),
            values: None,
            solutions: Vec::new(),
            trace: Vec::new(),
        }
    }
}
