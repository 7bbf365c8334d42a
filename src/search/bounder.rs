//! A node's solver at work on one relaxation, with its last answer.

use super::bound::{Answer, NodeBound, Subproblem, Verdict};
use super::known::{KnownSolution, require_below};
use crate::cuts::Cut;
use crate::numerics::{Clock, Domain, Result, Row};
use crate::relaxation::Relaxation;

pub(super) struct Bounder<'a, B> {
    pub relaxation: &'a Relaxation,
    pub clock: &'a Clock,
    pub solver: B,
    pub answer: Answer,
    pub seconds: f64,
    known_solution: Option<KnownSolution>,
}

impl<'a, B: NodeBound> Bounder<'a, B> {
    pub fn new(
        relaxation: &'a Relaxation,
        domain: &Domain,
        clock: &'a Clock,
        known_solution: Option<KnownSolution>,
    ) -> Result<Self> {
        let solver = B::new(&Subproblem { relaxation, domain, cutoff: f64::INFINITY, clock })?;
        Ok(Self { relaxation, clock, solver, answer: Answer::default(), seconds: 0.0, known_solution })
    }

    pub fn solve(&mut self, domain: &Domain, cutoff: f64) -> Result<Verdict> {
        let (node, began) = (
            Subproblem { relaxation: self.relaxation, domain, cutoff, clock: self.clock },
            self.clock.seconds(),
        );
        let verdict = self.solver.solve(&node, &mut self.answer)?;
        self.seconds += self.clock.seconds() - began;
        if let Some(known) = self.known_solution.as_ref().filter(|known| domain.contains(&known.point)) {
            self.relaxation
                .local_rows(domain)
                .iter()
                .try_for_each(|row| known.require_kept(row, "a local row"))?;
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

    /// Adds the cuts that the solver will notice at its last point, and says whether there were any.
    pub fn add_cuts(&mut self, cuts: Vec<Cut>, insists: bool) -> Result<bool> {
        for (known, cut) in
            self.known_solution.iter().flat_map(|known| cuts.iter().map(move |cut| (known, cut)))
        {
            known.require_kept(&cut.row, &format!("a {} cut", cut.family.name()))?;
        }
        let rows: Vec<Row> = cuts.into_iter().map(|cut| cut.row).collect();
        Ok(!rows.is_empty() && self.solver.add_cuts(rows, &self.answer.point, insists)?)
    }
}
