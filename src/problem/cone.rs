//! A second-order cone.

use std::sync::Arc;

use super::polynomial::Polynomial;
use crate::numerics::{Affine, Domain};

/// Σ cᵢ·vᵢ² + `constant` ≤ `left`·`right`, where both factors are nonnegative variables.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cone {
    /// The name in messages.
    pub name: String,
    /// Pairs of a variable vᵢ and its positive coefficient cᵢ.
    pub squares: Vec<(usize, f64)>,
    /// Nonnegative.
    pub constant: f64,
    /// The first factor.
    pub left: usize,
    /// The second factor: `left` again for a plain cone, and `None` for the constant 1.
    pub right: Option<usize>,
    /// Further squares, of affine forms. Only presolve adds these.
    pub(crate) forms: Arc<[Affine]>,
}

impl Cone {
    /// A cone with no name.
    pub fn new(squares: Vec<(usize, f64)>, constant: f64, left: usize, right: Option<usize>) -> Self {
        Self { name: String::new(), squares, constant, left, right, forms: Arc::default() }
    }

    pub(crate) fn squared_norm(&self, values: &[f64]) -> f64 {
        let forms = self.forms.iter().map(|form| form.value(values).powi(2));
        self.constant + self.squares.iter().map(|&(v, c)| c * values[v] * values[v]).chain(forms).sum::<f64>()
    }

    /// The left side less the right side.
    pub(crate) fn excess(&self) -> Polynomial {
        let products = self.squares.iter().map(|&(v, c)| (v, v, c)).collect();
        let mut body = Polynomial { constant: self.constant, linear: Vec::new(), products };
        match self.right {
            Some(right) => body.products.push((self.left, right, -1.0)),
            None => body.linear.push((self.left, -1.0)),
        }
        body
    }

    pub(crate) fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        let squares = self.squares.iter().map(|&(v, c)| (number(v), c)).collect();
        let forms = self.forms.iter().map(|form| form.renumbered(&number)).collect();
        Self { squares, forms, left: number(self.left), right: self.right.map(number), ..self.clone() }
    }

    /// Fixes its squares at 0, as a factor of 0 does.
    pub(crate) fn shut(&self, domain: &mut Domain) {
        self.squares.iter().filter(|own| own.1 > 0.0).for_each(|&(v, _)| _ = domain.tighten(v, 0.0, 0.0));
    }

    pub(crate) fn factors(&self) -> impl Iterator<Item = usize> + use<> {
        [self.left].into_iter().chain(self.right)
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = usize> {
        self.squared_variables().chain(self.factors())
    }

    pub(crate) fn squared_variables(&self) -> impl Iterator<Item = usize> {
        self.squares.iter().chain(self.forms.iter().flat_map(|form| &form.entries)).map(|entry| entry.0)
    }
}
