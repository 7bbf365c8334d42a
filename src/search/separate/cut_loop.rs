//! The one cut loop, for nodes, dives, probing and the root cuts of other solvers: solve, decide, separate.

use crate::cuts::Effort;
use crate::numerics::Result;
use crate::search::bound::node_lp::NodeLp;
use crate::search::bound::solver::Verdict;
use crate::search::portfolio::subsolver::Turn;

/// What follows a solve.
pub(crate) enum Next {
    /// The loop ends if that finds no cut.
    Separate(Effort),
    /// The caller has changed the LP itself.
    Resolve,
    Stop,
}

pub(crate) struct CutLoop {
    /// Solves without a multiplier after which a cut leaves the LP.
    pub cut_life: u32,
    /// By default the incumbent's.
    pub cutoff: Option<f64>,
    /// Whether the end of the turn interrupts it. The end of the solve always does.
    pub may_pause: bool,
}

impl CutLoop {
    /// Returns the last verdict, or `None` if it was interrupted.
    pub fn run(
        &self,
        lp: &mut NodeLp,
        turn: &mut Turn,
        mut decide: impl FnMut(&mut NodeLp, &mut Turn, Verdict) -> Result<Next>,
    ) -> Result<Option<Verdict>> {
        let mut last = None;
        while last.is_none() && turn.clock.stop().is_none() && !(self.may_pause && turn.is_over()) {
            lp.solver.retire_cuts(self.cut_life)?;
            let verdict = lp.solve(None, self.cutoff.unwrap_or(turn.incumbent.cutoff()), turn)?;
            last = match decide(lp, turn, verdict)? {
                Next::Separate(effort) if lp.separate(None, effort)? => None,
                Next::Resolve => None,
                _ => Some(verdict),
            };
        }
        turn.spent.take_cuts(&mut lp.separator);
        Ok(last)
    }

    /// With at most this many rounds of the basic cuts.
    pub fn run_briefly(&self, lp: &mut NodeLp, turn: &mut Turn, rounds: usize) -> Result<Option<Verdict>> {
        let mut left = 0..rounds;
        self.run(lp, turn, |_, _, verdict| {
            let goes_on = verdict == Verdict::Solved && left.next().is_some();
            Ok(if goes_on { Next::Separate(Effort::Basic) } else { Next::Stop })
        })
    }
}
