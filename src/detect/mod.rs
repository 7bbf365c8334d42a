//! From what a file or a host states, in rows, quadratics, formulas and choices, to a problem of terms and cones.

mod attempt;
mod choices;
mod cones;
mod curves;
mod definitions;
mod detector;
mod discrete;
mod form;
mod model;
mod operators;
mod products;
mod quadratic;
mod quotients;
mod rows;
mod squares;
