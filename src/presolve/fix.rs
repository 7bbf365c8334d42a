//! Removes fixed variables, and restricts the terms to the others.

use super::step::{Applied, WayBack};
use crate::function::{Expression, Slot};
use crate::numerics::tolerance::{DECIMALS, DISTANCE, ULPS};
use crate::numerics::{Clock, Domain, Result, Sum, merge_entries};
use crate::problem::{Problem, Variable};

/// For each variable, its fixed value if it was removed.
struct Removed(Vec<Option<f64>>);

impl WayBack for Removed {
    fn restore(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        let mut kept = values.into_iter();
        Ok(self.0.iter().filter_map(|fixed| fixed.or_else(|| kept.next())).collect())
    }

    fn restore_fixed(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        self.restore(values)
    }

    fn project(&self, values: Vec<f64>) -> Option<Vec<f64>> {
        let pairs = || self.0.iter().zip(&values);
        let agrees =
            pairs().all(|(fixed, value)| fixed.is_none_or(|fixed| (fixed - value).abs() <= DISTANCE));
        agrees.then(|| pairs().filter(|pair| pair.0.is_none()).map(|pair| *pair.1).collect())
    }
}

pub(super) fn remove_fixed(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let rounded = |v: &Variable| {
        let whole = ((v.lower - DECIMALS).ceil(), (v.upper + DECIMALS).floor());
        if v.integer { whole } else { (v.lower, v.upper) }
    };
    let (lower, upper) = problem.variables.iter().map(rounded).unzip();
    restrict(problem, &Domain::new(lower, upper))
}

/// Gives the integers the domain's bounds, and removes the variables that it fixes.
pub(super) fn restrict(problem: &mut Problem, domain: &Domain) -> Result<Applied> {
    let mut fixed: Vec<_> =
        (0..problem.variables.len()).map(|j| domain.is_fixed(j).then_some(domain.lower[j] + 0.0)).collect();
    problem.held_variables().for_each(|variable| fixed[variable] = None);
    let mut numbers = Vec::new();
    for (j, mut variable) in std::mem::take(&mut problem.variables).into_iter().enumerate() {
        // Bounds that propagation found for a continuous variable would only make the LP degenerate.
        if variable.integer {
            (variable.lower, variable.upper) = (domain.lower[j], domain.upper[j]);
        }
        numbers.push(problem.variables.len());
        problem.variables.extend(fixed[j].is_none().then_some(variable));
    }
    // Returns how far moving the fixed parts into the constant can have rounded it.
    let rewrite = |expression: &mut Expression| -> Result<f64> {
        let old = std::mem::take(expression);
        let (mut constant, mut moved) = (Sum::from(old.constant), 0.0);
        for &(j, a) in &old.linear {
            match fixed[j] {
                Some(value) => (constant, moved) = (constant.plus(a * value), moved + (a * value).abs()),
                None => expression.linear.push((numbers[j], a)),
            }
        }
        for term in &old.terms {
            let rest = term
                .substitute(|j| fixed[j].map_or(Slot::Free(numbers[j]), |x| Slot::Fixed(x > 0.5)), false)?;
            constant = constant.plus(rest.constant);
            expression.absorb(rest, 1.0);
        }
        (expression.constant, expression.linear) =
            (constant.value(), merge_entries(std::mem::take(&mut expression.linear)));
        Ok(ULPS * (moved + (expression.constant - old.constant).abs()))
    };
    rewrite(&mut problem.objective)?;
    for row in &mut problem.constraints {
        let rounding = rewrite(&mut row.expression)?;
        (row.lower, row.upper) = (row.lower - rounding, row.upper + rounding);
    }
    problem.cones.iter_mut().for_each(|cone| *cone = cone.renumbered(|j| numbers[j]));
    for switch in &mut problem.switches {
        (switch.binary, switch.slack) = (numbers[switch.binary], numbers[switch.slack]);
    }
    for own in &mut problem.bilinears {
        [own.product, own.left, own.right] = [own.product, own.left, own.right].map(|j| numbers[j]);
    }
    for own in &mut problem.curves {
        own.curve = own.curve.with_forms(|form| form.renumbered(|j| numbers[j]));
        own.level = numbers[own.level];
    }
    for root in &mut problem.roots {
        (root.level, root.variance) = (numbers[root.level], numbers[root.variance]);
    }
    Ok(Applied::new(fixed.len() - problem.variables.len(), Removed(fixed)))
}
