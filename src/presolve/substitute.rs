//! Substituting continuous variables that only stand for an expression, such as z in z ≥ f(x).
//!
//! That puts f itself in the objective or the row, where local search and dominance can see it.

use super::step::{Applied, WayBack};
use crate::function::Expression;
use crate::numerics::{Clock, Result, merge_entries};
use crate::problem::{Constraint, Problem};

/// Substitution copies the definition into every use, so it is done only where uses are few.
const MOST_USES: usize = 2;

/// Each variable is defined by variables that were substituted later or not at all.
pub(super) struct Definitions(pub Vec<(usize, Expression)>);

impl WayBack for Definitions {
    fn restore(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        for (variable, definition) in self.0.iter().rev() {
            values[*variable] = definition.value(&values)?;
        }
        Ok(values)
    }

    fn project(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        self.0.iter().for_each(|definition| values[definition.0] = 0.0);
        Some(values)
    }
}

/// Each such variable stays behind, fixed at zero.
pub(super) fn substitute_defined(problem: &mut Problem, clock: &Clock) -> Result<Applied> {
    let mut definitions = Vec::new();
    if problem.terms().next().is_none() {
        return Ok(Applied::default());
    }
    let mut rows_of = vec![Vec::new(); problem.variables.len()];
    problem.objective.linear = merge_entries(std::mem::take(&mut problem.objective.linear));
    for (r, row) in problem.constraints.iter_mut().enumerate() {
        row.expression.linear = merge_entries(std::mem::take(&mut row.expression.linear));
        row.expression.linear.iter().for_each(|&(variable, _)| rows_of[variable].push(r));
    }
    let mut eligible: Vec<bool> = problem.variables.iter().map(|v| !v.integer && v.lower < v.upper).collect();
    problem.held_variables().for_each(|variable| eligible[variable] = false);
    loop {
        let before = definitions.len();
        for variable in 0..eligible.len() {
            if !eligible[variable] || clock.check().is_err() {
                continue;
            }
            rows_of[variable].retain(|&r| coefficient(&problem.constraints[r].expression, variable) != 0.0);
            if rows_of[variable].len() > MOST_USES + 1 {
                continue;
            }
            let rows = rows_of[variable].clone();
            let is_source = |&&r: &&usize| {
                let row = &problem.constraints[r];
                (row.lower == row.upper || !row.expression.terms.is_empty())
                    && defines(problem, r, variable, &rows)
            };
            let Some(&source) = rows.iter().find(is_source) else {
                continue;
            };
            let definition = substitute(problem, source, variable, &rows);
            for &(other, _) in &definition.linear {
                let gained: Vec<usize> =
                    rows.iter().copied().filter(|r| !rows_of[other].contains(r)).collect();
                rows_of[other].extend(gained);
            }
            eligible[variable] = false;
            definitions.push((variable, definition));
        }
        if definitions.len() == before {
            problem.constraints.retain(|row| row.lower.is_finite() || row.upper.is_finite());
            return Ok(Applied::new(before, Definitions(definitions)));
        }
    }
}

pub(super) fn coefficient(expression: &Expression, variable: usize) -> f64 {
    let place = expression.linear.binary_search_by_key(&variable, |entry| entry.0);
    place.map_or(0.0, |at| expression.linear[at].1)
}

/// Whether some optimal solution has the variable exactly where row `source` puts it.
pub(super) fn defines(problem: &Problem, source: usize, variable: usize, rows: &[usize]) -> bool {
    let row = &problem.constraints[source];
    let mut others = rows.iter().filter(|&&r| r != source).map(|&r| &problem.constraints[r]);
    if row.lower == row.upper {
        let is_nonlinear = !row.expression.terms.is_empty();
        return is_nonlinear || others.all(|other| !other.expression.terms.is_empty());
    }
    if row.lower.is_finite() == row.upper.is_finite() {
        return false;
    }
    // The row pushes the variable in this direction; everything else must push it back.
    let push =
        coefficient(&row.expression, variable).signum() * if row.lower.is_finite() { 1.0 } else { -1.0 };
    let resists = |other: &Constraint| {
        let rises = push * coefficient(&other.expression, variable) > 0.0;
        if rises { other.lower.is_infinite() } else { other.upper.is_infinite() }
    };
    let bounds = &problem.variables[variable];
    let own_bound = if push > 0.0 { bounds.lower } else { -bounds.upper };
    push * coefficient(&problem.objective, variable) >= 0.0
        && others.all(resists)
        && (own_bound.is_infinite()
            || own_bound <= least_value(problem, push * solve_for(problem, source, variable)))
}

/// A lower bound on an expression over the variables' bounds.
fn least_value(problem: &Problem, expression: Expression) -> f64 {
    let Ok(expression) = expression.simplified() else { return f64::NEG_INFINITY };
    let least = |(v, a): (usize, f64)| (a * problem.variables[v].lower).min(a * problem.variables[v].upper);
    let parts = expression.terms.iter().map(|term| term.decompose(1.0));
    let terms: f64 = parts.map(|parts| parts.map_or(f64::NEG_INFINITY, |own| own.least())).sum();
    expression.constant + terms + merge_entries(expression.linear).into_iter().map(least).sum::<f64>()
}

/// The variable's value when the row is tight.
fn solve_for(problem: &Problem, source: usize, variable: usize) -> Expression {
    let row = &problem.constraints[source];
    let mut rest = row.expression.clone();
    rest.linear.retain(|entry| entry.0 != variable);
    rest.constant -= if row.lower.is_finite() { row.lower } else { row.upper };
    (-1.0 / coefficient(&row.expression, variable)) * rest
}

pub(super) fn substitute(
    problem: &mut Problem,
    source: usize,
    variable: usize,
    rows: &[usize],
) -> Expression {
    let definition = solve_for(problem, source, variable);
    let replace = |expression: &mut Expression| {
        let factor = coefficient(expression, variable);
        if factor != 0.0 {
            expression.linear.retain(|entry| entry.0 != variable);
            expression.absorb(definition.clone(), factor);
            expression.linear = merge_entries(std::mem::take(&mut expression.linear));
        }
    };
    replace(&mut problem.objective);
    rows.iter().filter(|&&r| r != source).for_each(|&r| replace(&mut problem.constraints[r].expression));

    // The defining row now carries the variable's bounds, unless they cannot bind.
    let bounds = &problem.variables[variable];
    let binds = |bound: f64, sign: f64| {
        bound.is_finite() && sign * bound > least_value(problem, sign * definition.clone())
    };
    let lower = if binds(bounds.lower, 1.0) { bounds.lower } else { f64::NEG_INFINITY };
    let upper = if binds(bounds.upper, -1.0) { bounds.upper } else { f64::INFINITY };
    let row = &mut problem.constraints[source];
    let is_free = lower.is_infinite() && upper.is_infinite();
    (row.lower, row.upper) = (lower, upper);
    row.expression = if is_free { Expression::default() } else { definition.clone() };
    (problem.variables[variable].lower, problem.variables[variable].upper) = (0.0, 0.0);
    definition
}
