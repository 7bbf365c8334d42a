//! Finds set functions and cones in a model that states neither.

mod cones;
mod rotate;
mod rows;
mod squares;

pub(crate) use cones::cones_to_terms;
pub(crate) use rotate::rotate_cones;
