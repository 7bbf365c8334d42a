//! Cuts for nonlinear functions of binaries in branch-and-cut. This crate knows no solver and does no I/O.
//!
//! State a [`Problem`] from [`Function`]s and hand it to `polarcut-highs`, or put a [`Function`] into a model of
//! your own through the `Plugin` of `polarcut-highs` or `polarcut-gurobi`. For any other solver, a [`Callback`]
//! turns points into cuts.

mod callback;
#[doc(hidden)]
mod cuts;
#[doc(hidden)]
mod detect;
mod error;
mod function;
#[doc(hidden)]
mod link;
mod options;
mod outcome;
mod problem;
#[doc(hidden)]
mod relaxation;
#[doc(hidden)]
mod search;
mod sum;

pub use callback::{Callback, Extension};
pub use error::{Error, Result};
pub use function::{Curvature, Function, Oracle, OracleResult};
pub use options::{Cuts, Driver, Options};
pub use outcome::{Outcome, Progress, Status};
pub use problem::{Cone, Constraint, Expression, Problem, Sense, Term, Variable, Violation};
pub use relaxation::Row;

/// What polarcut's own crates share. It can change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::callback::{Claim, Node, Reply};
    pub use crate::cuts::polar::PolarKernel;
    pub use crate::cuts::{Cut, Effort, Family, Separator, Split};
    pub use crate::link::Link;
    pub use crate::outcome::{Tally, relative_gap};
    pub use crate::problem::{
        Polynomial, QuadraticModel, QuadraticRow, Reduction, merge_entries, require_binary,
    };
    pub use crate::relaxation::{Layout, Relaxation, Row, TermReport};
    pub use crate::require;
    pub use crate::search::{
        Backoff, Clock, Domain, Incumbent, Lattice, LocalSearch, Minorant, Propagator, Rounds, gap_to,
    };
}
