//! One relaxation in its solver: the node at hand, the last answer, and the cuts.

use std::sync::Arc;

use super::solver::{Answer, NodeBound, Subproblem, Verdict};
use crate::cuts::{Cut, Effort};
use crate::numerics::{Domain, Result, Row};
use crate::relaxation::{Relaxation, Separator};
use crate::search::portfolio::subsolver::Turn;
use crate::search::solution::debug::{DebugSolution, require_below};

pub(crate) struct NodeLp {
    pub relaxation: Arc<Relaxation>,
    pub domain: Domain,
    pub solver: Box<dyn NodeBound>,
    pub answer: Answer,
    pub separator: Separator,
    pub debug_solution: Option<DebugSolution>,
}

impl NodeLp {
    pub fn new(
        relaxation: Arc<Relaxation>,
        domain: Domain,
        solver: impl Fn(&Subproblem) -> Result<Box<dyn NodeBound>>,
        turn: &Turn,
    ) -> Result<Self> {
        let root =
            Subproblem { relaxation: &relaxation, domain: &domain, cutoff: f64::INFINITY, clock: turn.clock };
        let (solver, separator) = (solver(&root)?, Separator::within(turn.clock));
        Ok(Self { relaxation, domain, solver, answer: Answer::default(), separator, debug_solution: None })
    }

    /// Solves within `trial`, or else within the node's domain.
    pub fn solve(&mut self, trial: Option<&Domain>, cutoff: f64, turn: &mut Turn) -> Result<Verdict> {
        let (domain, began) = (trial.unwrap_or(&self.domain), turn.clock.seconds());
        let node = Subproblem { relaxation: &self.relaxation, domain, cutoff, clock: turn.clock };
        let verdict = self.solver.solve(&node, &mut self.answer)?;
        turn.spent.lp_seconds += turn.clock.seconds() - began;
        turn.spent.effort += std::mem::take(&mut self.answer.effort) + self.separator.take_effort();
        turn.spent.iterations += std::mem::take(&mut self.answer.iterations);
        if let Some(known) = self.debug_solution.as_ref().filter(|known| domain.contains(&known.point)) {
            let rows = self.relaxation.local_rows(domain);
            rows.iter().try_for_each(|row| known.require_kept(row, "a local row"))?;
            if matches!(verdict, Verdict::Solved | Verdict::Pruned) {
                require_below(self.bound(), known.ceiling, "a node's bound")?;
            }
        }
        Ok(verdict)
    }

    /// The last solve's bound.
    pub fn bound(&self) -> f64 {
        self.answer.certificate.bound
    }

    /// Separates at `point`, or else at the last one. Says whether that cut the last point off.
    pub fn separate(&mut self, point: Option<&[f64]>, effort: Effort) -> Result<bool> {
        let cuts = self.separator.separate(&self.relaxation, point.unwrap_or(&self.answer.point), effort)?;
        self.add_cuts(cuts, false)
    }

    /// Adds the cuts that the solver will notice at its last point, and says whether there were any.
    pub fn add_cuts(&mut self, cuts: Vec<Cut>, insists: bool) -> Result<bool> {
        if let Some(known) = &self.debug_solution {
            cuts.iter()
                .try_for_each(|cut| known.require_kept(&cut.row, &format!("a {} cut", cut.family.name())))?;
        }
        let rows: Vec<Row> = cuts.into_iter().map(|cut| cut.row).collect();
        Ok(!rows.is_empty() && self.solver.add_cuts(rows, &self.answer.point, insists)?)
    }
}
