//! A user's own submodular or supermodular function: its calls are guarded, saved and checked.

mod calls;
mod interface;
mod kind;
mod watch;

pub use interface::{Curvature, Oracle, OracleResult};
