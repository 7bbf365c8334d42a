//! Finds set functions and cones in a model that states neither.

mod model;

pub use model::{Polynomial, QuadraticModel, QuadraticRow};

use crate::{Cone, Problem, Result};
pub(crate) fn cones_to_terms(_: &mut Problem) -> Result<Vec<Cone>> {
    Ok(vec![])
}
