//! Branch-and-bound over a trait for the work at a node. Each thread has a solver and a queue of its own.

use super::queue::{OpenNode, Queue};
use crate::numerics::{Result, Status};
use crate::search::portfolio::subsolver::{Turn, in_parallel};

/// Open nodes for each thread that is to be kept busy.
const NODES_PER_THREAD: usize = 3;
/// The best nodes of each thread that are dealt out anew before a turn.
const DEALT: usize = 512;

/// What became of a node.
pub(crate) enum Fate<N> {
    /// Its solutions need no further search, or can get none. Its bound stays in the result.
    Closed,
    /// The node has become one child. This is the other, which goes first.
    Split(N),
    /// It needs another visit.
    Unfinished,
    /// Its relaxation has a ray that the problem has too.
    Unbounded,
}

pub(crate) trait NodeSolver: Send + Sized {
    type Node: OpenNode;

    /// Raises the node's bound, looks for solutions in it, and closes or splits it. Adds its effort to the turn.
    fn process(&mut self, node: &mut Self::Node, turn: &mut Turn) -> Result<Fate<Self::Node>>;

    /// Takes a closed node, whose memory may serve again.
    fn recycle(&mut self, _node: Self::Node) {}

    /// One for another thread, which knows what this one has learnt.
    fn fork(&self, turn: &Turn) -> Result<Self>;
}

pub(crate) struct Tree<S: NodeSolver> {
    workers: Vec<(S, Queue<S::Node>)>,
}

impl<S: NodeSolver> Tree<S> {
    pub fn new(solver: S, root: S::Node) -> Self {
        Self { workers: vec![(solver, Queue::new(vec![root]))] }
    }

    /// The solver of the root.
    pub fn first(&mut self) -> &mut S {
        &mut self.workers[0].0
    }

    pub fn solvers(&self) -> impl Iterator<Item = &S> {
        self.workers.iter().map(|worker| &worker.0)
    }

    pub fn open_nodes(&self) -> usize {
        self.workers.iter().map(|worker| worker.1.len()).sum()
    }

    /// How many threads it can keep busy.
    pub fn width(&self) -> usize {
        self.open_nodes() / NODES_PER_THREAD
    }

    /// Searches until the turn is over or no node is open, and leaves the tree's bound in the turn.
    pub fn explore(&mut self, turn: &mut Turn) -> Result<Option<Status>> {
        while self.workers.len() < turn.threads {
            self.workers.push((self.workers[0].0.fork(turn)?, Queue::new(Vec::new())));
        }
        let most_bytes = (turn.parameters.node_megabytes << 20) / self.workers.len();
        let stop = if let [(solver, queue)] = &mut self.workers[..] {
            work(solver, queue, turn, most_bytes)?
        } else {
            self.deal(turn.threads, most_bytes);
            let turns = (0..turn.threads).map(|place| turn.fork(place, turn.threads, turn.effort));
            let mut team = Vec::from_iter(self.workers.iter_mut().zip(turns));
            let stops =
                in_parallel(&mut team, |((solver, queue), own)| work(solver, queue, own, most_bytes))?;
            turn.join(team.iter().map(|member| &member.1));
            stops.into_iter().flatten().next()
        };
        turn.bound = self.workers.iter().map(|worker| worker.1.bound()).fold(f64::INFINITY, f64::min);
        turn.spent.open_nodes = Some(self.open_nodes());
        Ok(stop)
    }

    /// Gives the best nodes to the first `count` workers in turn. A worker without room stays in its plunge.
    fn deal(&mut self, count: usize, most_bytes: usize) {
        let mut best = Vec::new();
        for (place, (_, queue)) in self.workers.iter_mut().enumerate() {
            queue.surface(if place < count { most_bytes } else { usize::MAX });
            best.extend(std::iter::from_fn(|| queue.take_best()).take(DEALT));
        }
        best.sort_by(|a, b| b.cmp(a));
        best.into_iter().enumerate().for_each(|(rank, node)| self.workers[rank % count].1.receive(node));
    }
}

fn work<S: NodeSolver>(
    solver: &mut S,
    queue: &mut Queue<S::Node>,
    turn: &mut Turn,
    most_bytes: usize,
) -> Result<Option<Status>> {
    while !turn.is_over()
        && let Some(mut node) =
            queue.pop(turn.incumbent.cutoff(), turn.effort, turn.parameters.plunge_gap, most_bytes)
    {
        let (is_beaten, before) = (node.bound() >= turn.incumbent.cutoff(), turn.spent.effort);
        let fate = if is_beaten { Fate::Closed } else { solver.process(&mut node, turn)? };
        let is_counted = !is_beaten && !matches!(fate, Fate::Unfinished);
        turn.spent.nodes += u64::from(is_counted);
        (queue.plunged.0, queue.plunged.1) =
            (queue.plunged.0 + turn.spent.effort - before, queue.plunged.1 + 1);
        match fate {
            Fate::Closed => {
                queue.close(&node);
                solver.recycle(node);
            }
            Fate::Split(first) => queue.plunge.extend([node, first]),
            Fate::Unfinished => queue.plunge.push(node),
            Fate::Unbounded => {
                queue.plunge.push(node);
                return Ok(Some(Status::Unbounded));
            }
        }
    }
    Ok(None)
}
