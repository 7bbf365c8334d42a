//! Model files that any solver reads.

mod lp;
mod mps;
mod names;

use std::path::Path;

use polarcut::internal::{Layout, QuadraticModel, QuadraticRow, Relaxation};
use polarcut::{Cuts, Error, Problem, Result, Variable};

use crate::format::Format;

/// The problem in the paper's convex form: linear rows and second-order cones that are exact at integer points.
pub fn conic_formulation(problem: &Problem) -> Result<Problem> {
    let prepared = problem.prepared()?;
    let mut exact = Relaxation::new(&prepared, Layout::file(Cuts::None))?;
    (0..exact.ladder_sites().len())
        .for_each(|site| exact.post_ladder(site, &exact.ladder_breakpoints(site, 1)));
    exact.to_problem(&prepared, problem.sense, &[])
}

/// The format that the name of a model file asks for.
pub fn model_format(path: &Path) -> Result<Format> {
    let format = Format::of_path(path).filter(|format| matches!(format, Format::Lp | Format::Mps));
    format.ok_or_else(|| {
        Error::Input(format!("{}: the name must end in .lp or .mps, or either with .gz", path.display()))
    })
}

/// The text of a problem whose only terms are quadratics, as MPS if that is the format, and otherwise as LP.
pub fn model_text(problem: &Problem, format: Format) -> Result<String> {
    let mut model = QuadraticModel::of(problem)?;
    // Readers disagree on ranges in LP files and on ranges of quadratic rows.
    let one_sided = |row: QuadraticRow| {
        let (has_lower, has_upper) = (row.lower.is_finite(), row.upper.is_finite());
        if has_lower && has_upper && row.lower != row.upper {
            let lower =
                QuadraticRow { name: format!("{}_lower", row.name), upper: f64::INFINITY, ..row.clone() };
            return vec![QuadraticRow { lower: f64::NEG_INFINITY, ..row }, lower];
        }
        if has_lower || has_upper { vec![row] } else { Vec::new() }
    };
    model.rows = model.rows.into_iter().flat_map(one_sided).collect();
    // Gurobi's LP reader takes a bare constant for a name, whereas a column that is fixed at 1 reads alike everywhere.
    if format == Format::Lp && model.objective.constant != 0.0 {
        model.objective.linear.push((model.variables.len(), std::mem::take(&mut model.objective.constant)));
        model.variables.push(Variable::continuous("pc_one", 1.0, 1.0));
    }
    let (mark, write): (_, fn(&QuadraticModel) -> String) =
        if format == Format::Mps { ('*', mps::text) } else { ('\\', lp::text) };
    let notes = names::make_portable(&mut model, format);
    Ok(notes.iter().map(|note| format!("{mark} {note}\n")).chain([write(&model)]).collect())
}

/// The shortest text that reads back as the same number.
fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}
