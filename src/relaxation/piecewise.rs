//! Piecewise-linear bounds in the incremental model, which the manual calls ladders. They stand in for branching on a
//! sum in solvers that branch only on integers.
//!
//! Between breakpoints t₀ < … < tₖ a concave ψ lies above its chords. Step j is filled to δⱼ ∈ [0, 1], and a
//! binary bⱼ with δⱼ₊₁ ≤ bⱼ ≤ δⱼ makes steps fill in order.

use super::builder::Builder;
use super::relaxed::Relaxation;
use crate::cuts::Secant;
use crate::numerics::Row;
use crate::numerics::tolerance::SUM_ROUNDING;

/// As a share of the sum's range. Closer breakpoints would only trouble the solver.
const NARROWEST_STEP: f64 = 1e-5;

impl Relaxation {
    /// The same relaxation with piecewise-linear bounds; see [`Builder::add_piecewise_bounds`].
    pub(crate) fn with_piecewise_bounds(&self, steps: usize, extra: &[Vec<f64>]) -> Self {
        let mut builder = Builder::from(self.clone());
        builder.add_piecewise_bounds(0, steps, extra);
        builder.built
    }
}

impl Builder {
    /// Gives each concave piece from `first` on such a bound. Its steps are shorter near 0, where ψ bends most, and each
    /// of the `extra` points adds a breakpoint at its own value of t. A corner needs only itself.
    pub fn add_piecewise_bounds(&mut self, first: usize, steps: usize, extra: &[Vec<f64>]) {
        for site in first..self.built.nodes.secants.len() {
            let secant = self.built.nodes.secants[site].clone();
            let even = (1..steps).map(|k| (k as f64 / steps as f64).powi(2));
            let points = even.chain(extra.iter().map(|point| point[secant.t])).collect();
            self.add_piecewise_bound(secant.piece.curve.corner().map_or(points, |at| vec![at]), secant);
        }
    }

    fn add_piecewise_bound(&mut self, mut points: Vec<f64>, Secant { piece, z, t }: Secant) {
        let (first, last) = self.built.program.bounds.span((t, 1.0));
        let margin = if piece.curve.corner().is_some() { 0.0 } else { NARROWEST_STEP };
        points.retain(|&at| first + margin < at && at < last - margin);
        points.sort_by(f64::total_cmp);
        points.dedup_by(|later, earlier| *later - *earlier < NARROWEST_STEP);
        if points.is_empty() {
            return;
        }
        points.push(last);
        let (mut total, mut height) = (vec![(t, 1.0)], vec![(z, 1.0)]);
        let (mut start, mut previous) = (first, None);
        for end in points {
            let fill = self.define("d", (0.0, 1.0), move |point| Ok((point[t] - start) / (end - start)));
            if let Some(previous) = previous {
                let rung = self.define("b", (0.0, 1.0), move |point| Ok(f64::from(point[t] >= start)));
                self.built.program.integer[rung] = true;
                self.add_row(Row::at_least(vec![(previous, 1.0), (rung, -1.0)], 0.0));
                self.add_row(Row::at_least(vec![(fill, -1.0), (rung, 1.0)], 0.0));
            }
            total.push((fill, start - end));
            height.push((fill, -piece.curve.gain(start, end - start)));
            (start, previous) = (end, Some(fill));
        }
        self.add_row(Row::equal(total, first));
        self.add_row(Row::at_least(height, piece.curve.value(first) - SUM_ROUNDING));
    }
}
