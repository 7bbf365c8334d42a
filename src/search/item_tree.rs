//! Branch-and-bound over the items of a quadratic program, with no LP: plunges from the node of least bound.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::conic::best_completion;
use super::incumbent::Incumbent;
use super::race::{Contender, Lap};
use super::state::Search;
use super::threads::in_parallel;
use crate::numerics::{Clock, Result};
use crate::presolve::Presolved;
use crate::quadratic::{Finding, QuadraticBound, QuadraticProgram, Subcube, Tabu};
use crate::relaxation::Objective;

/// The effort of one plunge, as a share of a turn. Longer ones restart less often, and raise the bound less evenly.
const PLUNGE_SHARE: f64 = 0.03;
/// Once a thread's queue holds this much, a plunge goes on to its end.
const MOST_BYTES: usize = 200 << 20;
/// The best nodes of each thread that are dealt out anew before a turn.
const DEALT: usize = 256;
/// What the judge takes.
const SECONDS_PER_PRODUCT: f64 = 1e-8;

/// A node and its size in bytes.
struct Waiting<S>(Subcube<S>, usize);

impl<S> Ord for Waiting<S> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.bound.total_cmp(&self.0.bound)
    }
}

impl<S> PartialOrd for Waiting<S> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<S> PartialEq for Waiting<S> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<S> Eq for Waiting<S> {}

/// The problem in both forms.
pub(super) struct Items {
    pub presolved: Arc<Presolved>,
    pub program: Arc<QuadraticProgram>,
    pub objective: Objective,
    /// For a binary program.
    pub tabu: Option<Tabu>,
}

impl Items {
    /// Offers the best solution with these items on, and returns the effort.
    pub fn offer(&self, set: &[bool], incumbent: &mut Incumbent, clock: &Clock) -> Result<f64> {
        let (problem, items) = (&self.presolved.problem, self.program.items.iter());
        let mut point = vec![0.0; problem.variables.len()];
        items.zip(set).for_each(|(item, &on)| item.binary.into_iter().for_each(|x| point[x] = f64::from(on)));
        if self.program.is_binary() {
            problem.cones.iter().for_each(|cone| point[cone.left] = cone.squared_norm(&point));
            incumbent.offer(self.presolved.restore(&point)?)?;
            return Ok(SECONDS_PER_PRODUCT * self.program.products.len() as f64);
        }
        let (found, _, effort) = best_completion(problem, &point, clock)?;
        found.map(|values| incumbent.offer_interior(&self.presolved, &values)).transpose()?;
        Ok(effort)
    }
}

/// One thread's share of the tree.
struct Plunger<B: QuadraticBound> {
    method: B,
    /// For a binary program.
    tabu: Option<Tabu>,
    queue: BinaryHeap<Waiting<B::Start>>,
    bytes: usize,
    /// The plunge is the first `depth` of these. The others are kept for their room.
    stack: Vec<Subcube<B::Start>>,
    depth: usize,
    /// The least bound of what was closed.
    closed: f64,
    /// The proposal at hand, and the last one that was offered.
    proposals: [Vec<bool>; 2],
}

impl<B: QuadraticBound> Plunger<B> {
    fn new(method: B, items: &Items) -> Self {
        let (queue, stack) = Default::default();
        let proposals = [vec![false; items.program.items.len()], Vec::new()];
        Self {
            method,
            tabu: items.tabu.clone(),
            queue,
            bytes: 0,
            stack,
            depth: 0,
            closed: f64::INFINITY,
            proposals,
        }
    }

    fn push(&mut self, waiting: Waiting<B::Start>) {
        self.bytes += waiting.1;
        self.queue.push(waiting);
    }

    fn pop(&mut self) -> Option<Waiting<B::Start>> {
        self.queue.pop().inspect(|waiting| self.bytes -= waiting.1)
    }

