//! Settings of a solve, each with its default.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::parameters::Parameters;
use crate::numerics::{Clock, Result, named, require};

/// The relative gap at which Gurobi and HiGHS stop.
const DEFAULT_GAP: f64 = 1e-4;

/// Which cuts are separated at fractional points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Cuts {
    /// The paper's baseline: its convex formulation, and only what correctness needs at integer points.
    None,
    /// The baseline plus polar and Nemhauser–Wolsey cuts.
    Paper,
    /// Every cut, with branching on aggregates and dominance.
    #[default]
    All,
}
named!(Cuts, "cuts", None = "none", Paper = "paper", All = "all");

/// How HiGHS is driven.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Driver {
    /// Chosen by the problem's structure.
    #[default]
    Auto,
    /// polarcut's own branch-and-cut over HiGHS's simplex method.
    Tree,
    /// Root cuts, then HiGHS's MIP solver until its solution satisfies the terms.
    Mip,
}
named!(Driver, "driver", Auto = "auto", Tree = "tree", Mip = "mip");

/// Settings of a solve. Start from `Options::default()` and assign fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Which cuts to separate. Default: all.
    pub cuts: Cuts,
    /// How HiGHS is driven. Default: auto.
    pub driver: Driver,
    /// Seconds of wall-clock time for the whole solve. Default: no limit.
    pub time_limit: Option<f64>,
    /// Branch-and-bound nodes. Default: no limit.
    pub node_limit: Option<u64>,
    /// The relative gap at which a solution counts as optimal. Default: 1e-4.
    pub gap: f64,
    /// Threads for the search. Default: 1.
    pub threads: usize,
    /// Set this from any thread to stop the solve and keep its best solution.
    pub interrupt: Arc<AtomicBool>,
    /// A solution to start from, with one value for each variable. Ignored if infeasible.
    pub start: Option<Vec<f64>>,
    /// How many of the best solutions to find, for [`Outcome::solutions`](crate::Outcome::solutions). They differ in their
    /// integers, and each takes a further solve within the same limits. Default: 1.
    pub best: usize,
    /// A feasible solution. The solve fails with [`Error::InvalidCut`](crate::Error::InvalidCut) if a cut, a local row or a bound removes it.
    pub debug_solution: Option<Vec<f64>>,
    /// Switches for the techniques, and their numbers.
    pub parameters: Parameters,
    /// Further reasons to stop. Default: none.
    pub goals: Goals,
}

/// What ends a search early. Values are in the problem's own sense.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Goals {
    /// A solution this near the bound is optimal.
    pub absolute_gap: f64,
    /// A solution better than this is good enough.
    pub target: Option<f64>,
    /// A solution worse than this is of no interest.
    pub cutoff: Option<f64>,
    /// How many ever better solutions are enough.
    pub solutions: Option<u64>,
    /// Whether the search is one step of another, whose log stands for it.
    pub is_step: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            cuts: Cuts::default(),
            driver: Driver::default(),
            time_limit: None,
            node_limit: None,
            gap: DEFAULT_GAP,
            threads: 1,
            interrupt: Arc::default(),
            start: None,
            best: 1,
            debug_solution: None,
            parameters: Parameters::default(),
            goals: Goals::default(),
        }
    }
}

impl Options {
    /// A clock for the time limit and the interrupt, which starts now.
    #[doc(hidden)]
    pub fn start_clock(&self) -> Clock {
        Clock::start(self.time_limit, self.interrupt.clone())
    }

    /// The parameters, with those off that the choice of cuts rules out.
    pub(crate) fn techniques(&self) -> Parameters {
        let on = if self.cuts == Cuts::All { self.parameters } else { self.parameters.as_in_the_paper() };
        Parameters { find_customers: on.find_customers && self.driver != Driver::Mip, ..on }
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        require!((0.0..=1.0).contains(&self.gap), "the gap must lie between 0 and 1, found {}", self.gap);
        let seconds = self.time_limit.unwrap_or(0.0);
        require!(seconds >= 0.0, "the time limit must be nonnegative, found {seconds}");
        require!(self.best >= 1, "the number of best solutions must be at least 1");
        let threads = self.threads;
        require!((1..=256).contains(&threads), "threads must lie between 1 and 256, found {threads}");
        Ok(())
    }
}
