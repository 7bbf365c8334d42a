//! polarcut inside another solver's branch-and-cut. Every decision is made here, and an adapter only translates.

mod block_cuts;
mod curves;
mod declarations;
mod detect;
mod equal_blocks;
mod events;
mod face;
mod functions;
mod host;
mod ladder;
mod memory;
mod propagate;
mod session;
mod side_search;
mod takeover;
mod tie;
mod verdict;

pub use face::Callback;
pub use host::{Advice, Capabilities, Claim, Coverage, Extension, HostSettings, Node, Reply, Setup};
pub use session::Session;
