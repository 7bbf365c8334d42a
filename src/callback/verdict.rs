//! What a solver's claim is worth once its solution is evaluated on the true functions.

use super::declare::Callback;
use crate::numerics::tolerance::{CLOSED_GAP, DISTANCE, LP_RESOLUTION, SOLVER_INFINITY};
use crate::numerics::{Result, Status};
use crate::problem::Outcome;

/// What a solver's tolerance on integrality can move a function by, as a share of its size.
const TOLERATED: f64 = 1e-5;
/// Rounding may move the objective by at most this share of the least cost of an integer.
const ROUNDED_SHARE: f64 = 1e-3;
/// A solver resolves a function to about this share of its range.
const RESOLUTION: f64 = 1e-7;

/// How the solver says that its search ended, in the model's own sense.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Claim {
    pub status: Status,
    /// The objective and the point.
    pub solution: Option<(f64, Vec<f64>)>,
    pub bound: Option<f64>,
    pub root_bound: Option<f64>,
    /// The relative and the absolute gap that the solver was to close.
    pub gaps: (f64, f64),
    pub nodes: u64,
    pub seconds: f64,
    /// The outcome of polarcut's own search beside the solver's.
    pub own: Option<Outcome>,
}

impl Callback {
    #[doc(hidden)]
    pub fn verdict(&self, claim: Claim) -> Result<Outcome> {
        let (sign, mut status) = (self.objective.sense.sign(), claim.status);
        let mut is_resolved =
            claim.solution.is_some() || self.links().all(|tie| tie.range * LP_RESOLUTION < 1.0);
        let (mut solution, mut noise, mut violation) = (None, 0.0, 0.0_f64);
        if let Some((objective, point)) = &claim.solution {
            let mut repaired = point.clone();
            self.complete(&mut repaired)?;
            let (mut holds, costs) = (true, &self.objective.costs);
            for tie in self.links() {
                let (excess, size) = tie.excess(point)?;
                let visible = if tie.price > 0.0 { size.max(objective.abs() / tie.price) } else { size };
                is_resolved &= RESOLUTION * tie.range <= visible;
                violation = violation.max(excess);
                holds &= excess <= self.leniency * TOLERATED * size;
                if self.leniency > 1.0 {
                    noise += self.leniency * DISTANCE * tie.price * size;
                }
            }
            noise += self.ties.iter().map(|tie| DISTANCE * tie.price * tie.range.min(1.0)).sum::<f64>();
            repaired
                .iter_mut()
                .zip(point)
                .filter(|(value, _)| value.is_nan())
                .for_each(|(value, old)| *value = *old);
            // At an objective near 0, rounding the integers alone can reopen the gap.
            let integers = (0..self.declared.len()).filter(|&j| self.declared[j].integer && costs[j] != 0.0);
            let rounding: f64 = integers.clone().map(|j| (costs[j] * (repaired[j] - point[j])).abs()).sum();
            noise += integers.map(|j| ROUNDED_SHARE * costs[j].abs()).fold(rounding, f64::min);
            let shift = self.objective.cost_of(&repaired) - self.objective.cost_of(point);
            solution = holds.then_some((objective + sign * shift, repaired));
        }
        let objective = solution.as_ref().map(|solution| solution.0);
        // A repair may improve a solution past the bound, which then held only within the host's tolerances.
        let usable = |bound: f64| {
            let within = objective.map_or(bound, |objective| sign * (sign * bound).min(sign * objective));
            (bound.abs() < SOLVER_INFINITY && status != Status::Unbounded).then_some(within)
        };
        let own = claim.own.unwrap_or_else(|| Outcome::new(status, None, None));
        let better = |hosts: Option<f64>, own: Option<f64>| {
            let bounds = hosts.filter(|_| is_resolved).into_iter().chain(own).filter_map(usable);
            bounds.max_by(|a, b| (sign * a).total_cmp(&(sign * b)))
        };
        let bound = better(claim.bound, own.bound);
        let root_bound = better(claim.root_bound.or(claim.bound), own.bound.and(own.root_bound));
        let is_closed = objective.zip(bound).is_some_and(|(objective, bound)| {
            (objective - bound).abs()
                <= (claim.gaps.0 + TOLERATED) * objective.abs() + claim.gaps.1 + noise + CLOSED_GAP
        });
        // The own search closes an absolute gap that follows the model's scale.
        let is_own_optimum = own.status == Status::Optimal
            && own.bound.is_some()
            && objective.zip(own.objective).is_some_and(|(hosts, own)| sign * hosts <= sign * own);
        let is_unproven =
            matches!(status, Status::Infeasible | Status::Unbounded | Status::Cutoff) && !is_resolved;
        if is_unproven || (status == Status::Optimal && !is_closed && !is_own_optimum) {
            status = Status::NumericalTrouble;
        }
        let mut outcome = Outcome {
            root_bound,
            nodes: claim.nodes + own.nodes,
            seconds: claim.seconds,
            violation: objective.map(|_| violation + 0.0),
            values: solution.map(|solution| solution.1),
            ..Outcome::new(status, objective, bound)
        };
        self.solve.iter().for_each(|solve| solve.separator.report(&mut outcome));
        own.cuts.into_iter().for_each(|(family, count)| *outcome.cuts.entry(family).or_default() += count);
        Ok(outcome)
    }
}
