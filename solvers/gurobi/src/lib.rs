//! Set functions in Gurobi, through the `grb` crate. Turn on the feature `gurobi12`.
//!
//! This crate only translates; [`polarcut::Callback`] decides. Its own tests run against a double of Gurobi's C API.

#![cfg(feature = "gurobi12")]

mod hook;
mod plugin;
mod solve;

/// The crate whose models a [`Plugin`] takes.
pub use grb;
pub use hook::Hook;
pub use plugin::{Plugin, Solved};
#[doc(hidden)]
pub use solve::solve;

use grb::expr::LinExpr;

/// Turns Gurobi's errors into polarcut's.
trait Refusal<T> {
    fn refused(self) -> polarcut::Result<T>;
}

impl<T> Refusal<T> for grb::Result<T> {
    fn refused(self) -> polarcut::Result<T> {
        self.map_err(|cause| polarcut::Error::Solver(format!("Gurobi: {cause}")))
    }
}

fn sum(entries: &[(usize, f64)], variables: &[grb::Var]) -> LinExpr {
    let mut sum = LinExpr::new();
    entries.iter().for_each(|&(column, a)| _ = sum.add_term(a, variables[column]));
    sum
}
