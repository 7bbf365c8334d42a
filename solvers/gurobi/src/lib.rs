//! Set functions in Gurobi, through the `grb` crate. Turn on the feature `gurobi10`, `gurobi11` or `gurobi12`.
//!
//! This crate only translates; [`polarcut::Session`] decides. Its own tests run against a double of Gurobi's C API.

#![cfg(feature = "adapter")]

mod adapter;
mod convert;
mod ending;
mod hook;
mod parameters;
mod plugin;
mod read;
mod solve;

/// The crate whose models a [`Plugin`] takes.
pub use grb;
pub use hook::Hook;
pub use plugin::{Plugin, Solved, optimize};
#[doc(hidden)]
pub use solve::solve;