    fn bound(&self) -> f64 {
        let open = self.stack[..self.depth].iter().chain(self.queue.peek().map(|waiting| &waiting.0));
        open.map(|node| node.bound).fold(self.closed, f64::min)
    }

    /// Moves the plunge's open nodes to the queue, unless that is full.
    fn surface(&mut self) {
        while self.depth > 0 && self.bytes < MOST_BYTES {
            self.depth -= 1;
            let Subcube { fixings, bound, start } = &self.stack[self.depth];
            let (start, bytes) = B::park(start);
            let bytes = bytes + fixings.len() + 2 * size_of::<Waiting<B::Start>>();
            self.push(Waiting(Subcube { fixings: fixings.clone(), bound: *bound, start }, bytes));
        }
    }

    /// Returns the effort and the number of nodes.
    fn explore(
        &mut self,
        items: &Items,
        incumbent: &mut Incumbent,
        (turn, most_nodes): (f64, u64),
        clock: &Clock,
    ) -> Result<(f64, u64)> {
        let (mut effort, mut nodes) = (0.0, 0);
        while effort < turn && nodes < most_nodes && clock.stop().is_none() {
            if self.depth == 0 {
                let Some(Waiting(node, _)) = self.pop() else { break };
                self.stack.resize_with(self.stack.len().max(1), Subcube::default);
                self.stack[0].copy_from(&node);
                self.depth = 1;
            }
            // Only a plunge that reaches the bottom finds a first solution.
            let end = effort + turn * if incumbent.value.is_finite() { PLUNGE_SHARE } else { 1.0 };
            while self.depth > 0 && effort < end && nodes < most_nodes {
                let (spent, is_done) = self.process(items, incumbent, clock)?;
                (effort, nodes) = (effort + spent, nodes + u64::from(is_done));
            }
            self.surface();
        }
        Ok((effort, nodes))
    }

    /// Bounds the deepest node, and closes or splits it. Returns the effort, and whether it did either.
    fn process(&mut self, items: &Items, incumbent: &mut Incumbent, clock: &Clock) -> Result<(f64, bool)> {
        let (limit, node) = (incumbent.limit(&items.objective), &mut self.stack[self.depth - 1]);
        if node.bound >= limit {
            (self.closed, self.depth) = (self.closed.min(node.bound), self.depth - 1);
            return Ok((0.0, false));
        }
        let open = |node: &Subcube<B::Start>| node.fixings.iter().filter(|fixing| fixing.is_none()).count();
        let (open_before, finding) = (open(node), self.method.bound(node, limit));
        // What the bound has cut off reaches the limit.
        if finding.is_some() || open(node) < open_before {
            self.closed = self.closed.min(limit);
        }
        let ([proposal, last], before, mut effort) = (&mut self.proposals, incumbent.value, 0.0);
        let is_leaf = finding == Some(Finding::Leaf);
        if is_leaf {
            proposal.iter_mut().zip(&node.fixings).for_each(|(on, fixing)| *on = *fixing == Some(true));
        }
        let is_proposed = is_leaf || (finding.is_some() && self.method.propose(node, proposal));
        // Tabu search moves a proposal before the judge sees it, so a leaf is offered even if it was proposed before.
        if is_proposed && (proposal != last || (is_leaf && self.tabu.is_some())) {
            last.clone_from(proposal);
            let mut is_promising = true;
            if let Some(tabu) = self.tabu.as_mut().filter(|_| !is_leaf) {
                let patience = proposal.len();
                is_promising = tabu.improve(proposal, patience).is_some_and(|value| value < incumbent.value);
                effort += std::mem::take(&mut tabu.effort);
            }
            effort += if is_promising { items.offer(proposal, incumbent, clock)? } else { 0.0 };
        }
        effort += self.method.take_effort();
        match finding {
            Some(Finding::Unfinished) => return Ok((effort, false)),
            Some(_) if incumbent.value < before => return Ok((effort, false)),
            Some(Finding::Split(item, first)) => {
                self.stack.resize_with(self.stack.len().max(self.depth + 1), Subcube::default);
                let (parents, children) = self.stack.split_at_mut(self.depth);
                let (later, sooner) = (&mut parents[self.depth - 1], &mut children[0]);
                sooner.copy_from(later);
                (later.fixings[item], sooner.fixings[item]) = (Some(!first), Some(first));
                self.depth += 1;
            }
            // The judge has seen the only point of a binary leaf. Any other keeps its bound in the result.
            Some(Finding::Leaf) if items.program.is_binary() => self.depth -= 1,
            Some(Finding::Leaf) | None => {
                (self.closed, self.depth) = (self.closed.min(node.bound), self.depth - 1)
            }
        }
        Ok((effort, true))
    }
}

