//! Set functions: their values, their restrictions, and their decompositions into pieces. Nothing here knows an LP.
//!
//! Each kind of function is one file that implements [`kind::SetFunction`] and adds its constructor to [`Function`].

mod aggregate;
mod algebra;
mod any_sum;
mod composite;
mod curve;
mod curved;
mod customer;
mod determinant;
mod expression;
mod form;
mod graph;
mod kind;
mod literals;
mod location;
mod market;
mod max;
mod oracle;
mod piece;
mod quadratic;
mod quotient;
mod ratio;
mod risk;
mod slot;
mod submodular;
mod survey;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use aggregate::Aggregate;
pub use algebra::Function;
pub use curve::Curve;
pub(crate) use curve::Shape;
pub(crate) use curved::Curved;
pub(crate) use customer::{Customer, Law};
pub(crate) use determinant::{Kernel, Method};
pub use expression::{Expression, Term};
pub(crate) use graph::Graph;
pub(crate) use kind::{Argument, Tracker};
pub(crate) use literals::Literals;
pub(crate) use location::CERTAIN;
pub(crate) use market::Market;
pub use oracle::{Curvature, Oracle, OracleResult};
pub(crate) use piece::{Bounded, Decomposition, Piece};
pub(crate) use quotient::Quotient;
pub(crate) use slot::Slot;
pub(crate) use submodular::Submodular;
