//! Problem files, model files and instance generators for polarcut.

mod json;
mod limits;
mod output;
mod read;
mod solution;
mod source;

pub use read::read_problem;
pub use solution::read_solution;

/// What polarcut's own crates share. It can change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::json::schema;
    pub use crate::output::write_atomically;
    pub use crate::solution::{named_values, solution_text};
    pub use crate::source::{decode, display_name, read_text};
}
