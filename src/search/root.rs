//! Rounds of cuts on the root LP, with no fixing and no cutoff, so that the cuts serve any solver.

use super::bound::{NodeBound, Verdict};
use super::bounder::Bounder;
use super::rounds::CutRounds;
use crate::cuts::{Cut, Minorant};
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Clock, Result, Row};
use crate::presolve::Presolved;
use crate::problem::{Cuts, Options, Problem, Tally};
use crate::relaxation::{FULL_LADDER, Layout, Relaxation, Separator, TermReport};

/// Cuts that had a multiplier within this many rounds are kept. The LP holds them four times as long.
const RECENT: u32 = 3;

/// For a submodular objective of binaries without constraints.
pub(super) fn averaged_cut(
    relaxation: &Relaxation,
    separator: &mut Separator,
    gap: f64,
    clock: &Clock,
) -> Result<Option<(Cut, Minorant)>> {
    let (program, binaries) = (&relaxation.program, Vec::from_iter(0..relaxation.columns.variable_count));
    let is_binary = |&x: &usize| program.integer[x] && program.bounds.span((x, 1.0)) == (0.0, 1.0);
    if relaxation.layout.cuts == Cuts::None
        || !relaxation.constraints.is_empty()
        || !binaries.iter().all(is_binary)
    {
        return Ok(None);
    }
    let objective = (&program.objective.cost[..], program.objective.offset - program.objective.error);
    separator.average(relaxation, objective, &binaries, gap, &|| clock.stop().is_some())
}

/// Returns the local rows and the cuts, and the bound unless the LP had no point.
/// `observe` sees each LP point and returns the value of the best solution known.
pub(super) fn cut_root<B: NodeBound>(
    relaxation: &Relaxation,
    separator: &mut Separator,
    clock: &Clock,
    mut observe: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<(Vec<Row>, Option<f64>)> {
    let (domain, mut bound) = (&relaxation.program.bounds, None);
    if domain.is_empty || domain.lower.is_empty() {
        return Ok((Vec::new(), None));
    }
    let (mut lp, mut rounds) = (Bounder::<B>::new(relaxation, domain, clock, None)?, CutRounds::at_root());
    let mut averaged = averaged_cut(relaxation, separator, DISTANCE, clock)?.map(|averaged| averaged.0);
    while clock.stop().is_none() && lp.solve(domain, f64::INFINITY)? == Verdict::Solved {
        let best = *bound.insert(lp.bound().max(bound.unwrap_or(f64::NEG_INFINITY)));
        let Some(effort) = rounds.next(best, observe(&lp.answer.point)?, None) else { break };
        let cuts =
            averaged.take().into_iter().chain(separator.separate(relaxation, &lp.answer.point, effort)?);
        lp.solver.retire_cuts(4 * RECENT)?;
        if !lp.add_cuts(cuts.collect(), false)? {
            break;
        }
    }
    Ok(([relaxation.local_rows(domain), lp.solver.active_cuts(RECENT)].concat(), bound))
}

#[doc(hidden)]
impl Problem {
    /// A problem of rows and cones with the same optimum, and how many cuts it holds.
    pub fn strengthened<B: NodeBound>(&self, with_ladders: bool, options: &Options) -> Result<(Self, usize)> {
        let (prepared, clock) = (self.prepared()?, options.start_clock());
        let exact = Relaxation::new(&prepared, Layout::file(Cuts::All))?;
        // A term without an exact form is refused before any work.
        exact.to_problem(&prepared, self.sense, &[])?;
        let linear = exact.with_approximated_cones();
        let mut cuts =
            cut_root::<B>(&linear, &mut Separator::within(&clock), &clock, |_| Ok(f64::INFINITY))?.0;
        cuts.retain(|row| row.entries.iter().all(|entry| entry.0 < exact.program.column_count()));
        let laddered = exact.with_ladders(if with_ladders { FULL_LADDER } else { 1 }, &[]);
        Ok((laddered.to_problem(&prepared, self.sense, &cuts)?, cuts.len()))
    }

    /// How each term is posed once the problem is presolved, and how many cones stay cones.
    pub fn structure(&self) -> Result<(Vec<TermReport>, usize)> {
        let problem = Presolved::new(self, &Clock::default(), &mut Tally::default())?.problem;
        Ok((Relaxation::new(&problem, Layout::tree(Cuts::All))?.reports, problem.cones.len()))
    }
}
