//! A finished relaxation. Only its builder changes one.

use std::sync::Arc;

use super::layout::Layout;
use super::program::Program;
use crate::cuts::{
    ConcaveCurve, CurveColumns, Generator, Local, Marginals, Role, Secant, Split, SubmodularPart,
};
use crate::function::{Aggregate, Bounded};
use crate::numerics::{Domain, Result, Row};
use crate::problem::Cone;

pub(super) type Definition = dyn Fn(&[f64]) -> Result<f64> + Send + Sync;
/// Bounds each variable's effect on a column, times that column's cost.
pub(super) type GainBounds = dyn Fn(f64, &Domain, &mut Marginals) -> Result<()> + Send + Sync;

/// How one term was posed, on the side on which it is minimised.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct TermReport {
    /// The term's place and kind.
    pub term: String,
    /// How many variables it has.
    pub variables: usize,
    /// `submodular`, `supermodular`, `modular` or `neither`.
    pub curvature: &'static str,
    /// How it splits into parts that have cuts.
    pub decomposition: String,
    /// Whether rows and cones alone describe it at integer points.
    #[serde(skip)]
    pub is_exact: bool,
}

#[derive(Clone, Default)]
pub struct Relaxation {
    pub(crate) layout: Layout,
    pub program: Program,
    pub(crate) columns: Columns,
    pub constraints: Vec<ConstraintRow>,
    pub(crate) cuts: CutSources,
    pub(crate) nodes: NodeRules,
    pub(crate) reports: Vec<TermReport>,
}

/// What the columns stand for.
#[derive(Clone, Default)]
pub(crate) struct Columns {
    /// How many variables come before the first added column. Only a callback declares any after it.
    pub variable_count: usize,
    /// A short name for each added column, and none for a variable.
    pub stems: Vec<Option<&'static str>>,
    pub(super) definitions: Vec<(usize, Arc<Definition>)>,
    /// The columns that stand for one piece each.
    pub pieces: Vec<(usize, PieceColumn)>,
    /// In a host: the curves of any sum, each with a continuous and a binary column for each spare step of its ladder.
    pub open_curves: Vec<(CurveColumns, Vec<(usize, usize)>)>,
}

#[derive(Clone)]
pub(crate) enum PieceColumn {
    Sum(Arc<Aggregate>),
    /// A sign, and a submodular function.
    Set(f64, Bounded),
}

impl PieceColumn {
    /// Each variable's weight in the sum, which is negative if it is flipped. A set function has NaN.
    pub fn signed_weights(&self) -> impl Iterator<Item = (usize, f64)> {
        let (literals, weights) = match self {
            Self::Sum(sum) => (&sum.literals, &sum.weights[..]),
            Self::Set(_, g) => (&g.literals, &[][..]),
        };
        let weights = weights.iter().copied().chain(std::iter::repeat(f64::NAN));
        literals.iter().zip(weights).map(|((x, flipped), w)| (x, if flipped { -w } else { w }))
    }
}

/// A row of the program that poses one side of a constraint, or both sides of a linear one.
#[derive(Clone, Copy)]
pub struct ConstraintRow {
    pub row: usize,
    /// The violation that the constraint tolerates.
    pub allowance: f64,
    pub(super) constraint: usize,
    /// If it has a single term: that term's column and coefficient.
    pub(super) single_term: Option<(usize, f64)>,
}

/// Where globally valid cuts come from.
#[derive(Clone, Default)]
pub(crate) struct CutSources {
    pub generators: Vec<(Arc<dyn Generator>, Role)>,
    pub submodular_parts: Vec<SubmodularPart>,
    /// The cones that get tangents at fractional points, split only where that makes them stronger.
    pub cones: Vec<Cone>,
    /// The columns of the parts that these lack, and the number of all parts.
    pub idle_shares: Vec<usize>,
    pub part_count: usize,
}

/// What holds within a node's bounds.
#[derive(Clone, Default)]
pub(crate) struct NodeRules {
    pub locals: Vec<Arc<dyn Local>>,
    /// The columns on which a tree may branch although they are continuous.
    pub aggregates: Vec<usize>,
    /// The concave pieces, on which a ladder can stand in for that branching.
    pub secants: Vec<Secant>,
    /// Only that branching enforces these.
    pub concave_curves: Vec<ConcaveCurve>,
    pub gain_bounds: Vec<(usize, Arc<GainBounds>)>,
}

impl Relaxation {
    /// Whether it has so many rows for each part of a cone that they are the difficulty.
    pub(crate) fn has_light_cones(&self) -> bool {
        self.program.rows.len() > self.layout.parameters.rows_per_cone * self.cuts.part_count
    }

    /// Every column's value at the given values of the variables; NaN for helpers.
    pub(crate) fn complete(&self, values: &[f64]) -> Result<Vec<f64>> {
        let Program { bounds, integer, .. } = &self.program;
        let own = |j: usize| match values.get(j).filter(|_| self.columns.stems[j].is_none()) {
            Some(value) if integer[j] => value.round(),
            value => value.copied().unwrap_or(f64::NAN),
        };
        let mut point: Vec<f64> = (0..integer.len()).map(own).collect();
        for (column, definition) in &self.columns.definitions {
            let value = definition(&point)?;
            let (lower, upper) = bounds.span((*column, 1.0));
            point[*column] = if value.is_nan() { value } else { value.max(lower).min(upper) };
        }
        Ok(point)
    }

    /// The point with the columns of the cones' forms at their true values.
    pub(crate) fn with_forms(&self, mut point: Vec<f64>) -> Result<Vec<f64>> {
        for (column, definition) in
            self.columns.definitions.iter().filter(|own| self.columns.stems[own.0] == Some("form"))
        {
            point[*column] = definition(&point)?;
        }
        Ok(point)
    }

    /// The rows that hold within the domain: always equally many, on the same columns.
    pub fn local_rows(&self, domain: &Domain) -> Vec<Row> {
        let mut rows = Vec::new();
        self.nodes.locals.iter().for_each(|local| local.rows(domain, &mut rows));
        rows
    }

    /// The splits that would tighten a term, with errors in units of the objective. `duals` has one for each row.
    pub(crate) fn splits(&self, point: &[f64], domain: &Domain, duals: &[f64]) -> Vec<Split> {
        let mut splits: Vec<Split> =
            self.nodes.locals.iter().filter_map(|local| local.split(point, domain)).collect();
        if !splits.is_empty() {
            let first = self.columns.variable_count;
            let mut prices = self.program.objective.cost[first..].to_vec();
            for row in self.constraints.iter().map(|side| side.row).filter(|&row| duals[row] != 0.0) {
                let added = self.program.rows[row].entries.iter().rev().take_while(|entry| entry.0 >= first);
                added.for_each(|&(column, a)| prices[column - first] += (duals[row] * a).abs());
            }
            splits.iter_mut().for_each(|split| split.error *= prices[split.z - first]);
        }
        splits
    }

    /// Raises z by the slack of its constraint: a cut that the slack can absorb would not move the point.
    pub(super) fn spend_slack(&self, point: &mut [f64]) {
        for side in &self.constraints {
            if let (Some((z, coefficient)), row) = (side.single_term, &self.program.rows[side.row]) {
                point[z] += (row.upper - row.activity(point)).max(0.0) / coefficient;
            }
        }
    }
}
