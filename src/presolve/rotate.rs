//! ‖(v, d)‖ ≤ u becomes ‖d‖² ≤ (u − v)(u + v) where equations make variables cancel in one of the two factors.
//!
//! Modelling layers spell ‖d‖² ≤ 4t with u = 1 + t and v = 1 − t. For a large t that cone is a needle, and no
//! tolerance on u and v says anything about t.

use super::step::{Appended, Applied};
use crate::function::Expression;
use crate::numerics::tolerance::ULPS;
use crate::numerics::{Clock, Result, merge_entries};
use crate::problem::{Cone, Constraint, Problem};

/// Of the equations that hold a variable, this many are tried as its definition.
const MOST_DEFINITIONS: usize = 3;

/// What a variable equals: itself, and the rest of each of its shortest equations.
fn definitions(problem: &Problem, equations: &[usize], variable: usize) -> Vec<Expression> {
    let solved = |&index: &usize| {
        let row = &problem.constraints[index];
        let mut linear = merge_entries(row.expression.linear.clone());
        let own = linear.extract_if(.., |entry| entry.0 == variable).next()?.1;
        Some((-1.0 / own) * Expression::linear(linear, row.expression.constant - row.lower))
    };
    let own = Expression::linear([(variable, 1.0)], 0.0);
    equations.iter().take(MOST_DEFINITIONS).filter_map(solved).chain([own]).collect()
}

/// u + factor·v, without the variables that cancel.
fn combined(u: &Expression, factor: f64, v: &Expression) -> Expression {
    let mut sum = u.clone() + factor * v.clone();
    sum.linear.sort_by_key(|entry| entry.0);
    let merged = sum.linear.chunk_by(|a, b| a.0 == b.0).filter_map(|same| {
        let total: f64 = same.iter().map(|entry| entry.1).sum();
        (total.abs() > ULPS * same[0].1.abs()).then_some((same[0].0, total))
    });
    Expression::linear(merged, sum.constant)
}

/// The place of v among the squares, and the two factors, the simpler one last.
fn factors(problem: &Problem, equations: &[Vec<usize>], cone: &Cone) -> Option<(usize, [Expression; 2])> {
    let sides = definitions(problem, &equations[cone.left], cone.left);
    let mut best: Option<(usize, [Expression; 2])> = None;
    for (place, &(v, c)) in cone.squares.iter().enumerate() {
        for entry in definitions(problem, &equations[v], v) {
            for side in sides.iter().filter(|side| !entry.linear.is_empty() && !side.linear.is_empty()) {
                let mut pair = [c.sqrt(), -c.sqrt()].map(|factor| combined(side, factor, &entry));
                pair.sort_by_key(|factor| std::cmp::Reverse(factor.linear.len()));
                let shortest = best.as_ref().map_or(usize::MAX, |best| best.1[1].linear.len());
                if pair[1].linear.len() < side.linear.len().min(shortest) {
                    best = Some((place, pair));
                }
            }
        }
    }
    best
}

pub(super) fn rotate_cones(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let (mut added, mut equations) = (Vec::new(), vec![Vec::new(); problem.variables.len()]);
    for (index, row) in problem.constraints.iter().enumerate().filter(|_| !problem.cones.is_empty()) {
        if row.lower == row.upper && row.expression.terms.is_empty() {
            row.expression.linear.iter().for_each(|entry| equations[entry.0].push(index));
        }
    }
    let length = |&index: &usize| problem.constraints[index].expression.linear.len();
    equations.iter_mut().for_each(|rows| rows.sort_by_key(length));
    for index in 0..problem.cones.len() {
        let mut cone = problem.cones[index].clone();
        let found = (cone.right == Some(cone.left)).then(|| factors(problem, &equations, &cone)).flatten();
        let Some((place, [first, second])) = found else { continue };
        let mut name = |factor: Expression| {
            let own = problem.add_auxiliary("f", 0.0, f64::INFINITY);
            let definition = factor.clone() + Expression::linear([(own, -1.0)], 0.0);
            problem.constraints.push(Constraint::new(format!("{}_factor", cone.name), 0.0, definition, 0.0));
            added.push(Appended::Factor(factor));
            own
        };
        (cone.left, cone.right) = if second.linear.is_empty() && second.constant > 0.0 {
            (name(second.constant * first), None)
        } else {
            (name(first), Some(name(second)))
        };
        cone.squares.remove(place);
        problem.cones[index] = cone;
    }
    Ok(Applied::new(added.len(), added))
}
