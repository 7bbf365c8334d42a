//! Open nodes: best bound first, with plunges.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// A plunge gets this share of a turn in any case, so that cheap nodes pay for its cold start.
const LEAST_PLUNGE: f64 = 0.03;
/// In nodes. A plunge over general integers could go on for ever.
const LONGEST_PLUNGE: usize = 300;
/// A plunge ends when it has closed so many nodes: without a solution, and with one. More would stay under one early mistake.
const MOST_BACKTRACKS: [usize; 2] = [6, 2];

pub(crate) trait OpenNode: Send {
    fn bound(&self) -> f64;

    /// Drops what it need not keep while it waits, and returns its size in bytes.
    fn park(&mut self) -> usize;
}

pub(super) struct Waiting<N> {
    bound: f64,
    bytes: usize,
    node: N,
}

impl<N> Ord for Waiting<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound)
    }
}

impl<N> PartialOrd for Waiting<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N> PartialEq for Waiting<N> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<N> Eq for Waiting<N> {}

/// One thread's nodes.
pub(super) struct Queue<N> {
    waiting: BinaryHeap<Waiting<N>>,
    bytes: usize,
    /// The open nodes of the current plunge, deepest last.
    pub plunge: Vec<N>,
    /// Of the current plunge: its effort, its nodes, and how many of those it closed.
    pub plunged: (f64, usize, usize),
    /// The least bound of the nodes that were closed.
    closed: f64,
}

impl<N: OpenNode> Queue<N> {
    pub fn new(plunge: Vec<N>) -> Self {
        Self { waiting: BinaryHeap::new(), bytes: 0, plunge, plunged: (0.0, 0, 0), closed: f64::INFINITY }
    }

    pub fn len(&self) -> usize {
        self.waiting.len() + self.plunge.len()
    }

    fn open_bound(&self) -> f64 {
        let waiting = self.waiting.peek().map_or(f64::INFINITY, |own| own.bound);
        self.plunge.iter().map(N::bound).fold(waiting, f64::min)
    }

    /// No solution in an open or a closed node is better.
    pub fn bound(&self) -> f64 {
        self.open_bound().min(self.closed)
    }

    pub fn close(&mut self, node: &N) {
        (self.closed, self.plunged.2) = (self.closed.min(node.bound()), self.plunged.2 + 1);
    }

    /// Stays in the plunge while its bound is within the share `plunge_gap` of the gap to `cutoff`. Beyond `most_bytes`,
    /// the search goes depth first, and so opens no more nodes than it closes.
    pub fn pop(&mut self, cutoff: f64, turn: f64, plunge_gap: f64, most_bytes: usize) -> Option<N> {
        let (effort, nodes, backtracks) = self.plunged;
        let is_promising = |node: &N| {
            let best = self.open_bound();
            node.bound() <= best || node.bound() - best <= plunge_gap * (cutoff - best)
        };
        let may_go_on =
            nodes < LONGEST_PLUNGE && backtracks < MOST_BACKTRACKS[usize::from(cutoff.is_finite())];
        let must_stay = self.bytes >= most_bytes || effort < LEAST_PLUNGE * turn;
        let stays = |node| must_stay || (may_go_on && is_promising(node));
        if self.plunge.last().is_some_and(stays) {
            return self.plunge.pop();
        }
        self.end_plunge();
        self.take_best().map(|best| best.node)
    }

    /// Says whether the queue had room for its nodes.
    pub fn surface(&mut self, most_bytes: usize) -> bool {
        let has_room = self.bytes < most_bytes;
        has_room.then(|| self.end_plunge()).is_some()
    }

    fn end_plunge(&mut self) {
        self.plunged = (0.0, 0, 0);
        while let Some(mut node) = self.plunge.pop() {
            let bytes = node.park() + 2 * size_of::<Waiting<N>>();
            self.receive(Waiting { bound: node.bound(), bytes, node });
        }
    }

    pub fn take_best(&mut self) -> Option<Waiting<N>> {
        self.waiting.pop().inspect(|best| self.bytes -= best.bytes)
    }

    pub fn receive(&mut self, waiting: Waiting<N>) {
        self.bytes += waiting.bytes;
        self.waiting.push(waiting);
    }
}
