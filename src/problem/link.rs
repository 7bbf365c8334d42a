//! What a plugin remembers of `epigraph` and `hypograph`.

use std::collections::HashSet;

use super::model::{Constraint, Problem};
use super::variable::Variable;
use crate::function::{Expression, Function};
use crate::numerics::{Error, Result};

/// z ≥ f(x), or z ≤ f(x), over the columns of a user's model.
#[derive(Clone, Debug)]
pub struct Link {
    pub z: usize,
    pub(crate) function: Expression,
    pub is_epigraph: bool,
}

impl Link {
    /// `x` pairs each column with its variable, so that one that is not binary is refused at once.
    pub fn new(function: &Function, x: &[(usize, Variable)], z: usize, is_epigraph: bool) -> Result<Self> {
        let name = if is_epigraph { "epigraph" } else { "hypograph" };
        let columns: Vec<usize> = x.iter().map(|entry| entry.0).collect();
        let checked = || {
            let others = HashSet::<_>::from_iter(x.iter().filter(|own| !own.1.is_binary()).map(|own| own.0));
            let function =
                function.on_any_domain(&columns)?.fitted_to(|v| !others.contains(&v)).labelled(name);
            function.check_domains()?;
            let in_terms = HashSet::<_>::from_iter(function.set_terms().flat_map(|term| &term.variables));
            x.iter().filter(|own| in_terms.contains(&own.0)).try_for_each(|own| own.1.require_binary())?;
            Ok(Self { z, function, is_epigraph })
        };
        checked().map_err(|error: Error| error.at(name))
    }

    /// Adds the link as a constraint.
    pub fn add_to(&self, problem: &mut Problem) {
        let excess = self.function.clone() + Expression::linear([(self.z, -1.0)], 0.0);
        let (lower, upper) = if self.is_epigraph { (f64::NEG_INFINITY, 0.0) } else { (0.0, f64::INFINITY) };
        let name = problem.variables.get(self.z).map_or(String::new(), |z| z.name.clone());
        problem.constraints.push(Constraint::new(name, lower, excess, upper));
    }

    /// Sets z to f(x) where a start leaves it open, or on the wrong side.
    pub fn complete(&self, start: &mut [f64]) -> Result<()> {
        if self.function.variables().all(|x| start[x].is_finite()) {
            let value = self.function.value(start)?;
            start[self.z] =
                if self.is_epigraph { value.max(start[self.z]) } else { value.min(start[self.z]) };
        }
        Ok(())
    }
}
