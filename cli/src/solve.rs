//! `polarcut solve` and `polarcut verify`.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use polarcut::{Cuts, Error, Outcome, Problem, Status};
use polarcut_models::internal::{
    display_name, input_files, named_values, read_problem_within, solution_text, write_atomically,
};
use polarcut_models::{read_problem, read_solution};
use serde_json::json;

use crate::failure::{INTERRUPTED, Result, print, require_safe_output};
use crate::settings::{Settings, catch_interrupts};

/// The summary lists at most this many variables.
const MOST_LISTED: usize = 20;

#[derive(clap::Args)]
pub struct Solve {
    /// A JSON, LP, MPS, NL, CBF or QPLIB file, also as .gz; - is standard input
    file: PathBuf,
    /// Which cuts to separate: none, paper or all
    #[arg(long, default_value = "all")]
    cuts: Cuts,
    #[command(flatten)]
    settings: Settings,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Write the best solution to this file
    #[arg(long, value_name = "OUT.sol")]
    solution: Option<PathBuf>,
    /// Fail, naming the culprit, if a cut or local row removes this feasible solution
    #[arg(long, value_name = "KNOWN.sol")]
    debug_solution: Option<PathBuf>,
}

impl Solve {
    pub fn run(self) -> Result<u8> {
        let mut options = self.settings.options(self.cuts, &Arc::default())?;
        catch_interrupts(&options.interrupt);
        let clock = options.start_clock();
        let problem = match read_problem_within(&self.file, &clock) {
            Err(Error::Stopped(status)) => {
                return self.conclude(&Problem::default(), &Outcome::new(status, None, None));
            }
            problem => problem?,
        };
        if let Some(output) = &self.solution {
            require_safe_output(output, &input_files(&self.file))?;
        }
        options.debug_solution =
            self.debug_solution.as_ref().map(|path| read_solution(path, &problem)).transpose()?;
        options.time_limit = options.time_limit.map(|_| clock.remaining());
        log::info!("polarcut {} on {}", env!("CARGO_PKG_VERSION"), self.settings.solver_version());
        log::info!("{}: {}", display_name(&self.file), describe(&problem));
        let outcome =
            self.settings.solve(&problem, &options).map_err(|error| error.at(display_name(&self.file)))?;
        self.conclude(&problem, &outcome)
    }

    fn conclude(&self, problem: &Problem, outcome: &Outcome) -> Result<u8> {
        // A failure to write either one must not lose the other.
        let written = match (&self.solution, outcome.objective.zip(outcome.values.as_ref())) {
            (Some(path), Some((objective, values))) => {
                write_atomically(path, &solution_text(problem, objective, values))
            }
            (Some(path), None) => {
                log::warn!("there is no solution, so {} is not written", path.display());
                Ok(())
            }
            (None, _) => Ok(()),
        };
        print(&if self.json { as_json(problem, outcome) } else { summary(problem, outcome) })?;
        written?;
        Ok(match outcome.status {
            Status::Interrupted => INTERRUPTED,
            Status::NumericalTrouble => 1,
            _ => 0,
        })
    }
}

pub fn describe(problem: &Problem) -> String {
    let variables = || problem.variables.iter().filter(|variable| !variable.auxiliary);
    let (all, binary) = (variables().count(), variables().filter(|variable| variable.is_binary()).count());
    let (rows, terms, cones) = (problem.constraints.len(), problem.terms().count(), problem.cones.len());
    format!("variables {all} (binary {binary}), constraints {rows}, terms {terms}, cones {cones}")
}

fn as_json(problem: &Problem, outcome: &Outcome) -> String {
    let mut object = json!(outcome);
    object["solution"] =
        outcome.values.as_ref().map_or(json!(null), |values| named_values(problem, values).collect());
    format!("{object}\n")
}

/// Ten significant digits, without trailing zeros.
pub fn number(value: Option<f64>) -> String {
    let Some(value) = value else { return "none".into() };
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-5..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

fn summary(problem: &Problem, outcome: &Outcome) -> String {
    let cuts: Vec<String> = outcome.cuts.iter().map(|(family, count)| format!("{count} {family}")).collect();
    let mut text = String::new();
    for (label, value) in [
        ("status", outcome.status.to_string()),
        ("objective", number(outcome.objective)),
        ("bound", number(outcome.bound)),
        ("gap", outcome.gap.map_or("none".into(), |gap| format!("{:.4}%", 100.0 * gap))),
        ("root bound", number(outcome.root_bound)),
        ("nodes", outcome.nodes.to_string()),
        ("seconds", format!("{:.3}", outcome.seconds)),
        ("cuts", if cuts.is_empty() { "none".into() } else { cuts.join(", ") }),
    ] {
        _ = writeln!(text, "{label:<11} {value}");
    }
    if let Some(values) = &outcome.values {
        let nonzero: Vec<_> = named_values(problem, values).filter(|entry| entry.1 != 0.0).collect();
        _ = writeln!(text, "{:<11} {} nonzero", "solution", nonzero.len());
        nonzero
            .iter()
            .take(MOST_LISTED)
            .for_each(|(name, value)| _ = writeln!(text, "  {name} = {}", number(Some(*value))));
        if nonzero.len() > MOST_LISTED {
            text.push_str("  ... --solution or --json gives them all\n");
        }
    }
    text
}

#[derive(clap::Args)]
pub struct Verify {
    /// The problem
    problem: PathBuf,
    /// Lines of name and value, or the output of solve --json; variables not named are 0
    solution: PathBuf,
}

impl Verify {
    pub fn run(self) -> Result<u8> {
        let problem = read_problem(&self.problem)?;
        let values = read_solution(&self.solution, &problem)?;
        if let Some(violation) = problem.violation(&values)? {
            print(&format!("infeasible: {violation}\n"))?;
            return Ok(1);
        }
        print(&format!("feasible, objective {}\n", problem.objective_value(&values)?))?;
        Ok(0)
    }
}
