//! A problem in forms for other solvers, and for a reader.

use std::sync::Arc;

use super::plan::Engine;
use super::portfolio::subsolver::Turn;
use super::separate::root::RootCuts;
use super::solution::incumbent::Incumbent;
use crate::cuts::Family;
use crate::numerics::{Clock, Result};
use crate::presolve::{Presolved, steps};
use crate::problem::{Cuts, Options, Parameters, Problem};
use crate::relaxation::{Layout, Relaxation, TermReport};

/// A problem of rows and cones with the same optimum, and how many cuts it holds.
pub fn strengthened(
    problem: &Problem,
    with_ladders: bool,
    options: &Options,
    engine: &Engine,
) -> Result<(Problem, usize)> {
    let (prepared, clock, mut cuts) = (problem.prepared()?, options.start_clock(), Vec::new());
    let exact = Relaxation::new(&prepared, Layout::file(Cuts::All))?;
    // A term without an exact form is refused before any work.
    exact.to_problem(&prepared, problem.sense, &[])?;
    if !exact.program.bounds.is_empty && exact.program.column_count() > 0 {
        let mut turn = Turn::new(options, &clock, Incumbent::new(problem, options)?);
        let mut root = RootCuts::new(Arc::new(exact.with_approximated_cones()), engine.lp, &turn)?;
        root.run(&mut turn, |_, _| Ok(()))?;
        cuts = root.rows();
    }
    cuts.retain(|row| row.entries.iter().all(|entry| entry.0 < exact.program.column_count()));
    let whole = exact.with_piecewise_bounds(if with_ladders { options.parameters.pieces } else { 1 }, &[]);
    Ok((whole.to_problem(&prepared, problem.sense, &cuts)?, cuts.len()))
}

/// How each term is posed once the problem is presolved, and how many cones stay cones.
pub fn structure(problem: &Problem) -> Result<(Vec<TermReport>, usize)> {
    let problem = Presolved::new(problem, &Parameters::default(), &Clock::default())?.problem;
    Ok((Relaxation::new(&problem, Layout::tree(&Options::default()))?.reports, problem.cones.len()))
}

/// The cut families and the steps of presolve, by the names under which an outcome counts them.
pub fn techniques() -> Vec<&'static str> {
    Family::NAMES.iter().copied().chain(steps(&Parameters::default()).map(|step| step.0)).collect()
}