type SetUp<B> = fn(Arc<QuadraticProgram>, &Clock) -> Result<Option<B>>;

pub(super) struct ItemTree<B: QuadraticBound> {
    name: &'static str,
    items: Arc<Items>,
    /// It waits for the first turn, with its effort.
    set_up: Option<(SetUp<B>, f64)>,
    plungers: Vec<Plunger<B>>,
}

impl<B: QuadraticBound> ItemTree<B> {
    pub fn new(name: &'static str, items: Arc<Items>, set_up: SetUp<B>, effort: f64) -> Self {
        Self { name, items, set_up: Some((set_up, effort)), plungers: Vec::new() }
    }

    fn plant(&mut self, method: B) {
        let fixings =
            Vec::from_iter(self.items.program.items.iter().map(|item| item.binary.is_none().then_some(true)));
        let mut first = Plunger::new(method, &self.items);
        first.push(Waiting(Subcube { fixings, bound: f64::NEG_INFINITY, start: B::Start::default() }, 0));
        self.plungers.push(first);
    }

    fn deal(&mut self, threads: usize) {
        while self.plungers.len() < threads.min(self.plungers[0].queue.len()) {
            self.plungers.push(Plunger::new(self.plungers[0].method.clone(), &self.items));
        }
        let (count, mut best) = (self.plungers.len(), Vec::new());
        for plunger in self.plungers.iter_mut().filter(|_| count > 1) {
            best.extend(std::iter::from_fn(|| plunger.pop()).take(DEALT));
        }
        best.sort_by(|a, b| b.cmp(a));
        best.into_iter().enumerate().for_each(|(rank, node)| self.plungers[rank % count].push(node));
    }
}

impl<B: QuadraticBound> Contender for ItemTree<B> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn run(&mut self, search: &mut Search, turn: f64) -> Result<Lap> {
        let (clock, mut effort) = (search.limits.clock.clone(), 0.0);
        if let Some((set_up, entry)) = self.set_up.take() {
            match set_up(self.items.program.clone(), &clock) {
                Ok(Some(method)) => self.plant(method),
                _ => return Ok(Lap { effort, bound: None, is_last: true }),
            }
            effort = entry;
        }
        self.deal(search.options.threads);
        let (items, known) = (&*self.items, &search.incumbent);
        let share = (search.limits.nodes - search.standing.nodes) / self.plungers.len() as u64;
        let laps = in_parallel(&mut self.plungers, |place, plunger| {
            let mut incumbent = known.clone();
            plunger
                .explore(items, &mut incumbent, (turn, share + u64::from(place == 0 && share == 0)), &clock)
                .map(|lap| (lap, incumbent))
        })?;
        effort += laps.iter().map(|((effort, _), _)| *effort).fold(0.0, f64::max);
        for ((_, nodes), incumbent) in laps {
            search.incumbent.adopt(&incumbent);
            search.standing.nodes += nodes;
        }
        let bound = self.plungers.iter().map(Plunger::bound).fold(f64::INFINITY, f64::min);
        let is_last = self.plungers.iter().all(|plunger| plunger.depth + plunger.queue.len() == 0);
        Ok(Lap { effort, bound: Some(items.objective.round_up(bound)), is_last })
    }
}
