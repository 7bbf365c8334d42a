//! Writes the CPLEX LP format.

use std::fmt::Write;

use polarcut::{Polynomial, Sense, StatedModel, Variable};

use super::names::OBJECTIVE;
use super::number::number;

/// Some readers limit the length of a line.
const WIDTH: usize = 100;

fn signed(value: f64) -> String {
    format!("{} {}", if value < 0.0 { '-' } else { '+' }, number(value.abs()))
}

/// In the objective, the bracket holds twice the products.
fn pieces(body: &Polynomial, variables: &[Variable], is_objective: bool) -> Vec<String> {
    let name = |index: usize| &variables[index].name;
    let mut pieces: Vec<String> =
        body.linear.iter().map(|&(v, a)| format!("{} {}", signed(a), name(v))).collect();
    if !body.products.is_empty() {
        pieces.push("+ [".into());
        for &(i, j, q) in &body.products {
            let factor = if i == j { "^2".into() } else { format!(" * {}", name(j)) };
            pieces.push(format!("{} {}{factor}", signed(if is_objective { 2.0 * q } else { q }), name(i)));
        }
        pieces.push(if is_objective { "] / 2" } else { "]" }.into());
    }
    if pieces.is_empty() {
        pieces.extend(variables.first().map(|variable| format!("0 {}", variable.name)));
    }
    pieces
}

fn wrap(text: &mut String, pieces: impl IntoIterator<Item = String>) {
    let mut start = text.len();
    for piece in pieces {
        if text.len() > start && text.len() - start + piece.len() > WIDTH {
            text.push('\n');
            start = text.len();
        }
        _ = write!(text, " {piece}");
    }
    text.push('\n');
}

pub fn text(model: &StatedModel) -> String {
    let mut text = String::from(if model.sense == Sense::Minimize { "Minimize\n" } else { "Maximize\n" });
    // Naming every variable here keeps their order, and declares those that stand in no row.
    let mut objective = Polynomial {
        linear: (0..model.variables.len()).map(|v| (v, 0.0)).collect(),
        ..model.objective.clone()
    };
    model.objective.linear.iter().for_each(|&(v, cost)| objective.linear[v].1 = cost);
    wrap(&mut text, [format!("{OBJECTIVE}:")].into_iter().chain(pieces(&objective, &model.variables, true)));
    text += "Subject To\n";
    for row in &model.rows {
        let side = match (row.lower.is_finite(), row.upper.is_finite()) {
            (true, true) => format!("= {}", number(row.upper)),
            (true, false) => format!(">= {}", number(row.lower)),
            (false, _) => format!("<= {}", number(row.upper)),
        };
        wrap(
            &mut text,
            [format!("{}:", row.name)]
                .into_iter()
                .chain(pieces(&row.body, &model.variables, false))
                .chain([side]),
        );
    }
    text += "Bounds\n";
    let is_plain_binary =
        |variable: &Variable| variable.integer && (variable.lower, variable.upper) == (0.0, 1.0);
    for Variable { name, lower, upper, .. } in
        model.variables.iter().filter(|variable| !is_plain_binary(variable))
    {
        let upper = if upper.is_finite() { number(*upper) } else { "+inf".into() };
        _ = writeln!(text, " {} <= {name} <= {upper}", number(*lower));
    }
    for (heading, is_binary) in [("Binaries\n", true), ("Generals\n", false)] {
        let names: Vec<_> = model
            .variables
            .iter()
            .filter(|v| v.integer && is_plain_binary(v) == is_binary)
            .map(|v| v.name.clone())
            .collect();
        if !names.is_empty() {
            text += heading;
            wrap(&mut text, names);
        }
    }
    text + "End\n"
}
