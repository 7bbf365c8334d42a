//! A curve of any sum as a term. It is no set function, so it has no decomposition: presolve gives it a variable.

use std::sync::Arc;

use super::algebra::Function;
use super::curved::Curved;
use super::expression::Expression;
use super::kind::{Reevaluation, Restricted, SetFunction, Tracker};
use super::piece::Decomposition;
use super::slot::{Slot, restricted};
use crate::numerics::{Error, Result};

impl Function {
    /// The same function for variables that may be general integers or continuous, as its powers, logarithms,
    /// exponentials, minima and own curves allow. The domain of each becomes a constraint.
    ///
    /// Plugins and problem files see the kinds of their variables, and need no such call.
    #[must_use]
    pub fn of_any_variables(self) -> Self {
        self.changed(|body| body.fitted_to(|_| false))
    }
}

impl Expression {
    /// The same, in which each curve of a sum that holds more than binaries is a curve of any sum.
    #[doc(hidden)]
    pub fn fitted_to(mut self, is_binary: impl Fn(usize) -> bool) -> Self {
        for term in self.terms.iter_mut().filter(|term| !term.variables.iter().all(|&v| is_binary(v))) {
            if let Some(curved) = term.function.of_any_sum() {
                term.function = Arc::new(curved);
            }
        }
        self
    }
}

impl SetFunction for Curved {
    fn kind(&self) -> &'static str {
        self.shape.kind()
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.value(&Vec::from_iter(set.iter().map(|&chosen| f64::from(chosen)))))
    }

    fn restrict(&self, slots: &[Slot], _: usize) -> Restricted {
        Restricted::to(self.with_forms(|form| restricted(form, slots)))
    }

    fn decompose(&self, _: f64, _: &[usize]) -> Result<Decomposition> {
        Err(Error::Input("a curve of more than binaries has no parts".into()))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Reevaluation::start(self, set)
    }

    fn curved(&self) -> Option<&Curved> {
        Some(self)
    }
}
