//! Rounds of cuts on the root LP, with no fixing and no cutoff, so that the cuts serve any solver.

use std::sync::Arc;

use super::cut_loop::{CutLoop, Next};
use super::rounds::CutRounds;
use crate::cuts::{Cut, Minorant};
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Clock, Result, Row};
use crate::problem::Cuts;
use crate::relaxation::{Relaxation, Separator};
use crate::search::bound::node_lp::NodeLp;
use crate::search::bound::solver::{NewLp, Verdict};
use crate::search::portfolio::subsolver::Turn;

/// Cuts that had a multiplier within this many rounds are kept. The LP holds them four times as long.
const RECENT: u32 = 3;

/// For a submodular objective of binaries without constraints. It ends early once it decides more than the share `enough`.
pub(crate) fn averaged_cut(
    relaxation: &Relaxation,
    separator: &mut Separator,
    (gap, enough): (f64, f64),
    clock: &Clock,
) -> Result<Option<(Cut, Minorant)>> {
    let (program, binaries) = (&relaxation.program, Vec::from_iter(0..relaxation.columns.variable_count));
    let is_binary = |&x: &usize| program.integer[x] && program.bounds.span((x, 1.0)) == (0.0, 1.0);
    let is_wanted = relaxation.layout.cuts != Cuts::None && relaxation.layout.parameters.averaged_cuts;
    if !is_wanted || !relaxation.constraints.is_empty() || !binaries.iter().all(is_binary) {
        return Ok(None);
    }
    let objective = (&program.objective.cost[..], program.objective.offset - program.objective.error);
    separator
        .average(relaxation, objective, &binaries, gap, &|decided| decided > enough || clock.stop().is_some())
}

pub(crate) struct RootCuts {
    lp: NodeLp,
    rounds: CutRounds,
    /// `None` until the LP has had a point.
    pub bound: Option<f64>,
}

impl RootCuts {
    /// For a relaxation that has columns, and whose bounds do not cross.
    pub fn new(relaxation: Arc<Relaxation>, new_lp: NewLp, turn: &Turn) -> Result<Self> {
        let mut lp = NodeLp::new(relaxation.clone(), relaxation.program.bounds.clone(), new_lp, turn)?;
        let averaged = averaged_cut(&relaxation, &mut lp.separator, (DISTANCE, 1.0), turn.clock)?;
        lp.add_cuts(averaged.into_iter().map(|averaged| averaged.0).collect(), false)?;
        Ok(Self { lp, rounds: CutRounds::at_root(&relaxation.layout.parameters), bound: None })
    }

    /// Cuts until the turn is over, and says whether the rounds have ended. `observe` sees each LP point.
    pub fn run(
        &mut self,
        turn: &mut Turn,
        mut observe: impl FnMut(&NodeLp, &mut Turn) -> Result<()>,
    ) -> Result<bool> {
        let cut_loop = CutLoop { cut_life: 4 * RECENT, cutoff: Some(f64::INFINITY), may_pause: true };
        let ended = cut_loop.run(&mut self.lp, turn, |lp, turn, verdict| {
            if verdict != Verdict::Solved {
                return Ok(Next::Stop);
            }
            observe(lp, turn)?;
            let best = *self.bound.insert(lp.bound().max(self.bound.unwrap_or(f64::NEG_INFINITY)));
            Ok(self.rounds.next(best, turn.incumbent.value, None).map_or(Next::Stop, Next::Separate))
        })?;
        Ok(ended.is_some())
    }

    /// The root's local rows, and the cuts that are in use.
    pub fn rows(&self) -> Vec<Row> {
        [self.lp.relaxation.local_rows(&self.lp.domain), self.lp.solver.active_cuts(RECENT)].concat()
    }
}
