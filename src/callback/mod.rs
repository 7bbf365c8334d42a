//! The same relaxation inside another solver's branch-and-cut. Every decision of an adapter is made here.

mod declare;
mod detect;
mod events;
mod solve;
mod tie;
mod verdict;

pub use declare::{Callback, Extension};
pub use solve::Node;
pub use verdict::Claim;
