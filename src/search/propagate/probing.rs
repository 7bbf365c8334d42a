//! Probing at the root. McCormick's rows make an LP degenerate, so its reduced costs fix little of what it rules out.

use crate::numerics::Result;
use crate::search::bound::node_lp::NodeLp;
use crate::search::bound::solver::Verdict;
use crate::search::portfolio::subsolver::Turn;
use crate::search::separate::cut_loop::CutLoop;

/// Beyond this relative gap it fixes too little to pay.
const WIDEST_GAP: f64 = 0.005;
/// Probing ends after this many failures; each success allows two more.
const PATIENCE: i32 = 6;
/// Rounds of cuts for each trial, and the solves without a multiplier after which a cut leaves the LP.
const ROUNDS: usize = 2;
const CUT_LIFE: u32 = 12;

/// After the root's last solve: fixes the binaries whose other value the LP rules out, the likeliest first.
pub(crate) fn probe(lp: &mut NodeLp, turn: &mut Turn) -> Result<()> {
    let (program, point, best) = (&lp.relaxation.program, lp.answer.point.clone(), turn.incumbent.value);
    let is_tight = best - lp.bound() < WIDEST_GAP * lp.bound().abs();
    let is_open = |x: usize| program.integer[x] && lp.domain.upper[x] - lp.domain.lower[x] == 1.0;
    let mut open =
        Vec::from_iter((0..point.len()).filter(|&x| is_tight && is_open(x) && point[x].fract() == 0.0));
    let promise = |x: usize| lp.answer.certificate.reduced_costs[x].abs();
    open.sort_by(|&a, &b| promise(a).total_cmp(&promise(b)));
    let cutoff = Some(program.objective.improvement_on(best));
    let (cut_loop, mut patience) = (CutLoop { cut_life: CUT_LIFE, cutoff, may_pause: false }, PATIENCE);
    while let Some(x) = open.pop().filter(|_| patience > 0) {
        let both = lp.domain.span((x, 1.0));
        (lp.domain.lower[x], lp.domain.upper[x]) = [both.0 + both.1 - point[x]; 2].into();
        let is_ruled_out = cut_loop.run_briefly(lp, turn, ROUNDS)? == Some(Verdict::Pruned);
        (lp.domain.lower[x], lp.domain.upper[x]) = if is_ruled_out { (point[x], point[x]) } else { both };
        turn.spent.reductions.add("probing", is_ruled_out.into());
        patience += if is_ruled_out { 2 } else { -1 };
    }
    Ok(())
}
