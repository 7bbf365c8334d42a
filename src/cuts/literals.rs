//! Binary columns, some of them complemented so that a function's weights are nonnegative.

use std::sync::Arc;

use crate::relaxation::Row;
use crate::search::Domain;
use crate::sum::Sum;

/// Literal i is xᵢ, or 1 − xᵢ if it is flipped.
#[derive(Clone, Debug)]
pub(crate) struct Literals(Arc<[(u32, bool)]>);

impl Literals {
    pub fn new(columns: &[usize], flips: impl IntoIterator<Item = bool>) -> Self {
        Self(columns.iter().map(|&column| column as u32).zip(flips).collect())
    }

    pub fn plain(columns: &[usize]) -> Self {
        Self::new(columns, std::iter::repeat(false))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, bool)> {
        self.0.iter().map(|&(column, flipped)| (column as usize, flipped))
    }

    /// The literals' values at a point, clamped into [0, 1].
    pub fn values(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        self.iter().map(|(x, flipped)| (if flipped { 1.0 - point[x] } else { point[x] }).clamp(0.0, 1.0))
    }

    pub fn set_at(&self, point: &[f64]) -> Vec<bool> {
        self.values(point).map(|value| value > 0.5).collect()
    }

    /// The literal's value if the domain fixes it.
    pub fn fixed(&self, place: usize, domain: &Domain) -> Option<bool> {
        let (column, flipped) = self.0[place];
        domain.is_fixed(column as usize).then(|| (domain.lower[column as usize] > 0.5) != flipped)
    }

    pub fn fixings(&self, domain: &Domain) -> impl Iterator<Item = Option<bool>> {
        (0..self.len()).map(|place| self.fixed(place, domain))
    }

    /// z ≥ `constant` + `coefficients`·literals.
    pub fn cut(&self, z: usize, coefficients: impl IntoIterator<Item = f64>, constant: f64) -> Row {
        let mut entries = Vec::with_capacity(self.len() + 1);
        let mut constant = Sum::from(constant);
        for ((column, flipped), coefficient) in self.iter().zip(coefficients).filter(|(_, a)| *a != 0.0) {
            if flipped {
                constant = constant.plus(coefficient);
            }
            entries.push((column, if flipped { coefficient } else { -coefficient }));
        }
        entries.push((z, 1.0));
        Row::at_least(entries, constant.value())
    }

    /// `coefficients`·literals ≤ `most`.
    pub fn at_most(&self, coefficients: impl IntoIterator<Item = f64>, most: f64) -> Row {
        let mut row = self.cut(0, coefficients, -most);
        row.entries.pop();
        row
    }

    /// `column` = `offset` + `weights`·literals.
    pub fn equation(&self, column: usize, weights: impl IntoIterator<Item = f64>, offset: f64) -> Row {
        let row = self.cut(column, weights, offset);
        Row::equal(row.entries, row.lower)
    }
}
