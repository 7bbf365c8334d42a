//! What a tree needs from a bound on a selection.

use super::row_lp::RowLp;
use crate::numerics::{Clock, Finding, Result, Subcube};

pub(crate) struct Goal<'a> {
    /// Only a solution that is worth more is of use.
    pub least: f64,
    /// The best solution so far. Empty if there is none.
    pub best: &'a [bool],
    pub clock: &'a Clock,
}

impl Goal<'_> {
    /// Takes a bound on the node's worth, which the LP's last solve gave, and decides items by its reduced costs.
    /// Returns how many, or `None` if the node is of no use.
    pub(super) fn apply<S>(&self, most: f64, lp: &mut RowLp, node: &mut Subcube<S>) -> Option<usize> {
        node.bound = node.bound.max(-most);
        (-node.bound > self.least).then(|| lp.fix(most, self.least, &mut node.fixings))
    }
}

/// Each thread has a copy of its own.
pub(crate) trait SelectionBound: Clone + Send {
    /// The default is a cold start.
    type Start: Clone + Default + Send;

    /// Tightens the node's bound, which is of minus its worth, and decides items whose other value would miss the goal.
    /// `None` if the whole node misses it. The LP is loaded with the node, which has free items, and takes the effort.
    fn bound(
        &mut self,
        node: &mut Subcube<Self::Start>,
        lp: &mut RowLp,
        goal: &Goal,
    ) -> Result<Option<Finding>>;

    /// The relaxation's point, if the method has one.
    fn shares(start: &Self::Start) -> Option<&[f32]>;

    fn bytes(start: &Self::Start) -> usize;
}
