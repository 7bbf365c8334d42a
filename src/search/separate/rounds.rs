//! The rounds of cuts at a node, in a tree or a callback: how hard to look, and when to stop. No clock decides.

use crate::cuts::{Effort, gap_to};
use crate::problem::Parameters;

/// The bound has tailed off if so many rounds close less than this share of the gap: at the root, and at another node.
const AT_ROOT: (usize, f64) = (5, 0.01);
const IN_TREE: (usize, f64) = (1, 0.1);
/// Without an incumbent, rounds are measured against this share of the bound.
const GUESSED_GAP: f64 = 0.1;
/// Dense cuts have paid at a node if they closed this share of its gap.
const PAYING_SHARE: f64 = 0.2;
/// In nodes, between two searches for dense cuts while those do not pay.
const LONGEST_PAUSE: f64 = 100.0;
/// Until there is a solution, no bound prunes. After this many such nodes, only each so-manyth gets cuts.
const UNPRUNED_NODES: (usize, usize) = (300, 10);
/// The root's cuts serve the whole tree, so their gain counts this many times.
const CUT_BONUS: f64 = 3.0;

#[derive(Clone)]
pub(crate) struct CutRounds {
    dense_cuts: Backoff,
    /// The most rounds at another node, and at the root.
    most: [usize; 2],
    is_root: bool,
    nodes: usize,
    /// The node's bound at each round so far.
    bounds: Vec<f64>,
    effort: Option<Effort>,
}

impl CutRounds {
    pub fn at_root(parameters: &Parameters) -> Self {
        let most = [parameters.node_rounds, parameters.root_rounds];
        let dense_cuts = Backoff::up_to(LONGEST_PAUSE);
        Self { dense_cuts, most, is_root: true, nodes: 0, bounds: Vec::new(), effort: None }
    }

    /// Records a round's bound. Says how hard to look for cuts, or `None` once the bound tails off, or once a split
    /// of this gain promises more.
    pub fn next(&mut self, bound: f64, incumbent: f64, split_gain: Option<f64>) -> Option<Effort> {
        let (window, least_share) = if self.is_root { AT_ROOT } else { IN_TREE };
        self.bounds.push(bound);
        let has_tailed_off = self.bounds.len().checked_sub(window + 1).is_some_and(|earlier| {
            let (earlier, guess) =
                (self.bounds[earlier], GUESSED_GAP * bound.abs().max(bound - self.bounds[0]));
            (bound - earlier)
                .partial_cmp(&(least_share * if incumbent.is_finite() { incumbent - earlier } else { guess }))
                != Some(std::cmp::Ordering::Greater)
        });
        // Splits of that gain close the gap in 2^(gap/gain) LPs, and rounds like the last in gap/(their gain).
        let is_outdone = split_gain.is_some_and(|gain| match self.bounds[..] {
            [_, .., _] if gain.is_infinite() => true,
            [.., before, now] => {
                CUT_BONUS * (now - before) * (gap_to(incumbent, now) / gain).exp2() < gap_to(incumbent, now)
            }
            _ => false,
        });
        let is_used_up = self.bounds.len() > self.most[usize::from(self.is_root)];
        let is_idle = incumbent.is_infinite()
            && self.nodes > UNPRUNED_NODES.0
            && !self.nodes.is_multiple_of(UNPRUNED_NODES.1);
        if has_tailed_off || (is_idle && !self.is_root) || (is_outdone && self.is_root) || is_used_up {
            return None;
        }
        let first = || if self.is_root || self.dense_cuts.is_due() { Effort::Full } else { Effort::Basic };
        let effort = *self.effort.get_or_insert_with(first);
        Some(if split_gain.is_some() && !self.is_root { Effort::Basic } else { effort })
    }

    /// The node's bound after its first round.
    pub fn early_bound(&self) -> Option<f64> {
        self.bounds.get(1).copied()
    }

    pub fn has_begun(&self) -> bool {
        !self.bounds.is_empty()
    }

    /// Leaves a node at its last bound, and makes ready for the next.
    pub fn leave(&mut self, last: Option<f64>, cutoff: f64, is_next_root: bool) {
        if let (Some(Effort::Full), false, [first, ..]) = (self.effort.take(), self.is_root, &self.bounds[..])
        {
            let last = last.unwrap_or(self.bounds[self.bounds.len() - 1]);
            self.dense_cuts.record(last - first > PAYING_SHARE * gap_to(cutoff, *first));
        }
        self.nodes += usize::from(self.has_begun());
        self.bounds.clear();
        self.is_root = is_next_root;
    }
}

/// Waits ever longer after failures, and ever shorter after successes.
#[derive(Clone, Debug)]
pub(crate) struct Backoff {
    interval: f64,
    longest: f64,
    waited: f64,
}

impl Backoff {
    pub fn up_to(longest: f64) -> Self {
        Self { interval: 1.0, longest, waited: 0.0 }
    }

    /// Counts one chance, and says whether to take it.
    pub fn is_due(&mut self) -> bool {
        self.waited += 1.0;
        let is_due = self.waited >= self.interval.floor();
        self.waited = if is_due { 0.0 } else { self.waited };
        is_due
    }

    pub fn record(&mut self, has_paid: bool) {
        self.interval = (self.interval * if has_paid { 0.5 } else { 1.5 }).clamp(1.0, self.longest);
    }
}
