//! The best solution so far, and the verdict on a search. Values here are minimised.

use crate::error::Result;
use crate::options::Options;
use crate::outcome::{Outcome, Status};
use crate::problem::Problem;

/// Below this relative gap, rounding in the LP decides.
const SMALLEST_GAP: f64 = 1e-11;
/// An objective this close to its bound counts as optimal.
const ABSOLUTE_GAP: f64 = 1e-9;

/// Accepts a point only after judging it on the original problem.
#[derive(Clone)]
pub struct Incumbent<'a> {
    problem: &'a Problem,
    gap: f64,
    absolute_gap: f64,
    /// Infinite without a solution.
    pub value: f64,
    pub values: Option<Vec<f64>>,
}

impl<'a> Incumbent<'a> {
    pub fn new(problem: &'a Problem, options: &Options) -> Result<Self> {
        let gap = options.gap.max(SMALLEST_GAP);
        let mut incumbent =
            Self { problem, gap, absolute_gap: ABSOLUTE_GAP, value: f64::INFINITY, values: None };
        if let Some(start) = &options.start {
            let rounded =
                start.iter().zip(&problem.variables).map(|(x, v)| if v.integer { x.round() } else { *x });
            if problem.violation(start)?.is_none() {
                incumbent.offer(rounded.collect())?;
            }
        }
        Ok(incumbent)
    }

    /// An objective of tiny coefficients gets a tiny absolute gap, so that its scale changes no answer.
    pub fn set_objective_scale(&mut self, scale: f64) {
        self.absolute_gap = ABSOLUTE_GAP.min(1e-12 * scale);
    }

    /// Keeps the values of the original variables if they are feasible and better.
    pub fn offer(&mut self, values: Vec<f64>) -> Result<bool> {
        let values = self.problem.with_auxiliaries(values);
        let value = self.problem.sense.sign() * self.problem.objective_value(&values)?;
        let is_better = value < self.value && self.problem.violation(&values)?.is_none();
        if is_better {
            (self.value, self.values) = (value, Some(values));
        }
        Ok(is_better)
    }

    /// Takes over the other's solution if it is better.
    pub fn adopt(&mut self, other: &Incumbent) {
        if other.value < self.value {
            (self.value, self.values) = (other.value, other.values.clone());
        }
    }

    /// A node with at least this bound cannot improve on the solution by more than the gap.
    pub fn cutoff(&self) -> f64 {
        if self.values.is_none() {
            return f64::INFINITY;
        }
        self.value - 0.99 * (self.gap * self.value.abs()).max(self.absolute_gap)
    }

    /// The outcome of a search that proved `bound`, and was cut short if there is a `stop`.
    pub fn outcome(&self, bound: f64, stop: Option<Status>) -> Outcome {
        let (sign, bound) = (self.problem.sense.sign(), bound.min(self.value));
        let is_closed = self.value - bound <= (self.gap * self.value.abs()).max(ABSOLUTE_GAP);
        let status = match stop {
            Some(Status::Unbounded) => return Outcome::new(Status::Unbounded, None, None),
            _ if self.values.is_some() && is_closed => Status::Optimal,
            _ if bound == f64::INFINITY => Status::Infeasible,
            stop => stop.unwrap_or(Status::NumericalTrouble),
        };
        let objective = self.values.as_ref().map(|_| sign * self.value + 0.0);
        Outcome { values: self.values.clone(), ..Outcome::new(status, objective, Some(sign * bound + 0.0)) }
    }
}
