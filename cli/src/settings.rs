//! The flags that `solve` and `bench` share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use polarcut::internal::require;
use polarcut::{Cuts, Driver, Error, Options, Outcome, Parameters, Problem};
use serde::{Deserialize, Serialize};

use crate::failure::INTERRUPTED;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Backend {
    Highs,
    Gurobi,
    // These are only in logs that Python writes.
    #[value(skip)]
    Scip,
    #[value(skip)]
    Cplex,
    #[value(skip)]
    Xpress,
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
    /// Run Gurobi as the paper does: one thread, no presolve and no heuristics
    #[arg(long)]
    #[serde(default)]
    pub paper_settings: bool,
    /// Set a parameter, such as dominance=off; `polarcut parameters` lists them
    #[arg(long = "set", value_name = "NAME=VALUE")]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<String>,
}

/// The table that `polarcut parameters` prints.
pub fn parameter_table() -> String {
    let line = |name, default, range, purpose| format!("{name:<22}{default:<9}{range:<15}{purpose}\n");
    let rows = Parameters::TABLE.iter().map(|row| line(row.name, row.default, row.range, row.purpose));
    line("name", "default", "range", "purpose") + &String::from_iter(rows)
}

impl Settings {
    pub fn options(&self, cuts: Cuts, interrupt: &Arc<AtomicBool>) -> polarcut::Result<Options> {
        let is_gurobi = self.backend == Backend::Gurobi;
        require!(
            !is_gurobi || cfg!(feature = "gurobi-backend"),
            "this polarcut was built without Gurobi; set GUROBI_HOME and run, in its source folder: \
                 cargo install --path cli --features gurobi"
        );
        require!(is_gurobi || !self.paper_settings, "--paper-settings needs --backend gurobi");
        require!(!is_gurobi || self.driver == Driver::Auto, "--driver is for HiGHS only");
        let mut options = Options::default();
        (options.cuts, options.driver, options.gap, options.threads) =
            (cuts, self.driver, self.gap, self.threads);
        (options.time_limit, options.node_limit) = (self.time_limit, self.node_limit);
        options.interrupt = interrupt.clone();
        for setting in &self.parameters {
            let malformed = || Error::Input(format!("--set takes NAME=VALUE, not {setting:?}"));
            let (name, value) = setting.split_once('=').ok_or_else(malformed)?;
            options.parameters.set(name, value)?;
        }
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
            self.paper_settings.then(|| "the paper's settings".into()),
        ];
        parts.into_iter().flatten().chain(self.parameters.clone()).collect::<Vec<_>>().join(", ")
    }

    pub fn solver_version(&self) -> String {
        #[cfg(feature = "gurobi-backend")]
        if self.backend == Backend::Gurobi {
            let (major, minor, patch) = polarcut_gurobi::grb::version();
            return format!("Gurobi {major}.{minor}.{patch}");
        }
        format!("HiGHS {}", polarcut_highs::highs_version())
    }

    pub fn solve(&self, problem: &Problem, options: &Options) -> polarcut::Result<Outcome> {
        #[cfg(feature = "gurobi-backend")]
        if self.backend == Backend::Gurobi {
            return polarcut_gurobi::solve(problem, options, self.paper_settings);
        }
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
