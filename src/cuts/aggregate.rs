//! z ≥ ±ψ(t), where t = w·x ∈ [0, 1] and ψ is concave: secants for +ψ, tangents for −ψ.

use std::sync::Arc;

use super::{Family, Generator, Literals, Local, Split, Submodular, Workspace};
use crate::error::Result;
use crate::function::curve::Curve;
use crate::relaxation::{Relaxation, Row};
use crate::search::{Domain, Marginals};
use crate::sum::accurate_sum;

/// A row with a steeper slope would only trouble the LP solver.
const STEEPEST: f64 = 1e6;
/// How far a computed t can be from the true one. A root magnifies it, so bounds allow for it.
const ROUNDING: f64 = 1e-14;

#[derive(Debug)]
pub(crate) struct Aggregate {
    pub literals: Literals,
    /// Nonnegative, with sum 1.
    pub weights: Vec<f64>,
    pub curve: Curve,
    pub sign: f64,
}

impl Aggregate {
    fn total(&self, point: &[f64]) -> f64 {
        accurate_sum(self.literals.values(point).zip(&self.weights).map(|(x, w)| x * w))
    }

    fn total_of(&self, set: &[bool]) -> f64 {
        accurate_sum(self.weights.iter().zip(set).filter(|(_, chosen)| **chosen).map(|(w, _)| *w))
    }

    pub fn value_at(&self, point: &[f64]) -> f64 {
        self.sign * self.curve.value(self.total(point))
    }

    /// Adds the column t and its defining row.
    pub fn add_total(self: &Arc<Self>, relaxation: &mut Relaxation) -> usize {
        let piece = Arc::clone(self);
        let t = relaxation.define("t", 0.0, 1.0 + ROUNDING, move |point| Ok(piece.total(point)));
        relaxation.add_row(self.literals.equation(t, self.weights.iter().copied(), 0.0));
        t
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

    /// Bounds the gain of each free variable, times `cost`, for t within the bounds of `total`.
    pub fn bound_gains(&self, cost: f64, total: Option<usize>, domain: &Domain, marginals: &mut Marginals) {
        let (least, most) = self.reach(domain);
        let (lower, upper) =
            total.map_or((least, most), |t| (domain.lower[t].max(least), domain.upper[t].min(most)));
        for ((x, flipped), &w) in
            self.literals.iter().zip(&self.weights).filter(|((x, _), _)| !domain.is_fixed(*x))
        {
            // The gains of ψ fall as t grows. These are the totals before the variable is added.
            let (for_low, for_high) = if self.sign > 0.0 {
                (upper - w + ROUNDING, lower)
            } else {
                ((lower - w - ROUNDING).max(least), upper.min(most - w + ROUNDING))
            };
            let gain = |from: f64| cost * self.sign * self.curve.gain(from, w);
            marginals.add(x, flipped, gain(for_low), gain(for_high));
        }
    }
}

impl Submodular for Aggregate {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.curve.value(self.total_of(set)))
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        // Running sums are serial, but the costly ψ then runs over a whole block at once.
        const BLOCK: usize = 256;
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

/// On t ∈ [l, u], a concave ψ lies above its secant, by an error of the order (u − l)².
#[derive(Clone)]
pub(crate) struct Secant {
    pub piece: Arc<Aggregate>,
    pub z: usize,
    pub t: usize,
}

impl Local for Secant {
    fn propagate(&self, domain: &mut Domain) {
        let ends = [domain.lower[self.t], domain.upper[self.t]].map(|t| self.piece.curve.value(t));
        domain.tighten(self.z, ends[0].min(ends[1]) - ROUNDING, f64::INFINITY);
    }

    fn rows(&self, domain: &Domain, rows: &mut Vec<Row>) {
        let (curve, lower, upper) = (&self.piece.curve, domain.lower[self.t], domain.upper[self.t]);
        let slope = if upper > lower { curve.gain(lower, upper - lower) / (upper - lower) } else { 0.0 };
        // A flatter line through the lower of the two ends is still below ψ.
        let (slope, anchor) = (slope.clamp(-STEEPEST, STEEPEST), if slope >= 0.0 { lower } else { upper });
        let constant = curve.value(anchor) - slope * anchor - ROUNDING * (1.0 + slope.abs());
        rows.push(Row::at_least(vec![(self.z, 1.0), (self.t, -slope)], constant));
    }

    fn split(&self, point: &[f64], domain: &Domain) -> Option<Split> {
        let error = self.piece.curve.value(point[self.t].max(0.0)) - point[self.z];
        let mut split = Split::near(point, domain, self.t, self.z, error)?;
        let inside = |at: &f64| domain.lower[self.t] < *at && *at < domain.upper[self.t];
        if self.piece.curve.corner().is_some() {
            split.at = self.piece.curve.corner().filter(inside)?;
        }
        Some(split)
    }
}

/// z ≥ −ψ(τ) − ψ′(τ)·(t − τ): two nonzeros each.
pub(crate) struct Tangents {
    pub piece: Arc<Aggregate>,
    pub z: usize,
    pub t: usize,
}

impl Tangents {
    /// The slope and the intercept of ψ's tangent at `at`, or further right where it is too steep.
    fn line(&self, mut at: f64) -> (f64, f64) {
        let curve = &self.piece.curve;
        while curve.slope(at) > STEEPEST && at < 1.0 {
            at = (4.0 * at).clamp(1e-12, 1.0);
        }
        (curve.slope(at), curve.value(at) - curve.slope(at) * at)
    }

    fn row(&self, (slope, intercept): (f64, f64)) -> Row {
        Row::at_least(vec![(self.z, 1.0), (self.t, slope)], -intercept - ROUNDING * (1.0 + slope.abs()))
    }

    pub fn initial_rows(&self) -> Vec<Row> {
        let points: &[f64] =
            if self.piece.curve.corner().is_some() { &[0.0, 1.0] } else { &[0.04, 0.25, 0.7] };
        points.iter().map(|&at| self.row(self.line(at))).collect()
    }
}

impl Generator for Tangents {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let t = point[self.t].clamp(0.0, 1.0);
        let (slope, intercept) = self.line(t);
        if work.is_violated(-intercept - slope * t - point[self.z]) {
            work.offer(Family::Tangent, self.row((slope, intercept)));
        }
        Ok(())
    }
}
