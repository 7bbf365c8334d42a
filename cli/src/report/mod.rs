//! `polarcut report`: run logs as tables and plots.

mod chart;
mod experiment;
mod html;
mod plots;
mod render;
mod statistics;
mod tables;

use std::path::PathBuf;

use polarcut::Error;
use polarcut::internal::require;
use polarcut_models::internal::write_atomically;

use crate::failure::{Result, print, require_safe_output};
use crate::runs::{self, Run};
use experiment::experiments;
use plots::{Focus, plots};
pub use render::Style;
use tables::Layout;

#[derive(clap::Args)]
pub struct Report {
    /// Logs of polarcut bench or polarcut.compare
    #[arg(required = true, value_name = "RUNS.jsonl")]
    logs: Vec<PathBuf>,
    /// How to print the tables
    #[arg(long, value_enum, default_value = "table")]
    format: Style,
    /// Which tables to print
    #[arg(long, value_enum, default_value = "words")]
    layout: Layout,
    /// Also write one page with tables and plots
    #[arg(long, value_name = "OUT.html")]
    html: Option<PathBuf>,
    /// Also write each plot into this folder
    #[arg(long, value_name = "FOLDER")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    focus: Focus,
}

pub fn terminal_text(runs: &[Run]) -> String {
    Style::Table.text(Layout::Words, &experiments(runs))
}

pub fn html_fragment(runs: &[Run]) -> Result<String> {
    Ok(html::fragment(&experiments(runs), Layout::Words, &Focus::default())?)
}

fn require_known(name: &str, experiments: &[experiment::Experiment]) -> polarcut::Result<()> {
    let names = || experiments.iter().flat_map(|experiment| experiment.instances.keys());
    require!(
        names().any(|own| own == name),
        "--instance: no run is on {name:?}; the first is on {:?}",
        names().next().map_or("", |own| own)
    );
    Ok(())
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
        self.focus.instance.iter().try_for_each(|name| require_known(name, &experiments))?;
        if let Some(output) = &self.html {
            require_safe_output(output, &self.logs)?;
            write_atomically(output, &html::page(&html::fragment(&experiments, self.layout, &self.focus)?))?;
        }
        if let Some(folder) = &self.svg {
            std::fs::create_dir_all(folder)
                .map_err(|cause| Error::Input(format!("{}: {cause}", folder.display())))?;
            for (number, experiment) in (1..).zip(&experiments) {
                for plot in plots(experiment, &self.focus) {
                    let output = folder.join(format!("{number}-{}.svg", plot.name));
                    require_safe_output(&output, &self.logs)?;
                    write_atomically(&output, &plot.svg()?)?;
                }
            }
        }
        print(&self.format.text(self.layout, &experiments))
    }
}
