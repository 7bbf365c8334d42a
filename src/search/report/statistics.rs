//! What a search has spent, in all and by subsolver.

use std::collections::BTreeMap;

use crate::problem::Tally;
use crate::relaxation::Separator;

/// What one subsolver or heuristic cost and proved.
#[derive(Clone, Copy, Default)]
pub(crate) struct Account {
    /// Summed over its threads.
    pub seconds: f64,
    pub nodes: u64,
    /// Minimised.
    pub bound: Option<f64>,
}

#[derive(Clone, Default)]
pub struct Statistics {
    /// An estimate of seconds from counts of operations. No clock affects it, so runs repeat.
    pub effort: f64,
    pub nodes: u64,
    /// Of the simplex method.
    pub iterations: u64,
    pub(crate) open_nodes: Option<usize>,
    pub(crate) reductions: Tally,
    pub(crate) cuts: Tally,
    pub(crate) lp_seconds: f64,
    pub(crate) separation_seconds: f64,
    pub(crate) accounts: BTreeMap<&'static str, Account>,
}

impl Statistics {
    pub(crate) fn account(&mut self, name: &'static str) -> &mut Account {
        self.accounts.entry(name).or_default()
    }

    /// Moves the separator's counts and time here.
    pub(crate) fn take_cuts(&mut self, separator: &mut Separator) {
        self.cuts.absorb(&std::mem::take(&mut separator.counts));
        self.separation_seconds += std::mem::take(&mut separator.seconds);
    }

    /// Adds all but the effort, which depends on whether the two ran side by side.
    pub(crate) fn absorb(&mut self, other: &Self) {
        (self.nodes, self.iterations) = (self.nodes + other.nodes, self.iterations + other.iterations);
        self.open_nodes = other.open_nodes.or(self.open_nodes);
        self.reductions.absorb(&other.reductions);
        self.cuts.absorb(&other.cuts);
        self.lp_seconds += other.lp_seconds;
        self.separation_seconds += other.separation_seconds;
        other.accounts.iter().for_each(|(name, account)| self.account(name).seconds += account.seconds);
    }
}
