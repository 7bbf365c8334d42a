//! The solver-free parts of a search: bounds, propagation, solutions and pacing.

mod clock;
mod convexify;
mod domain;
mod dominance;
mod incumbent;
mod lattice;
mod local_search;
mod minorant;
mod pacing;
mod propagate;

pub use clock::Clock;
pub use domain::Domain;
pub(crate) use dominance::Marginals;
pub use incumbent::Incumbent;
pub use lattice::Lattice;
pub use local_search::LocalSearch;
pub use minorant::Minorant;
pub use pacing::{Backoff, Rounds, gap_to};
pub use propagate::Propagator;
