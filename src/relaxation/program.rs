//! The columns, rows and objective that a solver sees.

use crate::numerics::tolerance::{DISTANCE, VALUE_ROUNDING};
use crate::numerics::{Domain, Row, scale_to};
use crate::problem::Cone;

/// A row that is narrower than this many times the least coefficient that a solver sees is an equation to it.
const NARROW_ROW: f64 = 50.0;

#[derive(Clone, Default)]
pub struct Program {
    pub bounds: Domain,
    pub integer: Vec<bool>,
    pub objective: Objective,
    pub rows: Vec<Row>,
    /// Empty unless the solver takes cones.
    pub cones: Vec<Cone>,
}

/// `offset` + `cost`·columns, which is minimised.
#[derive(Clone, Default)]
pub struct Objective {
    pub cost: Vec<f64>,
    pub offset: f64,
    /// How far rounding can have moved the offset.
    pub error: f64,
    /// The granularity: at every solution the objective is the offset plus a multiple of this. 0 if there is none.
    pub(super) step: f64,
}

impl Objective {
    /// The power of two that brings the largest cost near `target`.
    pub fn scale_to(&self, target: f64) -> f64 {
        scale_to(target, self.cost.iter().copied())
    }

    /// Raises a bound to the next value that the objective can take.
    pub fn round_up(&self, bound: f64) -> f64 {
        if self.step == 0.0 || !bound.is_finite() {
            return bound;
        }
        bound.max(self.offset + self.step * ((bound - self.offset) / self.step - DISTANCE).ceil())
    }

    /// No solution that beats `value` is worth more than this. The value may be of a solution that presolve removed,
    /// and so need not be one that the objective can take here.
    pub(crate) fn improvement_on(&self, value: f64) -> f64 {
        (self.round_up(value) - (1.0 - DISTANCE.sqrt()) * self.step).min(value)
    }
}

impl Program {
    pub fn column_count(&self) -> usize {
        self.integer.len()
    }

    /// The row without coefficients below `least`, which a solver would drop without relaxing the row's bounds.
    pub fn without_tiny_coefficients(&self, row: &Row, least: f64) -> Row {
        let mut row = row.clone();
        row.entries.retain(|&entry| {
            let (low, high) = self.bounds.span(entry);
            let is_tiny = entry.1.abs() < least && (high - low).is_finite();
            if is_tiny {
                (row.lower, row.upper) = (row.lower - high, row.upper - low);
            }
            !is_tiny
        });
        // An equation that rounding has widened should stay one, for the solver's presolve.
        let narrow = VALUE_ROUNDING * row.upper.abs() + NARROW_ROW * least;
        if (0.0..=narrow).contains(&(row.upper - row.lower)) && row.upper.is_finite() {
            row.lower = row.lower.midpoint(row.upper);
            row.upper = row.lower;
        }
        row
    }
}
