//! Cuts for nonlinear functions of binaries in branch-and-cut. This crate knows no solver and does no I/O.
//!
//! State a [`Problem`] from [`Function`]s and hand it to `polarcut-highs`, or put a [`Function`] into a model of
//! your own through the `Plugin` of `polarcut-highs` or `polarcut-gurobi`. For any other solver, a [`Callback`]
//! turns points into cuts.

// The layers, each of which may use only those before it. tests/architecture.rs reads this list.
mod numerics;

mod function;

mod problem;

mod detect;

mod presolve;

#[doc(hidden)]
mod cuts;

#[doc(hidden)]
mod relaxation;

mod quadratic;
#[doc(hidden)]
mod search;

mod callback;

pub use callback::{Callback, Extension};
pub use function::{Curvature, Curve, Expression, Function, Oracle, OracleResult, Term};
pub use numerics::{Error, Result, Row, Status};
pub use problem::{
    Cone, Constraint, Cuts, Driver, Options, Outcome, Problem, Progress, Sense, Variable, Violation,
};

/// What polarcut's own crates share. It can change in any release.
#[doc(hidden)]
pub mod internal {
    /// For a host with callbacks.
    pub use crate::callback::{Claim, Node};
    pub use crate::numerics::{Clock, readable};
    /// For a reader, or a host without them.
    pub use crate::problem::{Formula, Formulas, Link, Polynomial, Rule, StatedModel, StatedRow};
    /// For the benchmark of the kernels.
    pub use crate::quadratic::node_kernels;
    pub use crate::require;
    /// For the test that each of them fires.
    pub use crate::search::techniques;
    /// For a solver that bounds nodes.
    pub use crate::search::{Answer, Master, NodeBound, Rival, Search, Subproblem, Verdict};
}

// The tests in src/ share their generator with those that see the crate from outside.
#[cfg(test)]
extern crate self as polarcut;
#[cfg(test)]
#[allow(missing_docs, clippy::field_reassign_with_default)]
#[path = "../tests/support/mod.rs"]
mod support;
