//! The master problem of outer approximation: an ever tighter mixed-integer linear relaxation, for a MIP solver.

use std::sync::Arc;

use super::lp_node::LpNodeSolver;
use crate::blocks::{Blocks, NewColumnLp, PieceProgram, root_cuts};
use crate::cuts::Family;
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Result, Row, span};
use crate::presolve::Presolved;
use crate::problem::best_completion;
use crate::relaxation::{Layout, Program, Relaxation, Separator};
use crate::search::bound::solver::NewLp;
use crate::search::branch::node::Node;
use crate::search::heuristics::rounding::Rounding;
use crate::search::portfolio::subsolver::Turn;
use crate::search::separate::root::RootCuts;
use crate::search::tree::explorer::NodeSolver;

/// The pieces of each piecewise-linear bound at first. Candidates add theirs.
const FIRST_PIECES: usize = 8;
/// The best candidates of one solve that add a piece.
const MOST_NEW_PIECES: usize = 3;

pub struct Master {
    presolved: Arc<Presolved>,
    pub(crate) relaxation: Arc<Relaxation>,
    new_lp: NewLp,
    root: Option<RootCuts>,
    rounding: Rounding,
    cuts: Vec<Row>,
    /// The candidates at which the piecewise-linear bounds have a breakpoint.
    visited: Vec<Vec<f64>>,
}

impl Master {
    pub(crate) fn new(presolved: Arc<Presolved>, new_lp: NewLp, turn: &mut Turn) -> Result<Self> {
        let relaxation = Arc::new(Relaxation::new(&presolved.problem, Layout::mip(turn.options))?);
        turn.incumbent.set_objective_scale(&presolved.problem, &relaxation.program.objective.cost)?;
        let rounding = Rounding::new(presolved.clone());
        Ok(Self { presolved, relaxation, new_lp, root: None, rounding, cuts: vec![], visited: vec![] })
    }

    /// Adds the cuts that carry the bound of column generation, if it has blocks.
    pub(crate) fn add_dual_cuts(&mut self, new_lp: NewColumnLp, turn: &mut Turn) -> Result<()> {
        if let Some(blocks) = PieceProgram::of(&self.relaxation).and_then(Blocks::of) {
            self.cuts = root_cuts(blocks, new_lp, &turn.parameters, turn.clock)?;
            turn.spent.cuts.add(Family::Dual.name(), self.cuts.len());
        }
        Ok(())
    }

    /// Without piecewise-linear bounds and cuts.
    pub fn program(&self) -> &Program {
        &self.relaxation.program
    }

    /// Whether the problem has neither terms nor cones.
    pub fn is_plain(&self) -> bool {
        self.presolved.problem.terms().next().is_none() && self.presolved.problem.cones.is_empty()
    }

    /// Whether the program is exact as it stands. Products do not count, as odd cycles are worth a root of our own.
    pub fn needs_no_cuts(&self) -> bool {
        let Relaxation { cuts, nodes, .. } = &*self.relaxation;
        nodes.aggregates.is_empty()
            && cuts.generators.iter().all(|(_, role)| !role.enforces)
            && self.presolved.problem.terms().all(|term| term.products().is_none())
    }

    /// Whether no two coefficients of one row are so far apart that one is within a solver's tolerance of the other.
    pub fn is_well_scaled(&self) -> bool {
        let is_narrow = |values: &mut dyn Iterator<Item = f64>| {
            let (least, most) = span(values.map(f64::abs).filter(|size| *size > 0.0));
            DISTANCE * most <= least
        };
        is_narrow(&mut self.program().objective.cost.iter().copied())
            && self.program().rows.iter().all(|row| is_narrow(&mut row.entries.iter().map(|entry| entry.1)))
    }

