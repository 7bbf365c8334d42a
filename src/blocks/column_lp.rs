//! What column generation needs from an LP solver. No bound rests on its answers.

use crate::numerics::{Clock, Result, Row};

/// A column, which is at least 0.
pub struct Column {
    /// In the objective, which is minimised.
    pub cost: f64,
    /// It may be infinite.
    pub upper: f64,
    /// Pairs of a row and a coefficient.
    pub entries: Vec<(usize, f64)>,
}

/// What the last solve found.
#[derive(Default)]
pub struct LpSolution {
    /// One for each column.
    pub values: Vec<f64>,
    /// One for each row.
    pub duals: Vec<f64>,
    /// A solve adds an estimate of its seconds.
    pub effort: f64,
    /// And its pivots.
    pub iterations: u64,
}

/// An LP that grows by columns, and keeps its basis.
pub trait ColumnLp: Send {
    /// They follow those that it has.
    fn add_columns(&mut self, columns: &[Column]) -> Result<()>;

    /// It follows those that it has.
    fn add_row(&mut self, row: &Row) -> Result<()>;

    /// Later columns move down.
    fn delete_columns(&mut self, doomed: &[bool]) -> Result<()>;

    /// Sets (column, lower, upper) for increasing columns.
    fn set_bounds(&mut self, changes: &[(usize, f64, f64)]) -> Result<()>;

    /// Either may be infinite.
    fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) -> Result<()>;

    /// Replaces a column's cost.
    fn set_cost(&mut self, column: usize, cost: f64) -> Result<()>;

    /// Says whether it found an optimum.
    fn solve(&mut self, clock: &Clock, solution: &mut LpSolution) -> Result<bool>;
}

/// Makes an empty LP.
pub(crate) type NewColumnLp = fn(&Clock) -> Result<Box<dyn ColumnLp>>;
