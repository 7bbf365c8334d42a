//! Writes the free MPS format.

use std::fmt::Write;

use polarcut::{Sense, StatedModel, Variable};

use super::names::OBJECTIVE;
use super::number::number;

fn write_columns(text: &mut String, model: &StatedModel) {
    let mut columns: Vec<Vec<(&str, f64)>> = vec![vec![(OBJECTIVE, 0.0)]; model.variables.len()];
    model.objective.linear.iter().for_each(|&(v, cost)| columns[v][0].1 = cost);
    for row in &model.rows {
        row.body.linear.iter().for_each(|&(v, a)| columns[v].push((&row.name, a)));
    }
    let mut is_integer = false;
    let mut mark = |text: &mut String, integer: bool| {
        if std::mem::replace(&mut is_integer, integer) != integer {
            _ = writeln!(
                text,
                "    MARKER    'MARKER'                 '{}'",
                if integer { "INTORG" } else { "INTEND" }
            );
        }
    };
    for (variable, entries) in model.variables.iter().zip(columns) {
        mark(text, variable.integer);
        entries.into_iter().for_each(|(row, a)| write_entry(text, &variable.name, row, a));
    }
    mark(text, false);
}

fn write_entry(text: &mut String, first: &str, second: &str, value: f64) {
    _ = writeln!(text, "    {first:<8}  {second:<8}  {}", number(value));
}

pub fn text(model: &StatedModel) -> String {
    let mut text =
        format!("NAME          {}\n", if model.name.is_empty() { "polarcut" } else { &model.name });
    text += if model.sense == Sense::Maximize { "OBJSENSE\n    MAX\n" } else { "" };
    _ = writeln!(text, "ROWS\n N  {OBJECTIVE}");
    for row in &model.rows {
        let kind = if row.lower == row.upper {
            'E'
        } else if row.lower.is_finite() {
            'G'
        } else {
            'L'
        };
        _ = writeln!(text, " {kind}  {}", row.name);
    }
    text += "COLUMNS\n";
    write_columns(&mut text, model);
    text += "RHS\n";
    let sides = model
        .rows
        .iter()
        .map(|row| (row.name.as_str(), if row.lower.is_finite() { row.lower } else { row.upper }));
    for (row, side) in sides.chain([(OBJECTIVE, -model.objective.constant)]).filter(|side| side.1 != 0.0) {
        write_entry(&mut text, "RHS", row, side);
    }
    // Readers disagree on default bounds, so both are always given.
    text += "BOUNDS\n";
    for Variable { name, lower, upper, .. } in &model.variables {
        for (bound, finite, infinite) in [(lower, "LO", "MI"), (upper, "UP", "PL")] {
            _ = if bound.is_finite() {
                writeln!(text, " {finite} BND       {name:<8}  {}", number(*bound))
            } else {
                writeln!(text, " {infinite} BND       {name}")
            };
        }
    }
    let name = |index: usize| model.variables[index].name.as_str();
    text += if model.objective.products.is_empty() { "" } else { "QUADOBJ\n" };
    for &(i, j, q) in &model.objective.products {
        write_entry(&mut text, name(i), name(j), if i == j { 2.0 * q } else { q });
    }
    for row in model.rows.iter().filter(|row| !row.body.products.is_empty()) {
        _ = writeln!(text, "QCMATRIX   {}", row.name);
        for &(i, j, q) in &row.body.products {
            write_entry(&mut text, name(i), name(j), if i == j { q } else { q / 2.0 });
            if i != j {
                write_entry(&mut text, name(j), name(i), q / 2.0);
            }
        }
    }
    text + "ENDATA\n"
}
