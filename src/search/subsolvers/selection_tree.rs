//! A tree over the items of a selection, whose bounds need no LP solver.

use crate::numerics::{Finding, Result, Subcube};
use crate::relaxation::Objective;
use crate::search::heuristics::budget::{Budget, CHEAP};
use crate::search::heuristics::swapping::Chooser;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};
use crate::search::tree::explorer::{Fate, NodeSolver, Tree};
use crate::search::tree::queue::OpenNode;
use crate::selection::{Goal, RowLp, SelectionBound, Swaps};

struct SelectionNode<B: SelectionBound>(Box<Subcube<B::Start>>);

impl<B: SelectionBound> OpenNode for SelectionNode<B> {
    fn bound(&self) -> f64 {
        self.0.bound
    }

    fn park(&mut self) -> usize {
        B::bytes(&self.0.start) + self.0.fixings.len() + size_of_val(&*self.0)
    }
}

#[derive(Clone)]
struct SelectionSolver<B> {
    method: B,
    lp: RowLp,
    chooser: Chooser,
    objective: Objective,
    /// The best solution's items, and its value.
    best: (Vec<bool>, f64),
    rounding: Budget,
    last_rounded: Vec<bool>,
    is_new: bool,
}

impl<B: SelectionBound> SelectionSolver<B> {
    fn round(&mut self, node: &Subcube<B::Start>, turn: &mut Turn) -> Result<()> {
        let is_due = turn.parameters.rounding && self.rounding.is_due();
        let Some(shares) = B::shares(&node.start).filter(|_| is_due) else { return Ok(()) };
        let set = Swaps::rounded(&self.chooser.selection, |item| {
            node.fixings[item].map_or(shares[item].into(), f64::from)
        });
        if set == self.last_rounded {
            return Ok(());
        }
        self.last_rounded.clone_from(&set);
        self.rounding.spend(turn, |turn| self.chooser.improve(set, turn))
    }
}

impl<B: SelectionBound> NodeSolver for SelectionSolver<B> {
    type Node = SelectionNode<B>;

    fn process(&mut self, SelectionNode(node): &mut Self::Node, turn: &mut Turn) -> Result<Fate<Self::Node>> {
        if self.best.1 != turn.incumbent.value {
            self.best = (self.chooser.best(turn).unwrap_or_default(), turn.incumbent.value);
        }
        let limit = turn.incumbent.limit(&self.objective);
        let finding = match self.lp.load(&mut node.fixings) {
            _ if node.bound >= limit => None,
            false => None,
            true if node.fixings.contains(&None) => self.method.bound(
                node,
                &mut self.lp,
                &Goal { least: -limit, best: &self.best.0, clock: turn.clock },
            )?,
            true => Some(Finding::Leaf),
        };
        let effort = std::mem::take(&mut self.lp.effort);
        turn.spent.effort += effort;
        self.rounding.earn(effort);
        if finding == Some(Finding::Leaf) {
            let set = Vec::from_iter(node.fixings.iter().map(|fixing| *fixing == Some(true)));
            self.chooser.offer(&set, self.chooser.selection.value(&set)?, turn)?;
        } else if finding.is_some() {
            self.round(node, turn)?;
        }
        Ok(match finding {
            None if node.bound >= limit => Fate::Closed,
            // It has no solution, or the judge has seen its only one.
            None | Some(Finding::Leaf) => {
                node.bound = f64::INFINITY;
                Fate::Closed
            }
            Some(Finding::Split(item, value)) if turn.incumbent.value == self.best.1 => {
                let mut first = node.clone();
                (node.fixings[item], first.fixings[item]) = (Some(!value), Some(value));
                Fate::Split(SelectionNode(first))
            }
            _ => Fate::Unfinished,
        })
    }

    fn fork(&self, _: &Turn) -> Result<Self> {
        Ok(self.clone())
    }
}

pub(crate) struct SelectionTree<B: SelectionBound>(Tree<SelectionSolver<B>>);

impl<B: SelectionBound> SelectionTree<B> {
    pub fn new(chooser: &Chooser, method: B) -> Self {
        let solver = SelectionSolver {
            method,
            lp: RowLp::new(chooser.selection.clone()),
            chooser: chooser.clone(),
            objective: Objective::granularity_of(&chooser.presolved.problem),
            best: (Vec::new(), f64::INFINITY),
            rounding: Budget::new("rounding", CHEAP),
            last_rounded: Vec::new(),
            is_new: true,
        };
        let (fixings, start) = (vec![None; chooser.selection.len()], B::Start::default());
        Self(Tree::new(solver, SelectionNode(Box::new(Subcube { fixings, bound: f64::NEG_INFINITY, start }))))
    }
}

impl<B: SelectionBound> Subsolver for SelectionTree<B> {
    fn width(&self) -> usize {
        self.0.width()
    }

    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        if self.0.first().is_new {
            // The first bound is shared as soon as it is known.
            turn.effort = f64::MIN_POSITIVE;
        }
        self.0.explore(turn)?;
        self.0.first().is_new = false;
        turn.has_branched = turn.spent.nodes > 0 && self.0.open_nodes() > 0;
        let bound = self.0.solvers().map(|solver| -solver.lp.dropped).fold(turn.bound, f64::min);
        turn.bound = self.0.first().objective.round_up(bound);
        Ok(if self.0.open_nodes() == 0 { State::Finished } else { State::Open })
    }
}
