//! Bounds that hold whatever the LP solver's tolerances did.
//!
//! For any row multipliers y, c·x = y·Ax + (c − yA)·x, and each part has a least value within the bounds
//! (Neumaier and Shcherbina 2004). With c = 0, a positive bound proves infeasibility.

use crate::numerics::tolerance::{BOUND_ROUNDING, LP_RESOLUTION, SUM_ROUNDING, ULPS};
use crate::numerics::{Domain, Row, largest_size};

/// The relative error allowed for in every product that enters the bound.
const ROUNDING: f64 = 2.0 * ULPS;
/// A bound of this size stands for none, as far as rounding errors in a reduced cost go.
const REMOTE: f64 = 1e7;
/// A row whose multiplier should be 0 comes out with up to this share of the weight of the heaviest.
const STRAY: f64 = 1e-11;

#[derive(Clone, Default)]
pub(crate) struct Certificate {
    pub bound: f64,
    pub reduced_costs: Vec<f64>,
    /// The sum of the sizes of the parts of each reduced cost.
    sizes: Vec<f64>,
}

impl Certificate {
    /// `point` stands in for a bound that a column lacks, if its reduced cost is rounding error.
    pub fn compute<'a>(
        &mut self,
        objective: (&[f64], f64),
        rows: impl Iterator<Item = (&'a Row, f64)> + Clone,
        domain: &Domain,
        point: &[f64],
    ) {
        if !self.add_up(objective, rows.clone(), domain, point) {
            // Any multipliers give a bound, so stray ones may go. Their effect on a column may never be overlooked.
            let weight = |(row, multiplier): &(&Row, f64)| multiplier.abs() / row.unit_scale();
            let (least, first) = (STRAY * largest_size(rows.clone().map(|row| weight(&row))), self.bound);
            self.add_up(objective, rows.clone().filter(|row| weight(row) > least), domain, point);
            if self.bound < first {
                self.add_up(objective, rows, domain, point);
            }
        }
    }

    /// Says whether the bound rests on no remote bound of a column.
    fn add_up<'a>(
        &mut self,
        (cost, offset): (&[f64], f64),
        rows: impl Iterator<Item = (&'a Row, f64)>,
        domain: &Domain,
        point: &[f64],
    ) -> bool {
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
        let mut is_near = true;
        for (column, (reduced, &parts)) in self.reduced_costs.iter_mut().zip(&self.sizes).enumerate() {
            let (lower, upper) = (domain.lower[column], domain.upper[column]);
            let (mut at, other) = if *reduced > 0.0 { (lower, upper) } else { (upper, lower) };
            if at.abs() >= REMOTE && lower < upper {
                // On such a column, a reduced cost this small beside its own parts counts as zero.
                let share = if at.is_infinite() { LP_RESOLUTION } else { SUM_ROUNDING };
                if reduced.abs() <= share * parts {
                    at = point[column].clamp(lower, upper);
                    (bound, *reduced) = (bound + *reduced * at, 0.0);
                } else if at.is_infinite() {
                    self.bound = f64::NEG_INFINITY;
                    return false;
                } else {
                    is_near = false;
                }
            }
            let is_sign_sure = reduced.abs() > ROUNDING * parts || other.abs() >= REMOTE;
            bound += *reduced * at;
            size += parts * if is_sign_sure { at.abs() } else { at.abs().max(other.abs()) };
        }
        self.bound = if bound.is_nan() { f64::NEG_INFINITY } else { bound - ROUNDING * size };
        is_near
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
        let (low, high) = within;
        let (low, high) = if reduced > 0.0 { (low, low + reach) } else { (high - reach, high) };
        domain.tighten(column, low, high)
    }
}
