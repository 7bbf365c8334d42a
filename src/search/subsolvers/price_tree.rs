//! Branch-and-price over blocks.

use std::sync::Arc;

use crate::blocks::{Ascent, AssignmentSearch, Decisions, Generation, NewColumnLp, Pattern, Progress};
use crate::cuts::Family;
use crate::numerics::{Result, Status};
use crate::relaxation::Objective;
use crate::search::heuristics::assigning::Decomposed;
use crate::search::heuristics::budget::Budget;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};
use crate::search::tree::explorer::{Fate, NodeSolver, Tree};
use crate::search::tree::queue::OpenNode;

/// A node that cannot be pruned is split once its bound is within this share of the LP's distance from the cutoff.
const TAIL_SHARE: f64 = 0.05;
/// The first and the least share of the tree's effort for rounding.
const ROUNDING: (f64, f64) = (0.3, 0.05);

struct PriceNode {
    decisions: Decisions,
    bound: f64,
    /// The parent's best multipliers.
    duals: Arc<[f64]>,
}

impl OpenNode for PriceNode {
    fn bound(&self) -> f64 {
        self.bound
    }

    fn park(&mut self) -> usize {
        self.decisions.bytes() + size_of_val(&*self.duals) / 2
    }
}

struct PriceSolver {
    model: Decomposed,
    new_lp: NewColumnLp,
    generation: Generation,
    /// Until the root's first LP.
    ascent: Option<Ascent>,
    search: AssignmentSearch,
    objective: Objective,
    /// The node that `generation` is at.
    entered: Option<Decisions>,
    /// The incumbent's value when its patterns were last added.
    known: f64,
    rounding: Budget,
}

impl PriceSolver {
    fn count(&mut self, turn: &mut Turn) -> f64 {
        let (effort, iterations) = self.generation.take_effort();
        turn.spent.effort += effort;
        turn.spent.iterations += iterations;
        effort
    }

    fn enter(&mut self, node: &PriceNode, turn: &mut Turn) -> Result<()> {
        self.generation.enter(&node.decisions)?;
        self.entered = Some(node.decisions.clone());
        if !node.duals.is_empty() {
            return self.generation.try_centre(&node.duals);
        }
        match self.model.patterns(turn) {
            Some(patterns) => self.search.adopt(&patterns, turn.clock)?,
            None if turn.parameters.assignment_search => _ = self.search.construct(turn.clock)?,
            None => {}
        }
        self.ascent = turn.parameters.dual_ascent.then(Ascent::default);
        let guesses = self.search.multipliers()?;
        self.model.collect(&mut self.search, turn)?;
        guesses.iter().try_for_each(|duals| self.generation.try_centre(duals))
    }

    /// Completes these patterns by the search over assignments.
    fn round(&mut self, patterns: &[Vec<Pattern>], turn: &mut Turn) -> Result<()> {
        self.search.complete(patterns, turn.clock)?;
        self.model.collect(&mut self.search, turn)
    }

    /// One round of column generation. Says whether the node needs another.
    fn step(&mut self, node: &PriceNode, turn: &mut Turn) -> Result<Progress> {
        if let Some(ascent) = &mut self.ascent
            && ascent.step(&mut self.generation, turn.incumbent.value)?
        {
            return Ok(Progress::Open);
        }
        self.ascent = None;
        if std::mem::replace(&mut self.known, turn.incumbent.value) != self.known {
            self.generation.learn(self.model.patterns(turn).unwrap_or_default())?;
        }
        if !self.generation.solve(turn.clock)? {
            return Ok(Progress::Failed);
        }
        let (value, is_whole) = (self.generation.value(), self.generation.is_whole());
        if is_whole && value < turn.incumbent.limit(&self.objective) {
            self.model.offer(&self.generation.rounded(), turn)?;
        }
        let (limit, bound) =
            (turn.incumbent.limit(&self.objective), node.bound.max(self.generation.centre.bound));
        let room = if limit.is_finite() { limit - value } else { TAIL_SHARE * value.abs() };
        let is_tailing = value - bound <= TAIL_SHARE * room || self.objective.round_up(bound) >= value;
        if is_tailing && value < limit && !is_whole {
            return Ok(Progress::Converged);
        }
        self.generation.generate(limit, turn.clock)
    }

