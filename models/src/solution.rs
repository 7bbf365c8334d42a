//! Solution files: one `name value` line for each variable, as Gurobi writes them.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::Path;

use polarcut::{Error, Outcome, Problem, Result};

use crate::source::{display_name, read_text};

/// The user's variables with their values.
pub fn named_values<'a>(problem: &'a Problem, values: &'a [f64]) -> impl Iterator<Item = (&'a str, f64)> {
    problem
        .variables
        .iter()
        .zip(values)
        .filter(|(v, _)| !v.auxiliary)
        .map(|(v, &value)| (v.name.as_str(), value))
}

/// The best solutions of an outcome, as reports list them.
pub fn ranked_solutions(problem: &Problem, outcome: &Outcome) -> serde_json::Value {
    let entry = |(objective, values): &(f64, Vec<f64>)| {
        let solution = serde_json::Value::from_iter(named_values(problem, values));
        serde_json::json!({"objective": objective, "solution": solution})
    };
    outcome.solutions.iter().map(entry).collect()
}

/// The text of a solution file. A name that would not read back is written as a JSON string.
pub fn solution_text(problem: &Problem, objective: f64, values: &[f64]) -> String {
    let mut text = format!("# Objective value = {objective}\n");
    for (name, value) in named_values(problem, values) {
        let is_plain =
            name == name.trim() && !name.starts_with(['#', '"']) && !name.contains(char::is_control);
        _ = if is_plain {
            writeln!(text, "{name} {value}")
        } else {
            writeln!(text, "{} {value}", serde_json::json!(name))
        };
    }
    text
}

/// One value for each variable, from a solution file or the output of `solve --json`. Those not named are 0.
pub fn read_solution(path: &Path, problem: &Problem) -> Result<Vec<f64>> {
    read_text(path)
        .and_then(|text| parse_solution(&text, problem))
        .map_err(|error| error.at(display_name(path)))
}

fn parse_line(line: &str) -> Option<(String, f64)> {
    let (name, value) = line.rsplit_once(char::is_whitespace)?;
    let name =
        if name.starts_with('"') { serde_json::from_str(name).ok()? } else { name.trim_end().to_string() };
    Some((name, value.parse().ok().filter(|value: &f64| value.is_finite())?))
}

/// As `read_solution`, from text.
pub fn parse_solution(text: &str, problem: &Problem) -> Result<Vec<f64>> {
    #[derive(serde::Deserialize)]
    struct Report {
        solution: std::collections::BTreeMap<String, f64>,
    }
    polarcut::internal::require!(!text.trim().is_empty(), "it is empty");
    let index: HashMap<&str, usize> =
        problem.variables.iter().map(|variable| variable.name.as_str()).zip(0..).collect();
    let mut values = vec![None; problem.variables.len()];
    let mut assign = |name: &str, value: f64| match index.get(name) {
        None => Err(Error::Input(format!("the problem has no variable {name:?}"))),
        Some(&place) if values[place].replace(value).is_some() => {
            Err(Error::Input(format!("{name:?} is given twice")))
        }
        Some(_) => Ok(()),
    };
    if text.trim_start().starts_with('{') {
        let report: Report = crate::json::deserialize(text)?;
        report.solution.iter().try_for_each(|(name, &value)| assign(name, value))?;
    } else {
        for (number, line) in (1..)
            .zip(text.lines().map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
        {
            let entry =
                parse_line(line).ok_or_else(|| Error::Input("expected a name and a finite number".into()));
            entry
                .and_then(|(name, value)| assign(&name, value))
                .map_err(|error| error.at(format!("line {number}")))?;
        }
    }
    Ok(problem.with_auxiliaries(values.into_iter().map(|value| value.unwrap_or(0.0)).collect()))
}
