//! Each curve of any sum becomes a variable, which it bounds from each side that matters.

use super::step::{Appended, Applied};
use crate::function::Expression;
use crate::numerics::{Clock, Result};
use crate::problem::{CurveRow, Implied, Problem};

pub(super) fn curves_to_levels(problem: &mut Problem, clock: &Clock) -> Result<Applied> {
    if problem.expressions().all(|own| own.curves().next().is_none()) {
        return Ok(Applied::default());
    }
    let (implied, mut added) = (Implied::new(problem), Vec::new());
    for place in 0..=problem.constraints.len() {
        let row = place.checked_sub(1).map(|row| &problem.constraints[row]);
        let sides = row.map_or([true, false], |row| [row.upper.is_finite(), row.lower.is_finite()]);
        let mut expression = std::mem::take(problem.expression_at(place));
        for term in expression.terms.extract_if(.., |term| term.function.curved().is_some()) {
            let level = problem.add_auxiliary("c", f64::NEG_INFINITY, f64::INFINITY);
            for (sign, _) in [1.0, -1.0].into_iter().zip(sides).filter(|side| side.1) {
                let curve = implied.confined_term(&term, sign, &problem.variables, clock)?;
                problem.curves.extend(curve.map(|curve| CurveRow { curve, level, sign }));
            }
            expression.linear.push((level, 1.0));
            added.push(Appended::Sum(Expression { terms: vec![term], ..Expression::default() }));
        }
        *problem.expression_at(place) = expression;
    }
    Ok(Applied::new(added.len(), added))
}
