//! The declared curves of any sum during a solve: their ranges in the model as it now stands, and their ladders.

use super::ladder::Ladder;
use super::tie::export;
use crate::cuts::CurveColumns;
use crate::function::Expression;
use crate::numerics::{Clock, Result, Row, require};
use crate::problem::{Constraint, Implied, Problem, StatedModel, StatedRow};
use crate::relaxation::{Builder, FLOOR, Program, Relaxation, Surroundings};

/// Breakpoints are few, so a candidate gives one only to the curves with this share of the largest error.
const LARGE_SHARE: f64 = 0.25;

#[derive(Default)]
pub(super) struct Curves {
    /// Of the last solve.
    model: StatedModel,
    surroundings: Surroundings,
    ladders: Vec<Ladder>,
}

impl Curves {
    pub fn is_empty(&self) -> bool {
        self.ladders.is_empty()
    }

    /// A host may go on with the lazy rows of the same model, so its ladders then stay as they are.
    pub fn begin(&mut self, relaxation: &Relaxation, model: &StatedModel) -> Result<()> {
        let open = &relaxation.columns.open_curves;
        if self.ladders.len() == open.len() && (open.is_empty() || self.model == *model) {
            return Ok(());
        }
        let constraint =
            |row: Row| Constraint::new("", row.lower, Expression::linear(row.entries, 0.0), row.upper);
        let constraints = model.rows.iter().filter_map(StatedRow::as_linear).map(constraint).collect();
        let linear = Problem { variables: model.variables.clone(), constraints, ..Problem::default() };
        let (implied, mut ladders) = (Implied::new(&linear), Vec::new());
        for (columns, steps) in open {
            let (first, kind) =
                (columns.curve.variables().next().unwrap_or_default(), columns.curve.shape.kind());
            let confined = || {
                let curve = implied.confined(columns.curve.clone(), &model.variables, &Clock::default())?;
                let (least, most) = curve.range;
                require!(
                    curve.is_convex()
                        || least > most
                        || ((most - least).is_finite() && curve.least() >= FLOOR),
                    "it is not convex in this direction, so a host needs bounds on its sum, within which it stays \
                     above {FLOOR:e}"
                );
                curve.check_own_curve().map(|()| curve)
            };
            let curve =
                confined().map_err(|e| e.at(format!("the {kind} of {}", model.variables[first].name)))?;
            ladders.push(Ladder::new(CurveColumns { curve, ..columns.clone() }, steps.clone()));
        }
        *self = Self { model: model.clone(), surroundings: Surroundings::of(&linear), ladders };
        Ok(())
    }

    /// The binaries that switch a convex curve off. They need not be declared.
    pub fn switches(&self) -> impl Iterator<Item = usize> {
        let curves = self.ladders.iter().map(|own| &own.columns.curve).filter(|own| own.is_convex());
        curves.filter_map(|curve| self.surroundings.switch_of(&curve.sum))
    }

    /// Adds the cuts that rest on the model's bounds and rows.
    pub fn strengthen(&self, mut builder: Builder) -> Builder {
        let undeclared =
            builder.so_far().program.column_count()..self.switches().max().map_or(0, |last| last + 1);
        undeclared.for_each(|column| _ = builder.add_variable(&self.model.variables[column]));
        self.ladders.iter().for_each(|own| builder.strengthen_curve(&own.columns, &self.surroundings));
        builder
    }

    /// The rows of the ladders so far that the point breaks by this much.
    pub fn cuts(&self, program: &Program, point: &[f64], least: f64) -> Vec<Row> {
        let rows = self.ladders.iter().flat_map(Ladder::rows).map(|row| export(program, &row));
        rows.filter(|row| row.violation(point) > least).collect()
    }

    pub fn is_about_ladder(&self, row: &Row) -> bool {
        self.ladders.iter().any(|ladder| row.entries.iter().any(|entry| ladder.holds(entry.0)))
    }

    /// Gives the ladders breakpoints at a candidate.
    pub fn refine(&mut self, point: &[f64]) {
        let mut ladders = Vec::from_iter(self.ladders.iter_mut().map(|own| (own.error(point), own)));
        ladders.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut largest = None;
        for (error, ladder) in ladders {
            if error > LARGE_SHARE * largest.unwrap_or(0.0) && ladder.refine_at(point) {
                largest.get_or_insert(error);
            }
        }
    }

    pub fn complete(&self, point: &mut [f64]) {
        self.ladders.iter().for_each(|ladder| ladder.complete(point));
    }
}
