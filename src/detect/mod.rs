//! From what a file or a host states, in rows, quadratics, formulas and choices, to a problem of terms and cones.

mod choices;
mod cones;
mod definitions;
mod detector;
mod discrete;
mod form;
mod model;
mod operators;
mod quadratic;
mod rows;
mod squares;
