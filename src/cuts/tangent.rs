//! The tangent z ≥ −ψ(τ) − ψ′(τ)·(t − τ), for a concave ψ and t = w·x. It has two nonzeros.

use std::sync::Arc;

use super::generator::{Family, Generator, Workspace};
use crate::function::Aggregate;
use crate::numerics::tolerance::{BOUND_ROUNDING, STEEPEST, VALUE_ROUNDING};
use crate::numerics::{Result, Row};

/// Where the first LP has tangents, as shares of t's range. Roots and logarithms bend most near 0.
const FIRST_POINTS: [f64; 3] = [0.04, 0.25, 0.7];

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
            at = (4.0 * at).clamp(BOUND_ROUNDING, 1.0);
        }
        (curve.slope(at), curve.value(at) - curve.slope(at) * at)
    }

    fn row(&self, (slope, intercept): (f64, f64)) -> Row {
        Row::at_least(vec![(self.z, 1.0), (self.t, slope)], -intercept - VALUE_ROUNDING * (1.0 + slope.abs()))
    }

    pub fn initial_rows(&self) -> Vec<Row> {
        let points: &[f64] = if self.piece.curve.corner().is_some() { &[0.0, 1.0] } else { &FIRST_POINTS };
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
