//! (z − z₀)·(q − q₀) ≤ 0 at two corners of a node's box: McCormick's rows for z·q ≥ p, where p and q > 0 are affine.

use std::sync::Arc;

use super::gains::Marginals;
use super::generator::{Family, Generator, Workspace};
use super::local::{Local, Split};
use crate::function::Quotient;
use crate::numerics::tolerance::VALUE_ROUNDING;
use crate::numerics::{Domain, Result, Row};

/// z is split rather than q if this share of its width exceeds q's relative width.
const WEIGHT_OF_Z: f64 = 0.6;

/// Columns for z ∈ [0, 1], p and q, tied by McCormick rows on each node's box.
#[derive(Clone)]
pub(crate) struct RatioBox {
    ratio: Arc<Quotient>,
    order: Arc<[u32]>,
    z: usize,
    p: usize,
    q: usize,
}

impl RatioBox {
    pub fn new(ratio: &Arc<Quotient>, [z, p, q]: [usize; 3]) -> Self {
        Self { ratio: ratio.clone(), order: ratio.by_steepness().into(), z, p, q }
    }

    fn sides(&self, domain: &Domain) -> [f64; 4] {
        [domain.lower[self.z], domain.upper[self.z], domain.lower[self.q], domain.upper[self.q]]
    }

    /// For each q, `sign`·p is least where the free items are taken in order, the last in part. Only where that
    /// frontier meets the node's box can a solution lie, which bounds q on both sides and z on one.
    fn tighten_by_frontier<'a>(&self, sign: f64, order: impl Iterator<Item = &'a u32>, domain: &mut Domain) {
        let (ratio, [z_low, z_high, q_low, q_high]) = (&self.ratio, self.sides(domain));
        let (mut p, mut q) = ratio.sums(ratio.literals.fixings(domain).map(|fixing| fixing == Some(true)));
        let (z_limit, margin) =
            (if sign > 0.0 { z_high } else { -z_low }, VALUE_ROUNDING * (100 + self.order.len()) as f64);
        let (mut least_z, mut least_q, mut most_q) = (f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY);
        let free = order.map(|&place| place as usize).filter(|&i| ratio.literals.fixed(i, domain).is_none());
        let steps = free.map(|place| (ratio.numerator[place], ratio.denominator[place]));
        for (c, a) in [(0.0, 0.0)].into_iter().chain(steps) {
            let (from, to) = (q_low - margin - q, q_high + margin - q);
            if from <= a && to >= 0.0 {
                let shares = [if from > 0.0 { from / a } else { 0.0 }, if to < a { to / a } else { 1.0 }];
                let [first, last] = shares.map(|share| (sign * (p + share * c) - margin, q + share * a));
                least_z = least_z.min(first.0 / first.1).min(last.0 / last.1);
                let (before, after) = (first.0 - z_limit * first.1, last.0 - z_limit * last.1);
                if before <= 0.0 || after <= 0.0 {
                    let crossing = || first.1 + (last.1 - first.1) * before / (before - after);
                    least_q = least_q.min(if before <= 0.0 { first.1 } else { crossing() });
                    most_q = most_q.max(if after <= 0.0 { last.1 } else { crossing() });
                }
            }
            (p, q) = (p + c, q + a);
        }
        domain.tighten(self.q, least_q - margin, most_q + margin);
        let (low, high) = if sign > 0.0 { (least_z, f64::INFINITY) } else { (f64::NEG_INFINITY, -least_z) };
        domain.tighten(self.z, low, high);
    }

    /// Adding an item changes the ratio by (c − a·z before)/(q after) = (c − a·z after)/(q before).
    pub fn bound_gains(&self, cost: f64, domain: &Domain, marginals: &mut Marginals) {
        let [z_low, z_high, q_low, q_high] = self.sides(domain);
        let floor = self.ratio.denominator_offset;
        for ((x, flipped), (c, a)) in self.ratio.literals.iter().zip(self.ratio.weights()) {
            if !domain.is_fixed(x) {
                let slack = VALUE_ROUNDING * (a + c.abs());
                let (least, most) = (c - a * z_high - slack, c - a * z_low + slack);
                let before =
                    if least < 0.0 { q_low - a - VALUE_ROUNDING } else { q_high - a + VALUE_ROUNDING };
                let after = a + if most > 0.0 { q_low } else { q_high };
                marginals.add(x, flipped, cost * least / before.max(floor), cost * most / after);
            }
        }
    }
}

impl Local for RatioBox {
    fn propagate(&self, domain: &mut Domain) {
        self.tighten_by_frontier(1.0, self.order.iter(), domain);
        self.tighten_by_frontier(-1.0, self.order.iter().rev(), domain);
    }

    fn rows(&self, domain: &Domain, rows: &mut Vec<Row>) {
        let [z_low, z_high, q_low, q_high] = self.sides(domain);
        for (z, q) in [(z_high, q_low), (z_low, q_high)] {
            rows.push(Row::at_least(vec![(self.z, q), (self.p, -1.0), (self.q, z)], z * q - VALUE_ROUNDING));
        }
    }

    fn split(&self, point: &[f64], domain: &Domain) -> Option<Split> {
        let [z_low, z_high, q_low, q_high] = self.sides(domain);
        let error = point[self.p] / point[self.q].max(q_low) - point[self.z];
        let column = if WEIGHT_OF_Z * (z_high - z_low) > (q_high - q_low) / q_high { self.z } else { self.q };
        Split::near(point, domain, column, self.z, error)
    }
}

/// q₀·z + Σ aᵢ·z·xᵢ ≥ p, with each z·xᵢ replaced by the smaller of its two McCormick over-estimates.
impl Generator for RatioBox {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let ratio = &self.ratio;
        let (mut q, mut activity) = (ratio.denominator_offset, ratio.numerator_offset);
        work.coefficients.clear();
        for (x, (c, a)) in ratio.literals.values(point).zip(ratio.weights()) {
            let takes_z = x == 1.0 || (x > 0.0 && point[self.z] < x);
            let coefficient = if takes_z { c } else { c - a };
            work.coefficients.push(coefficient);
            (q, activity) = (q + if takes_z { a } else { 0.0 }, activity + coefficient * x);
        }
        if work.is_violated(activity / q - point[self.z]) {
            let slopes = work.coefficients.iter().map(|c| c / q);
            let row = ratio.literals.cut(self.z, slopes, ratio.numerator_offset / q);
            work.offer(Family::Mccormick, row);
        }
        Ok(())
    }
}
