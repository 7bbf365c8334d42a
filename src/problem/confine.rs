//! The range of a curve's argument. Tangents need none, but a secant rests on its ends.

use super::conic_program::ConicProgram;
use super::implied::Implied;
use super::variable::Variable;
use crate::function::{Curved, Term};
use crate::numerics::tolerance::{DECIMALS, DISTANCE, LP_RESOLUTION, SUM_ROUNDING};
use crate::numerics::{Affine, Clock, Result, largest_size, require, whole_divisor};

/// The optimum of an LP is not proven here, so it is moved outward by this share of its parts.
const LP_MARGIN: f64 = 100.0 * DISTANCE;

/// The least positive value that a sum of integers can have. Without whole weights, that is what rounding leaves.
fn least_positive(sum: &Affine) -> f64 {
    let weights = || sum.entries.iter().map(|entry| entry.1);
    let rounding = DECIMALS * largest_size(weights().chain([sum.offset]));
    let Some(step) = whole_divisor(weights()).filter(|step| *step > 0.0) else { return rounding };
    let rest = sum.offset.rem_euclid(step);
    (if rest > rounding { rest } else { step } - rounding).max(rounding)
}

impl Implied {
    /// A lower bound on a form from all rows together.
    pub fn least_by_lp(&self, form: &Affine, clock: &Clock) -> f64 {
        let bounds = self.bounds.lower.iter().zip(&self.bounds.upper);
        let columns = Vec::from_iter(bounds.map(|(&lower, &upper)| Variable::continuous("", lower, upper)));
        let program = ConicProgram::new(&columns, self.rows(), &[], &[]);
        let answer = program.solve(form.entries.iter().copied(), LP_RESOLUTION, true, clock);
        let Some(point) = answer.filter(|own| own.is_accurate).and_then(|own| own.point) else {
            return f64::NEG_INFINITY;
        };
        let size: f64 = form.entries.iter().map(|&(v, a)| a.abs() * point[v].abs().max(DISTANCE)).sum();
        form.value(&point) - LP_MARGIN * size
    }

    /// As `confined`, for `sign` times a term. None if that is no curve of any sum.
    pub fn confined_term(
        &self,
        term: &Term,
        sign: f64,
        variables: &[Variable],
        clock: &Clock,
    ) -> Result<Option<Curved>> {
        let confined = |curve: Curved| {
            let curve = self.confined(curve.scaled(sign), variables, clock)?;
            curve.check_own_curve().map(|()| curve)
        };
        term.curved().map(confined).transpose().map_err(|error| error.at(term.describe()))
    }

    /// The curve with its range narrowed to what the rows allow. A concave one must then have a least value.
    pub fn confined(&self, mut curve: Curved, variables: &[Variable], clock: &Clock) -> Result<Curved> {
        if curve.divisor.is_some() {
            return Ok(curve);
        }
        let (sum, negated) = (curve.sum.clone(), curve.sum.scaled(-1.0));
        let [least, most] = [&sum, &negated].map(|form| {
            let least = self.least(&form.entries);
            form.offset + least - SUM_ROUNDING * least.abs()
        });
        if curve.has_pole() && curve.variables().all(|v| variables[v].integer) {
            curve.range.0 = curve.range.0.max(least_positive(&sum));
        }
        curve.range = (curve.range.0.max(least), curve.range.1.min(-most));
        if curve.is_convex() || curve.range.0 > curve.range.1 {
            return Ok(curve);
        }
        if curve.range.0.is_infinite() || (curve.has_pole() && least <= 0.0) {
            curve.range.0 = curve.range.0.max(self.least_by_lp(&sum, clock));
        }
        if curve.range.1.is_infinite() {
            curve.range.1 = -self.least_by_lp(&negated, clock);
        }
        clock.check()?;
        for (end, which) in [(curve.range.0, "a lower bound"), (curve.range.1, "an upper bound")] {
            let need = if end == 0.0 { "a positive lower bound" } else { which };
            require!(
                curve.at(end).is_finite() || curve.at(end) > 0.0,
                "it is not convex in this direction, so its argument needs {need}{}, from bounds or linear rows",
                if end.is_finite() && end != 0.0 { " at which it does not overflow" } else { "" }
            );
        }
        Ok(curve)
    }
}
