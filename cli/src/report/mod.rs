//! `polarcut report`: run logs as the paper's tables.

mod html;
mod plots;
mod render;
mod statistics;

use std::path::PathBuf;

use polarcut::Error;
use polarcut_models::internal::write_atomically;

use crate::failure::{Result, print, require_safe_output};
use crate::runs::{self, Run};
use render::Style;
use statistics::experiments;

#[derive(clap::Args)]
pub struct Report {
    /// Logs of polarcut bench
    #[arg(required = true, value_name = "RUNS.jsonl")]
    logs: Vec<PathBuf>,
    /// How to print the tables
    #[arg(long, value_enum, default_value = "table")]
    format: Style,
    /// Also write one page with tables and plots
    #[arg(long, value_name = "OUT.html")]
    html: Option<PathBuf>,
}

pub fn terminal_text(runs: &[Run]) -> String {
    Style::Table.text(&experiments(runs))
}

impl Report {
    pub fn run(self) -> Result<()> {
        let runs =
            self.logs.iter().map(|path| runs::read(path)).collect::<polarcut::Result<Vec<_>>>()?.concat();
        if runs.is_empty() {
            return Err(Error::Input(format!("{}: there is no run to report", self.logs[0].display())).into());
        }
        runs::require_agreement(&runs)?;
        let experiments = experiments(&runs);
        if let Some(output) = &self.html {
            require_safe_output(output, &self.logs)?;
            write_atomically(output, &html::page(&experiments)?)?;
        }
        print(&self.format.text(&experiments))
    }
}
