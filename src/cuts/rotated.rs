//! The polar cut on a ratio's rotated cone: z ≥ r + 2t·s − t²·q, for any t ≥ 0.
//!
//! For a reference r that the ratio never falls below, z − r ≥ (p − r·q)/q. Over literals on which that numerator grows,
//! its root is submodular and so above the greedy plane s. The cut is the tangent of s²/q.

use std::sync::Arc;

use super::generator::{Family, Generator, Workspace};
use super::polar::{append_zeros, order_support};
use crate::function::Quotient;
use crate::numerics::Result;
use crate::numerics::tolerance::SUM_ROUNDING;

/// A ratio of unit range gets no lower reference, because the cut's parts would cancel.
const LOWEST_REFERENCE: f64 = -1e3;

/// For p/q with values in [0, 1].
pub(crate) struct RotatedPolar {
    ratio: Arc<Quotient>,
    z: usize,
    q: usize,
    reference: f64,
    /// The weights of p − r·q, and its least value, rounded down.
    weights: Vec<f64>,
    least: f64,
    /// The sum of the sizes of its parts.
    size: f64,
}

impl RotatedPolar {
    /// The reference is the least cᵢ/aᵢ, at which no literal needs complementing: for a revenue, the highest price.
    pub fn new(ratio: &Arc<Quotient>, [z, q]: [usize; 2]) -> Self {
        let steepest = ratio.weights().filter(|&(_, a)| a > 0.0).map(|(c, a)| c / a).fold(0.0, f64::min);
        let reference = steepest.max(LOWEST_REFERENCE);
        let weights = Vec::from_iter(ratio.weights().map(|(c, a)| (-reference).mul_add(a, c)));
        let offset = (-reference).mul_add(ratio.denominator_offset, ratio.numerator_offset);
        let size = offset.abs() + weights.iter().map(|weight| weight.abs()).sum::<f64>();
        let least = offset + weights.iter().map(|weight| weight.min(0.0)).sum::<f64>() - SUM_ROUNDING * size;
        Self { ratio: ratio.clone(), z, q, reference, weights, least, size }
    }
}

impl Generator for RotatedPolar {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let (literals, floor) = (&self.ratio.literals, self.ratio.denominator_offset);
        work.values.clear();
        work.values.extend(
            literals.values(point).zip(&self.weights).map(|(x, &c)| if c < 0.0 { 1.0 - x } else { x }),
        );
        order_support(work);
        append_zeros(work);
        work.coefficients.resize(work.values.len(), 0.0);
        let (mut total, start) = (self.least.max(0.0), self.least.max(0.0).sqrt());
        let (mut root, mut s) = (start, start);
        for place in work.order.iter().map(|&place| place as usize) {
            total += self.weights[place].abs();
            work.coefficients[place] = total.sqrt() - std::mem::replace(&mut root, total.sqrt());
            s += work.coefficients[place] * work.values[place];
        }
        let t = s / point[self.q].max(floor);
        let rounding = SUM_ROUNDING * (self.size / floor + t * (2.0 * root + t) - self.reference);
        let base = self.reference + self.least.min(0.0) / floor - rounding;
        if work.is_violated(base + t * s - point[self.z]) {
            let gains = || work.coefficients.iter().zip(&self.weights);
            let constant = start + gains().filter(|own| *own.1 < 0.0).map(|own| own.0).sum::<f64>();
            let slopes = gains().map(|(gain, &c)| 2.0 * t * if c < 0.0 { -gain } else { *gain });
            let mut row = literals.cut(self.z, slopes, base + 2.0 * t * constant);
            row.entries.push((self.q, t * t));
            work.offer(Family::Polar, row);
        }
        Ok(())
    }
}
