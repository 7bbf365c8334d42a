//! Drops the rows that only repeat a variable's bounds, as modelling layers write them. They would hide from later
//! steps that the variable stands in one equation alone.

use super::step::Applied;
use crate::numerics::{Clock, Result};
use crate::problem::{Constraint, Problem};

pub(super) fn drop_bound_rows(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let (variables, before) = (&problem.variables, problem.constraints.len());
    let repeats_bounds = |row: &Constraint| {
        let ([(v, a)], []) = (&row.expression.linear[..], &row.expression.terms[..]) else { return false };
        let holds_at = |end: f64| (row.lower..=row.upper).contains(&(row.expression.constant + a * end));
        // An auxiliary variable in no row passes for the objective's.
        !variables[*v].auxiliary && holds_at(variables[*v].lower) && holds_at(variables[*v].upper)
    };
    problem.constraints.retain(|row| !repeats_bounds(row));
    Ok(Applied { count: before - problem.constraints.len(), way_back: None })
}