    fn look_for_solutions(&mut self, turn: &mut Turn) -> Result<()> {
        let mut rounding = self.rounding;
        if turn.parameters.assignment_search && rounding.is_due() {
            rounding.spend(turn, |turn| self.round(&self.generation.rounded(), turn))?;
        }
        self.rounding = rounding;
        Ok(())
    }
}

impl NodeSolver for PriceSolver {
    type Node = PriceNode;

    fn process(&mut self, node: &mut PriceNode, turn: &mut Turn) -> Result<Fate<PriceNode>> {
        let is_new = self.entered.as_ref() != Some(&node.decisions);
        let mut progress =
            if is_new { self.enter(node, turn).map(|()| Progress::Open)? } else { self.step(node, turn)? };
        loop {
            let effort = self.count(turn);
            self.rounding.earn(effort);
            node.bound = node.bound.max(self.objective.round_up(self.generation.centre.bound));
            if node.bound >= turn.incumbent.cutoff() || progress != Progress::Open || turn.is_over() {
                break;
            }
            progress = self.step(node, turn)?;
        }
        let (is_root, is_beaten) =
            (node.decisions == Decisions::default(), node.bound >= turn.incumbent.cutoff());
        if is_root && !is_beaten && progress != Progress::Open && turn.parameters.dual_cuts {
            turn.dual_cuts = self.model.blocks.dual_cuts(&self.generation.centre).into();
            turn.spent.cuts.add(Family::Dual.name(), turn.dual_cuts.len());
        }
        if is_beaten || (progress == Progress::Failed && turn.clock.stop().is_none()) {
            return Ok(Fate::Closed);
        } else if progress != Progress::Converged {
            node.duals = self.generation.centre.duals.clone().into();
            return Ok(Fate::Unfinished);
        }
        let (children, duals) =
            (self.generation.branch(&node.decisions), Arc::from(&self.generation.centre.duals[..]));
        self.look_for_solutions(turn)?;
        // A node that cannot be split keeps its bound in the result.
        let Some([first, later]) = children else { return Ok(Fate::Closed) };
        (node.decisions, node.duals) = (later, duals);
        Ok(Fate::Split(PriceNode { decisions: first, bound: node.bound, duals: node.duals.clone() }))
    }

    fn fork(&self, turn: &Turn) -> Result<Self> {
        Ok(Self::new(&self.model, self.new_lp, self.generation.fork(self.new_lp, turn.clock)?))
    }
}

impl PriceSolver {
    fn new(model: &Decomposed, new_lp: NewColumnLp, generation: Generation) -> Self {
        Self {
            model: model.clone(),
            new_lp,
            generation,
            ascent: None,
            search: AssignmentSearch::new(model.blocks.clone()),
            objective: Objective::granularity_of(&model.presolved.problem),
            entered: None,
            known: f64::INFINITY,
            rounding: Budget::new("rounded columns", ROUNDING),
        }
    }
}

pub(crate) struct PriceTree(Tree<PriceSolver>);

impl PriceTree {
    pub fn new(model: &Decomposed, new_lp: NewColumnLp, turn: &Turn) -> Result<Self> {
        let solver =
            PriceSolver::new(model, new_lp, Generation::new(model.blocks.clone(), new_lp, turn.clock)?);
        let root =
            PriceNode { decisions: Decisions::default(), bound: f64::NEG_INFINITY, duals: Arc::default() };
        Ok(Self(Tree::new(solver, root)))
    }
}

impl Subsolver for PriceTree {
    fn width(&self) -> usize {
        self.0.width()
    }

    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        self.0.explore(turn)?;
        turn.has_branched = turn.spent.nodes > 0 && self.0.open_nodes() > 0;
        Ok(match self.0.open_nodes() {
            0 if turn.incumbent.outcome(turn.bound, None).status == Status::Optimal => State::Ends(None),
            0 => State::Finished,
            _ => State::Open,
        })
    }
}
