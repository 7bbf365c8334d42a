//! Fixes the continuous variables that stand nowhere, such as the helper columns of a host's model.

use super::step::{Applied, WayBack};
use crate::numerics::{Clock, Result};
use crate::problem::Problem;

/// Each variable with its value.
struct Idle(Vec<(usize, f64)>);

impl WayBack for Idle {
    fn restore(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        Ok(values)
    }

    fn project(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        self.0.iter().for_each(|&(variable, value)| values[variable] = value);
        Some(values)
    }
}

pub(super) fn fix_idle(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let mut is_used = vec![false; problem.variables.len()];
    let roots = problem.roots.iter().map(|root| root.variance);
    let used =
        problem.expressions().flat_map(|own| own.variables()).chain(problem.held_variables()).chain(roots);
    used.for_each(|variable| is_used[variable] = true);
    let mut idle = Vec::new();
    for (variable, own) in problem.variables.iter_mut().enumerate() {
        if !is_used[variable] && !own.integer && own.lower < own.upper {
            let value = own.lower.max(own.upper.min(0.0));
            (own.lower, own.upper) = (value, value);
            idle.push((variable, value));
        }
    }
    Ok(Applied::new(idle.len(), Idle(idle)))
}
