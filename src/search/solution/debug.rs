//! The solution of `--debug-solution`, which no cut may remove and no bound may pass.

use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Error, Result, Row};

/// The solution holds only within the judge's tolerances, so it may beat a true bound by this share of its value.
const TOLERATED: f64 = 1e-5;

#[derive(Clone)]
pub(crate) struct DebugSolution {
    /// A value for each column of a relaxation. A helper without a definition has NaN.
    pub point: Vec<f64>,
    /// No bound on it is higher.
    pub ceiling: f64,
}

/// The highest true bound on a solution of this minimised value.
pub(crate) fn ceiling(value: f64, absolute_gap: f64) -> f64 {
    value + TOLERATED * value.abs() + absolute_gap
}

/// Fails if the bound passes the ceiling.
pub(crate) fn require_below(bound: f64, ceiling: f64, what: &str) -> Result<()> {
    if bound > ceiling {
        let excess = format!("passes its value by {:e}", bound - ceiling);
        let fault = if bound.is_finite() { &excess } else { "says that there is no solution" };
        return Err(Error::InvalidCut(format!("{what} removes the known solution: it {fault}")));
    }
    Ok(())
}

impl DebugSolution {
    /// Fails if the row removes the solution.
    pub fn require_kept(&self, row: &Row, what: &str) -> Result<()> {
        let size: f64 =
            row.entries.iter().map(|&(column, a)| a.abs() * self.point[column].abs().max(1.0)).sum();
        let (violation, Row { entries, lower, upper }) = (row.violation(&self.point), row);
        if violation > LP_RESOLUTION * size {
            let row = format!("{lower} <= {entries:?} <= {upper}");
            return Err(Error::InvalidCut(format!(
                "{what} removes the known solution by {violation:e}: {row}"
            )));
        }
        Ok(())
    }
}
