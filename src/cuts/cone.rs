//! 2·(c₀ + Σ cᵢv̄ᵢvᵢ)/N(v̄) ≤ l/m + m·r: outer approximation of the cone Σ cᵢvᵢ² + c₀ ≤ l·r at a point v̄.
//!
//! With N the norm on the left, the cone says 2N ≤ l/m + m·r for every m > 0, and N lies above its tangents.
//! A cone of k squares is first split as k·cᵢvᵢ² ≤ sᵢ·r and Σ sᵢ ≤ k·l: cuts on the small cones combine into
//! exponentially many cuts on the large one.

use super::generator::{Family, Generator, Workspace};
use super::local::Local;
use crate::numerics::tolerance::ULPS;
use crate::numerics::{Domain, Result, Row};
use crate::problem::Cone;

/// The factor m stays within this ratio of the deepest cut's, so that coefficients stay moderate.
const WIDEST_TILT: f64 = 30.0;

pub(crate) struct OuterApproximation {
    pub whole: Cone,
    pub parts: Vec<Cone>,
}

/// The cone's cut at the point, and its violation.
fn tangent(cone: &Cone, point: &[f64]) -> Option<(Row, f64)> {
    let (left, right) = (point[cone.left].max(0.0), cone.right.map_or(1.0, |r| point[r].max(0.0)));
    let squared = cone.squared_norm(point);
    if squared <= left * right {
        return None;
    }
    let norm = squared.sqrt();
    // N/r makes the cut exact in l, but is extreme near r = 0. So stay near the m of the deepest cut.
    let (spread, radius) = (left - right, (2.0 * norm).hypot(left - right));
    let deepest =
        if spread > 0.0 { (radius + spread) / (2.0 * norm) } else { 2.0 * norm / (radius - spread) };
    let m = if cone.right == Some(cone.left) {
        1.0
    } else {
        (norm / right).min(WIDEST_TILT * deepest).max(deepest / WIDEST_TILT)
    };
    let mut entries: Vec<_> = cone.squares.iter().map(|&(v, c)| (v, -2.0 * c * point[v] / norm)).collect();
    entries.push((cone.left, 1.0 / m));
    entries.extend(cone.right.map(|r| (r, m)));
    let lower = 2.0 * cone.constant / norm - if cone.right.is_none() { m } else { 0.0 };
    Some((Row::at_least(entries, lower), 2.0 * norm - left / m - m * right))
}

impl Generator for OuterApproximation {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        // At an integer point the caller decides when the cone holds closely enough.
        let tolerance = if work.is_enforcing { ULPS } else { work.tolerance };
        let widened = |factor: usize| point[factor].max(0.0) + tolerance * point[factor].max(1.0);
        if self.whole.squared_norm(point) <= self.whole.factors().map(widened).product() {
            return Ok(());
        }
        let before = work.offered.len();
        for (row, violation) in self.parts.iter().filter_map(|part| tangent(part, point)) {
            if work.is_violated(violation) {
                work.offer(Family::Cone, row);
            }
        }
        if let Some((row, _)) = tangent(&self.whole, point).filter(|_| work.offered.len() == before) {
            work.offer(Family::Cone, row);
        }
        Ok(())
    }
}

impl Local for Cone {
    /// With a factor at 0 every square is 0, which no tangent says.
    fn propagate(&self, domain: &mut Domain) {
        if self.factors().any(|factor| domain.upper[factor] == 0.0) {
            domain.is_empty |= self.constant > 0.0;
            self.squares
                .iter()
                .filter(|square| square.1 > 0.0)
                .for_each(|&(v, _)| _ = domain.tighten(v, 0.0, 0.0));
        }
    }
}