    /// Takes the root's cuts, over as many turns as that needs. Then says whether its LP had a point.
    pub fn cut_root(&mut self, turn: &mut Turn) -> Result<Option<bool>> {
        let new = || RootCuts::new(self.relaxation.clone(), self.new_lp, turn);
        let (mut root, rounding) = (self.root.take().map_or_else(new, Ok)?, &mut self.rounding);
        let mut spent = turn.spent.effort;
        let has_ended = root.run(turn, |lp, turn| {
            rounding.budget.earn(turn.spent.effort - spent);
            rounding.improve(&lp.answer.point, &lp.domain, turn).map(|()| spent = turn.spent.effort)
        })?;
        turn.bound = self.program().objective.round_up(root.bound.unwrap_or(f64::NEG_INFINITY));
        let ending = has_ended.then_some(root.bound.is_some());
        if has_ended {
            self.cuts.extend(root.rows())
        } else {
            self.root = Some(root)
        }
        Ok(ending)
    }

    /// The whole program, and the incumbent as its start, with NaN where that has no value.
    pub fn posed(&self, turn: &Turn) -> Result<(Program, Option<Vec<f64>>)> {
        let whole = self.relaxation.with_piecewise_bounds(FIRST_PIECES, &self.visited);
        let start = turn.incumbent.values.as_ref().and_then(|values| self.presolved.project(values));
        let start = start.map(|values| whole.complete(&values)).transpose()?;
        let (known, mut program) =
            (turn.incumbent.debug_solution(turn.options, &self.presolved, &whole)?, whole.program);
        program.rows.extend(self.cuts.iter().cloned());
        if let Some(known) = known {
            let mut added = program.rows[self.program().rows.len()..].iter();
            added.try_for_each(|row| known.require_kept(row, "a cut or ladder row"))?;
        }
        Ok((program, start))
    }

    /// Keeps the candidate if it is a better solution of the true problem.
    pub fn offer(&self, candidate: &[f64], turn: &mut Turn) -> Result<bool> {
        turn.incumbent.offer_presolved(&self.presolved, candidate)
    }

    /// Finds the best values of the continuous variables for the candidate's integers.
    pub fn complete(&self, candidate: &[f64], turn: &mut Turn) -> Result<()> {
        let mut domain = self.program().bounds.clone();
        for (column, value) in candidate.iter().enumerate().filter(|own| self.program().integer[own.0]) {
            domain.tighten(column, value.round(), value.round());
        }
        let mut solver =
            LpNodeSolver::new(self.presolved.clone(), self.relaxation.clone(), domain, self.new_lp, turn)?;
        solver.may_pause = false;
        solver.process(&mut Node::root(f64::NEG_INFINITY), turn).map(drop)
    }

    /// Cuts the candidates off, the best first. Returns the best one's largest violation of a cut at unit scale.
    pub fn refine(&mut self, candidates: &[Vec<f64>], turn: &mut Turn) -> Result<f64> {
        let (mut separator, mut deepest) = (Separator::default(), None);
        for point in candidates {
            let cuts = separator.enforce(&self.relaxation, point)?;
            deepest.get_or_insert(
                cuts.iter().map(|cut| cut.row.unit_scale() * cut.row.violation(point)).fold(0.0, f64::max),
            );
            self.cuts.extend(cuts.into_iter().map(|cut| cut.row));
        }
        // The tangents at the best values for a candidate's integers settle those integers for good.
        let problem = &self.presolved.problem;
        for point in candidates
            .iter()
            .take(MOST_NEW_PIECES)
            .filter(|_| turn.parameters.completion && !problem.cones.is_empty())
        {
            if let Some(values) = best_completion(problem, point, turn.clock, &mut turn.spent.effort)? {
                turn.incumbent.offer_interior(&self.presolved, &values)?;
                let tangents = separator.support(&self.relaxation, &self.relaxation.complete(&values)?);
                self.cuts.extend(tangents.into_iter().map(|cut| cut.row));
            }
        }
        turn.spent.take_cuts(&mut separator);
        self.visited.extend(candidates.iter().take(MOST_NEW_PIECES).cloned());
        Ok(deepest.unwrap_or(0.0))
    }
}
