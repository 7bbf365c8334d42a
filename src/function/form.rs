//! The affine form t = offset + weights·x inside a power, a logarithm or a ratio.

use super::kind::Argument;
use super::slot::Slot;
use crate::numerics::tolerance::ULPS;
use crate::numerics::{Result, Sum, require_finite};

#[derive(Clone, Debug)]
pub(super) struct Form {
    pub offset: Sum,
    pub weights: Vec<f64>,
}

impl From<Argument> for Form {
    fn from(argument: Argument) -> Self {
        Self { offset: argument.offset.into(), weights: argument.weights }
    }
}

impl Form {
    pub fn new(name: &str, weights: Vec<f64>, offset: f64) -> Result<Self> {
        require_finite(name, weights.iter().copied().chain([offset]))?;
        Ok(Self { offset: offset.into(), weights })
    }

    pub fn as_argument(&self, is_strict: bool) -> Argument {
        Argument { offset: self.offset.value(), weights: self.weights.clone(), is_strict }
    }

    pub fn sum(&self, set: &[bool]) -> Sum {
        self.offset.plus_all(self.weights.iter().zip(set).filter(|(_, chosen)| **chosen).map(|(w, _)| *w))
    }

    pub fn least(&self) -> f64 {
        self.offset.plus_all(self.weights.iter().map(|w| w.min(0.0))).value()
    }

    pub fn greatest(&self) -> f64 {
        self.offset.plus_all(self.weights.iter().map(|w| w.max(0.0))).value()
    }

    /// How far `least` can be from what the author of decimal weights meant.
    pub fn rounding(&self) -> f64 {
        let cancelled: f64 = self.weights.iter().map(|w| -w.min(0.0)).sum();
        2.0 * ULPS * cancelled
    }

    pub fn step(&self, place: usize, chosen: bool) -> f64 {
        if chosen { self.weights[place] } else { -self.weights[place] }
    }

    pub fn restrict(&self, slots: &[Slot], len: usize) -> Self {
        let mut restricted = Self { offset: self.offset, weights: vec![0.0; len] };
        for (&slot, &weight) in slots.iter().zip(&self.weights) {
            match slot {
                Slot::Fixed(true) => restricted.offset = restricted.offset.plus(weight),
                Slot::Fixed(false) => {}
                Slot::Free(place) => restricted.weights[place] += weight,
            }
        }
        restricted
    }
}
