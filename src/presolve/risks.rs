//! Each risk term becomes a variable under a cone. Its forms get variables too, so that any solver can read the result.

use super::step::{Appended, Applied};
use crate::function::Expression;
use crate::numerics::{Clock, Result};
use crate::problem::{Cone, Constraint, Problem};

pub(super) fn risks_to_cones(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let (mut added, before) = (Vec::new(), problem.cones.len());
    for place in 0..=problem.constraints.len() {
        let mut expression = std::mem::take(problem.expression_at(place));
        for term in expression.terms.extract_if(.., |term| term.function.squares().is_some()) {
            let mut squares = Vec::new();
            for form in term.forms().into_iter().flatten() {
                if let ([(v, a)], 0.0) = (&form.entries[..], form.offset) {
                    squares.push((*v, a * a));
                    continue;
                }
                let own = problem.add_auxiliary("u", f64::NEG_INFINITY, f64::INFINITY);
                let (name, sum) =
                    (format!("{}_{own}", term.label), Expression::linear(form.entries, form.offset));
                let difference = sum.clone() + Expression::linear([(own, -1.0)], 0.0);
                problem.constraints.push(Constraint::new(name, 0.0, difference, 0.0));
                added.push(Appended::Sum(sum));
                squares.push((own, 1.0));
            }
            let level = problem.add_auxiliary("n", 0.0, f64::INFINITY);
            let cone = Cone { name: term.label.to_string(), ..Cone::new(squares, 0.0, level, Some(level)) };
            added.push(Appended::NormOf(cone.clone()));
            problem.cones.push(cone);
            expression.linear.push((level, term.scale));
        }
        *problem.expression_at(place) = expression;
    }
    Ok(Applied::new(problem.cones.len() - before, added))
}
