//! Binary variables, some of them complemented so that a function's weights are nonnegative.

use std::sync::Arc;

use crate::numerics::Domain;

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
}
