//! Problem files, model files and instance generators for polarcut.

mod families;
#[doc(hidden)]
mod format;
mod json;
mod limits;
mod output;
mod read;
mod solution;
mod source;
mod write;

pub use families::{Family, Recipe};
pub use read::read_problem;
pub use solution::read_solution;

/// What polarcut's own crates share. It can change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::format::Format;
    pub use crate::json::schema;
    pub use crate::output::write_atomically;
    pub use crate::read::{
        Content, NlModel, checksum, input_files, nl_sizes, parse, parse_nl, read_content, read_nl,
        read_problem_within,
    };
    pub use crate::solution::{named_values, parse_solution, ranked_solutions, solution_text};
    pub use crate::source::{decode, display_name, read_text};
    pub use crate::write::{model_format, model_text};
}
