//! Polynomials of degree at most two.

use std::collections::BTreeMap;

use crate::function::Expression;
use crate::numerics::{Error, Result, merge_entries};

/// A polynomial of degree at most two.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polynomial {
    /// The constant part.
    pub constant: f64,
    /// Pairs of a variable and its coefficient.
    pub linear: Vec<(usize, f64)>,
    /// Each (i, j, q) adds q·vᵢ·vⱼ.
    pub products: Vec<(usize, usize, f64)>,
}

impl Polynomial {
    /// One without products.
    pub fn affine(linear: Vec<(usize, f64)>, constant: f64) -> Self {
        Self { constant, linear, products: Vec::new() }
    }

    /// Sorted, with repeats added up, i ≤ j, and no zeros.
    pub fn merged(self) -> Self {
        let mut products = BTreeMap::new();
        self.products.iter().for_each(|&(i, j, q)| *products.entry((i.min(j), i.max(j))).or_insert(0.0) += q);
        let products =
            products.into_iter().filter(|entry| entry.1 != 0.0).map(|((i, j), q)| (i, j, q)).collect();
        Self { constant: self.constant, linear: merge_entries(self.linear), products }
    }

    /// The same times a factor.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.constant *= factor;
        self.linear.iter_mut().for_each(|entry| entry.1 *= factor);
        self.products.iter_mut().for_each(|entry| entry.2 *= factor);
        self
    }

    pub(super) fn of(expression: &Expression) -> Result<Self> {
        let mut products = Vec::new();
        for term in &expression.terms {
            let refusal = || Error::Input(format!("{} is not quadratic", term.describe()));
            products.extend(term.products().ok_or_else(refusal)?);
        }
        Ok(Self { constant: expression.constant, linear: expression.linear.clone(), products }.merged())
    }
}
