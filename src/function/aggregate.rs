//! ±ψ(t) of the aggregate t = w·x ∈ [0, 1], for a concave ψ: the normal form of every φ(w·x).

use super::curve::{Shape, UnitCurve};
use super::literals::Literals;
use super::submodular::Submodular;
use crate::numerics::{Domain, Result, accurate_sum};

/// Running sums are serial, but the costly ψ then runs over this many items at once, which fit the first cache.
const BLOCK: usize = 256;

#[derive(Debug)]
pub(crate) struct Aggregate {
    pub literals: Literals,
    /// Nonnegative, with sum 1.
    pub weights: Vec<f64>,
    pub curve: UnitCurve,
    pub sign: f64,
}

impl Aggregate {
    /// √(width·t), scaled to unit range.
    pub fn root(literals: Literals, weights: Vec<f64>, width: f64) -> Self {
        Self { literals, weights, curve: UnitCurve::new(Shape::Power(0.5), 0.0, width), sign: 1.0 }
    }

    pub fn total(&self, point: &[f64]) -> f64 {
        accurate_sum(self.literals.values(point).zip(&self.weights).map(|(x, w)| x * w))
    }

    fn total_of(&self, set: &[bool]) -> f64 {
        accurate_sum(self.weights.iter().zip(set).filter(|(_, chosen)| **chosen).map(|(w, _)| *w))
    }

    pub fn value_at(&self, point: &[f64]) -> f64 {
        self.sign * self.curve.value(self.total(point))
    }

    /// The least and the greatest value.
    pub fn range(&self) -> (f64, f64) {
        let end = self.sign * self.curve.value(1.0);
        (end.min(0.0), end.max(0.0))
    }

    /// The least and greatest t that the fixed variables leave.
    pub fn reach(&self, domain: &Domain) -> (f64, f64) {
        let (mut ones, mut free) = (0.0, 0.0);
        for (fixing, weight) in self.literals.fixings(domain).zip(&self.weights) {
            match fixing {
                Some(true) => ones += weight,
                Some(false) => {}
                None => free += weight,
            }
        }
        (ones, ones + free)
    }
}

impl Submodular for Aggregate {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.curve.value(self.total_of(set)))
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        let (mut starts, mut total) = ([0.0; BLOCK], 0.0);
        for (places, steps) in order.chunks(BLOCK).zip(gains.chunks_mut(BLOCK)) {
            for ((&place, step), start) in places.iter().zip(steps.iter_mut()).zip(&mut starts) {
                (*start, *step) = (total, self.weights[place as usize]);
                total += *step;
            }
            self.curve.gains(&starts[..steps.len()], steps);
        }
        Ok(())
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        let total = self.total_of(set);
        for (place, (marginal, &w)) in marginals.iter_mut().zip(&self.weights).enumerate() {
            let others =
                || (0..set.len()).filter(|&other| set[other] && other != place).map(|i| self.weights[i]);
            let from = match set[place] {
                false => total,
                // Subtracting the heaviest member could cancel everything else.
                true if w > 0.5 * total => others().sum(),
                true => total - w,
            };
            *marginal = self.curve.gain(from, w);
        }
        Ok(())
    }

    fn extension(&self, ones: &[u32], fractional: &[u32], values: &[f64]) -> Option<f64> {
        if 4 * fractional.len() > values.len() {
            return None;
        }
        let mut total: f64 = ones.iter().map(|&place| self.weights[place as usize]).sum();
        let mut extension = self.curve.value(total);
        for place in fractional.iter().map(|&place| place as usize) {
            extension += values[place] * self.curve.gain(total, self.weights[place]);
            total += self.weights[place];
        }
        Some(extension)
    }
}
