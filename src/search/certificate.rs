//! Bounds that hold whatever the LP solver's tolerances did.
//!
//! For any row multipliers y, c·x = y·Ax + (c − yA)·x, and each part has a least value within the bounds
//! (Neumaier and Shcherbina 2004). With c = 0, a positive bound proves infeasibility.

use crate::numerics::tolerance::{BOUND_ROUNDING, LP_RESOLUTION, SUM_ROUNDING, ULPS};
use crate::numerics::{Domain, Row};

/// The relative error allowed for in every product that enters the bound.
const ROUNDING: f64 = 2.0 * ULPS;
/// A bound of this size stands for none, as far as rounding errors in a reduced cost go.
const REMOTE: f64 = 1e7;
/// A multiplier that should be 0 comes out as up to this share of the largest, times the resolution.
const STRAY_MULTIPLIER: f64 = 1e-4;

#[derive(Clone, Default)]
pub(super) struct Certificate {
    pub bound: f64,
    pub reduced_costs: Vec<f64>,
    /// The sum of the sizes of the parts of each reduced cost.
    sizes: Vec<f64>,
}

impl Certificate {
    /// `point` stands in for a bound that a column with a negligible reduced cost lacks.
    pub fn compute<'a>(
        &mut self,
        (cost, offset): (&[f64], f64),
        rows: impl Iterator<Item = (&'a Row, f64)>,
        domain: &Domain,
        point: &[f64],
    ) {
        self.reduced_costs.clear();
        self.reduced_costs.extend(cost);
        self.sizes.clear();
        self.sizes.extend(cost.iter().map(|cost| cost.abs()));
        let (mut bound, mut size) = (offset, offset.abs());
        for (row, multiplier) in rows.filter(|(_, multiplier)| *multiplier != 0.0) {
            let part = multiplier * if multiplier > 0.0 { row.lower } else { row.upper };
            if part.is_finite() {
                (bound, size) = (bound + part, size + part.abs());
                for &(column, a) in &row.entries {
                    self.reduced_costs[column] -= multiplier * a;
                    self.sizes[column] += (multiplier * a).abs();
                }
            }
        }
        let mut largest = None;
        for (column, (reduced, &parts)) in self.reduced_costs.iter_mut().zip(&self.sizes).enumerate() {
            let (lower, upper) = (domain.lower[column], domain.upper[column]);
            let (mut at, other) = if *reduced > 0.0 { (lower, upper) } else { (upper, lower) };
            if at.abs() >= REMOTE && lower < upper {
                let largest = *largest.get_or_insert_with(|| self.sizes.iter().copied().fold(0.0, f64::max));
                // On such a column, a reduced cost this small beside its parts counts as zero.
                let share = if at.is_infinite() { LP_RESOLUTION } else { SUM_ROUNDING };
                if reduced.abs() <= share * parts + STRAY_MULTIPLIER * share * largest {
                    at = point[column].clamp(lower, upper);
                    (bound, *reduced) = (bound + *reduced * at, 0.0);
                } else if at.is_infinite() {
                    self.bound = f64::NEG_INFINITY;
                    return;
                }
            }
            let is_sign_sure = reduced.abs() > ROUNDING * parts || other.abs() >= REMOTE;
            bound += *reduced * at;
            size += parts * if is_sign_sure { at.abs() } else { at.abs().max(other.abs()) };
        }
        self.bound = if bound.is_nan() { f64::NEG_INFINITY } else { bound - ROUNDING * size };
    }

    /// Removes from `domain` the values of `column` that would lift the bound above `limit`.
    /// The certificate was computed on `within`.
    pub fn tighten(
        &self,
        column: usize,
        is_integer: bool,
        limit: f64,
        within: (f64, f64),
        domain: &mut Domain,
    ) -> bool {
        let reduced = self.reduced_costs[column];
        let reach = (limit - self.bound) / (reduced.abs() - ROUNDING * self.sizes[column]).max(0.0);
        if !(0.0..within.1 - within.0).contains(&reach)
            || if reduced > 0.0 { within.0 } else { within.1 }.is_infinite()
        {
            return false;
        }
        let reach = if is_integer { (reach + LP_RESOLUTION).floor() } else { reach + BOUND_ROUNDING };
        if reduced > 0.0 {
            domain.tighten(column, within.0, within.0 + reach)
        } else {
            domain.tighten(column, within.1 - reach, within.1)
        }
    }
}
