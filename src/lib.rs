//! Cuts for nonlinear functions of binaries in branch-and-cut. This crate knows no solver and does no I/O.
//!
//! State a [`Problem`] from [`Function`]s and hand it to `polarcut-highs`, or put a [`Function`] into a model of
//! your own through the `Plugin` of `polarcut-highs` or `polarcut-gurobi`. Any other solver gets the same through a
//! [`Session`], or just the cuts through a [`Callback`].

// The layers, each of which may use only those before it. tests/architecture.rs reads this list.
mod numerics;

mod function;

mod problem;

mod detect;

mod presolve;

mod cuts;

mod relaxation;

mod quadratic;

mod selection;

mod blocks;

#[doc(hidden)]
mod search;

mod callback;

pub use callback::{
    Advice, Callback, Capabilities, Claim, Coverage, Extension, HostSettings, Node, Reply, Session, Setup,
};
pub use function::{Curvature, Curve, Expression, Function, Oracle, OracleResult, Term};
pub use numerics::{Error, Result, Row, Status};
pub use problem::{
    Cone, Constraint, Cuts, Driver, Formula, Formulas, Goals, Options, Outcome, Parameter, Parameters,
    Polynomial, Problem, Progress, Rule, Sense, StatedModel, StatedRow, Variable, Violation,
};
pub use search::Engine;

/// What polarcut's own crates share. It can change in any release.
#[doc(hidden)]
pub mod internal {
    /// For a solver of master problems.
    pub use crate::blocks::{Column, ColumnLp, LpSolution};
    pub use crate::numerics::{Clock, readable};
    /// For a host without callbacks.
    pub use crate::problem::Link;
    /// For the benchmark of the kernels.
    pub use crate::quadratic::node_kernels;
    pub use crate::require;
    /// For the test that each of them fires.
    pub use crate::search::techniques;
    /// For a solver that bounds nodes.
    pub use crate::search::{
        Answer, Master, NodeBound, State, Subproblem, Subsolver, Turn, Verdict, engine, outcome_of, solve,
        strengthened, structure,
    };
}

// The tests in src/ share their generator with those that see the crate from outside.
#[cfg(test)]
extern crate self as polarcut;
#[cfg(test)]
#[allow(missing_docs, clippy::field_reassign_with_default)]
#[path = "../tests/support/mod.rs"]
mod support;
