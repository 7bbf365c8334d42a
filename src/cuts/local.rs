//! What a piece gains from a node's bounds: propagation, local rows, and branching on its sums.

use crate::numerics::{Domain, Row};

/// Before there is an incumbent, the gap is guessed to be this share of the bound.
const GUESSED_GAP: f64 = 0.01;
/// A column of unit range is not split below this width, at which an LP can hardly tell the parts apart.
const NARROWEST: f64 = 1e-7;
/// Sums are split while their errors make up this share of a node's gap. Otherwise variables are.
const ERROR_SHARE: f64 = 0.15;
/// A split lies this share of the way from the LP's value to the middle, so that both parts shrink.
const TOWARDS_MIDDLE: f64 = 0.1;

/// The gap from a bound to the incumbent's value, which is infinite while there is none.
pub(crate) fn gap_to(incumbent: f64, bound: f64) -> f64 {
    let gap = incumbent - bound;
    if gap.is_finite() { gap } else { GUESSED_GAP * bound.abs() }
}

/// Where to cut a column's range in two, because column `z` is `error` too low.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    pub z: usize,
    pub error: f64,
    pub column: usize,
    pub at: f64,
}

impl Split {
    /// The split with the largest error, if errors make up much of the gap from `bound` to `incumbent`.
    pub fn most_urgent(splits: Vec<Self>, bound: f64, incumbent: f64) -> Option<Self> {
        let gap = gap_to(incumbent, bound);
        let total: f64 = splits.iter().map(|split| split.error).sum();
        let largest = splits.into_iter().max_by(|a, b| a.error.total_cmp(&b.error));
        largest.filter(|_| total > (ERROR_SHARE * gap).max(0.0))
    }

    pub(crate) fn near(point: &[f64], domain: &Domain, column: usize, z: usize, error: f64) -> Option<Self> {
        let (lower, upper) = (domain.lower[column], domain.upper[column]);
        let at = (1.0 - TOWARDS_MIDDLE) * point[column].clamp(lower, upper)
            + 0.5 * TOWARDS_MIDDLE * (lower + upper);
        (error > 0.0 && upper - lower > NARROWEST).then_some(Self { z, error, column, at })
    }
}

/// What a term gains from a node's bounds.
pub(crate) trait Local: Send + Sync {
    fn propagate(&self, domain: &mut Domain);

    /// Rows that hold within the domain: always equally many, on the same columns.
    fn rows(&self, _domain: &Domain, _rows: &mut Vec<Row>) {}

    fn split(&self, _point: &[f64], _domain: &Domain) -> Option<Split> {
        None
    }
}
