//! How a search ends.

use serde::{Deserialize, Serialize};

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
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::TimeLimit => "time_limit",
            Self::NodeLimit => "node_limit",
            Self::Interrupted => "interrupted",
            Self::NumericalTrouble => "numerical_trouble",
        })
    }
}
