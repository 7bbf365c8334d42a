//! Makes a term that is undefined only at points which the rows exclude into one that is defined everywhere.
//!
//! If a whole sum a·x is at least b at every solution, its excess s = a·x − b has binary digits. The argument t(x) then
//! equals t(x) − λ·(a·x − b) + λ·s, which a suitable λ keeps within the domain at every point of the larger cube.

use super::step::{Appended, Applied};
use crate::function::{Expression, Term};
use crate::numerics::{Clock, Result};
use crate::problem::{Constraint, Implied, Problem, Variable, Witness};

pub(super) fn extend_domains(problem: &mut Problem, clock: &Clock) -> Result<Applied> {
    if problem.terms().all(|term| term.function.check_domain().is_ok()) {
        return Ok(Applied::default());
    }
    let (implied, mut added, mut rows) = (Implied::new(problem), Vec::new(), Vec::new());
    let Problem { objective, constraints, variables, .. } = problem;
    let expressions = constraints.iter_mut().map(|row| &mut row.expression).chain([objective]);
    for term in expressions.flat_map(|expression| &mut expression.terms) {
        clock.check()?;
        if let Some(witness) = implied.witness(term).map_err(|error| error.at(term.describe()))? {
            rows.push(extend(term, &witness, variables, &mut added));
            term.function.check_domain().map_err(|error| error.at(term.describe()))?;
        }
    }
    let count = rows.len();
    constraints.extend(rows);
    Ok(Applied::new(count, added))
}

/// Returns the equation of the digits.
fn extend(
    term: &mut Term,
    witness: &Witness,
    variables: &mut Vec<Variable>,
    added: &mut Vec<Appended>,
) -> Constraint {
    let excess =
        Expression::linear(term.variables.iter().copied().zip(witness.weights.clone()), -witness.floor);
    let most = witness.weights.iter().map(|a| a.max(0.0)).sum::<f64>() - witness.floor;
    let (mut equation, mut argument) =
        (excess.clone(), term.function.argument().map(|own| witness.rest(&own)));
    for weight in (0..).map(|digit| 2.0_f64.powi(digit)).take_while(|weight| *weight <= most) {
        let digit = variables.len();
        variables.push(Variable { auxiliary: true, ..Variable::binary(format!("pc_d{digit}")) });
        added.push(Appended::Digit(excess.clone(), weight));
        equation.linear.push((digit, -weight));
        term.variables.push(digit);
        argument.iter_mut().for_each(|argument| argument.weights.push(witness.multiple * weight));
    }
    if let Some(function) = argument.and_then(|argument| term.function.with_argument(argument)) {
        term.function = function;
    }
    Constraint::new(format!("{}_digits", term.label), 0.0, equation, 0.0)
}
