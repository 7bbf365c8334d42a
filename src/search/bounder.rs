//! A node's solver at work on one relaxation, with its last answer.

use super::bound::{Answer, NodeBound, Subproblem, Verdict};
use crate::cuts::Cut;
use crate::numerics::{Clock, Domain, Result, Row};
use crate::relaxation::Relaxation;

pub(super) struct Bounder<'a, B> {
    pub relaxation: &'a Relaxation,
    pub clock: &'a Clock,
    pub solver: B,
    pub answer: Answer,
    pub seconds: f64,
    /// A completed solution, which no cut or local row may remove.
    known_solution: Option<Vec<f64>>,
}

impl<'a, B: NodeBound> Bounder<'a, B> {
    pub fn new(
        relaxation: &'a Relaxation,
        domain: &Domain,
        clock: &'a Clock,
        known_solution: Option<Vec<f64>>,
    ) -> Result<Self> {
        let solver = B::new(&Subproblem { relaxation, domain, cutoff: f64::INFINITY, clock })?;
        Ok(Self { relaxation, clock, solver, answer: Answer::default(), seconds: 0.0, known_solution })
    }

    pub fn solve(&mut self, domain: &Domain, cutoff: f64) -> Result<Verdict> {
        if let Some(known) = self.known_solution.as_ref().filter(|known| domain.contains(known)) {
            let rows = self.relaxation.local_rows(domain);
            rows.iter().try_for_each(|row| Relaxation::require_kept(known, row, "a local row"))?;
        }
        let (node, began) = (
            Subproblem { relaxation: self.relaxation, domain, cutoff, clock: self.clock },
            self.clock.seconds(),
        );
        self.solver.solve(&node, &mut self.answer).inspect(|_| self.seconds += self.clock.seconds() - began)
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
            Relaxation::require_kept(known, &cut.row, &format!("a {} cut", cut.family.name()))?;
        }
        let rows: Vec<Row> = cuts.into_iter().map(|cut| cut.row).collect();
        Ok(!rows.is_empty() && self.solver.add_cuts(rows, &self.answer.point, insists)?)
    }
}
