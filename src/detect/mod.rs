//! Finds set functions and cones in a model that states neither.

mod cones;
mod model;
mod rows;
mod squares;

pub(crate) use cones::cones_to_terms;
pub use model::{Polynomial, QuadraticModel, QuadraticRow};
