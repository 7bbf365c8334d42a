//! A convex quadratic whose squares are all of sums of binaries becomes a row of terms.
//!
//! Terms are scaled to unit range and exact at binary points, whatever the size of the sums.

use super::step::Applied;
use crate::function::{Expression, Function};
use crate::numerics::{Clock, Result, merge_entries};
use crate::problem::{Cone, Constraint, Problem};

/// For each continuous variable that one equation makes a sum of binaries, that sum.
pub(super) fn binary_sums(problem: &Problem) -> Vec<Option<Expression>> {
    let mut sums = vec![None; problem.variables.len()];
    for row in
        problem.constraints.iter().filter(|row| row.lower == row.upper && row.expression.terms.is_empty())
    {
        let mut linear = merge_entries(row.expression.linear.clone());
        let others = Vec::from_iter(linear.extract_if(.., |entry| !problem.variables[entry.0].is_binary()));
        if let [(v, a)] = others[..] {
            sums[v] = Some(-a.recip() * Expression::linear(linear, row.expression.constant - row.lower));
        }
    }
    sums
}

pub(super) fn squares_to_terms(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    if problem.cones.iter().all(|cone| cone.right.is_some()) {
        return Ok(Applied::default());
    }
    let (sums, before) = (binary_sums(problem), problem.constraints.len());
    let is_fit =
        |cone: &mut Cone| cone.right.is_none() && cone.squares.iter().all(|square| sums[square.0].is_some());
    for cone in problem.cones.extract_if(.., is_fit) {
        let mut excess = Expression::linear([(cone.left, -1.0)], cone.constant);
        for (sum, c) in cone.squares.iter().filter_map(|&(v, c)| Some((sums[v].as_ref()?, c))) {
            let (variables, weights): (Vec<_>, Vec<_>) = sum.linear.iter().copied().unzip();
            excess.absorb(Function::power(weights, sum.constant, 2.0).on(&variables)?, c);
        }
        let excess = excess.labelled(&format!("cone {}", cone.name));
        problem.constraints.push(Constraint::new(cone.name, f64::NEG_INFINITY, excess, 0.0));
    }
    Ok(Applied { count: problem.constraints.len() - before, way_back: None })
}
