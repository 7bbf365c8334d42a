//! Probing at the root. A degenerate LP has reduced costs that fix little, although the LP itself rules much out.

use super::bound::{NodeBound, Verdict};
use super::worker::Worker;
use crate::cuts::Effort;
use crate::numerics::Result;

/// Probing ends after this many failures; each success allows two more.
const PATIENCE: i32 = 6;
/// Rounds of cuts for each trial.
const ROUNDS: usize = 2;
/// Solves without a multiplier after which a cut leaves the LP. The next trials are likely to need it again.
const CUT_LIFE: u32 = 12;
/// A variable is tried if the root's point has it this close to a bound.
const NEAR_BOUND: f64 = 0.3;

/// Fixes the root's binaries whose other value the LP rules out, the likeliest first, until that keeps failing.
pub(super) fn probe<B: NodeBound>(
    Worker { bounds, lp, cutter, incumbent, .. }: &mut Worker<B>,
) -> Result<()> {
    let (Some(proof), program) = (bounds.root_proof.clone(), &lp.relaxation.program) else { return Ok(()) };
    let is_near = |x: usize| (proof.point[x] - proof.point[x].round()).abs() < NEAR_BOUND;
    let is_candidate =
        |&x: &usize| program.integer[x] && bounds.node.upper[x] - bounds.node.lower[x] == 1.0 && is_near(x);
    let mut candidates: Vec<usize> = (0..program.column_count()).filter(is_candidate).collect();
    let promise = |x: usize| proof.certificate.reduced_costs[x].abs();
    candidates.sort_by(|&a, &b| promise(b).total_cmp(&promise(a)));
    let (limit, mut patience) = (program.objective.improvement_on(incumbent.value), PATIENCE);
    for (x, value) in candidates.into_iter().map(|x| (x, proof.point[x].round())) {
        let (mut domain, other) = (bounds.node.clone(), bounds.node.lower[x] + bounds.node.upper[x] - value);
        domain.tighten(x, other, other);
        let mut rounds = ROUNDS;
        let is_ruled_out = loop {
            lp.solver.retire_cuts(CUT_LIFE)?;
            match lp.solve(&domain, limit)? {
                Verdict::Solved if rounds > 0 => rounds -= 1,
                verdict => break verdict == Verdict::Pruned,
            }
            if !lp
                .add_cuts(cutter.separator.separate(lp.relaxation, &lp.answer.point, Effort::Basic)?, false)?
            {
                break false;
            }
        };
        patience += if is_ruled_out { 2 } else { -1 };
        if is_ruled_out {
            bounds.node.tighten(x, value, value);
            bounds.tally.add("probing", 1);
        } else if patience <= 0 {
            break;
        }
    }
    Ok(())
}
