//! The log of a solve.

pub(crate) mod overview;
pub(crate) mod progress;
pub(crate) mod statistics;
