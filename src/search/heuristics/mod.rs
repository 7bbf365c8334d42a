//! Primal heuristics.

pub(super) mod assigning;
pub(crate) mod budget;
pub(crate) mod diving;
pub(crate) mod items;
pub(crate) mod iterated;
pub(crate) mod local_search;
pub(crate) mod rounding;
pub(super) mod swapping;
pub(crate) mod tabu;
