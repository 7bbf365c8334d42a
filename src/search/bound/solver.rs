//! What the search needs from a solver: a bound on a node. The solver proposes, and [`Answer`] checks.

use super::certificate::Certificate;
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Clock, Domain, Result, Row};
use crate::relaxation::Relaxation;

/// A relaxation within a node's bounds.
#[derive(Clone, Copy)]
pub struct Subproblem<'a> {
    pub relaxation: &'a Relaxation,
    pub domain: &'a Domain,
    /// A bound of this value prunes the node, so the solver may stop there.
    pub cutoff: f64,
    pub clock: &'a Clock,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// There is a point, and the bound holds.
    Solved,
    /// The bound reaches the cutoff. It is infinite if the node is infeasible.
    Pruned,
    /// There is a ray along which the objective falls.
    Unbounded,
    /// Nothing is known.
    Failed,
}

/// Gives an LP solver a relaxation.
pub type NewLp = fn(&Subproblem) -> Result<Box<dyn NodeBound>>;

/// Bounds the nodes of one relaxation, and holds the cuts that were added to it.
pub trait NodeBound: Send {
    /// Whether a solve near the last one is cheap, so that trials pay. Otherwise the solver takes cones whole.
    fn has_warm_start(&self) -> bool {
        true
    }

    /// Starts on a node, or again on one that it could not settle, with the sharpest method that it has.
    fn enter_node(&mut self, _distrusts: bool) {}

    fn solve(&mut self, node: &Subproblem, answer: &mut Answer) -> Result<Verdict>;

    /// Adds the cuts that the point violates noticeably, or all if it is empty, and says whether there were any.
    /// With `insists`, even a faint violation is made noticeable.
    fn add_cuts(&mut self, cuts: Vec<Row>, point: &[f64], insists: bool) -> Result<bool>;

    /// Makes the cuts so far rows that are never dropped.
    fn keep_cuts(&mut self);

    /// The cuts that had a multiplier within the last `age` solves.
    fn active_cuts(&self, age: u32) -> Vec<Row>;

    /// May drop the others.
    fn retire_cuts(&mut self, age: u32) -> Result<()>;
}

/// What the last solve found.
#[derive(Default)]
pub struct Answer {
    pub point: Vec<f64>,
    /// One for each row of the program, and then for the solver's other rows.
    pub duals: Vec<f64>,
    /// A solve adds an estimate of its seconds, from counts of operations.
    pub effort: f64,
    /// And its iterations of the simplex method.
    pub iterations: u64,
    pub(crate) ray: Vec<f64>,
    pub(crate) certificate: Certificate,
}

/// What the constraints' tolerances are worth at these multipliers.
fn tolerated(node: &Subproblem, multipliers: &[f64]) -> f64 {
    node.relaxation.constraints.iter().map(|side| side.allowance * multipliers[side.row].abs()).sum()
}

/// Where a solver has no point, it prunes only by a proof that outlasts the share `leniency` of the rows' tolerances.
impl Answer {
    /// The usual share.
    pub const LENIENCY: f64 = 0.5;

    /// Derives the bound from `duals`, and says whether it reaches the cutoff.
    pub fn prunes<'a>(
        &mut self,
        node: &Subproblem,
        rows: impl Iterator<Item = &'a Row> + Clone,
        leniency: f64,
    ) -> bool {
        let objective = &node.relaxation.program.objective;
        let objective = (&objective.cost[..], objective.offset - objective.error);
        self.certificate.compute(objective, rows.zip(self.duals.iter().copied()), node.domain, &self.point);
        self.certificate.bound - if leniency > 0.0 { leniency * tolerated(node, &self.duals) } else { 0.0 }
            >= node.cutoff
    }

    /// Prunes if the multipliers prove that the rows have no point in the domain.
    pub fn refute<'a>(
        &mut self,
        node: &Subproblem,
        rows: impl Iterator<Item = &'a Row> + Clone,
        multipliers: &[f64],
        leniency: f64,
    ) -> Verdict {
        let zeros = vec![0.0; node.domain.lower.len()];
        self.certificate.compute((&zeros, 0.0), rows.zip(multipliers.iter().copied()), node.domain, &zeros);
        let is_proven = self.certificate.bound > leniency * tolerated(node, multipliers);
        self.certificate.bound = if is_proven { f64::INFINITY } else { f64::NEG_INFINITY };
        if is_proven { Verdict::Pruned } else { Verdict::Failed }
    }

    /// Unbounded if the objective falls along the ray, and the rows and the domain hold along it for ever.
    pub fn follow<'a>(
        &mut self,
        node: &Subproblem,
        mut rows: impl Iterator<Item = &'a Row>,
        ray: Vec<f64>,
    ) -> Verdict {
        let is_open = |j: usize, step: f64| {
            if step < 0.0 { node.domain.lower[j] } else { node.domain.upper[j] }.is_infinite()
        };
        self.ray =
            ray.into_iter().enumerate().map(|(j, step)| if is_open(j, step) { step } else { 0.0 }).collect();
        // The rate at which a sum changes along the ray, or 0 if that is rounding error.
        let rate = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
            let parts = entries.map(|(j, a)| a * self.ray[j]);
            let (sum, size) =
                parts.fold((0.0, 0.0), |(sum, size), part: f64| (sum + part, size + part.abs()));
            if sum.abs() <= LP_RESOLUTION * size { 0.0 } else { sum }
        };
        let recedes = |row: &Row| {
            let rate = rate(&mut row.entries.iter().copied());
            rate == 0.0 || if rate < 0.0 { row.lower } else { row.upper }.is_infinite()
        };
        let falls = rate(&mut node.relaxation.program.objective.cost.iter().copied().enumerate()) < 0.0;
        if falls && rows.all(recedes) { Verdict::Unbounded } else { Verdict::Failed }
    }
}
