//! The run log and its report, for `polarcut.compare` in Python. Runs cross as JSON text.

use std::fs::File;
use std::path::PathBuf;

use polarcut::Error;

use crate::failure::{Failure, Result, require_safe_output};
use crate::report;
use crate::runs::{self, Run};

/// A log that is open for appending.
pub struct HostRuns {
    path: PathBuf,
    file: File,
}

fn plain<T>(result: Result<T>) -> polarcut::Result<T> {
    result.map_err(|failure| match failure {
        Failure::Library(error) => error,
        other => Error::Input(other.to_string()),
    })
}

fn parsed(line: &str) -> polarcut::Result<Run> {
    runs::parse(line)?.ok_or_else(|| Error::Input("a run is incomplete".into()))
}

impl HostRuns {
    /// Also returns the runs that the log holds.
    pub fn open(path: PathBuf) -> polarcut::Result<(Self, Vec<String>)> {
        require_safe_output(&path, &[])?;
        let (logged, file) = plain(runs::open(&path))?;
        Ok((Self { path, file }, logged.iter().map(|run| serde_json::json!(run).to_string()).collect()))
    }

    /// Writes one run.
    pub fn append(&self, line: &str) -> polarcut::Result<()> {
        plain(runs::append(&self.file, &self.path, &parsed(line)?))
    }

    /// The report as text and as a part of a web page, and how two runs disagree, if any do.
    pub fn report(lines: &[String]) -> polarcut::Result<(String, String, Option<String>)> {
        let runs = lines.iter().map(|line| parsed(line)).collect::<polarcut::Result<Vec<_>>>()?;
        let disagreement = runs::require_agreement(&runs).err().map(|failure| failure.to_string());
        Ok((report::terminal_text(&runs), plain(report::html_fragment(&runs))?, disagreement))
    }
}
