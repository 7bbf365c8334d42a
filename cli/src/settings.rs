//! The flags that `solve` and `bench` share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use polarcut::{Cuts, Driver, Options, Outcome, Problem};
use serde::{Deserialize, Serialize};

use crate::failure::INTERRUPTED;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Backend {
    Highs,
    Gurobi,
}

#[derive(Clone, Debug, PartialEq, clap::Args, Serialize, Deserialize)]
pub struct Settings {
    /// The solver underneath
    #[arg(long, value_enum, default_value = "highs")]
    pub backend: Backend,
    /// How HiGHS is driven: auto, tree or mip
    #[arg(long, default_value = "auto")]
    pub driver: Driver,
    /// Stop after this many seconds
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    pub time_limit: Option<f64>,
    /// Stop after this many nodes
    #[arg(long, value_name = "N")]
    pub node_limit: Option<u64>,
    /// The relative gap that counts as optimal
    #[arg(long, default_value = "1e-4", allow_negative_numbers = true)]
    pub gap: f64,
    /// Threads for each search
    #[arg(long, value_name = "N", default_value = "1")]
    pub threads: usize,
}

impl Settings {
    pub fn options(&self, cuts: Cuts, interrupt: &Arc<AtomicBool>) -> polarcut::Result<Options> {
        polarcut::internal::require!(
            self.backend == Backend::Highs,
            "this polarcut was built without Gurobi"
        );
        let mut options = Options::default();
        (options.cuts, options.driver, options.gap, options.threads) =
            (cuts, self.driver, self.gap, self.threads);
        (options.time_limit, options.node_limit) = (self.time_limit, self.node_limit);
        options.interrupt = interrupt.clone();
        options.validate().map(|()| options)
    }

    /// The limits, and whatever else differs from the default.
    pub fn describe(&self) -> String {
        let parts = [
            Some(self.time_limit.map_or("no time limit".into(), |seconds| format!("limit {seconds} s"))),
            self.node_limit.map(|nodes| format!("{nodes} nodes")),
            (self.driver != Driver::Auto).then(|| format!("driver {}", self.driver)),
            (self.gap != Options::default().gap).then(|| format!("gap {}", self.gap)),
            (self.threads > 1).then(|| format!("{} threads", self.threads)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    pub fn solver_version(&self) -> String {
        format!("HiGHS {}", polarcut_highs::highs_version())
    }

    pub fn solve(&self, problem: &Problem, options: &Options) -> polarcut::Result<Outcome> {
        polarcut_highs::solve(problem, options)
    }
}

/// The first Ctrl-C sets the flag, and the second ends the program.
pub fn catch_interrupts(flag: &Arc<AtomicBool>) {
    let flag = flag.clone();
    let handler = move || {
        if flag.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED.into());
        }
    };
    if let Err(cause) = ctrlc::set_handler(handler) {
        log::warn!("Ctrl-C will not keep the best solution: {cause}");
    }
}
