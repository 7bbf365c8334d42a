//! The choice of a branch.

pub(crate) mod brancher;
pub(crate) mod node;
