//! The k best solutions that differ in their integers, by a solve for each part that the earlier ones leave (Lawler 1972).
//!
//! A row excludes one choice of binaries. General integers split the part instead.

use super::plan::Engine;
use super::solve::solve_once;
use crate::function::Expression;
use crate::numerics::{Result, Status};
use crate::problem::{Constraint, Options, Outcome, Problem};

/// Validates the problem, and solves it for as many solutions as the options ask.
pub fn solve(problem: &Problem, options: &Options, engine: Engine) -> Result<Outcome> {
    let (clock, sign) = (options.start_clock(), problem.sense.sign());
    let mut whole = solve_once(problem, options, engine.clone())?;
    let first = whole.objective.zip(whole.values.clone()).filter(|_| options.best > 1);
    // Each with its best solution, or until it is solved with its parent's value.
    let mut parts = Vec::from_iter(first.map(|(value, values)| (problem.clone(), value, Some(values))));
    let mut later = Options { start: None, debug_solution: None, ..options.clone() };
    let next = |parts: &[(Problem, f64, Option<Vec<f64>>)]| {
        let key = |&place: &usize| (sign * parts[place].1, parts[place].2.is_none());
        (0..parts.len()).min_by(|a, b| key(a).0.total_cmp(&key(b).0).then(key(a).1.cmp(&key(b).1)))
    };
    while let Some(place) = next(&parts).filter(|_| whole.solutions.len() < options.best) {
        match parts.remove(place) {
            (part, value, Some(values)) => {
                parts.extend(without(&part, &values).into_iter().map(|rest| (rest, value, None)));
                whole.solutions.push((value, values));
            }
            // After a limit, the solutions that are known still count.
            _ if whole.status != Status::Optimal => {}
            (part, ..) => {
                later.time_limit = options.time_limit.map(|_| clock.remaining());
                later.node_limit = options.node_limit.map(|most| most.saturating_sub(whole.nodes));
                let found = solve_once(&part, &later, engine.clone())?;
                if !matches!(found.status, Status::Infeasible | Status::Cutoff) {
                    whole.status = found.status;
                }
                (whole.nodes, whole.seconds) = (whole.nodes + found.nodes, clock.seconds());
                parts.extend(
                    found.objective.zip(found.values).map(|(value, values)| (part, value, Some(values))),
                );
            }
        }
    }
    // Within the gap, a later solution can be the better one.
    whole.solutions.sort_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0)));
    if let Some((value, values)) = whole.solutions.first().filter(|best| Some(best.0) != whole.objective) {
        (whole.objective, whole.values) = (Some(*value), Some(values.clone()));
        whole.gap = Outcome::gap_between(whole.objective, whole.bound);
    }
    Ok(whole)
}

/// Parts that hold each solution of the problem once, except those with these values of the integers.
fn without(problem: &Problem, values: &[f64]) -> Vec<Problem> {
    let (mut same, mut parts, mut distance) = (problem.clone(), Vec::new(), Expression::default());
    for (j, own) in problem.variables.iter().enumerate().filter(|(_, own)| own.integer && !own.auxiliary) {
        let value = values[j].round();
        if own.is_binary() {
            distance.absorb(Expression::linear([(j, 1.0 - 2.0 * value)], value), 1.0);
            continue;
        }
        for bounds in
            [(own.lower, value - 1.0), (value + 1.0, own.upper)].into_iter().filter(|own| own.0 <= own.1)
        {
            let mut part = same.clone();
            (part.variables[j].lower, part.variables[j].upper) = bounds;
            parts.push(part);
        }
        (same.variables[j].lower, same.variables[j].upper) = (value, value);
    }
    if !distance.linear.is_empty() {
        same.constraints.push(Constraint::new("an earlier solution", 1.0, distance, f64::INFINITY));
        parts.push(same);
    }
    parts
}
