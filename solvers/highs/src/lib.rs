//! Solves problems with set functions on HiGHS, which needs no licence.

mod affinity;
mod certificate;
#[doc(hidden)]
mod ffi;
mod lp;
mod mip;
mod plugin;
mod polar;
mod root;
mod run;
mod tree;

/// The crate whose models a [`Plugin`] takes.
pub use highs;
use std::sync::{Arc, Mutex, PoisonError};

use polarcut::internal::{Clock, Reduction};
use polarcut::{Driver, Error, Expression, Options, Outcome, Problem, Result, Status};

use ffi::Setting;
pub use plugin::{Plugin, Solved};
pub use polar::{PolarCut, polar_cut};
use run::Run;

/// What polarcut's own crates share. It can change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::ffi::Setting;
    pub use crate::ffi::extract::option_names;
    pub use crate::plugin::solve_model;
    pub use crate::root::{strengthen, structure};

    /// What `auto` stands for on this problem.
    pub fn chosen_driver(problem: &polarcut::Problem) -> polarcut::Result<polarcut::Driver> {
        Ok(crate::choose_driver(&polarcut::internal::Reduction::new(problem, &Default::default())?.problem))
    }
}

/// The version of the HiGHS library that is built in.
pub fn highs_version() -> String {
    ffi::version()
}

/// Solves a problem. The same problem and options give the same result, unless a time limit ends the search.
pub fn solve(problem: &Problem, options: &Options) -> Result<Outcome> {
    solve_with(problem, options, &[])
}

/// `settings` go to HiGHS's MIP solver.
fn solve_with(problem: &Problem, options: &Options, settings: &[(String, Setting)]) -> Result<Outcome> {
    options.validate()?;
    let clock = Clock::start(options);
    problem.validate()?;
    if let Some(violation) =
        options.debug_solution.as_ref().map(|known| problem.violation(known)).transpose()?.flatten()
    {
        return Err(polarcut::Error::Input(format!("the known solution is infeasible: {violation}")));
    }
    let latest = Arc::new(Mutex::new(Outcome::new(Status::TimeLimit, None, None)));
    let owned = (problem.clone(), options.clone(), settings.to_vec(), clock.clone(), latest.clone());
    match clock.oversee(move || solve_here(&owned.0, &owned.1, &owned.2, &owned.3, &owned.4)) {
        Err(Error::Stopped(status)) => {
            let mut outcome = latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
            (outcome.status, outcome.seconds) = (status, clock.seconds());
            Ok(outcome)
        }
        result => result,
    }
}

/// HiGHS keeps one scheduler per thread, whose size the caller's own use of HiGHS may have fixed.
fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(work).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The driver with which `auto` begins.
fn choose_driver(problem: &Problem) -> Driver {
    if problem.terms().next().is_none() && problem.cones.is_empty() { Driver::Mip } else { Driver::Tree }
}

fn solve_here(
    problem: &Problem,
    options: &Options,
    settings: &[(String, Setting)],
    clock: &Clock,
    latest: &Mutex<Outcome>,
) -> Result<Outcome> {
    let mut run = Run::start(problem, options, settings, clock, latest)?;
    let reduction = Reduction::new(problem, clock)?;
    run.tally.absorb(&reduction.tally);
    let driver =
        if options.driver == Driver::Auto { choose_driver(&reduction.problem) } else { options.driver };
    log::debug!("driver: {driver}");
    let search = match driver {
        Driver::Mip => mip::search,
        _ if options.driver == Driver::Auto => mip::search_after_trial,
        _ => tree::search,
    };
    let mut stop = search(&mut run, reduction)?;
    if stop == Some(Status::Unbounded) && run.incumbent.values.is_none() {
        // The relaxation has an improving ray, so the problem is unbounded if it has any solution.
        let (mut feasibility, unseen) =
            (problem.clone(), Mutex::new(Outcome::new(Status::TimeLimit, None, None)));
        feasibility.objective = Expression::default();
        match solve_here(&feasibility, options, settings, clock, &unseen)?.status {
            Status::Optimal => {}
            Status::Infeasible => (run.bound, stop) = (f64::INFINITY, None),
            other => stop = Some(other),
        }
    }
    Ok(run.finish(stop))
}

/// The manual's Rust snippets.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/recipes.md")]
#[doc = include_str!("../../../docs/cuts.md")]
#[doc = include_str!("../../../docs/architecture.md")]
struct Manual;
