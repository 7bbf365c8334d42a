//! The lines that open the log: what the model is, and what presolve made of it.

use crate::numerics::{readable, span};
use crate::problem::{Problem, Tally};

/// "3 ratio, 1 power", or "none".
fn listed(tally: &Tally) -> String {
    let parts = Vec::from_iter(tally.0.iter().map(|(name, count)| format!("{count} {name}")));
    if parts.is_empty() { "none".into() } else { parts.join(", ") }
}

fn size(problem: &Problem) -> String {
    let (variables, rows) = (&problem.variables, &problem.constraints);
    let binaries = variables.iter().filter(|variable| variable.is_binary()).count();
    let integers = variables.iter().filter(|variable| variable.integer).count() - binaries;
    let nonzeros: usize = rows.iter().map(|row| row.expression.variables().count()).sum();
    let (columns, rows) = (variables.len(), rows.len());
    format!("{columns} variables ({binaries} binary, {integers} integer), {rows} rows, {nonzeros} nonzeros")
}

fn nonlinear_parts(problem: &Problem) -> String {
    let mut kinds = Tally::default();
    problem.terms().for_each(|term| kinds.add(term.function.kind(), 1));
    problem.curves.iter().for_each(|own| kinds.add(own.curve.shape.kind(), 1));
    kinds.add("cone", problem.cones.len());
    listed(&kinds)
}

fn range(name: &str, values: impl Iterator<Item = f64>) -> Option<String> {
    let (least, most) = span(values.map(f64::abs).filter(|size| size.is_normal()));
    (least <= most).then(|| format!("{name} [{}, {}]", readable(least, 2), readable(most, 2)))
}

pub(crate) fn log_model(problem: &Problem) {
    if !log::log_enabled!(log::Level::Info) {
        return;
    }
    let rows = || problem.constraints.iter();
    let ranges = [
        range("matrix", rows().flat_map(|row| &row.expression.linear).map(|entry| entry.1)),
        range("costs", problem.objective.linear.iter().map(|entry| entry.1)),
        range("bounds", problem.variables.iter().flat_map(|variable| [variable.lower, variable.upper])),
        range("sides", rows().flat_map(|row| [row.lower, row.upper])),
    ];
    log::info!("model     {}", size(problem));
    log::info!("ranges    {}", Vec::from_iter(ranges.into_iter().flatten()).join(", "));
    log::info!("terms     {}", nonlinear_parts(problem));
}

pub(crate) fn log_presolve(presolved: &Problem, steps: &Tally) {
    if steps.0.is_empty() {
        log::info!("presolve  changes nothing");
    } else {
        let steps = Vec::from_iter(steps.0.iter().map(|(name, count)| format!("{name}: {count}")));
        log::info!("presolve  {}", steps.join(", "));
        log::info!("          leaves {}; terms: {}", size(presolved), nonlinear_parts(presolved));
    }
}
