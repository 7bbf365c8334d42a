//! The master LP of column generation: the primal simplex method after new columns, and the dual one after new bounds.

use polarcut::internal::{Clock, Column, ColumnLp, LpSolution};
use polarcut::{Result, Row};

use crate::affinity::on_this_core;
use crate::ffi::instance::{Ending, Highs, Matrix, Setting};

/// HiGHS's numbers for its dual and its primal simplex method.
const STRATEGIES: [i32; 2] = [1, 4];
/// A degenerate LP can cycle, so it gets this many pivots for each row, and for 200 more.
const PIVOTS_PER_ROW: usize = 200;
/// The time of a solve, once and for each nonzero; and of a pivot, once, for each nonzero, and for each in the basis.
const SECONDS_PER_SOLVE: [f64; 2] = [1.2e-4, 1e-7];
const SECONDS_PER_PIVOT: [f64; 3] = [6e-6, 2e-9, 1e-8];

pub(crate) struct MasterLp {
    highs: Highs,
    has_new_bounds: bool,
}

impl MasterLp {
    pub fn new(clock: &Clock) -> Result<Self> {
        let mut highs = Highs::new(&[], &[], &[])?;
        highs.heed(clock);
        highs.set_warm_simplex()?;
        highs.set("simplex_scale_strategy", &Setting::Whole(0))?;
        Ok(Self { highs, has_new_bounds: false })
    }
}

impl ColumnLp for MasterLp {
    fn add_columns(&mut self, columns: &[Column]) -> Result<()> {
        let (mut matrix, costs) = (Matrix::default(), Vec::from_iter(columns.iter().map(|own| own.cost)));
        columns.iter().for_each(|own| matrix.push(&Row::new(0.0, own.entries.clone(), own.upper), 1.0));
        if columns.is_empty() { Ok(()) } else { self.highs.add_columns(&costs, &matrix) }
    }

    fn add_row(&mut self, row: &Row) -> Result<()> {
        let mut matrix = Matrix::default();
        matrix.push(row, 1.0);
        self.highs.add_rows(&matrix)
    }

    fn delete_columns(&mut self, doomed: &[bool]) -> Result<()> {
        self.highs.delete_columns(doomed)
    }

    fn set_bounds(&mut self, changes: &[(usize, f64, f64)]) -> Result<()> {
        self.has_new_bounds |= !changes.is_empty();
        if changes.is_empty() { Ok(()) } else { self.highs.set_bounds(changes) }
    }

    fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) -> Result<()> {
        self.has_new_bounds = true;
        self.highs.set_row_bounds(row, lower, upper)
    }

    fn set_cost(&mut self, column: usize, cost: f64) -> Result<()> {
        self.highs.set_cost(column, cost)
    }

    /// After a failure, it starts afresh with the other method.
    fn solve(&mut self, clock: &Clock, solution: &mut LpSolution) -> Result<bool> {
        let is_primal = !std::mem::take(&mut self.has_new_bounds);
        let most_pivots = PIVOTS_PER_ROW * (200 + self.highs.size().1);
        self.highs
            .set("simplex_iteration_limit", &Setting::Whole(most_pivots.try_into().unwrap_or(i32::MAX)))?;
        for is_primal in [is_primal, !is_primal] {
            self.highs.set("simplex_strategy", &Setting::Whole(STRATEGIES[usize::from(is_primal)]))?;
            let ending = on_this_core(|| self.highs.run(clock.remaining()))?;
            let (pivots, nonzeros) = self.highs.pivots_and_nonzeros();
            solution.iterations += pivots as u64;
            solution.effort += SECONDS_PER_SOLVE[0] + SECONDS_PER_SOLVE[1] * nonzeros;
            let (columns, rows) = self.highs.size();
            let per_nonzero =
                SECONDS_PER_PIVOT[1] + SECONDS_PER_PIVOT[2] * rows as f64 / columns.max(1) as f64;
            solution.effort += pivots * (SECONDS_PER_PIVOT[0] + per_nonzero * nonzeros);
            self.highs.solution(&mut solution.values, &mut solution.duals);
            if ending == Ending::Optimal || clock.stop().is_some() {
                return Ok(ending == Ending::Optimal);
            }
            self.highs.reset();
        }
        Ok(false)
    }
}
