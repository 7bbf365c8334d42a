//! Ladders: branching on an aggregate, for solvers that branch only on integers.
//!
//! Between breakpoints t₀ < … < tₖ a concave ψ lies above its chords. Step j is filled to δⱼ ∈ [0, 1], and a
//! binary rung bⱼ with δⱼ₊₁ ≤ bⱼ ≤ δⱼ makes steps fill in order.

use super::{Relaxation, Row};
use crate::cuts::aggregate::Secant;

/// Closer breakpoints would only trouble the solver.
const NARROWEST_STEP: f64 = 1e-5;

impl Relaxation {
    /// For each concave piece, its columns z and t.
    pub fn ladder_sites(&self) -> Vec<(usize, usize)> {
        self.concave_pieces.iter().map(|secant| (secant.z, secant.t)).collect()
    }

    /// Breakpoints over the range of a site's t, denser near 0, where ψ bends most.
    pub fn ladder_breakpoints(&self, site: usize, steps: usize) -> Vec<f64> {
        let Secant { piece, t, .. } = &self.concave_pieces[site];
        let (low, high) = (self.lower[*t].sqrt(), self.upper[*t].sqrt());
        let even = (1..steps).map(|k| (low + (high - low) * k as f64 / steps as f64).powi(2));
        piece.curve.corner().map_or_else(|| even.collect(), |corner| vec![corner])
    }

    /// Posts a ladder with the given inner breakpoints. Its rungs are the integer columns that it adds.
    pub fn post_ladder(&mut self, site: usize, breakpoints: &[f64]) {
        let Secant { piece, z, t } = self.concave_pieces[site].clone();
        let (first, last) = (self.lower[t], self.upper[t]);
        let mut points = breakpoints.to_vec();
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
            let fill = self.define("d", 0.0, 1.0, move |point| Ok((point[t] - start) / (end - start)));
            if let Some(previous) = previous {
                let rung = self.define("b", 0.0, 1.0, move |point| Ok(f64::from(point[t] >= start)));
                self.integer[rung] = true;
                self.add_row(Row::at_least(vec![(previous, 1.0), (rung, -1.0)], 0.0));
                self.add_row(Row::at_least(vec![(fill, -1.0), (rung, 1.0)], 0.0));
            }
            total.push((fill, start - end));
            height.push((fill, -piece.curve.gain(start, end - start)));
            (start, previous) = (end, Some(fill));
        }
        self.add_row(Row::equal(total, first));
        self.add_row(Row::at_least(height, piece.curve.value(first) - 1e-13));
    }
}
