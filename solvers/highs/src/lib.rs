//! Solves problems with set functions on HiGHS, which needs no licence.

mod affinity;
mod column_lp;
mod driver;
mod ffi;
mod hosted;
mod lp;
mod mip;
mod mip_run;
mod plugin;
mod polar;

pub use driver::{engine, solve};
pub use ffi::instance::highs_version;
/// The crate whose models a [`Plugin`] takes.
pub use highs;
pub use plugin::{Plugin, Solved};
pub use polar::{PolarCut, polar_cut};

/// What polarcut's own crates share. It can change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::driver::strengthen;
    pub use crate::ffi::extract::option_names;
    pub use crate::ffi::instance::Setting;
    pub use crate::hosted::{completed, solve_model};
}

/// The manual's Rust snippets.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/solvers.md")]
#[doc = include_str!("../../../docs/recipes.md")]
#[doc = include_str!("../../../docs/cuts.md")]
#[doc = include_str!("../../../docs/architecture.md")]
struct Manual;
