//! The normal form of a ratio of two affine functions.

use super::aggregate::Aggregate;
use super::literals::Literals;
use super::submodular::{Submodular, marginals_by_values};
use crate::numerics::tolerance::VALUE_ROUNDING;
use crate::numerics::{Result, Sum, accurate_sum};

/// p/q over literals, where the denominator's weights are nonnegative.
#[derive(Clone, Debug)]
pub(crate) struct Quotient {
    pub literals: Literals,
    pub numerator: Vec<f64>,
    pub numerator_offset: f64,
    pub denominator: Vec<f64>,
    pub denominator_offset: f64,
}

impl Quotient {
    pub fn weights(&self) -> impl Iterator<Item = (f64, f64)> {
        self.numerator.iter().copied().zip(self.denominator.iter().copied())
    }

    pub fn sums(&self, set: impl Iterator<Item = bool>) -> (f64, f64) {
        let start = (Sum::from(self.numerator_offset), Sum::from(self.denominator_offset));
        let chosen = self.weights().zip(set).filter(|(_, chosen)| *chosen);
        let (p, q) = chosen.fold(start, |(p, q), ((c, a), _)| (p.plus(c), q.plus(a)));
        (p.value(), q.value())
    }

    /// p and q at a binary point.
    pub fn sums_at(&self, point: &[f64]) -> (f64, f64) {
        self.sums(self.literals.values(point).map(|value| value > 0.5))
    }

    fn largest_denominator(&self) -> f64 {
        self.denominator_offset + accurate_sum(self.denominator.iter().copied())
    }

    /// The places by increasing cᵢ/aᵢ. The ratio is least on a prefix of them, and greatest on a suffix.
    pub fn by_steepness(&self) -> Vec<u32> {
        let mut order: Vec<(f64, u32)> =
            self.weights().map(|(c, a)| if c == 0.0 { 0.0 } else { c / a }).zip(0..).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order.into_iter().map(|entry| entry.1).collect()
    }

    /// Bounds on the ratio, which allow for rounding.
    pub fn range(&self) -> (f64, f64) {
        let order = self.by_steepness();
        let extreme = |sign: f64, places: &mut dyn Iterator<Item = &u32>| {
            let (mut p, mut q, mut size) =
                (self.numerator_offset, self.denominator_offset, self.numerator_offset.abs());
            let mut least = (sign * p - VALUE_ROUNDING * size) / q;
            for place in places.map(|&place| place as usize) {
                let (c, a) = (self.numerator[place], self.denominator[place]);
                (p, q, size) = (p + c, q + a, size + c.abs());
                least = least.min((sign * p - VALUE_ROUNDING * size) / q);
            }
            sign * least
        };
        (extreme(1.0, &mut order.iter()), extreme(-1.0, &mut order.iter().rev()))
    }

    /// (p/q − `low`)/`range`, with the denominator scaled to at most 1.
    pub fn normalized(&self, low: f64, range: f64) -> Self {
        let top = self.largest_denominator();
        let shifted = |c: f64, a: f64| (-low).mul_add(a, c) / range / top;
        Self {
            literals: self.literals.clone(),
            numerator: self.weights().map(|(c, a)| shifted(c, a)).collect(),
            numerator_offset: shifted(self.numerator_offset, self.denominator_offset),
            denominator: self.denominator.iter().map(|a| a / top).collect(),
            denominator_offset: self.denominator_offset / top,
        }
    }

    /// Σ (cᵢ − `at_empty`·aᵢ)·xᵢ / q scaled to 1 at the full set, and its size there.
    pub fn increments(&self, at_empty: f64) -> (Self, f64) {
        let numerator: Vec<f64> = self.weights().map(|(c, a)| (-at_empty).mul_add(a, c).max(0.0)).collect();
        let size = accurate_sum(numerator.iter().copied()) / self.largest_denominator();
        (Self { numerator, numerator_offset: 0.0, ..self.clone() }.normalized(0.0, size), size)
    }

    /// √(c·x), normalised, for nonnegative c.
    pub fn root_of_numerator(&self) -> Aggregate {
        let width = accurate_sum(self.numerator.iter().copied());
        let weights = self.numerator.iter().map(|c| c / width).collect();
        Aggregate::root(self.literals.clone(), weights, width)
    }
}

/// The ratio less its value at the empty set. Only some ratios are submodular; see the `ratio` function.
impl Submodular for Quotient {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        let (p, q) = self.sums(set.iter().copied());
        Ok(p / q - self.numerator_offset / self.denominator_offset)
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        marginals_by_values(self, set, marginals)
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        let (mut p, mut q) = (self.numerator_offset, self.denominator_offset);
        for (&place, gain) in order.iter().zip(gains) {
            let (c, a) = (self.numerator[place as usize], self.denominator[place as usize]);
            *gain = (c - a * p / q) / (q + a);
            (p, q) = (p + c, q + a);
        }
        Ok(())
    }
}
