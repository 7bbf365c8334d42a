//! A relaxation as a problem of rows and cones, which any solver can read.

use super::{Relaxation, Row};
use crate::error::{Result, require};
use crate::problem::{Constraint, Expression, Problem, Sense, Variable};

impl Relaxation {
    /// The name of an added column.
    pub fn column_name(&self, column: usize) -> String {
        format!("pc_{}{column}", self.stems[column - self.variable_count])
    }

    /// The columns, rows and cones with the same optimum as `source`, turned back to the given sense.
    pub fn to_problem(&self, source: &Problem, sense: Sense, cuts: &[Row]) -> Result<Problem> {
        for report in &self.reports {
            require!(
                report.is_exact,
                "{} has no exact form made of linear rows and second-order cones",
                report.term
            );
        }
        let added = (self.variable_count..self.column_count()).map(|column| Variable {
            integer: self.integer[column],
            auxiliary: true,
            ..Variable::continuous(self.column_name(column), self.lower[column], self.upper[column])
        });
        let mut names: Vec<String> =
            (0..self.rows.len() + cuts.len()).map(|row| format!("pc_row{row}")).collect();
        let mut previous = None;
        for &(row, index) in &self.constraint_rows {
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
            objective: sense.sign() * Expression::linear(self.cost.iter().copied().enumerate(), self.offset),
            constraints: self.rows.iter().chain(cuts).zip(names).map(constraint).collect(),
            cones: self.cones.clone(),
        })
    }
}
