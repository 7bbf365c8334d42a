//! `polarcut generate`.

use std::path::PathBuf;

use polarcut::internal::require;
use polarcut_models::internal::{Format, model_format, model_text, write_atomically};
use polarcut_models::{Family, Recipe};

use crate::failure::{Result, print, require_safe_output};

#[derive(clap::Args)]
pub struct Generate {
    /// quadratic, moments or fractional
    family: Family,
    /// The number of binaries [default: 200, 100 or 50, by family]
    #[arg(long)]
    n: Option<usize>,
    /// Between 0 and 1; the larger, the more submodular
    #[arg(long, default_value = "0.5", allow_negative_numbers = true)]
    lambda: f64,
    /// Of the random numbers
    #[arg(long, default_value = "0")]
    seed: u64,
    /// The weight of the linear reward [default: balances the nonlinear part]
    #[arg(long, allow_negative_numbers = true)]
    omega: Option<f64>,
    /// Take an n and an omega that give nearly the paper's root gaps
    #[arg(long, conflicts_with = "omega")]
    as_published: bool,
    /// A .json problem file, or the paper's formulation as .lp or .mps [default: JSON on standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the quadratic as its McCormick MILP instead of the MIQP
    #[arg(long, requires = "output")]
    linearize: bool,
}

impl Generate {
    pub fn run(self) -> Result<()> {
        let mut recipe = if self.as_published { Recipe::as_published } else { Recipe::new }(
            self.family,
            self.lambda,
            self.seed,
        );
        (recipe.n, recipe.omega) = (self.n.unwrap_or(recipe.n), self.omega.or(recipe.omega));
        let Some(output) = &self.output else { return print(&recipe.json()?) };
        require_safe_output(output, &[])?;
        Ok(write_atomically(output, &self.text(&recipe, output)?)?)
    }

    fn text(&self, recipe: &Recipe, output: &std::path::Path) -> polarcut::Result<String> {
        let (is_json, is_quadratic) = (
            Format::of_path(output).is_none_or(|format| format == Format::Json),
            self.family == Family::Quadratic,
        );
        require!(
            !self.linearize || (is_quadratic && !is_json),
            "--linearize is for the quadratic family as .lp or .mps"
        );
        if is_json {
            return recipe.json();
        }
        let (format, problem) = (model_format(output)?, recipe.problem()?);
        model_text(
            &if is_quadratic && !self.linearize { problem } else { problem.conic_formulation()? },
            format,
        )
    }
}
