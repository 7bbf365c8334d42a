//! polarcut's own search: a portfolio of subsolvers. It knows no LP or MIP solver.

mod best;
mod bound;
mod branch;
mod export;
mod fraction;
mod heuristics;
mod plan;
mod portfolio;
mod propagate;
mod report;
mod separate;
mod solution;
mod solve;
mod subsolvers;
mod tree;
#[cfg(test)]
mod validity;

pub use best::solve;
pub use bound::solver::{Answer, NodeBound, Subproblem, Verdict};
pub use export::{strengthened, structure, techniques};
pub use plan::{Engine, engine};
pub(crate) use portfolio::scheduler::{Lane, Role, Scheduler};
pub use portfolio::subsolver::{State, Subsolver, Turn};
pub(crate) use propagate::propagator::Propagator;
pub(crate) use separate::rounds::CutRounds;
pub use solution::incumbent::outcome_of;
pub(crate) use solve::Search;
pub use subsolvers::master::Master;
