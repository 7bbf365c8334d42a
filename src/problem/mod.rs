//! The solver-neutral problem, the judge of its solutions, and the options and the outcome of a solve.

mod digest;
mod judge;
#[doc(hidden)]
mod link;
mod model;
mod options;
mod outcome;
#[doc(hidden)]
mod polynomial;
#[doc(hidden)]
mod quadratic;
mod statement;

pub(crate) use judge::Judge;
pub use judge::Violation;
pub use link::Link;
pub use model::{Cone, Constraint, Problem, Sense, Variable};
pub(crate) use options::Goals;
pub use options::{Cuts, Driver, Options};
pub use outcome::{Outcome, Progress};
pub(crate) use outcome::{Tally, relative_gap};
pub use polynomial::{Polynomial, QuadraticRow};
pub use quadratic::QuadraticModel;
pub(crate) use statement::Statement;
