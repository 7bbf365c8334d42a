//! z ≥ p/q for affine p and q > 0, through the product z·q ≥ p.

use std::sync::Arc;

use super::aggregate::Aggregate;
use super::{Family, Generator, Literals, Local, Role, Split, Submodular, Workspace};
use crate::error::Result;
use crate::function::curve::{Curve, Shape};
use crate::relaxation::{Relaxation, Row};
use crate::search::{Domain, Marginals};
use crate::sum::{Sum, accurate_sum};

const ROUNDING: f64 = 1e-14;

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

    fn sums(&self, set: impl Iterator<Item = bool>) -> (f64, f64) {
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
    fn by_steepness(&self) -> Vec<u32> {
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
            let mut least = (sign * p - ROUNDING * size) / q;
            for place in places.map(|&place| place as usize) {
                (p, q, size) = (
                    p + self.numerator[place],
                    q + self.denominator[place],
                    size + self.numerator[place].abs(),
                );
                least = least.min((sign * p - ROUNDING * size) / q);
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
        Aggregate {
            literals: self.literals.clone(),
            weights,
            curve: Curve::new(Shape::Power(0.5), 0.0, width),
            sign: 1.0,
        }
    }
}

/// The ratio less its value at the empty set. Only some ratios are submodular; see the `ratio` function.
impl Submodular for Quotient {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        let (p, q) = self.sums(set.iter().copied());
        Ok(p / q - self.numerator_offset / self.denominator_offset)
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
    /// Returns the column z.
    pub fn pose(ratio: &Arc<Quotient>, is_submodular: bool, relaxation: &mut Relaxation) -> usize {
        let mut define = |stem, lower, upper, part: fn(f64, f64) -> f64| {
            let ratio = Arc::clone(ratio);
            relaxation.define(stem, lower, upper, move |point| {
                let (p, q) = ratio.sums_at(point);
                Ok(part(p, q))
            })
        };
        let z = define("z", 0.0, 1.0, |p, q| p / q);
        let p = define("p", -ROUNDING, 1.0 + ROUNDING, |p, _| p);
        let q = define("q", ratio.denominator_offset, 1.0 + ROUNDING, |_, q| q);
        relaxation.add_row(ratio.literals.equation(
            p,
            ratio.numerator.iter().copied(),
            ratio.numerator_offset,
        ));
        relaxation.add_row(ratio.literals.equation(
            q,
            ratio.denominator.iter().copied(),
            ratio.denominator_offset,
        ));
        let this = Self { ratio: ratio.clone(), order: ratio.by_steepness().into(), z, p, q };
        // Polar cuts take the value at the empty set as 0, which is the least value of a submodular ratio.
        if is_submodular {
            relaxation.add_polar(z, ratio.literals.clone(), ratio.clone(), Role::THROTTLED.optional());
        }
        relaxation.add_generator(this.clone(), relaxation.layout.paper_role(true));
        relaxation.add_local(this.clone(), &[z, q]);
        relaxation.add_marginals(z, move |cost, domain, marginals| {
            this.bound_gains(cost, domain, marginals);
            Ok(())
        });
        z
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
            (if sign > 0.0 { z_high } else { -z_low }, ROUNDING * (100 + self.order.len()) as f64);
        let (mut least_z, mut least_q, mut most_q) = (f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY);
        let free =
            order.map(|&place| place as usize).filter(|&place| ratio.literals.fixed(place, domain).is_none());
        for (c, a) in [(0.0, 0.0)]
            .into_iter()
            .chain(free.map(|place| (ratio.numerator[place], ratio.denominator[place])))
        {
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
    fn bound_gains(&self, cost: f64, domain: &Domain, marginals: &mut Marginals) {
        let [z_low, z_high, q_low, q_high] = self.sides(domain);
        let floor = self.ratio.denominator_offset;
        for ((x, flipped), (c, a)) in self.ratio.literals.iter().zip(self.ratio.weights()) {
            if !domain.is_fixed(x) {
                let slack = ROUNDING * (a + c.abs());
                let (least, most) = (c - a * z_high - slack, c - a * z_low + slack);
                let before = if least < 0.0 { q_low - a - ROUNDING } else { q_high - a + ROUNDING };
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

    /// (z − z₀)·(q − q₀) ≤ 0 at two opposite corners (z₀, q₀) of the box.
    fn rows(&self, domain: &Domain, rows: &mut Vec<Row>) {
        let [z_low, z_high, q_low, q_high] = self.sides(domain);
        for (z, q) in [(z_high, q_low), (z_low, q_high)] {
            rows.push(Row::at_least(vec![(self.z, q), (self.p, -1.0), (self.q, z)], z * q - ROUNDING));
        }
    }

    fn split(&self, point: &[f64], domain: &Domain) -> Option<Split> {
        let [z_low, z_high, q_low, q_high] = self.sides(domain);
        let error = point[self.p] / point[self.q].max(q_low) - point[self.z];
        let column = if 0.6 * (z_high - z_low) > (q_high - q_low) / q_high { self.z } else { self.q };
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
            let row = ratio.literals.cut(
                self.z,
                work.coefficients.iter().map(|c| c / q),
                ratio.numerator_offset / q,
            );
            work.offer(Family::Mccormick, row);
        }
        Ok(())
    }
}
