//! A subsolver is any method that looks for solutions or bounds. It works in turns, and shares both between them.

use std::sync::Arc;

use crate::numerics::{Clock, Result, Row, Status};
use crate::problem::{Options, Parameters};
use crate::search::report::statistics::Statistics;
use crate::search::solution::incumbent::Incumbent;

pub trait Subsolver: Send {
    /// How many threads it can keep busy now.
    fn width(&self) -> usize {
        1
    }

    /// Works until the turn is over, and leaves its solutions, its bound and what it has spent there.
    fn run(&mut self, turn: &mut Turn) -> Result<State>;
}

/// Where a subsolver stands after a turn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Open,
    /// It goes on with a smaller problem, of which its pace so far says nothing.
    Restarted,
    /// A further turn would be of no use.
    Finished,
    /// The whole search ends: for this reason, or because nothing is left to search.
    Ends(Option<Status>),
}

/// A budget, with a private copy of what the subsolvers share. The whole search is one turn, which forks the others.
pub struct Turn<'a> {
    pub options: &'a Options,
    pub clock: &'a Clock,
    pub effort: f64,
    pub nodes: u64,
    pub threads: usize,
    pub incumbent: Incumbent<'a>,
    /// Minimised. It holds for every solution that beats the incumbent.
    pub bound: f64,
    /// Whether the subsolver has begun to branch.
    pub has_branched: bool,
    pub spent: Statistics,
    /// What the root has fixed, as [`Presolved::fixed_integers`](crate::presolve::Presolved::fixed_integers) gives it.
    pub(crate) fixed: Vec<f64>,
    /// From column generation, over the columns of the LP tree's first relaxation.
    pub(crate) dual_cuts: Arc<[Row]>,
    pub(crate) parameters: Parameters,
    /// The incumbent's value when the turn began.
    first_value: f64,
}

impl<'a> Turn<'a> {
    /// A whole search.
    pub(crate) fn new(options: &'a Options, clock: &'a Clock, incumbent: Incumbent<'a>) -> Self {
        Self {
            options,
            clock,
            effort: f64::INFINITY,
            nodes: options.node_limit.unwrap_or(u64::MAX),
            threads: options.threads,
            incumbent,
            bound: f64::NEG_INFINITY,
            has_branched: false,
            spent: Statistics::default(),
            fixed: Vec::new(),
            dual_cuts: Arc::default(),
            parameters: options.techniques(),
            first_value: f64::NEG_INFINITY,
        }
    }

    /// The `place`-th of `count` turns that run side by side, and share the nodes that are left.
    pub(crate) fn fork(&self, place: usize, count: usize, effort: f64) -> Self {
        let nodes = self.nodes.saturating_sub(self.spent.nodes);
        Self {
            effort,
            nodes: nodes / count as u64 + u64::from((place as u64) < nodes % count as u64),
            first_value: self.incumbent.value,
            dual_cuts: self.dual_cuts.clone(),
            ..Self::new(self.options, self.clock, self.incumbent.fork())
        }
    }

    /// Takes over what turns that ran side by side have found and spent.
    pub(crate) fn join<'t>(&mut self, turns: impl Iterator<Item = &'t Self>)
    where
        'a: 't,
    {
        let mut longest = 0.0_f64;
        for turn in turns {
            self.incumbent.join(&turn.incumbent);
            self.spent.absorb(&turn.spent);
            if !turn.fixed.is_empty() {
                self.fixed.clone_from(&turn.fixed);
            }
            if !turn.dual_cuts.is_empty() {
                self.dual_cuts = turn.dual_cuts.clone();
            }
            longest = longest.max(turn.spent.effort);
        }
        self.spent.effort += longest;
    }

    /// A better solution ends the turn too, so that it is shared at once, unless that would leave threads idle.
    pub fn is_over(&self) -> bool {
        let has_news = self.incumbent.value < self.first_value && self.options.threads == 1;
        let is_spent = self.spent.effort >= self.effort || self.spent.nodes >= self.nodes;
        has_news || is_spent || self.clock.stop().is_some()
    }

    /// Counts the time of `work` and its solutions as this heuristic's, and not as its caller's.
    pub(crate) fn crediting<T>(&mut self, name: &'static str, work: impl FnOnce(&mut Self) -> T) -> T {
        let (caller, began) = (std::mem::replace(&mut self.incumbent.finder, name), self.clock.seconds());
        let result = work(self);
        let seconds = self.clock.seconds() - began;
        self.spent.account(name).seconds += seconds;
        self.spent.account(caller).seconds -= seconds;
        self.incumbent.finder = caller;
        result
    }
}

/// Does the work for each member on a thread of its own. The results are in the members' order.
pub(crate) fn in_parallel<M: Send, T: Send>(
    members: &mut [M],
    work: impl Fn(&mut M) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let Some((first, others)) = members.split_first_mut() else { return Ok(Vec::new()) };
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(others.iter_mut().map(|member| scope.spawn(|| work(member))));
        let own = work(first);
        let joined = threads.into_iter().map(|thread| thread.join());
        let joined = joined.map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        [own].into_iter().chain(joined).collect()
    })
}
