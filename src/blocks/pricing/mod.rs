//! The cheapest pattern of a block at given prices, or a safe bound on it.

mod linear;
mod parts;
mod search;

pub(super) use parts::Rules;
pub(super) use search::{Priced, Pricing};
