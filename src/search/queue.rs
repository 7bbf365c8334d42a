//! Open nodes. Each stores only how it differs from its parent.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::numerics::Domain;

/// Beyond this, the search goes depth first and so opens no more nodes than it closes.
const MOST_BYTES: usize = 500 << 20;

/// A plunge goes on while its bound lies within this share of the gap from the best bound.
const PLUNGE_SHARE: f64 = 0.35;
/// In nodes. A plunge over general integers could go on for ever.
const LONGEST_PLUNGE: usize = 300;
/// A plunge ends when it has closed so many nodes: without a solution, and with one. More would stay under one early mistake.
const MOST_BACKTRACKS: [usize; 2] = [6, 2];

/// The bounds that one processed node changed.
pub(super) struct Step {
    parent: Option<Arc<Step>>,
    changes: Box<[(u32, f64, f64)]>,
    /// The bytes that the tree's steps hold.
    account: Arc<AtomicUsize>,
}

impl Step {
    pub fn between(
        before: &Domain,
        after: &Domain,
        parent: Option<Arc<Step>>,
        account: &Arc<AtomicUsize>,
    ) -> Arc<Self> {
        let differs = |&j: &usize| before.lower[j] != after.lower[j] || before.upper[j] != after.upper[j];
        let changes = (0..after.lower.len())
            .filter(differs)
            .map(|j| (j as u32, after.lower[j], after.upper[j]))
            .collect();
        let step = Self { parent, changes, account: account.clone() };
        account.fetch_add(step.bytes(), Relaxed);
        Arc::new(step)
    }

    /// With the step's share of the queue, and of the allocator's overhead.
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.changes) + 2 * size_of::<Node>() + 48
    }
}

impl Drop for Step {
    /// A long path must not be dropped recursively.
    fn drop(&mut self) {
        self.account.fetch_sub(self.bytes(), Relaxed);
        let mut ancestor = self.parent.take();
        while let Some(mut step) = ancestor.and_then(Arc::into_inner) {
            ancestor = step.parent.take();
        }
    }
}

/// The bounds that make a node out of its parent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
    /// How much of the parent's LP point it removes; pseudo-costs are gains per unit of this.
    pub distance: f64,
}

#[derive(Clone)]
pub(super) struct Node {
    pub bound: f64,
    /// How many of the branches that lead here split a sum.
    pub split_sums: u32,
    pub parent: Option<Arc<Step>>,
    pub branch: Option<Branch>,
}

impl Node {
    pub fn root(bound: f64) -> Self {
        Self { bound, split_sums: 0, parent: None, branch: None }
    }

    /// Narrows the root's domain to the parent's.
    pub fn restore_parent(&self, domain: &mut Domain) {
        for step in std::iter::successors(self.parent.as_deref(), |step| step.parent.as_deref()) {
            step.changes
                .iter()
                .for_each(|&(column, lower, upper)| _ = domain.tighten(column as usize, lower, upper));
        }
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound)
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

/// Best bound first, with plunges.
#[derive(Default)]
pub(super) struct Queue {
    waiting: BinaryHeap<Node>,
    /// The current plunge, deepest last.
    plunge: Vec<Node>,
    plunged: usize,
    backtracks: usize,
    /// The least bound of the nodes that were closed.
    closed: Option<f64>,
    pub account: Arc<AtomicUsize>,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.waiting.len() + self.plunge.len()
    }

    /// No solution in an open or a closed node is better.
    pub fn bound(&self) -> f64 {
        let open = self.plunge.iter().chain(self.waiting.peek()).map(|node| node.bound);
        open.chain(self.closed).fold(f64::INFINITY, f64::min)
    }

    pub fn close(&mut self, node: &Node) {
        self.backtracks += 1;
        self.closed = Some(self.closed.map_or(node.bound, |least| least.min(node.bound)));
    }

    /// The node pushed last is tried first.
    pub fn push(&mut self, node: Node) {
        self.plunge.push(node);
    }

    /// Stays in the plunge while its bound is in the better part of the gap to `cutoff`.
    pub fn pop(&mut self, cutoff: f64) -> Option<Node> {
        if self.account.load(Relaxed) > MOST_BYTES && !self.plunge.is_empty() {
            return self.plunge.pop();
        }
        let best = self
            .plunge
            .iter()
            .chain(self.waiting.peek())
            .map(|node| node.bound)
            .fold(f64::INFINITY, f64::min);
        let is_promising =
            |node: &Node| node.bound <= best || node.bound - best <= PLUNGE_SHARE * (cutoff - best);
        let may_go_on = self.plunged < LONGEST_PLUNGE
            && self.backtracks < MOST_BACKTRACKS[usize::from(cutoff.is_finite())];
        if may_go_on && self.plunge.last().is_some_and(is_promising) {
            self.plunged += 1;
            return self.plunge.pop();
        }
        self.take_best()
    }

    pub fn take_best(&mut self) -> Option<Node> {
        (self.plunged, self.backtracks) = (0, 0);
        self.waiting.extend(self.plunge.drain(..));
        self.waiting.pop()
    }

    pub fn receive(&mut self, node: Node) {
        self.waiting.push(node);
    }
}
