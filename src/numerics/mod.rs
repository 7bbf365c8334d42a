//! Rows, domains, sums, tolerances, errors and the clock.

mod affine;
mod bisection;
mod bits;
mod box_simplex;
#[doc(hidden)]
mod clock;
mod domain;
pub(crate) mod elementary;
mod error;
mod propagation;
mod registers;
mod row;
mod status;
mod subcube;
mod sum;
#[cfg(test)]
mod tests;
mod text;
pub(crate) mod tolerance;
mod turns;

pub(crate) use affine::Affine;
pub(crate) use bisection::last_where;
pub(crate) use bits::{index_of, span, subsets};
pub(crate) use box_simplex::BoxSimplex;
pub use clock::Clock;
pub(crate) use domain::Domain;
pub use error::{Error, Result};
pub(crate) use error::{require, require_finite};
pub(crate) use propagation::{Ranges, propagate_row};
pub(crate) use registers::RegisterGuard;
pub use row::Row;
pub use status::Status;
pub(crate) use subcube::{Finding, Subcube};
pub(crate) use sum::{
    Sum, accurate_sum, common_divisor, largest_size, merge_entries, scale_to, whole_divisor,
};
pub(crate) use text::named;
pub use text::readable;
pub(crate) use turns::Turns;
