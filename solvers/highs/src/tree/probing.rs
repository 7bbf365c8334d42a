//! Probing at the root. A degenerate LP has reduced costs that fix little, although the LP itself rules much out.

use polarcut::Result;
use polarcut::internal::Effort;

use super::worker::Worker;
use crate::lp::Verdict;

/// Probing ends after this many failures; each success allows two more.
const PROBE_PATIENCE: i32 = 6;
const PROBE_ROUNDS: usize = 2;
const PROBE_CUT_LIFE: u32 = 12;

impl Worker<'_> {
    /// Fixes the root's binaries whose other value the LP rules out, the likeliest first, until that keeps failing.
    pub fn probe(&mut self) -> Result<()> {
        let Some((proof, point)) = self.root_proof.as_ref().map(|proof| (&proof.certificate, &proof.point))
        else {
            return Ok(());
        };
        let is_candidate = |&x: &usize| {
            self.domain.upper[x] - self.domain.lower[x] == 1.0 && (point[x] - point[x].round()).abs() < 0.3
        };
        let mut candidates: Vec<_> = self
            .integers
            .iter()
            .copied()
            .filter(is_candidate)
            .map(|x| (x, point[x].round(), proof.reduced_costs[x].abs()))
            .collect();
        candidates.sort_by(|a, b| b.2.total_cmp(&a.2));
        let (limit, mut patience) = (self.relaxation.improvement_on(self.incumbent.value), PROBE_PATIENCE);
        for (x, value, _) in candidates {
            let (mut domain, other) =
                (self.domain.clone(), self.domain.lower[x] + self.domain.upper[x] - value);
            domain.tighten(x, other, other);
            let mut rounds = PROBE_ROUNDS;
            let is_ruled_out = loop {
                self.lp.retire_cuts(PROBE_CUT_LIFE)?;
                match self.lp.solve(&domain, limit, self.clock)? {
                    Verdict::Solved if rounds > 0 => rounds -= 1,
                    verdict => break verdict == Verdict::Pruned,
                }
                let cuts = self.separator.separate(self.relaxation, &self.lp.point, Effort::Basic)?;
                if !self.add_cuts(cuts)? {
                    break false;
                }
            };
            patience += if is_ruled_out { 2 } else { -1 };
            if is_ruled_out {
                self.domain.tighten(x, value, value);
                self.tally.add("probing", 1);
            } else if patience <= 0 {
                break;
            }
        }
        Ok(())
    }
}
