//! Bounds and solutions without an LP solver, for a submodular objective that is maximised over binaries under linear rows.
//!
//! Each bound finds a plane above the objective within a node, and maximises it over the rows.

mod bound;
mod determinant;
mod gains;
mod levels;
mod local;
mod model;
mod row_lp;
mod swaps;
#[cfg(test)]
mod tests;

pub(crate) use bound::{Goal, SelectionBound};
pub(crate) use determinant::DeterminantBound;
pub(crate) use gains::GainBound;
pub(crate) use levels::LevelBound;
pub(crate) use model::Selection;
pub(crate) use row_lp::{MOST_ROWS, RowLp};
pub(crate) use swaps::Swaps;
