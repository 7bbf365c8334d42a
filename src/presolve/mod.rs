//! Presolve: a stack of steps. Each rewrites a minimised problem, keeps its optimum, and leaves its way back.

mod binary_cones;
mod bound_rows;
mod curves;
mod customers;
mod diagonal;
mod domains;
mod fix;
mod forms;
mod idle;
mod levels;
mod ratios;
mod risks;
mod rotate;
mod scale;
mod shares;
mod stack;
mod step;
mod substitute;
mod symmetry;
#[cfg(test)]
mod tests;
mod variance;
mod whole_rows;

pub(crate) use binary_cones::cones_to_terms;
pub(crate) use diagonal::extract_diagonals;
pub(crate) use forms::absorb_forms;
pub(crate) use ratios::ratio_rows;
pub(crate) use stack::{Presolved, steps};
pub(crate) use whole_rows::WholeRow;
