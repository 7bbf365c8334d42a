//! Scales a submodular function that is known by its gains alone, and makes a piece of it.

use std::sync::Arc;

use super::literals::Literals;
use super::piece::{Bounded, Decomposition, Piece};
use super::submodular::Submodular;
use crate::numerics::tolerance::BOUND_ROUNDING;
use crate::numerics::{Result, largest_size};

/// Bounds on a submodular function's values, and its largest gain.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    range: (f64, f64),
    size: f64,
}

impl Survey {
    /// `noise` is how far rounding can move a value.
    pub fn of(g: &dyn Submodular, len: usize, noise: f64) -> Result<Self> {
        // Every gain lies between the one at the empty set and the one at the full set.
        let (mut first, mut last) = (vec![0.0; len], vec![0.0; len]);
        g.marginals(&vec![false; len], &mut first)?;
        g.marginals(&vec![true; len], &mut last)?;
        let low: f64 = last.iter().map(|gain| gain.min(0.0)).sum();
        let high: f64 = first.iter().map(|gain| gain.max(0.0)).sum();
        let margin = BOUND_ROUNDING * (high - low) + noise;
        Ok(Self { range: (low - margin, high + margin), size: largest_size(first.into_iter().chain(last)) })
    }

    /// `scale`·g of these variables.
    pub fn decompose(
        self,
        g: impl Submodular + 'static,
        scale: f64,
        variables: &[usize],
        name: &str,
    ) -> Decomposition {
        let Self { range: (low, high), size } = self;
        if size == 0.0 {
            return Decomposition::modular([], 0.0);
        }
        let (function, literals) = (Arc::new(Scaled(size.recip(), g)), Literals::plain(variables));
        let g = Bounded { function, literals, range: (low / size, high / size) };
        let (piece, curvature) = if scale > 0.0 {
            (Piece::Submodular(g), "submodular")
        } else {
            (Piece::Supermodular(g), "supermodular")
        };
        Decomposition::of(0.0, scale.abs() * size, piece).described(curvature, name)
    }
}

struct Scaled<G>(f64, G);

impl<G> Scaled<G> {
    fn scale(&self, numbers: &mut [f64]) {
        numbers.iter_mut().for_each(|number| *number *= self.0);
    }
}

impl<G: Submodular> Submodular for Scaled<G> {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.0 * self.1.set_value(set)?)
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        self.1.chain(order, gains).map(|()| self.scale(gains))
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        self.1.marginals(set, marginals).map(|()| self.scale(marginals))
    }

    fn effort(&self) -> f64 {
        self.1.effort()
    }

    fn plane_above(&self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        let (constant, mut slopes) = self.1.plane_above(point)?;
        self.scale(&mut slopes);
        Some((self.0 * constant, slopes))
    }
}
