//! A relaxation as a problem of rows and cones, which any solver can read.

use super::{Relaxation, Row};
use crate::error::{Result, require};
use crate::problem::{Constraint, Expression, Problem, Sense, Variable};

impl Relaxation {
    /// What an added column stands for.
    pub(crate) fn stem(&self, column: usize) -> &'static str {
        self.stems[column - self.variable_count]
    }

    /// The same relaxation for an LP solver. It may have further columns.
    #[must_use]
    pub fn with_approximated_cones(&self) -> Self {
        let mut linear = self.clone();
        linear.layout.native_cones = false;
        std::mem::take(&mut linear.cones).into_iter().for_each(|cone| linear.add_cone(cone));
        linear
    }

    /// The row without coefficients below `least`, which a solver would drop without relaxing the row's bounds.
    pub fn without_specks(&self, row: &Row, least: f64) -> Row {
        let mut row = row.clone();
        row.entries.retain(|&(column, a)| {
            let ends = [a * self.lower[column], a * self.upper[column]];
            let is_speck = a.abs() < least && ends.iter().all(|end| end.is_finite());
            if is_speck {
                (row.lower, row.upper) = (row.lower - ends[0].max(ends[1]), row.upper - ends[0].min(ends[1]));
            }
            !is_speck
        });
        // An equation that rounding has widened should stay one, for presolve.
        let size: f64 = row.entries.iter().map(|entry| entry.1.abs()).sum();
        if (0.0..=1e-14 * row.upper.abs() + least.min(1e-8 * size) * 50.0).contains(&(row.upper - row.lower))
            && row.upper.is_finite()
        {
            row.lower = row.lower.midpoint(row.upper);
            row.upper = row.lower;
        }
        row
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
            ..Variable::continuous(
                format!("pc_{}{column}", self.stem(column)),
                self.lower[column],
                self.upper[column],
            )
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
            statement: None,
        })
    }
}
