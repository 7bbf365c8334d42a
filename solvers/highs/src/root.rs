//! Rounds of cuts on the root LP, with no fixing and no cutoff, so that the cuts serve any solver.

use polarcut::internal::{Clock, Effort, Layout, Relaxation, Rounds, Row, Separator, TermReport};
use polarcut::{Cuts, Options, Problem, Result};

use crate::lp::{Lp, Verdict};

/// Cuts that had a multiplier within this many rounds are kept.
const RECENT: u32 = 3;
const LADDER_STEPS: usize = 32;

pub(crate) struct RootCuts {
    pub cuts: Vec<Row>,
    /// Minimised: the LP's bound before and after the cuts.
    pub bounds: (f64, f64),
    /// The last LP point, if there was one.
    pub point: Option<Vec<f64>>,
}

/// `observe` sees each LP point and returns the value of the best solution known.
pub(crate) fn cut_root(
    relaxation: &Relaxation,
    separator: &mut Separator,
    clock: &Clock,
    mut observe: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<RootCuts> {
    let domain = relaxation.domain();
    let mut root = RootCuts { cuts: Vec::new(), bounds: (f64::NEG_INFINITY, f64::NEG_INFINITY), point: None };
    if domain.is_empty || relaxation.column_count() == 0 {
        return Ok(root);
    }
    let (mut lp, mut rounds) = (Lp::new(relaxation, &domain, clock)?, Rounds::at_root());
    if relaxation.layout.cuts != Cuts::None {
        let averaged = separator.average(relaxation, 1e-6, &|| clock.stop().is_some())?;
        root.cuts.extend(averaged.map(|averaged| averaged.0.row));
    }
    while clock.stop().is_none() {
        let verdict = lp.solve(&domain, f64::INFINITY, clock)?;
        if verdict != Verdict::Solved {
            root.bounds.1 = if verdict == Verdict::Pruned { f64::INFINITY } else { root.bounds.1 };
            break;
        }
        let bound = lp.certificate.bound.max(root.bounds.1);
        root.bounds = (if root.point.is_none() { bound } else { root.bounds.0 }, bound);
        root.point = Some(lp.point.clone());
        if !rounds.goes_on(bound, observe(&lp.point)?) {
            break;
        }
        root.cuts
            .extend(separator.separate(relaxation, &lp.point, Effort::Full)?.into_iter().map(|cut| cut.row));
        root.cuts.retain(|row| lp.notices(row));
        if root.cuts.is_empty() {
            break;
        }
        lp.retire_cuts(4 * RECENT)?;
        lp.add_cuts(root.cuts.drain(..))?;
    }
    root.cuts = lp.active_cuts(RECENT);
    Ok(root)
}

/// A problem of rows and cones with the same optimum, and how many cuts it holds.
pub fn strengthen(problem: &Problem, with_ladders: bool, options: &Options) -> Result<(Problem, usize)> {
    let prepared = problem.prepared()?;
    let mut exact = Relaxation::new(&prepared, Layout::file(Cuts::All))?;
    // A term without an exact form is refused before any work.
    exact.to_problem(&prepared, problem.sense, &[])?;
    let linear = exact.with_approximated_cones();
    let root = crate::on_own_thread(|| {
        let clock = Clock::start(options);
        cut_root(&linear, &mut Separator::within(&clock), &clock, |_| Ok(f64::INFINITY))
    })?;
    let mut cuts = Vec::new();
    exact.local_rows(&exact.domain(), &mut cuts);
    cuts.extend(
        root.cuts.into_iter().filter(|row| row.entries.iter().all(|entry| entry.0 < exact.column_count())),
    );
    for site in 0..exact.ladder_sites().len() {
        exact.post_ladder(site, &exact.ladder_breakpoints(site, if with_ladders { LADDER_STEPS } else { 1 }));
    }
    Ok((exact.to_problem(&prepared, problem.sense, &cuts)?, cuts.len()))
}

/// How each term is posed once the problem is reduced, and how many cones stay cones.
pub fn structure(problem: &Problem) -> Result<(Vec<TermReport>, usize)> {
    let reduced = polarcut::internal::Reduction::new(problem, &Clock::default())?.problem;
    Ok((Relaxation::new(&reduced, Layout::tree(Cuts::All))?.reports, reduced.cones.len()))
}
