//! What a formula becomes: a polynomial of any degree in a problem's variables, plus terms.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use crate::function::{Expression, Term};
use crate::numerics::tolerance::ULPS;
use crate::numerics::{Result, require};
use crate::problem::Polynomial;

/// In one product of two polynomials, before like monomials are added up.
const MOST_MONOMIALS: usize = 4_000_000;

#[derive(Clone, Default)]
pub(super) struct Form {
    /// Each key is a sorted list of factors.
    pub monomials: BTreeMap<Vec<usize>, f64>,
    pub terms: Vec<Term>,
}

impl From<Expression> for Form {
    fn from(Expression { constant, linear, terms }: Expression) -> Self {
        Self { terms, ..Self::affine(linear, constant) }
    }
}

impl From<&Polynomial> for Form {
    fn from(body: &Polynomial) -> Self {
        let mut form = Self::affine(body.linear.iter().copied(), body.constant);
        body.products.iter().for_each(|&(i, j, q)| form.add_monomial(vec![i.min(j), i.max(j)], q));
        form
    }
}

impl Form {
    pub fn affine(entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        let mut form = Self::default();
        form.add_monomial(Vec::new(), constant);
        entries.into_iter().for_each(|(v, a)| form.add_monomial(vec![v], a));
        form
    }

    pub fn constant(value: f64) -> Self {
        Self::affine([], value)
    }

    pub fn variable(variable: usize) -> Self {
        Self::affine([(variable, 1.0)], 0.0)
    }

    pub fn product(i: usize, j: usize) -> Self {
        Self { monomials: [(vec![i.min(j), i.max(j)], 1.0)].into(), terms: Vec::new() }
    }

    /// What cancels to rounding error is gone.
    pub fn add_monomial(&mut self, factors: Vec<usize>, coefficient: f64) {
        match self.monomials.entry(factors) {
            Entry::Vacant(_) if coefficient == 0.0 => {}
            Entry::Vacant(entry) => _ = entry.insert(coefficient),
            Entry::Occupied(entry) if (entry.get() + coefficient).abs() <= ULPS * coefficient.abs() => {
                _ = entry.remove()
            }
            Entry::Occupied(mut entry) => *entry.get_mut() += coefficient,
        }
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        other.monomials.iter().for_each(|(factors, a)| self.add_monomial(factors.clone(), factor * a));
        self.terms.extend(other.terms.iter().map(|term| Term { scale: factor * term.scale, ..term.clone() }));
    }

    #[must_use]
    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.add(factor, other);
        self
    }

    #[must_use]
    pub fn shifted(mut self, constant: f64) -> Self {
        self.add_monomial(Vec::new(), constant);
        self
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    /// The product of two polynomials. Past degree two, a binary's square is that binary; up to there it may be a cone's.
    pub fn times(&self, other: &Self, is_binary: impl Fn(usize) -> bool) -> Result<Self> {
        let count = self.monomials.len() * other.monomials.len();
        let is_small = count <= MOST_MONOMIALS;
        require!(
            is_small,
            "a product of sums has {count} parts, which exceeds the limit of {MOST_MONOMIALS}"
        );
        let mut product = Self::default();
        for (first, a) in &self.monomials {
            for (second, b) in &other.monomials {
                let mut factors = [&first[..], second].concat();
                factors.sort_unstable();
                if factors.len() > 2 {
                    factors.dedup_by(|a, b| a == b && is_binary(*a));
                }
                product.add_monomial(factors, a * b);
            }
        }
        Ok(product)
    }

    pub fn offset(&self) -> f64 {
        self.monomials.get(&Vec::new()).copied().unwrap_or(0.0)
    }

    pub fn as_constant(&self) -> Option<f64> {
        (self.terms.is_empty() && self.monomials.keys().all(Vec::is_empty)).then(|| self.offset())
    }

    pub fn degree(&self) -> usize {
        self.monomials.keys().map(Vec::len).max().unwrap_or(0)
    }

    pub fn is_affine(&self) -> bool {
        self.terms.is_empty() && self.degree() <= 1
    }

    pub fn linear(&self) -> Vec<(usize, f64)> {
        let singles = self.monomials.iter().filter(|entry| entry.0.len() == 1);
        singles.map(|(factors, a)| (factors[0], *a)).collect()
    }

    /// Its monomials of degree at most two.
    pub fn polynomial(&self) -> Polynomial {
        let pairs = self.monomials.iter().filter(|entry| entry.0.len() == 2);
        let products = pairs.map(|(factors, q)| (factors[0], factors[1], *q)).collect();
        Polynomial { constant: self.offset(), linear: self.linear(), products }
    }

    /// In increasing order.
    pub fn variables(&self) -> Vec<usize> {
        let in_terms = self.terms.iter().flat_map(|term| &term.variables);
        let mut variables: Vec<usize> = self.monomials.keys().flatten().chain(in_terms).copied().collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    pub fn value(&self, point: &[f64]) -> Result<f64> {
        let monomial =
            |(factors, a): (&Vec<usize>, &f64)| Ok(a * factors.iter().map(|&v| point[v]).product::<f64>());
        self.monomials.iter().map(monomial).chain(self.terms.iter().map(|term| term.value(point))).sum()
    }
}
