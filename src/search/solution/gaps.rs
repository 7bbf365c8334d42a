//! The absolute gaps that count as closed. They follow the objective's scale, so that its units change no answer.

use crate::numerics::Result;
use crate::numerics::tolerance::{BOUND_ROUNDING, CLOSED_GAP, DISTANCE, LP_RESOLUTION};
use crate::problem::Problem;

/// At an objective of 0, the gap is at most these shares of the most and of the least that one variable changes.
const SHARES_AT_ZERO: (f64, f64) = (2e-7, 0.1);

#[derive(Clone, Copy, Default)]
pub(crate) struct AbsoluteGaps {
    /// At any time.
    pub always: f64,
    /// Once the search can do no more. Continuous variables widen it.
    pub at_end: f64,
    /// At an objective of 0, where no relative gap closes: what rounding the data to ten digits leaves open.
    pub at_zero: f64,
}

fn least_size(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).filter(|size| *size > 0.0).fold(f64::INFINITY, f64::min)
}

/// From the changes that single variables make to the objective at 0. Where a variable changes nothing alone, its
/// products count. A huge penalty must not hide a gain, so the relative gap of their lower quartile limits it too.
fn gap_at_zero(problem: &Problem, relative_gap: f64) -> Result<f64> {
    let (mut changes, mut products) = (vec![0.0; problem.variables.len()], Vec::new());
    problem.objective.linear.iter().for_each(|&(v, cost)| changes[v] += cost);
    for term in &problem.objective.terms {
        if let Some(own) = term.products() {
            products.extend(own);
            continue;
        }
        let mut tracker = term.function.track(&vec![false; term.variables.len()])?;
        for (place, &v) in term.variables.iter().enumerate() {
            changes[v] += term.scale * tracker.change(place, true)?;
        }
    }
    let unseen = products.iter().filter(|&&(i, j, _)| changes[i] == 0.0 || changes[j] == 0.0);
    let least = least_size(unseen.map(|product| product.2).chain(changes.iter().copied()));
    let mut sizes = Vec::from_iter(changes.into_iter().map(f64::abs).filter(|size| *size > 0.0));
    sizes.sort_unstable_by(f64::total_cmp);
    let (Some(quartile), Some(most)) = (sizes.get(sizes.len() / 4), sizes.last()) else { return Ok(0.0) };
    Ok((SHARES_AT_ZERO.0 * most).min(SHARES_AT_ZERO.1 * least).min(relative_gap * quartile))
}

impl AbsoluteGaps {
    /// For a presolved problem, and the costs of its relaxation's columns.
    pub fn of(problem: &Problem, costs: &[f64], relative_gap: f64) -> Result<Self> {
        let scale: f64 = costs.iter().map(|cost| cost.abs()).sum();
        let is_continuous = problem.variables.iter().any(|variable| !variable.integer);
        let at_end = match is_continuous {
            true => {
                (DISTANCE * scale.min(1.0)).max(LP_RESOLUTION * least_size(costs.iter().copied()).min(scale))
            }
            false => CLOSED_GAP * scale.min(1.0),
        };
        // Beside a constant, 0 is a value like any other.
        let is_homogeneous = problem.objective.constant == 0.0
            && !problem.objective.terms.iter().any(|term| term.function.is_costly());
        let at_zero = if is_homogeneous { gap_at_zero(problem, relative_gap)? } else { 0.0 };
        Ok(Self { always: CLOSED_GAP.min(BOUND_ROUNDING * scale), at_end, at_zero })
    }

    /// After a restart, whose smaller objective must not reopen what was closed.
    pub fn widest(self, other: Self) -> Self {
        let (always, at_end) = (self.always.max(other.always), self.at_end.max(other.at_end));
        Self { always, at_end, at_zero: self.at_zero.max(other.at_zero) }
    }

    /// The gap at a solution of this value.
    pub fn at(self, value: f64) -> f64 {
        if value == 0.0 { self.always.max(self.at_zero) } else { self.always }
    }
}
