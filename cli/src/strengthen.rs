//! `polarcut strengthen`.

use std::path::PathBuf;

use polarcut::Options;
use polarcut_highs::internal::strengthen;
use polarcut_models::internal::{display_name, input_files, model_format, model_text, write_atomically};
use polarcut_models::read_problem;

use crate::failure::{Result, print, require_safe_output};

#[derive(clap::Args)]
pub struct Strengthen {
    /// A problem file or a model, also as .gz; - is standard input
    file: PathBuf,
    /// The model to write
    #[arg(long, short, value_name = "OUT.lp|OUT.mps")]
    output: PathBuf,
    /// Leave out the ladders, and the binaries that they add
    #[arg(long)]
    no_ladders: bool,
    /// Seconds for finding cuts
    #[arg(long, value_name = "S", default_value = "60", allow_negative_numbers = true)]
    time_limit: f64,
}

impl Strengthen {
    pub fn run(self) -> Result<()> {
        let mut options = Options::default();
        options.time_limit = Some(self.time_limit);
        options.validate()?;
        require_safe_output(&self.output, &input_files(&self.file))?;
        let (format, problem) = (model_format(&self.output)?, read_problem(&self.file)?);
        let (stronger, cuts) = strengthen(&problem, !self.no_ladders, &options)
            .map_err(|error| error.at(display_name(&self.file)))?;
        write_atomically(&self.output, &model_text(&stronger, format)?)?;
        let (columns, cones) = (stronger.variables.len() - problem.variables.len(), stronger.cones.len());
        print(&format!(
            "wrote {}: cuts {cuts}, new variables {columns}, cones {cones}\n",
            self.output.display()
        ))
    }
}
