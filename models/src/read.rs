//! Opens a problem.

use std::path::Path;

use polarcut::{Error, Problem, Result};

use crate::source::{display_name, read_text};

/// Reads a problem file. The path `-` is standard input.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem> {
    let path = path.as_ref();
    let read = || {
        crate::json::parse(&read_text(path)?, &|_| Err(Error::Input("model files are not supported".into())))
    };
    read()
        .and_then(|problem| problem.validate().map(|()| problem))
        .map_err(|error| error.at(display_name(path)))
}
