//! A tree over the items of a quadratic program, whose bounds need no LP.

use std::sync::Arc;

use crate::numerics::{Clock, Finding, Result, Subcube};
use crate::quadratic::{QuadraticBound, QuadraticProgram, Tabu};
use crate::relaxation::Objective;
use crate::search::heuristics::items::Items;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};
use crate::search::tree::explorer::{Fate, NodeSolver, Tree};
use crate::search::tree::queue::OpenNode;

struct ItemNode<B: QuadraticBound>(Box<Subcube<B::Start>>);

impl<B: QuadraticBound> OpenNode for ItemNode<B> {
    fn bound(&self) -> f64 {
        self.0.bound
    }

    fn park(&mut self) -> usize {
        B::park(&mut self.0.start) + self.0.fixings.len() + size_of_val(&*self.0)
    }
}

#[derive(Clone)]
struct ItemSolver<B: QuadraticBound> {
    method: B,
    items: Items,
    objective: Objective,
    /// For a binary program.
    tabu: Option<Tabu>,
    proposal: Vec<bool>,
    last_proposal: Vec<bool>,
    /// Closed nodes, so that a plunge allocates nothing.
    spare: Vec<Box<Subcube<B::Start>>>,
}

impl<B: QuadraticBound> ItemSolver<B> {
    fn try_proposal(&mut self, is_leaf: bool, turn: &mut Turn) -> Result<()> {
        // Tabu search moves a proposal before the judge sees it, so a leaf is offered even if it was proposed before.
        if self.proposal == self.last_proposal && !(is_leaf && self.tabu.is_some()) {
            return Ok(());
        }
        self.last_proposal.clone_from(&self.proposal);
        if let Some(tabu) = self.tabu.as_mut().filter(|_| !is_leaf) {
            let found = tabu.improve(&mut self.proposal, self.last_proposal.len());
            turn.spent.effort += std::mem::take(&mut tabu.effort);
            if found.is_none_or(|value| value >= turn.incumbent.value) {
                return Ok(());
            }
        }
        self.items.offer(&self.proposal, turn)
    }
}

impl<B: QuadraticBound> NodeSolver for ItemSolver<B> {
    type Node = ItemNode<B>;

    fn process(&mut self, ItemNode(node): &mut ItemNode<B>, turn: &mut Turn) -> Result<Fate<ItemNode<B>>> {
        let (limit, before) = (turn.incumbent.limit(&self.objective), turn.incumbent.value);
        let finding = if node.bound < limit { self.method.bound(node, limit) } else { None };
        turn.spent.effort += self.method.take_effort();
        let Some(finding) = finding else { return Ok(Fate::Closed) };
        if finding == Finding::Leaf {
            self.proposal.iter_mut().zip(&node.fixings).for_each(|(on, fixing)| *on = *fixing == Some(true));
        }
        if finding == Finding::Leaf || self.method.propose(node, &mut self.proposal) {
            self.try_proposal(finding == Finding::Leaf, turn)?;
        }
        Ok(match finding {
            Finding::Unfinished => Fate::Unfinished,
            _ if turn.incumbent.value < before => Fate::Unfinished,
            Finding::Split(item, value) => {
                let mut first = self.spare.pop().unwrap_or_default();
                first.copy_from(node);
                (node.fixings[item], first.fixings[item]) = (Some(!value), Some(value));
                Fate::Split(ItemNode(first))
            }
            Finding::Leaf => {
                // The judge has seen the only point of a binary leaf.
                node.bound = if self.items.program.is_binary() { f64::INFINITY } else { node.bound };
                Fate::Closed
            }
        })
    }

    fn recycle(&mut self, node: ItemNode<B>) {
        self.spare.extend((self.spare.len() < self.proposal.len()).then_some(node.0));
    }

    fn fork(&self, _: &Turn) -> Result<Self> {
        Ok(self.clone())
    }
}

/// The bound's own constructor.
type SetUp<B> = fn(Arc<QuadraticProgram>, &Clock) -> Result<Option<B>>;

pub(crate) struct QuadraticTree<B: QuadraticBound> {
    items: Items,
    /// It waits for the first turn, with its effort.
    set_up: (SetUp<B>, f64),
    tree: Option<Tree<ItemSolver<B>>>,
}

impl<B: QuadraticBound> QuadraticTree<B> {
    pub fn new(items: &Items, set_up: SetUp<B>, effort: f64) -> Self {
        Self { items: items.clone(), set_up: (set_up, effort), tree: None }
    }

    fn plant(&self, method: B, turn: &Turn) -> Tree<ItemSolver<B>> {
        let (items, program) = (self.items.clone(), &self.items.program);
        let fixings = Vec::from_iter(program.items.iter().map(|item| item.binary.is_none().then_some(true)));
        let tabu = (program.is_binary() && turn.parameters.tabu).then(|| Tabu::new(program.clone()));
        let objective = Objective::granularity_of(&items.presolved.problem);
        let (proposal, last_proposal, spare) = (vec![false; fixings.len()], Vec::new(), Vec::new());
        let root = Subcube { fixings, bound: f64::NEG_INFINITY, start: Default::default() };
        let solver = ItemSolver { method, items, objective, tabu, proposal, last_proposal, spare };
        Tree::new(solver, ItemNode(Box::new(root)))
    }
}

impl<B: QuadraticBound> Subsolver for QuadraticTree<B> {
    fn width(&self) -> usize {
        self.tree.as_ref().map_or(1, Tree::width)
    }

    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        if self.tree.is_none() {
            let method = (self.set_up.0)(self.items.program.clone(), turn.clock).ok().flatten();
            self.tree = method.map(|method| self.plant(method, turn));
            (turn.spent.effort, turn.effort) = (self.set_up.1, turn.effort + self.set_up.1);
        }
        let Some(tree) = &mut self.tree else { return Ok(State::Finished) };
        tree.explore(turn)?;
        // What the bound has fixed away is only known to reach the limit.
        let objective = &tree.first().objective;
        turn.bound = objective.round_up(turn.bound.min(turn.incumbent.limit(objective)));
        Ok(if tree.open_nodes() == 0 { State::Finished } else { State::Open })
    }
}
