//! The master problem of outer approximation: an ever tighter mixed-integer linear relaxation, for a MIP solver.

use super::bound::NodeBound;
use super::heuristics::Rounding;
use super::lattice::Lattice;
use super::queue::Node;
use super::root::cut_root;
use super::state::Search;
use super::worker::Worker;
use crate::numerics::{Result, Row};
use crate::relaxation::{Layout, Program, Relaxation};

/// The steps of each ladder at first. Candidates add theirs.
const LADDER_STEPS: usize = 8;
/// The best candidates of one solve that add a step.
const MOST_NEW_STEPS: usize = 3;

pub struct Master {
    relaxation: Relaxation,
    cuts: Vec<Row>,
    /// The candidates at which the ladders have a breakpoint.
    visited: Vec<Vec<f64>>,
}

impl Master {
    pub fn new(search: &mut Search) -> Result<Self> {
        let relaxation = Relaxation::new(search.problem(), Layout::mip(search.options.cuts))?;
        search
            .incumbent
            .set_objective_scale(&search.presolved.problem, &relaxation.program.objective.cost)?;
        Ok(Self { relaxation, cuts: Vec::new(), visited: Vec::new() })
    }

    /// Without ladders and cuts.
    pub fn program(&self) -> &Program {
        &self.relaxation.program
    }

    /// Whether a ladder stands in for every sum on which the tree would branch.
    pub fn ladders_suffice(&self) -> bool {
        self.relaxation.nodes.aggregates.len() == self.relaxation.nodes.secants.len()
    }

    /// Whether the program is exact as it stands, with no cut.
    pub fn is_linear(&self) -> bool {
        let Relaxation { cuts, nodes, .. } = &self.relaxation;
        nodes.aggregates.is_empty() && cuts.generators.iter().all(|(_, role)| !role.enforces)
    }

    /// Whether there are equations over unbounded integers, on which plain branching may never end.
    pub fn has_endless_equations(search: &Search) -> bool {
        Lattice::of(search.problem()).is_some_and(|lattice| lattice.is_unbounded(search.problem()))
    }

    /// Takes the root's cuts, and says whether its LP had a point.
    pub fn cut_root<B: NodeBound>(&mut self, search: &mut Search) -> Result<bool> {
        let (clock, incumbent) = (&search.limits.clock, &mut search.incumbent);
        let mut rounding = Rounding::new(&search.presolved, clock);
        let (cuts, bound) = cut_root::<B>(&self.relaxation, &mut search.separator, clock, |point| {
            rounding
                .improve_if_due(point, &self.relaxation.program.bounds, incumbent)
                .map(|()| incumbent.value)
        })?;
        drop(rounding);
        self.cuts = cuts;
        search.report(self.program().objective.round_up(bound.unwrap_or(f64::NEG_INFINITY)), None);
        Ok(bound.is_some())
    }

    /// The program with its ladders and cuts, and the incumbent as its start, with NaN where that has no value.
    pub fn posed(&self, search: &Search) -> Result<(Program, Option<Vec<f64>>)> {
        let laddered = self.relaxation.with_ladders(LADDER_STEPS, &self.visited);
        let start = search.incumbent.values.as_ref().and_then(|values| search.presolved.project(values));
        let start = start.map(|values| laddered.complete(&values)).transpose()?;
        let (known, mut program) = (search.known_solution(&search.presolved, &laddered)?, laddered.program);
        program.rows.extend(self.cuts.iter().cloned());
        if let Some(known) = known {
            let mut added = program.rows[self.program().rows.len()..].iter();
            added.try_for_each(|row| known.require_kept(row, "a cut or ladder row"))?;
        }
        Ok((program, start))
    }

    /// Keeps the candidate if it is a better solution of the true problem.
    pub fn offer(search: &mut Search, candidate: &[f64]) -> Result<bool> {
        search.incumbent.crediting("HiGHS", |own| own.offer_presolved(&search.presolved, candidate))
    }

    /// Finds the best values of the continuous variables for the candidate's integers.
    pub fn complete<B: NodeBound>(&self, search: &mut Search, candidate: &[f64]) -> Result<()> {
        let (mut domain, clock, presolved) =
            (self.program().bounds.clone(), search.limits.clock.clone(), search.presolved.clone());
        for (column, value) in
            candidate.iter().enumerate().filter(|&(column, _)| self.program().integer[column])
        {
            domain.tighten(column, value.round(), value.round());
        }
        let mut worker = Worker::<B>::new(search, &clock, &presolved, &self.relaxation, &domain)?;
        worker.queue.push(Node::root(f64::NEG_INFINITY));
        worker.explore(1, f64::INFINITY)?;
        search.incumbent.adopt(&worker.incumbent);
        Ok(())
    }

    /// Cuts the candidates off, the best first. Returns the best one's largest violation of a cut at unit scale.
    pub fn refine(&mut self, search: &mut Search, candidates: &[Vec<f64>]) -> Result<f64> {
        let mut deepest = None;
        for point in candidates {
            let cuts = search.separator.enforce(&self.relaxation, point)?;
            deepest.get_or_insert(
                cuts.iter().map(|cut| cut.row.unit_scale() * cut.row.violation(point)).fold(0.0, f64::max),
            );
            self.cuts.extend(cuts.into_iter().map(|cut| cut.row));
        }
        self.visited.extend(candidates.iter().take(MOST_NEW_STEPS).cloned());
        Ok(deepest.unwrap_or(0.0))
    }
}
