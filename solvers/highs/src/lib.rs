//! Solves problems with set functions on HiGHS, which needs no licence.

mod affinity;
mod certificate;
mod ffi;
mod lp;
mod polar;
mod run;
mod tree;

use polarcut::internal::Reduction;
use polarcut::{Expression, Options, Outcome, Problem, Result, Status};

pub use polar::{PolarCut, polar_cut};
use run::Run;

/// The version of the HiGHS library that is built in.
pub fn highs_version() -> String {
    ffi::version()
}

/// Solves a problem. The same problem and options give the same result, unless a time limit ends the search.
pub fn solve(problem: &Problem, options: &Options) -> Result<Outcome> {
    options.validate()?;
    problem.validate()?;
    if let Some(violation) =
        options.debug_solution.as_ref().map(|known| problem.violation(known)).transpose()?.flatten()
    {
        return Err(polarcut::Error::Input(format!("the known solution is infeasible: {violation}")));
    }
    on_own_thread(|| solve_here(problem, options))
}

/// HiGHS keeps one scheduler per thread, whose size the caller's own use of HiGHS may have fixed.
fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(work).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn solve_here(problem: &Problem, options: &Options) -> Result<Outcome> {
    let mut run = Run::start(problem, options)?;
    let reduction = Reduction::new(problem)?;
    let mut stop = tree::search(&mut run, reduction)?;
    if stop == Some(Status::Unbounded) && run.incumbent.values.is_none() {
        // The relaxation has an improving ray, so the problem is unbounded if it has any solution.
        let (mut feasibility, mut limits) = (problem.clone(), options.clone());
        (feasibility.objective, limits.time_limit) = (Expression::default(), Some(run.clock.remaining()));
        match solve_here(&feasibility, &limits)?.status {
            Status::Optimal => {}
            Status::Infeasible => (run.bound, stop) = (f64::INFINITY, None),
            other => stop = Some(other),
        }
    }
    Ok(run.finish(stop))
}
