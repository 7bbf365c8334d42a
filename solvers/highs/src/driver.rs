//! HiGHS as the engine of polarcut's own search.

use std::sync::Arc;

use polarcut::internal::{Clock, ColumnLp, NodeBound, Subproblem, strengthened};
use polarcut::{Engine, Options, Outcome, Problem, Result};

use crate::column_lp::MasterLp;
use crate::ffi::instance::{Setting, on_own_thread};
use crate::lp::Lp;
use crate::mip::OuterApproximation;

/// Solves a problem. The same problem and options give the same result, unless a time limit ends the search.
pub fn solve(problem: &Problem, options: &Options) -> Result<Outcome> {
    solve_with(problem, options, Vec::new())
}

/// `settings` go to HiGHS's MIP solver.
pub(crate) fn solve_with(
    problem: &Problem,
    options: &Options,
    settings: Vec<(String, Setting)>,
) -> Result<Outcome> {
    let mip = move |master| Box::new(OuterApproximation::new(master, settings.clone())) as _;
    polarcut::internal::solve(
        problem,
        options,
        polarcut::internal::engine(new_lp, new_column_lp, Some(Arc::new(mip))),
    )
}

/// HiGHS's simplex method, for polarcut's own search beside a host. That host is the MIP solver.
pub fn engine() -> Engine {
    polarcut::internal::engine(new_lp, new_column_lp, None)
}

fn new_lp(root: &Subproblem) -> Result<Box<dyn NodeBound>> {
    Ok(Box::new(Lp::new(root)?))
}

fn new_column_lp(clock: &Clock) -> Result<Box<dyn ColumnLp>> {
    Ok(Box::new(MasterLp::new(clock)?))
}

/// A problem of rows and cones with the same optimum, and how many cuts it holds.
pub fn strengthen(problem: &Problem, with_ladders: bool, options: &Options) -> Result<(Problem, usize)> {
    on_own_thread(|| strengthened(problem, with_ladders, options, &engine()))
}
