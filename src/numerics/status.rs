//! How a search ends.

use serde::{Deserialize, Serialize};

use super::text::named;

/// Why the search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The solution is within the requested gap of the bound, or within 1e-9 of it.
    Optimal,
    /// No solution exists.
    Infeasible,
    /// Solutions exist with arbitrarily good objective.
    Unbounded,
    /// Time ran out.
    TimeLimit,
    /// The node limit was reached.
    NodeLimit,
    /// The user stopped the search.
    Interrupted,
    /// Rounding errors keep the gap open. The solution and the bound still hold.
    NumericalTrouble,
    /// No solution beats the host's cutoff or objective limit. There may be worse ones.
    Cutoff,
    /// The solution or the bound has reached the value at which the host was to stop.
    ObjectiveLimit,
    /// The host's limit on the number of solutions was reached.
    SolutionLimit,
    /// The host's limit on work, iterations or restarts was reached.
    WorkLimit,
    /// The host's limit on memory was reached.
    MemoryLimit,
    /// The host was asked for a local answer, which proves nothing.
    Local,
}

named! {
    Status, "a status", Optimal = "optimal", Infeasible = "infeasible", Unbounded = "unbounded", TimeLimit = "time_limit",
    NodeLimit = "node_limit", Interrupted = "interrupted", NumericalTrouble = "numerical_trouble", Cutoff = "cutoff",
    ObjectiveLimit = "objective_limit", SolutionLimit = "solution_limit", WorkLimit = "work_limit",
    MemoryLimit = "memory_limit", Local = "local"
}
