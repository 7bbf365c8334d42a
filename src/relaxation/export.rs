//! A relaxation as a problem of rows and cones, which any solver can read.

use super::builder::Builder;
use super::layout::Layout;
use super::program::Objective;
use super::relaxed::{Relaxation, TermReport};
use crate::function::Expression;
use crate::numerics::{Result, Row, require};
use crate::problem::{Constraint, Cuts, Problem, Sense, Variable};

impl Problem {
    /// The paper's convex form: linear rows and second-order cones that are exact at integer points.
    #[doc(hidden)]
    pub fn conic_formulation(&self) -> Result<Self> {
        let prepared = self.prepared()?;
        let relaxation = Relaxation::new(&prepared, Layout::file(Cuts::None))?;
        relaxation.with_piecewise_bounds(1, &[]).to_problem(&prepared, self.sense, &[])
    }
}

impl Relaxation {
    /// An added column as a variable.
    pub(crate) fn variable(&self, column: usize) -> Variable {
        let name = format!("pc_{}{column}", self.columns.stems[column].unwrap_or_default());
        let (lower, upper) = self.program.bounds.span((column, 1.0));
        Variable { name, lower, upper, integer: self.program.integer[column], auxiliary: true }
    }

    /// The same relaxation for an LP solver. It may have further columns.
    pub(crate) fn with_approximated_cones(&self) -> Self {
        let mut builder = Builder::from(self.clone());
        builder.built.layout.native_cones = false;
        std::mem::take(&mut builder.built.program.cones).into_iter().for_each(|cone| builder.add_cone(cone));
        builder.built
    }

    /// The columns, rows and cones with the same optimum as `source`, turned back to the given sense.
    pub(crate) fn to_problem(&self, source: &Problem, sense: Sense, cuts: &[Row]) -> Result<Problem> {
        for TermReport { term, is_exact, .. } in &self.reports {
            require!(*is_exact, "{term} has no exact form made of linear rows and second-order cones");
        }
        let (program, Objective { cost, offset, .. }) = (&self.program, &self.program.objective);
        let added = (self.columns.variable_count..program.column_count()).map(|column| self.variable(column));
        let mut names: Vec<String> =
            (0..program.rows.len() + cuts.len()).map(|row| format!("pc_row{row}")).collect();
        let mut previous = None;
        for (row, index) in self.constraints.iter().map(|side| (side.row, side.constraint)) {
            let suffix = if previous.replace(index) == Some(index) { "_lower" } else { "" };
            names[row] = format!("{}{suffix}", source.constraints[index].name);
        }
        let constraint = |(row, name): (&Row, String)| {
            Constraint::new(name, row.lower, Expression::linear(row.entries.iter().copied(), 0.0), row.upper)
        };
        Ok(Problem {
            name: source.name.clone(),
            sense,
            variables: source.variables.iter().cloned().chain(added).collect(),
            objective: sense.sign() * Expression::linear(cost.iter().copied().enumerate(), *offset),
            constraints: program.rows.iter().chain(cuts).zip(names).map(constraint).collect(),
            cones: program.cones.clone(),
            ..Problem::default()
        })
    }
}
