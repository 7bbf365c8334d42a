//! Model files that any solver reads.

mod lp;
mod mps;
mod names;
mod number;

use std::path::Path;

use polarcut::{Error, Problem, Result, StatedModel, Variable};

use crate::format::Format;

/// The format that the name of a model file asks for.
pub fn model_format(path: &Path) -> Result<Format> {
    let format = Format::of_path(path).filter(|format| matches!(format, Format::Lp | Format::Mps));
    format.ok_or_else(|| {
        Error::Input(format!("{}: the name must end in .lp or .mps, or either with .gz", path.display()))
    })
}

/// The text of a problem whose only terms are quadratics, as MPS if that is the format, and otherwise as LP.
pub fn model_text(problem: &Problem, format: Format) -> Result<String> {
    let mut model = StatedModel::of(problem)?;
    // Readers disagree on ranges in LP files and on ranges of quadratic rows.
    for row in std::mem::take(&mut model.rows) {
        let (lower, upper) = (row.lower, row.upper);
        if lower.is_finite() && upper.is_finite() && lower != upper {
            model.add_row(row.name.clone(), f64::NEG_INFINITY, row.body.clone(), upper);
            model.add_row(format!("{}_lower", row.name), lower, row.body, f64::INFINITY);
        } else if lower.is_finite() || upper.is_finite() {
            model.rows.push(row);
        }
    }
    // Gurobi's LP reader takes a bare constant for a name, whereas a column that is fixed at 1 reads alike everywhere.
    if format == Format::Lp && model.objective.constant != 0.0 {
        model.objective.linear.push((model.variables.len(), std::mem::take(&mut model.objective.constant)));
        model.variables.push(Variable::continuous("pc_one", 1.0, 1.0));
    }
    let (mark, write): (_, fn(&StatedModel) -> String) =
        if format == Format::Mps { ('*', mps::text) } else { ('\\', lp::text) };
    let notes = names::make_portable(&mut model, format);
    Ok(notes.iter().map(|note| format!("{mark} {note}\n")).chain([write(&model)]).collect())
}
