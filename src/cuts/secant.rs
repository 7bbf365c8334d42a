//! The secant z ≥ ψ(l) + (ψ(u) − ψ(l))·(t − l)/(u − l), for a concave ψ on a node where t = w·x lies in [l, u].
//!
//! Its error is of the order (u − l)², so branching on t closes the gap fast.

use std::sync::Arc;

use super::local::{Local, Split};
use crate::function::Aggregate;
use crate::numerics::tolerance::{STEEPEST, VALUE_ROUNDING};
use crate::numerics::{Domain, Row};

#[derive(Clone)]
pub(crate) struct Secant {
    pub piece: Arc<Aggregate>,
    pub z: usize,
    pub t: usize,
}

impl Local for Secant {
    fn propagate(&self, domain: &mut Domain) {
        let ends = [domain.lower[self.t], domain.upper[self.t]].map(|t| self.piece.curve.value(t));
        domain.tighten(self.z, ends[0].min(ends[1]) - VALUE_ROUNDING, f64::INFINITY);
    }

    fn rows(&self, domain: &Domain, rows: &mut Vec<Row>) {
        let (curve, lower, upper) = (&self.piece.curve, domain.lower[self.t], domain.upper[self.t]);
        let slope = if upper > lower { curve.gain(lower, upper - lower) / (upper - lower) } else { 0.0 };
        // A flatter line through the lower of the two ends is still below ψ.
        let (slope, anchor) = (slope.clamp(-STEEPEST, STEEPEST), if slope >= 0.0 { lower } else { upper });
        let constant = curve.value(anchor) - slope * anchor - VALUE_ROUNDING * (1.0 + slope.abs());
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
