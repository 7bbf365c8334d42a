//! Restates continuous variables in units in which they have an ordinary size. Powers of two lose no digit.
//!
//! Whatever goes to a solver then has its rows and its objective scaled, so the user's units change nothing below here.

use super::step::{Applied, WayBack};
use crate::function::Expression;
use crate::numerics::{Affine, Clock, Result};
use crate::problem::Problem;

/// Each variable before the step is this multiple of the one after it.
struct Units(Vec<f64>);

impl WayBack for Units {
    fn restore(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        Ok(values.iter().zip(&self.0).map(|(value, unit)| value * unit).collect())
    }

    fn project(&self, values: Vec<f64>) -> Option<Vec<f64>> {
        Some(values.iter().zip(&self.0).map(|(value, unit)| value / unit).collect())
    }
}

pub(super) fn scale_variables(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let mut units = problem.units()?;
    problem.variables.iter().zip(&mut units).filter(|own| own.0.integer).for_each(|own| *own.1 = 1.0);
    problem.roots.iter().for_each(|root| units[root.variance] = 1.0);
    problem.bilinears.iter().for_each(|own| units[own.product] = units[own.left] * units[own.right]);
    let count = units.iter().filter(|unit| **unit != 1.0).count();
    if count > 0 {
        restate(problem, &units);
    }
    Ok(Applied::new(count, Units(units)))
}

fn in_units(form: &Affine, units: &[f64]) -> Affine {
    Affine { entries: form.entries.iter().map(|&(v, a)| (v, a * units[v])).collect(), offset: form.offset }
}

fn restate(problem: &mut Problem, units: &[f64]) {
    for (variable, unit) in problem.variables.iter_mut().zip(units) {
        (variable.lower, variable.upper) = (variable.lower / unit, variable.upper / unit);
    }
    let rescale =
        |expression: &mut Expression| expression.linear.iter_mut().for_each(|(v, a)| *a *= units[*v]);
    rescale(&mut problem.objective);
    for row in &mut problem.constraints {
        row.margin = row.margin_in(units);
        rescale(&mut row.expression);
    }
    for cone in &mut problem.cones {
        let level: f64 = cone.factors().map(|factor| units[factor]).product();
        cone.squares.iter_mut().for_each(|(v, c)| *c *= units[*v] * units[*v] / level);
        let restated = |form: &Affine| in_units(form, units).scaled(level.sqrt().recip());
        (cone.forms, cone.constant) = (cone.forms.iter().map(restated).collect(), cone.constant / level);
    }
    for own in &mut problem.curves {
        own.curve = own.curve.with_forms(|form| in_units(form, units)).scaled(units[own.level].recip());
    }
    problem.roots.iter_mut().for_each(|root| root.scale /= units[root.level]);
}
