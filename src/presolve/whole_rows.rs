//! Linear rows over integers. Where the coefficients are multiples of one step, the values are too; where they are
//! not, they were probably rounded.

use std::collections::HashSet;

use super::step::Applied;
use crate::numerics::tolerance::{DECIMALS, VALUE_ROUNDING};
use crate::numerics::{Clock, Result, common_divisor, largest_size};
use crate::problem::{Constraint, Problem, Variable};

/// Coefficients with up to this many decimal places count as multiples of a step.
const MOST_PLACES: i32 = 4;
/// Larger multiples would not stay exact in sums.
const LARGEST_MULTIPLE: f64 = 1e12;
/// Rounded decimals are allowed for at values up to this. A wider row would no longer be an equation to the LP.
const LARGEST_VALUE: f64 = 1e3;

/// `lower` ≤ Σ coefficient·variable ≤ `upper`, all in whole numbers, with coefficients that have no common divisor.
pub(crate) struct WholeRow {
    pub entries: Vec<(usize, f64)>,
    pub lower: f64,
    pub upper: f64,
    /// The constraint's coefficients are this multiple of these.
    pub step: f64,
}

impl WholeRow {
    /// The row with the same solutions as the constraint, within that constraint's tolerance.
    pub fn of(row: &Constraint, variables: &[Variable]) -> Option<Self> {
        let linear = &row.expression.linear;
        let is_integral = linear.iter().all(|entry| variables[entry.0].integer);
        (is_integral && row.expression.terms.is_empty()).then_some(())?;
        let is_whole = |value: f64| {
            value.abs() <= LARGEST_MULTIPLE && (value - value.round()).abs() <= f64::EPSILON * value.abs()
        };
        let mut scales = (0..=MOST_PLACES).map(|places| 10_f64.powi(places));
        let scale = scales.find(|scale| linear.iter().all(|entry| is_whole(scale * entry.1)))?;
        let divisor =
            Some(common_divisor(linear.iter().map(|e| (scale * e.1).round()))).filter(|d| *d > 0.0)?;
        let (step, constant) = (divisor / scale, row.expression.constant);
        let size = largest_size([row.lower, row.upper, constant].into_iter().filter(|v| v.is_finite()));
        let is_exact = scale == 1.0 && constant.fract() == 0.0 && row.tolerance <= DECIMALS;
        let allowance = VALUE_ROUNDING * size
            + if is_exact { row.margin } else { row.allowance() + row.tolerance * size };
        // Large rounded numbers end in a few decimals too, but their step is no more than their error.
        (is_exact || allowance < 0.5 * step).then(|| Self {
            entries: linear.iter().map(|&(v, a)| (v, (scale * a).round() / divisor)).collect(),
            lower: ((row.lower - constant - allowance) / step - DECIMALS).ceil(),
            upper: ((row.upper - constant + allowance) / step + DECIMALS).floor(),
            step,
        })
    }
}

/// Widens rows over integers by what rounding their decimals can have moved them, so that later steps may be exact.
pub(super) fn widen_for_decimals(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    widen(problem, |_| true)
}

/// The same for rows that name a variable twice, before they are merged: coefficients cancel, but their errors do not.
pub(super) fn widen_for_repeats(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    widen(problem, |row| {
        let mut seen = HashSet::new();
        !row.expression.linear.iter().all(|entry| seen.insert(entry.0))
    })
}

fn widen(problem: &mut Problem, is_due: impl Fn(&Constraint) -> bool) -> Result<Applied> {
    let (variables, mut applied) = (&problem.variables, Applied::default());
    for row in problem.constraints.iter_mut().filter(|row| row.expression.terms.is_empty() && is_due(row)) {
        let linear = &row.expression.linear;
        if linear.iter().all(|entry| variables[entry.0].integer) && WholeRow::of(row, variables).is_none() {
            let reach = |v: usize| variables[v].lower.abs().max(variables[v].upper.abs()).min(LARGEST_VALUE);
            let parts = linear.iter().map(|&(v, a)| (a, reach(v))).chain([(row.expression.constant, 1.0)]);
            let size: f64 =
                parts.filter(|part| part.0.fract() != 0.0).map(|(a, reach)| a.abs() * reach).sum();
            (row.lower, row.upper) = (row.lower - 0.5 * DECIMALS * size, row.upper + 0.5 * DECIMALS * size);
            applied.count += 1;
        }
    }
    Ok(applied)
}

/// Moves the sides of rows inward to values that they can take.
pub(super) fn round_sides(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    let mut applied = Applied::default();
    for row in &mut problem.constraints {
        let Some(WholeRow { lower, upper, step, .. }) = WholeRow::of(row, &problem.variables) else {
            continue;
        };
        let (lower, upper, constant) = (step * lower, step * upper, row.expression.constant);
        let moves = [lower - (row.lower - constant), row.upper - constant - upper];
        // A tolerance of more than half a step would move a side outward.
        if !moves.iter().any(|inward| *inward <= -0.5 * step) {
            (row.lower, row.upper, row.expression.constant) = (lower, upper, 0.0);
            applied.count += usize::from(moves.iter().any(|inward| *inward > 0.1 * step));
        }
    }
    Ok(applied)
}
