//! The effort of a heuristic that works on a node's LP, and so runs within the tree's turns.

use crate::search::portfolio::subsolver::Turn;

/// The first and the least share for a heuristic whose every try is cheap.
pub(crate) const CHEAP: (f64, f64) = (1.0, 0.02);

/// A share of the LP's effort. A success doubles it, and a failure halves it.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    name: &'static str,
    share: f64,
    least: f64,
    credit: f64,
}

impl Budget {
    pub fn new(name: &'static str, (share, least): (f64, f64)) -> Self {
        Self { name, share, least, credit: 0.0 }
    }

    pub fn earn(&mut self, effort: f64) {
        self.credit += self.share * effort;
    }

    pub fn is_due(&self) -> bool {
        self.credit >= 0.0
    }

    /// Runs the heuristic. Credit that it did not need is not saved up.
    pub fn spend<T>(&mut self, turn: &mut Turn, heuristic: impl FnOnce(&mut Turn) -> T) -> T {
        let (value, before) = (turn.incumbent.value, turn.spent.effort);
        let result = turn.crediting(self.name, heuristic);
        let effort = turn.spent.effort - before;
        self.credit = self.credit.min(effort) - effort;
        self.share =
            (self.share * if turn.incumbent.value < value { 2.0 } else { 0.5 }).clamp(self.least, 1.0);
        result
    }
}
