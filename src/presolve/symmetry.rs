//! A quadratic that is the same at x and at 1 − x, as a cut is, needs only the half in which one variable is 0.

use super::step::Applied;
use crate::numerics::tolerance::ULPS;
use crate::numerics::{Clock, Result, Sum};
use crate::problem::Problem;

pub(super) fn halve_by_complement(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let is_free = problem.constraints.is_empty()
        && problem.held_variables().next().is_none()
        && problem.variables.iter().all(|v| v.integer && v.lower == 0.0 && v.upper == 1.0);
    let products =
        problem.objective.terms.iter().map_while(|term| is_free.then(|| term.products()).flatten());
    let products = Vec::from_iter(products);
    if products.is_empty() || products.len() < problem.objective.terms.len() {
        return Ok(Applied::default());
    }
    // Each variable's slope at the middle of the cube must be 0.
    let mut slopes = vec![(Sum::default(), 0.0); problem.variables.len()];
    let halves = products.iter().flatten().flat_map(|&(i, j, q)| [(i, q / 2.0), (j, q / 2.0)]);
    for (v, part) in halves.chain(problem.objective.linear.iter().copied()) {
        slopes[v] = (slopes[v].0.plus(part), slopes[v].1 + part.abs());
    }
    let is_symmetric = slopes.iter().all(|(slope, size)| slope.value().abs() <= ULPS * size);
    let heaviest =
        (0..slopes.len()).max_by(|&a, &b| slopes[a].1.total_cmp(&slopes[b].1)).filter(|_| is_symmetric);
    heaviest.iter().for_each(|&v| problem.variables[v].upper = 0.0);
    Ok(Applied { count: heaviest.iter().count(), way_back: None })
}
