//! `polarcut solve` and `polarcut verify`.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use polarcut::internal::{Clock, readable};
use polarcut::{Cuts, Error, Options, Outcome, Problem, Status};
use polarcut_highs::internal::completed;
use polarcut_models::internal::{
    display_name, input_files, named_values, ranked_solutions, read_content, read_problem_within,
    solution_text, write_atomically,
};
use polarcut_models::{read_problem, read_solution};
use serde_json::json;

use crate::conflict::{Conflict, conflict};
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
    /// Start from this solution, or from its integers
    #[arg(long, value_name = "START.sol")]
    start: Option<PathBuf>,
    /// Find this many best solutions that differ in their integers
    #[arg(long, value_name = "K", default_value = "1", value_parser = clap::value_parser!(u32).range(1..))]
    best: u32,
    /// Fail, naming the culprit, if a cut or local row removes this feasible solution
    #[arg(long, value_name = "KNOWN.sol")]
    debug_solution: Option<PathBuf>,
    /// If the model is infeasible, name a small set of rows that cannot hold together
    #[arg(long)]
    conflict: bool,
}

impl Solve {
    pub fn run(self) -> Result<u8> {
        let mut options = self.settings.options(self.cuts, &Arc::default())?;
        if self.conflict && (self.file.as_os_str() == "-" || self.file.exists() && !self.file.is_file()) {
            return Err(Error::Input("--conflict reads the model twice, so it needs a file".into()).into());
        }
        catch_interrupts(&options.interrupt);
        let clock = options.start_clock();
        let problem = match read_problem_within(&self.file, &clock) {
            Err(Error::Stopped(status)) => {
                return self.conclude(&Problem::default(), &Outcome::new(status, None, None), None);
            }
            problem => problem?,
        };
        if let Some(output) = &self.solution {
            require_safe_output(output, &input_files(&self.file))?;
        }
        options.debug_solution =
            self.debug_solution.as_ref().map(|path| read_solution(path, &problem)).transpose()?;
        if let Some(path) = &self.start {
            options.time_limit = options.time_limit.map(|_| clock.remaining());
            options.start = completed(&problem, read_solution(path, &problem)?, &options)?;
            if options.start.is_none() {
                log::warn!("no solution with the integers of {} was found, so it is ignored", path.display());
            }
        }
        (options.time_limit, options.best) =
            (options.time_limit.map(|_| clock.remaining()), self.best as usize);
        log::info!(
            "polarcut {} on {}: {}",
            env!("CARGO_PKG_VERSION"),
            self.settings.solver_version(),
            display_name(&self.file)
        );
        let outcome =
            self.settings.solve(&problem, &options).map_err(|error| error.at(display_name(&self.file)))?;
        let conflict =
            (self.conflict && outcome.status == Status::Infeasible).then(|| self.find_conflict(options));
        self.conclude(&problem, &outcome, conflict.transpose()?.as_ref())
    }

    fn find_conflict(&self, mut options: Options) -> Result<Conflict> {
        (options.start, options.best) = (None, 1);
        log::info!("conflict  dropping the rows without which the model stays infeasible");
        let (content, level) = (read_content(&self.file, &Clock::default())?, log::max_level());
        log::set_max_level(log::LevelFilter::Error);
        let found = conflict(&content, &options, |problem, options| self.settings.solve(problem, options));
        log::set_max_level(level);
        Ok(found)
    }

    fn conclude(&self, problem: &Problem, outcome: &Outcome, conflict: Option<&Conflict>) -> Result<u8> {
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
        print(&if self.json {
            as_json(problem, outcome, conflict)
        } else {
            summary(problem, outcome, conflict)
        })?;
        written?;
        Ok(match outcome.status {
            Status::Interrupted => INTERRUPTED,
            Status::NumericalTrouble => 1,
            _ => 0,
        })
    }
}

fn as_json(problem: &Problem, outcome: &Outcome, conflict: Option<&Conflict>) -> String {
    let mut object = json!(outcome);
    object["solution"] =
        outcome.values.as_ref().map_or(json!(null), |values| named_values(problem, values).collect());
    if !outcome.solutions.is_empty() {
        object["solutions"] = ranked_solutions(problem, outcome);
    }
    if let Some(Conflict { rows, is_minimal }) = conflict {
        object["conflict"] = json!({"rows": rows, "minimal": is_minimal});
    }
    format!("{object}\n")
}

/// Ten significant digits, without trailing zeros.
pub fn number(value: Option<f64>) -> String {
    value.map_or("none".into(), |value| readable(value, 10))
}

fn conflict_text(conflict: Option<&Conflict>) -> String {
    let Some(Conflict { rows, is_minimal }) = conflict else {
        return "--conflict names rows that cannot hold together\n".into();
    };
    let heading = match (rows.len(), is_minimal) {
        (0, _) => {
            "no row: the bounds, types and special constraints of the variables allow no solution".into()
        }
        (1, _) => "1 row cannot hold within the variables' bounds".into(),
        (count, true) => {
            format!("{count} rows cannot hold together within the variables' bounds, and each is needed")
        }
        (count, false) => {
            format!("{count} rows cannot hold together within the variables' bounds; fewer might do")
        }
    };
    rows.iter().fold(format!("{:<11} {heading}\n", "conflict"), |text, row| format!("{text}  {row}\n"))
}

fn summary(problem: &Problem, outcome: &Outcome, conflict: Option<&Conflict>) -> String {
    let cuts: Vec<String> = outcome.cuts.iter().map(|(family, count)| format!("{count} {family}")).collect();
    let (mut text, known) = (String::new(), |value: Option<f64>| value.map(|_| number(value)));
    let is_settled = matches!(outcome.status, Status::Infeasible | Status::Unbounded);
    for (label, value) in [
        ("status", Some(outcome.status.to_string())),
        ("objective", (!is_settled).then(|| number(outcome.objective))),
        ("bound", known(outcome.bound)),
        ("gap", outcome.gap.map(|gap| format!("{:.4}%", 100.0 * gap))),
        ("root bound", known(outcome.root_bound)),
        ("nodes", Some(outcome.nodes.to_string())),
        ("seconds", Some(format!("{:.3}", outcome.seconds))),
        ("cuts", (!cuts.is_empty()).then(|| cuts.join(", "))),
    ] {
        value.iter().for_each(|value| _ = writeln!(text, "{label:<11} {value}"));
    }
    if outcome.status == Status::Infeasible {
        text += &conflict_text(conflict);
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
    for (rank, (objective, values)) in (1..).zip(&outcome.solutions).skip(1) {
        let pairs = named_values(problem, values).zip(named_values(problem, &outcome.solutions[0].1));
        let changes = pairs
            .filter(|(own, best)| own.1 != best.1)
            .map(|((name, value), _)| format!("{name} = {}", number(Some(value))));
        let changes = Vec::from_iter(changes);
        let (shown, rest) = (
            &changes[..changes.len().min(MOST_LISTED)],
            if changes.len() > MOST_LISTED { ", ..." } else { "" },
        );
        _ = writeln!(
            text,
            "{:<11} {}, with {}{rest}",
            format!("solution {rank}"),
            number(Some(*objective)),
            shown.join(", ")
        );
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
