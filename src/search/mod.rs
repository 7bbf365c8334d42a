//! Branch-and-cut over a trait for the node's bound. It knows no solver.

mod bound;
mod bounder;
mod branching;
mod certificate;
mod conic;
mod conic_bound;
mod convexify;
mod cutting;
mod diving;
mod dominance;
mod heuristics;
mod incumbent;
mod journal;
mod lattice;
mod limits;
mod local_search;
mod master;
mod probing;
mod propagate;
mod queue;
mod rival;
mod root;
mod rounds;
mod state;
mod tightening;
mod tree;
#[cfg(test)]
mod validity;
mod worker;

pub use bound::{Answer, NodeBound, Subproblem, Verdict};
pub use master::Master;
pub use rival::Rival;
pub(crate) use rounds::CutRounds;
pub use state::Search;
