//! Bounds on the marginal gains of pieces within a node, by which dominance fixes variables.

use crate::function::{Aggregate, Bounded};
use crate::numerics::tolerance::VALUE_ROUNDING;
use crate::numerics::{Domain, Result};

/// Bounds on f(x with xᵢ = 1) − f(x with xᵢ = 0), for each variable.
#[derive(Clone, Default)]
pub(crate) struct Marginals {
    /// A lower bound over the node's points with xᵢ = 1, and an upper bound over those with xᵢ = 0.
    pub bounds: Vec<(f64, f64)>,
}

impl Marginals {
    /// Adds the bounds for the literal of variable `x`.
    #[inline]
    pub fn add(&mut self, x: usize, flipped: bool, low: f64, high: f64) {
        let (low, high) = if flipped { (-high, -low) } else { (low, high) };
        self.bounds[x] = (self.bounds[x].0 + low, self.bounds[x].1 + high);
    }

    /// For `weight`·xᵢ·xⱼ.
    pub fn add_product(&mut self, i: usize, j: usize, weight: f64, domain: &Domain) {
        for (x, other) in [(i, j), (j, i)] {
            let (low, high) = domain.span((other, weight));
            self.add(x, false, low, high);
        }
    }

    /// For `weight`·g. A gain lies between the one at the node's smallest set and the one at its largest.
    pub fn add_submodular(&mut self, g: &Bounded, weight: f64, domain: &Domain) -> Result<()> {
        let gains_at = |free: bool| {
            let set: Vec<bool> = g.literals.fixings(domain).map(|fixing| fixing.unwrap_or(free)).collect();
            let mut gains = vec![0.0; set.len()];
            g.function.marginals(&set, &mut gains).map(|()| gains)
        };
        let (low, high) = (gains_at(weight > 0.0)?, gains_at(weight < 0.0)?);
        for ((x, flipped), (low, high)) in g.literals.iter().zip(low.into_iter().zip(high)) {
            self.add(x, flipped, weight * low, weight * high);
        }
        Ok(())
    }
}

impl Aggregate {
    /// Bounds the gain of each free variable, times `cost`, for t within the bounds of `total`.
    pub fn bound_gains(&self, cost: f64, total: Option<usize>, domain: &Domain, marginals: &mut Marginals) {
        let (least, most) = self.reach(domain);
        let (lower, upper) =
            total.map_or((least, most), |t| (domain.lower[t].max(least), domain.upper[t].min(most)));
        let items = self.literals.iter().zip(&self.weights);
        for ((x, flipped), &w) in items.filter(|((x, _), _)| !domain.is_fixed(*x)) {
            // The gains of ψ fall as t grows. These are the totals before the variable is added.
            let (for_low, for_high) = if self.sign > 0.0 {
                (upper - w + VALUE_ROUNDING, lower)
            } else {
                ((lower - w - VALUE_ROUNDING).max(least), upper.min(most - w + VALUE_ROUNDING))
            };
            let gain = |from: f64| cost * self.sign * self.curve.gain(from, w);
            marginals.add(x, flipped, gain(for_low), gain(for_high));
        }
    }
}
