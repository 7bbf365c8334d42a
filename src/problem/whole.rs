//! Linear rows over integers. Where the coefficients are multiples of one step, the values are too; where they are
//! not, they were probably rounded.

use super::{Constraint, Variable};

/// Coefficients with up to this many decimal places count as multiples of a step.
const MOST_PLACES: i32 = 4;
/// Larger multiples would not stay exact in sums.
const LARGEST_MULTIPLE: f64 = 1e12;

/// The greatest common divisor of whole numbers.
pub(crate) fn common_divisor(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers.into_iter().fold(0.0, |mut divisor, number| {
        let mut rest = number.abs();
        while rest != 0.0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        divisor
    })
}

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
        let size =
            crate::sum::largest_size([row.lower, row.upper, constant].into_iter().filter(|v| v.is_finite()));
        let is_exact = scale == 1.0 && constant.fract() == 0.0 && row.tolerance <= super::judge::DECIMALS;
        let allowance =
            1e-14 * size + if is_exact { row.margin } else { row.allowance() + row.tolerance * size };
        Some(Self {
            entries: linear.iter().map(|&(v, a)| (v, (scale * a).round() / divisor)).collect(),
            lower: ((row.lower - constant - allowance) / step - 1e-9).ceil(),
            upper: ((row.upper - constant + allowance) / step + 1e-9).floor(),
            step,
        })
    }
}

/// Widens a row over integers by what rounding its decimals can have moved it, so that later steps may be exact.
pub(super) fn widen_for_decimals(row: &mut Constraint, variables: &[Variable]) {
    let linear = &row.expression.linear;
    if linear.iter().all(|entry| variables[entry.0].integer) && WholeRow::of(row, variables).is_none() {
        // A larger value is left to the LP's own tolerance.
        let reach = |v: usize| variables[v].lower.abs().max(variables[v].upper.abs()).min(1e3);
        let parts = linear.iter().map(|&(v, a)| (a, reach(v))).chain([(row.expression.constant, 1.0)]);
        let size: f64 = parts.filter(|part| part.0.fract() != 0.0).map(|(a, reach)| a.abs() * reach).sum();
        let doubt = if row.expression.terms.is_empty() { 0.5 * super::judge::DECIMALS * size } else { 0.0 };
        (row.lower, row.upper) = (row.lower - doubt, row.upper + doubt);
    }
}

/// Moves a row's sides inward to values that it can take, and says whether that removed more than rounding.
pub(super) fn round_sides(row: &mut Constraint, variables: &[Variable]) -> bool {
    let Some(WholeRow { lower, upper, step, .. }) = WholeRow::of(row, variables) else { return false };
    let (lower, upper, constant) = (step * lower, step * upper, row.expression.constant);
    let has_moved = (lower - (row.lower - constant)).max(row.upper - constant - upper) > 1e-3 * step;
    // A tolerance of more than half a step would move the sides outward.
    if (row.lower - constant - lower).max(upper - (row.upper - constant)) < 0.5 * step {
        (row.lower, row.upper, row.expression.constant) = (lower, upper, 0.0);
    }
    has_moved
}
