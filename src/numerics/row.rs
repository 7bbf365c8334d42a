//! A linear inequality over a relaxation's columns.

use super::sum::scale_to;

/// `lower` ≤ Σ coefficient·column ≤ `upper`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Pairs of a column and its coefficient.
    pub entries: Vec<(usize, f64)>,
    /// The lower bound, or minus infinity.
    pub lower: f64,
    /// The upper bound, or infinity.
    pub upper: f64,
}

impl Row {
    /// A row whose bounds may be infinite.
    pub fn new(lower: f64, entries: Vec<(usize, f64)>, upper: f64) -> Self {
        Self { entries, lower, upper }
    }

    pub(crate) fn at_least(entries: Vec<(usize, f64)>, lower: f64) -> Self {
        Self::new(lower, entries, f64::INFINITY)
    }

    pub(crate) fn equal(entries: Vec<(usize, f64)>, value: f64) -> Self {
        Self::new(value, entries, value)
    }

    /// The same row, times a positive factor.
    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        self.entries.iter_mut().for_each(|entry| entry.1 *= factor);
        Self::new(factor * self.lower, self.entries, factor * self.upper)
    }

    /// The power of two that brings the largest coefficient near 1.
    pub fn unit_scale(&self) -> f64 {
        scale_to(1.0, self.entries.iter().map(|entry| entry.1))
    }

    /// The row's value at a point.
    pub fn activity(&self, point: &[f64]) -> f64 {
        self.entries.iter().map(|&(column, a)| a * point[column]).sum()
    }

    /// How far the point is outside the bounds; negative inside them.
    pub fn violation(&self, point: &[f64]) -> f64 {
        let activity = self.activity(point);
        (self.lower - activity).max(activity - self.upper)
    }
}
