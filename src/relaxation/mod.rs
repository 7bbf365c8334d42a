//! A minimised problem as columns, rows and cut generators.
//!
//! The problem's variables come first. Most added columns have a definition, and every row and cut holds at a
//! solution that is completed by those definitions. Helper columns have none.

mod build;
mod export;
mod ladder;
mod layout;
mod pose;
mod row;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use build::Relaxed;
pub use build::TermReport;
pub use layout::Layout;
pub use row::Row;

use crate::cuts::aggregate::{Aggregate, Secant};
use crate::cuts::averaged::SubmodularPart;
use crate::cuts::star::Capacity;
use crate::cuts::{Generator, Local, Role, Split};
use crate::error::{Error, Result};
use crate::problem::Cone;
use crate::search::{Domain, Marginals};

type Definition = dyn Fn(&[f64]) -> Result<f64> + Send + Sync;
/// Bounds each variable's effect on a column, times that column's cost.
type GainBounds = dyn Fn(f64, &Domain, &mut Marginals) -> Result<()> + Send + Sync;

#[derive(Clone)]
pub struct Relaxation {
    pub layout: Layout,
    /// How many of the columns are the problem's variables.
    pub variable_count: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub integer: Vec<bool>,
    pub cost: Vec<f64>,
    pub offset: f64,
    /// How far rounding can have moved the offset.
    pub offset_error: f64,
    pub rows: Vec<Row>,
    /// Empty unless the solver takes cones.
    pub cones: Vec<Cone>,
    /// The columns on which the tree may branch although they are continuous.
    pub aggregates: Vec<usize>,
    pub reports: Vec<TermReport>,
    /// What each added column stands for, as a short name.
    stems: Vec<&'static str>,
    /// The rows that pose the problem's constraints, each with that constraint's index.
    pub(crate) constraint_rows: Vec<(usize, usize)>,
    /// For each of those rows, the violation that its constraint tolerates.
    pub allowances: Vec<(usize, f64)>,
    /// Constraint rows with a single term, and that term's column and coefficient.
    single_terms: Vec<(usize, usize, f64)>,
    /// The objective is the offset plus a multiple of this, or it is 0.
    step: f64,
    definitions: Vec<(usize, Arc<Definition>)>,
    pub(crate) generators: Vec<(Arc<dyn Generator>, Role)>,
    pub(crate) locals: Vec<Arc<dyn Local>>,
    pub(crate) gain_bounds: Vec<(usize, Arc<GainBounds>)>,
    pub(crate) submodular_parts: Vec<SubmodularPart>,
    concave_pieces: Vec<Secant>,
    /// The longest knapsack row, by which products are multiplied.
    pub(crate) capacity: Option<Arc<Capacity>>,
    /// The pieces that have a column z to themselves.
    pub(crate) pieces: HashMap<usize, Arc<Aggregate>>,
    /// The column of each product, and whether its lower and its upper McCormick rows are posed.
    products: HashMap<(usize, usize), (usize, [bool; 2])>,
    /// Convex pieces that wait to share a column, while an expression of many terms is posed.
    deferred: Option<Vec<(f64, Arc<Aggregate>)>>,
}

impl Relaxation {
    pub fn column_count(&self) -> usize {
        self.cost.len()
    }

    pub fn domain(&self) -> Domain {
        Domain::new(self.lower.clone(), self.upper.clone())
    }

    /// Whether anything is left for cuts to enforce or strengthen.
    pub(crate) fn has_generators(&self) -> bool {
        !self.generators.is_empty()
    }

    /// Every column's value at the given values of the variables; NaN for helpers.
    pub fn complete(&self, values: &[f64]) -> Result<Vec<f64>> {
        let rounded = values
            .iter()
            .zip(&self.integer)
            .map(|(value, &integer)| if integer { value.round() } else { *value });
        let mut point: Vec<f64> = rounded.take(self.variable_count).collect();
        point.resize(self.column_count(), f64::NAN);
        for (column, definition) in &self.definitions {
            point[*column] = definition(&point)?.max(self.lower[*column]).min(self.upper[*column]);
        }
        Ok(point)
    }

    /// Replaces `rows` by those that hold within the domain: always equally many, on the same columns.
    pub fn local_rows(&self, domain: &Domain, rows: &mut Vec<Row>) {
        rows.clear();
        self.locals.iter().for_each(|local| local.rows(domain, rows));
    }

    /// The splits that would tighten a term, with errors in units of the objective.
    /// `duals` holds a multiplier for each of `rows`.
    pub fn splits(&self, point: &[f64], domain: &Domain, duals: &[f64]) -> Vec<Split> {
        let mut splits: Vec<Split> =
            self.locals.iter().filter_map(|local| local.split(point, domain)).collect();
        if !splits.is_empty() {
            let mut prices = self.cost[self.variable_count..].to_vec();
            for &(row, _) in self.constraint_rows.iter().filter(|(row, _)| duals[*row] != 0.0) {
                let added =
                    self.rows[row].entries.iter().rev().take_while(|entry| entry.0 >= self.variable_count);
                added.for_each(|&(column, a)| prices[column - self.variable_count] += (duals[row] * a).abs());
            }
            splits.iter_mut().for_each(|split| split.error *= prices[split.z - self.variable_count]);
        }
        splits
    }

    /// Raises a bound to the next value that the objective can take.
    pub fn round_bound(&self, bound: f64) -> f64 {
        if self.step == 0.0 || !bound.is_finite() {
            return bound;
        }
        bound.max(self.offset + self.step * ((bound - self.offset) / self.step - 1e-6).ceil())
    }

    /// No solution that beats `value` is worth more than this. The value may be of a solution that presolve removed,
    /// and so need not be one that the objective can take here.
    pub fn improvement_on(&self, value: f64) -> f64 {
        (self.round_bound(value) - 0.999 * self.step).min(value)
    }

    /// Raises z by the slack of its constraint: a cut that the slack can absorb would not move the point.
    pub(crate) fn spend_slack(&self, point: &mut [f64]) {
        for &(row, z, coefficient) in &self.single_terms {
            point[z] += (self.rows[row].upper - self.rows[row].activity(point)).max(0.0) / coefficient;
        }
    }

    /// Fails if the row removes `solution`, a completed point.
    pub fn require_kept(&self, solution: &[f64], row: &Row, what: &str) -> Result<()> {
        let size: f64 =
            row.entries.iter().map(|&(column, a)| a.abs() * solution[column].abs().max(1.0)).sum();
        let violation = row.violation(solution);
        if violation > 1e-9 * size {
            let Row { entries, lower, upper } = row;
            let row = format!("{lower} <= {entries:?} <= {upper}");
            return Err(Error::InvalidCut(format!(
                "{what} removes the known solution by {violation:e}: {row}"
            )));
        }
        Ok(())
    }
}
