//! A piece as a function of its block's variables.

use std::sync::Arc;

use crate::function::{Aggregate, Submodular};
use crate::numerics::Result;

/// For one gain of a set function, beside what it says itself.
const SECONDS_PER_GAIN: f64 = 3e-7;

#[derive(Clone)]
pub(super) enum Law {
    /// Of the piece's level t.
    Sum(Arc<Aggregate>),
    /// `sign`·g, where each literal is a variable's place and whether it is flipped.
    Set { sign: f64, function: Arc<dyn Submodular>, literals: Vec<(usize, bool)>, range: (f64, f64) },
}

impl PartialEq for Law {
    fn eq(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Sum(a), Self::Sum(b)) if a.sign == b.sign && a.curve.is_same(&b.curve))
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct BlockPiece {
    /// Never negative.
    pub cost: f64,
    /// Its level is t = `offset` + `weights`·x. For a set function, the weights only mark its variables.
    pub weights: Vec<f64>,
    pub offset: f64,
    pub law: Law,
}

/// The function at the level t.
#[inline]
pub(super) fn curve_at(sum: &Aggregate, t: f64) -> f64 {
    sum.sign * sum.curve.value(t.min(1.0))
}

impl BlockPiece {
    pub fn sum(&self) -> Option<&Aggregate> {
        if let Law::Sum(sum) = &self.law { Some(sum) } else { None }
    }

    pub fn is_submodular(&self) -> bool {
        match &self.law {
            Law::Sum(sum) => sum.sign > 0.0,
            Law::Set { sign, .. } => *sign > 0.0,
        }
    }

    /// The least and the greatest value where t lies between these, or beyond.
    pub fn span(&self, (low, high): (f64, f64)) -> (f64, f64) {
        let (a, b) = match &self.law {
            Law::Sum(sum) => (curve_at(sum, low), curve_at(sum, high)),
            Law::Set { sign, range, .. } => (sign * range.0, sign * range.1),
        };
        (a.min(b), a.max(b))
    }

    #[inline]
    pub fn effort_of_gains(&self) -> f64 {
        let Law::Set { function, literals, .. } = &self.law else { return 0.0 };
        function.effort() + SECONDS_PER_GAIN * literals.len() as f64
    }

    pub fn level(&self, x: &[f64]) -> f64 {
        self.offset + self.weights.iter().zip(x).map(|(w, x)| w * x).sum::<f64>()
    }

    /// At x, whose level is t.
    #[inline]
    pub fn value(&self, t: f64, x: &[f64]) -> Result<f64> {
        match &self.law {
            Law::Sum(sum) => Ok(curve_at(sum, t)),
            Law::Set { sign, function, literals, .. } => {
                let set = Vec::from_iter(literals.iter().map(|&(i, flipped)| (x[i] > 0.5) != flipped));
                Ok(sign * function.set_value(&set)?)
            }
        }
    }

    /// A lower bound on what one more of this variable adds. A concave or convex curve has it at one of its ends.
    pub fn least_gain(&self, variable: usize) -> f64 {
        let (w, size) = (self.weights[variable], self.weights[variable].abs());
        let Some(sum) = self.sum().filter(|_| w != 0.0) else {
            return if w == 0.0 { 0.0 } else { f64::NEG_INFINITY };
        };
        let from = if sum.sign * w > 0.0 { 1.0 - size } else { 0.0 };
        sum.sign * w.signum() * sum.curve.gain(from, size)
    }

    /// Whether one more of this variable never lowers it.
    pub fn rises_with(&self, variable: usize) -> bool {
        let w = self.weights[variable];
        w == 0.0 || self.sum().is_some_and(|sum| w * curve_at(sum, 1.0) >= 0.0)
    }
}
