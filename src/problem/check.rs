//! Judging a solution on the original terms.

use super::{Cone, Constraint, Problem};
use crate::error::{Result, require};
use crate::sum::largest_size;

/// What solvers allow on bounds, on integrality, and on rows with continuous variables.
const TOLERANCE: f64 = 1e-6;

/// The first way in which a point fails to be a solution.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Violation(String);

impl Problem {
    /// The objective at one value for each variable.
    pub fn objective_value(&self, values: &[f64]) -> Result<f64> {
        self.require_complete(values)?;
        self.objective.value(values)
    }

    /// Why the values are not a feasible solution, or `None` if they are.
    pub fn violation(&self, values: &[f64]) -> Result<Option<Violation>> {
        self.require_complete(values)?;
        let broken = |message: String| Ok(Some(Violation(message)));
        for (variable, &value) in self.variables.iter().zip(values) {
            let (name, slack) = (&variable.name, TOLERANCE * value.abs().max(1.0));
            if !(value.is_finite() && variable.lower - slack <= value && value <= variable.upper + slack) {
                return broken(format!(
                    "{name} = {value} lies outside [{}, {}]",
                    variable.lower, variable.upper
                ));
            }
            if variable.integer && (value - value.round()).abs() > TOLERANCE {
                return broken(format!("{name} = {value} is not a whole number"));
            }
        }
        for row in &self.constraints {
            let (value, size) = row.expression.value_and_size(values)?;
            let slack = self.slack(row, value, size);
            if value < row.lower - slack || value > row.upper + slack {
                let Constraint { name, lower, upper, .. } = row;
                return broken(format!(
                    "constraint {name} has the value {value}, outside [{lower}, {upper}]"
                ));
            }
        }
        match self.cones.iter().find(|cone| !cone.holds_at(values)) {
            Some(cone) => broken(format!("cone {} does not hold", cone.name)),
            None => Ok(None),
        }
    }

    /// Fills in the auxiliary variables, which a reader defined by equations or cones in the order of their columns.
    #[doc(hidden)]
    pub fn with_auxiliaries(&self, mut values: Vec<f64>) -> Vec<f64> {
        if !self.variables.iter().any(|variable| variable.auxiliary) {
            return values;
        }
        let mut definitions = std::collections::BTreeMap::new();
        for row in self.constraints.iter().filter(|row| row.lower == row.upper) {
            if let Some(&(last, a)) = row.expression.linear.iter().max_by_key(|entry| entry.0) {
                definitions.entry(last).or_insert((row, a));
            }
        }
        for variable in (0..values.len()).filter(|&variable| self.variables[variable].auxiliary) {
            if let Some((row, a)) = definitions.get(&variable) {
                values[variable] += (row.lower - row.expression.value(&values).unwrap_or(f64::NAN)) / a;
            } else if let Some(cone) = self.cones.iter().find(|cone| cone.left == variable) {
                let squared = cone.squared_norm(&values);
                values[variable] = if cone.right.is_some() { squared.sqrt() } else { squared };
            }
        }
        values
    }

    fn slack(&self, row: &Constraint, value: f64, size: f64) -> f64 {
        let linear = &row.expression.linear;
        let continuous =
            largest_size(linear.iter().filter(|entry| !self.variables[entry.0].integer).map(|e| e.1));
        // A row of tiny coefficients gets a tiny tolerance, and cancellation gets its rounding error.
        if continuous > 0.0 {
            row.tolerance.max(TOLERANCE) * value.abs().max(continuous.min(1.0)) + 1e-9 * size
        } else {
            row.tolerance * value.abs().max(size.min(1.0)) + 1e-14 * size
        }
    }

    fn require_complete(&self, values: &[f64]) -> Result<()> {
        let (given, needed) = (values.len(), self.variables.len());
        require!(given == needed, "the solution has {given} values, but the problem has {needed} variables");
        Ok(())
    }
}

impl Cone {
    pub(crate) fn squared_norm(&self, values: &[f64]) -> f64 {
        self.constant + self.squares.iter().map(|&(v, c)| c * values[v] * values[v]).sum::<f64>()
    }

    /// Whether the cone holds for ever along a direction of unit size.
    #[doc(hidden)]
    pub fn recedes_along(&self, ray: &[f64]) -> bool {
        let right = self.right.map_or(0.0, |right| ray[right]);
        self.squared_norm(ray) - self.constant <= ray[self.left] * right * (1.0 + TOLERANCE)
    }

    /// Whether moving each factor by the tolerance would satisfy the cone.
    fn holds_at(&self, values: &[f64]) -> bool {
        let widened = |factor: usize| values[factor] + TOLERANCE * values[factor].abs().max(1.0);
        self.squared_norm(values) <= self.factors().map(widened).product()
    }
}
