//! What a solver's claim is worth once its solution is evaluated on the true functions.

use super::Callback;
use crate::error::Result;
use crate::outcome::{Outcome, Status};

/// What a solver's tolerance on integrality can move a function by, as a share of its size.
const TOLERATED: f64 = 1e-5;
/// A solver resolves a function to about this share of its range.
const RESOLUTION: f64 = 1e-7;

/// How the solver says that its search ended, in the model's own sense.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Claim {
    pub status: Status,
    /// The objective and the point.
    pub solution: Option<(f64, Vec<f64>)>,
    pub bound: f64,
    pub root_bound: Option<f64>,
    /// The relative and the absolute gap that the solver was to close.
    pub gaps: (f64, f64),
    pub nodes: u64,
    pub seconds: f64,
}

impl Callback {
    #[doc(hidden)]
    pub fn verdict(&self, claim: Claim) -> Result<Outcome> {
        let (sign, mut status) = (self.search.sense.sign(), claim.status);
        let mut is_resolved = claim.solution.is_some() || self.links().all(|block| block.range() < 1e9);
        let (mut solution, mut noise, mut violation) = (None, 0.0, 0.0_f64);
        if let Some((objective, point)) = &claim.solution {
            let mut repaired = point.clone();
            self.complete(&mut repaired)?;
            let mut holds = true;
            for block in self.links() {
                let (excess, size) = block.excess(point)?;
                let visible = if block.price > 0.0 { size.max(objective.abs() / block.price) } else { size };
                is_resolved &= RESOLUTION * block.range() <= visible;
                violation = violation.max(excess);
                holds &= excess <= TOLERATED * size;
                noise += 1e-6 * block.price * block.range().min(1.0);
            }
            repaired
                .iter_mut()
                .zip(point)
                .filter(|(value, _)| value.is_nan())
                .for_each(|(value, old)| *value = *old);
            let shift = self.search.cost_of(&repaired) - self.search.cost_of(point);
            solution = holds.then_some((objective + sign * shift, repaired));
        }
        let objective = solution.as_ref().map(|solution| solution.0);
        let proven = |bound: f64| {
            let bound = objective.map_or(bound, |objective| sign * (sign * bound).min(sign * objective));
            (is_resolved && bound.abs() < 1e20 && status != Status::Unbounded).then_some(bound)
        };
        let (bound, root_bound) = (proven(claim.bound), proven(claim.root_bound.unwrap_or(claim.bound)));
        let is_closed = objective.zip(bound).is_some_and(|(objective, bound)| {
            (objective - bound).abs()
                <= (claim.gaps.0 + TOLERATED) * objective.abs() + claim.gaps.1 + noise + 1e-9
        });
        let is_final = matches!(status, Status::Optimal | Status::Infeasible | Status::Unbounded);
        if (is_final && !is_resolved) || (status == Status::Optimal && !is_closed) {
            status = Status::NumericalTrouble;
        }
        Ok(Outcome {
            root_bound,
            nodes: claim.nodes,
            seconds: claim.seconds,
            cuts: self.separator.counts.clone(),
            separation_seconds: self.separator.seconds,
            violation: objective.map(|_| violation + 0.0),
            values: solution.map(|solution| solution.1),
            ..Outcome::new(status, objective, bound)
        })
    }
}
