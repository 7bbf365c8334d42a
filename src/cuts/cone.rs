//! 2·(c₀ + Σ cᵢv̄ᵢvᵢ)/N(v̄) ≤ l/m + m·r: outer approximation of the cone Σ cᵢvᵢ² + c₀ ≤ l·r at a point v̄.
//!
//! With N the norm on the left, the cone says 2N ≤ l/m + m·r for every m > 0, and N lies above its tangents.
//! A cone of k squares is first split as k·cᵢvᵢ² ≤ sᵢ·r and Σ sᵢ ≤ k·l: cuts on the small cones combine into
//! exponentially many cuts on the large one.

use super::generator::{Family, Generator, Workspace};
use super::local::Local;
use crate::numerics::tolerance::{DISTANCE, LP_RESOLUTION, ULPS};
use crate::numerics::{Domain, Result, Row};
use crate::problem::Cone;

/// The factor m stays within this ratio of the deepest cut's, so that coefficients stay moderate.
const WIDEST_TILT: f64 = 30.0;

pub(crate) struct OuterApproximation {
    pub whole: Cone,
    pub parts: Vec<Cone>,
    /// Whether a part has a binary for a factor, and so says more than the whole at a fractional point.
    pub has_perspective: bool,
    /// Whether a squared variable lacks a bound. A tangent at an optimum would leave the LP flat along it, with no proof.
    pub is_open: bool,
}

/// The cone's cut at the point, and its violation.
fn tangent(cone: &Cone, point: &[f64]) -> Option<(Row, f64)> {
    tangent_beside(cone, point, point[cone.left].max(0.0))
}

/// The same for another value of the left factor.
fn tangent_beside(cone: &Cone, point: &[f64], left: f64) -> Option<(Row, f64)> {
    let (right, squared) = (cone.right.map_or(1.0, |r| point[r].max(0.0)), cone.squared_norm(point));
    if squared <= left * right {
        return None;
    }
    let norm = squared.sqrt();
    // N/r makes the cut exact in l, but is extreme near r = 0. So stay near the m of the deepest cut.
    let (spread, radius) = (left - right, (2.0 * norm).hypot(left - right));
    let deepest =
        if spread > 0.0 { (radius + spread) / (2.0 * norm) } else { 2.0 * norm / (radius - spread) };
    let tilt = (norm / right).min(WIDEST_TILT * deepest).max(deepest / WIDEST_TILT);
    let m = if cone.right == Some(cone.left) { 1.0 } else { tilt };
    // Any part may be left out. On a column without bounds, a coefficient that is an LP's noise would spoil its proofs.
    let counted = cone.squares.iter().filter(|&&(v, c)| c.sqrt() * point[v].abs() > LP_RESOLUTION * norm);
    let mut entries = Vec::from_iter(counted.map(|&(v, c)| (v, -2.0 * c * point[v] / norm)));
    let mut constant = cone.constant;
    for form in cone.forms.iter() {
        let value = form.value(point);
        entries.extend(form.entries.iter().map(|&(v, a)| (v, -2.0 * value * a / norm)));
        constant += value * form.offset;
        // Many forms over the same variables would make a long list.
        if entries.len() > 4 * point.len() {
            entries = sum_by_column(&entries, point.len());
        }
    }
    entries.push((cone.left, 1.0 / m));
    entries.extend(cone.right.map(|r| (r, m)));
    let lower = 2.0 * constant / norm - if cone.right.is_none() { m } else { 0.0 };
    Some((Row::at_least(entries, lower), 2.0 * norm - left / m - m * right))
}

fn sum_by_column(entries: &[(usize, f64)], columns: usize) -> Vec<(usize, f64)> {
    let mut sums = vec![0.0; columns];
    entries.iter().for_each(|&(v, a)| sums[v] += a);
    sums.into_iter().enumerate().filter(|entry| entry.1 != 0.0).collect()
}

impl Generator for OuterApproximation {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        // At an integer point the caller decides when the cone holds closely enough.
        let tolerance = if work.is_enforcing { ULPS } else { work.tolerance };
        let widened = |factor: usize| point[factor].max(0.0) + tolerance * point[factor].max(1.0);
        let holds = self.whole.squared_norm(point) <= self.whole.factors().map(widened).product();
        if holds && (work.is_enforcing || !self.has_perspective) {
            return Ok(());
        }
        let before = work.offered.len();
        for (row, violation) in self.parts.iter().filter_map(|part| tangent(part, point)) {
            if work.is_violated(violation) {
                work.offer(Family::Cone, row);
            }
        }
        if let Some((row, _)) = tangent(&self.whole, point).filter(|_| !holds && work.offered.len() == before)
        {
            work.offer(Family::Cone, row);
        }
        Ok(())
    }

    fn support(&self, solution: &[f64], work: &mut Workspace) {
        if self.is_open {
            return;
        }
        for part in if self.parts.is_empty() { std::slice::from_ref(&self.whole) } else { &self.parts } {
            let (squared, right) =
                (part.squared_norm(solution), part.right.map_or(1.0, |right| solution[right]));
            // Near the apex, an interior point still shows the direction of the tangent that matters.
            if right > 0.0 && squared.is_normal() {
                tangent_beside(part, solution, (1.0 - DISTANCE) * squared / right)
                    .into_iter()
                    .for_each(|(row, _)| work.offer(Family::Cone, row));
            }
        }
    }
}

impl Local for Cone {
    /// With a factor at 0 every square is 0, which no tangent says.
    fn propagate(&self, domain: &mut Domain) {
        if self.factors().any(|factor| domain.upper[factor] == 0.0) {
            domain.is_empty |= self.constant > 0.0;
            self.shut(domain);
        }
    }
}
