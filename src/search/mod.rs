//! Branch-and-cut over a trait for the node's bound. It knows no solver.

mod bound;
mod bounder;
mod branching;
mod certificate;
mod conic;
mod conic_bound;
mod contenders;

mod cutting;
mod diving;
mod dominance;
mod gaps;
mod heuristics;
mod incumbent;
mod item_tree;
mod journal;
mod known;
mod lattice;
mod limits;
mod local_search;
mod master;
mod overview;
mod polish;
mod probing;
mod propagate;
mod queue;
mod race;
mod rival;
mod root;
mod rounds;
mod state;
mod tabu_runs;
mod threads;
mod tightening;
mod tree;
#[cfg(test)]
mod validity;
mod worker;

pub use bound::{Answer, NodeBound, Subproblem, Verdict};
pub use journal::techniques;
pub use master::Master;
pub use rival::Rival;
pub(crate) use rounds::CutRounds;
pub use state::Search;
