//! Minimises N/D by Dinkelbach's method: a solution is better than λ just where N − λ·D is negative.
//!
//! Each step searches that difference for a λ just beyond the best quotient, and ends at the first negative value. The step
//! that finds none is the proof.

use std::sync::Arc;

use super::solution::incumbent::Incumbent;
use crate::function::Expression;
use crate::numerics::tolerance::CLOSED_GAP;
use crate::numerics::{Error, Result, Status, largest_size, require};
use crate::problem::{Constraint, Fraction, Goals, Options, Outcome, Polynomial, Problem, Sense};

/// A difference counts as negative from this share of the gap on, measured at the best solution. At the pole it is 0, and
/// no LP could prove that.
const GAP_SHARE: f64 = 1e-3;
/// The first step only has to find a solution.
const FIRST_GAP: f64 = 0.1;

/// The problem's fraction and the constant beside it, if the problem is still as that was found in.
pub(super) fn fraction_of(problem: &Problem) -> Result<Option<(&Fraction, f64)>> {
    let Some(fraction) = problem.fraction.as_deref() else { return Ok(None) };
    let rest = (problem.sense.sign() * problem.objective.clone()).appended_to(&fraction.objective);
    let mut rows = problem.constraints.iter().enumerate().filter(|row| !fraction.spare_rows.contains(&row.0));
    let is_used = |v: usize| Some(v) == fraction.level || fraction.spare_variables.contains(&v);
    let is_free = !rows.any(|row| row.1.expression.variables().any(is_used));
    let rest = rest.filter(|rest| {
        is_free && rest.variables().next().is_none() && fraction.spare_rows.end <= problem.constraints.len()
    });
    require!(
        rest.is_some() || fraction.is_posed,
        "objective: its quotient must stay all of it, and stand in no constraint"
    );
    Ok(rest.map(|rest| (fraction, fraction.offset + rest.constant)))
}

/// The problem of minimising N − `price`·D.
fn difference(problem: &Problem, fraction: &Fraction, price: f64) -> Result<Problem> {
    let mut objective = fraction.numerator.clone();
    if price != 0.0 {
        let Some(denominator) = fraction.denominators[usize::from(price > 0.0)].clone() else {
            return Err(Error::Input(
                "objective: a division: no solution has a numerator of the sign that is sought, so the best has a \
                 large denominator, and that is not convex"
                    .into(),
            ));
        };
        objective = objective + price.abs() * denominator;
    }
    let mut step = Problem { objective, sense: Sense::Minimize, fraction: None, ..problem.clone() };
    let mut statement = problem.statement.as_deref().cloned().unwrap_or_default();
    step.variables[fraction.spare_variables.clone()]
        .iter_mut()
        .for_each(|own| (own.lower, own.upper) = (0.0, 0.0));
    for place in fraction.spare_rows.clone() {
        step.constraints[place] =
            Constraint::new("", f64::NEG_INFINITY, Expression::default(), f64::INFINITY);
        statement.derived_rows.remove(&place);
    }
    let parts = vec![fraction.formulas[0], statement.formulas.scaled(-price, fraction.formulas[1])];
    (statement.objective, statement.objective_formula) =
        (Polynomial::default(), Some(statement.formulas.sum(parts)));
    statement.derived_objective = step.objective.clone();
    step.statement = Some(Arc::new(statement));
    Ok(step)
}

/// The state between steps. Values are minimised.
pub(super) struct Steps<'a> {
    problem: &'a Problem,
    fraction: &'a Fraction,
    offset: f64,
    pub incumbent: Incumbent<'a>,
    pub bound: f64,
    /// Of the step at hand.
    price: f64,
}

impl<'a> Steps<'a> {
    pub fn new(
        problem: &'a Problem,
        (fraction, offset): (&'a Fraction, f64),
        options: &Options,
    ) -> Result<Self> {
        let mut incumbent = Incumbent::new(problem, options)?;
        incumbent.finder = "Dinkelbach's method";
        Ok(Self { problem, fraction, offset, incumbent, bound: f64::NEG_INFINITY, price: 0.0 })
    }

    /// The next problem, and its options.
    pub fn next(&mut self, options: &Options) -> Result<(Problem, Options)> {
        let (cutoff, start, mut goals) = (
            self.incumbent.cutoff(),
            self.incumbent.values.clone(),
            Goals { is_step: true, ..Goals::default() },
        );
        self.price = if cutoff.is_finite() { cutoff - self.offset } else { 0.0 };
        let value = |values: &[f64]| {
            Some(self.problem.statement.as_ref()?.formulas.value(self.fraction.formulas[0], values))
        };
        let usual = largest_size(self.fraction.numerator.linear.iter().map(|entry| entry.1));
        let size = start.as_deref().and_then(value).filter(|own| own.is_normal()).map_or(usual, f64::abs);
        let negative = -(GAP_SHARE * options.gap).max(CLOSED_GAP) * size;
        (goals.target, goals.cutoff) = (Some(negative), cutoff.is_finite().then_some(negative));
        let gap = if cutoff.is_finite() { 0.0 } else { FIRST_GAP };
        let options = Options { gap, goals, start: None, debug_solution: None, ..options.clone() };
        Ok((difference(self.problem, self.fraction, self.price)?, options))
    }

    /// Takes the outcome of that problem. Returns how the search ends, if it does.
    pub fn take(&mut self, step: Outcome) -> Result<Option<Option<Status>>> {
        require!(step.status != Status::Unbounded, "objective: a division: its parts have no bounds");
        let (is_priced, least) = (self.incumbent.cutoff().is_finite(), self.fraction.least_denominator);
        let is_negative = step.objective.is_some_and(|value| value < 0.0);
        let has_improved = step.values.map_or(Ok(false), |values| self.incumbent.offer(values))?;
        let by_step = match step.status {
            Status::Infeasible if !is_priced => f64::INFINITY,
            Status::Infeasible | Status::Cutoff => 0.0,
            _ => step
                .bound
                .map_or(f64::NEG_INFINITY, |bound| if bound < 0.0 { bound / least.max(0.0) } else { 0.0 }),
        };
        self.bound = self.bound.max(self.offset + self.price + by_step);
        Ok(match step.status {
            Status::Infeasible | Status::Cutoff => Some(None),
            Status::Optimal | Status::ObjectiveLimit if !has_improved => {
                require!(is_priced && !is_negative, "objective: a division: its denominator can be 0");
                Some(None)
            }
            Status::Optimal | Status::ObjectiveLimit | Status::NumericalTrouble if has_improved => {
                self.incumbent.goal(self.bound).map(Some)
            }
            Status::NumericalTrouble => Some(None),
            limit => Some(Some(limit)),
        })
    }
}
