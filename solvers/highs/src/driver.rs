//! The choice between the tree and HiGHS's MIP solver.

use polarcut::internal::{Master, Search};
use polarcut::{Cuts, Driver, Options, Outcome, Problem, Result, Status};

use crate::ffi::instance::{Setting, on_own_thread};
use crate::lp::Lp;
use crate::mip;

/// From this many linear rows on, the difficulty may lie in them.
const MANY_ROWS: usize = 10;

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
    Search::run(problem, options, move |search| match search.options.driver {
        _ if !search.problem().rows_suffice() => search.tree::<Lp>(),
        Driver::Tree => search.tree::<Lp>(),
        Driver::Auto if !mip::is_plain(search.problem()) => tree_on_trial(search, &settings),
        _ => mip::search(search, &settings),
    })
}

/// HiGHS's presolve, cuts and heuristics pay where the difficulty lies in the linear rows. So a model whose terms are
/// rows too goes to HiGHS, and so does one with many rows unless the tree soon gets somewhere.
fn tree_on_trial(search: &mut Search, settings: &[(String, Setting)]) -> Result<Option<Status>> {
    let problem = search.problem();
    let rows = problem.constraints.iter().filter(|row| row.expression.terms.is_empty()).count();
    let has_products = problem.terms().any(|term| term.products().is_some());
    if (rows >= MANY_ROWS || !has_products) && search.options.cuts == Cuts::All {
        let master = Master::new(search)?;
        let is_fit = mip::is_well_scaled(&master) && master.ladders_suffice();
        if is_fit && !has_products && master.is_linear() {
            log::info!("          the terms have an exact linear form");
            return mip::search(search, settings);
        }
        search.limits.is_on_trial = is_fit && rows >= MANY_ROWS;
    }
    let stop = search.tree::<Lp>()?;
    if std::mem::take(&mut search.limits.is_on_trial)
        && stop == Some(Status::NodeLimit)
        && search.stop().is_none()
    {
        log::debug!("the mip driver takes over");
        return mip::search(search, settings);
    }
    Ok(stop)
}

/// A problem of rows and cones with the same optimum, and how many cuts it holds.
pub fn strengthen(problem: &Problem, with_ladders: bool, options: &Options) -> Result<(Problem, usize)> {
    on_own_thread(|| problem.strengthened::<Lp>(with_ladders, options))
}
