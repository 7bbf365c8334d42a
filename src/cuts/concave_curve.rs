//! A concave curve f of any sum t: its secant on a node's range of t, branching on t, and polar cuts.
//!
//! Over the box of the sum's variables, f is concave and submodular. Its convex envelope there is therefore the Lovász
//! extension of its values at the corners, for continuous variables too (Tawarmalani, Richard and Xiong 2013).

use super::curve_columns::{CurveColumns, Item, Line, items_of};
use super::generator::{Family, Generator, Workspace};
use super::local::{Local, Split};
use crate::function::Shape;
use crate::numerics::tolerance::{DISTANCE, LP_RESOLUTION, STEEPEST, SUM_ROUNDING};
use crate::numerics::{Domain, Result, Row};
use crate::problem::Variable;

/// A split keeps this share of the range on each side. It is small, as the least of a concave function is at a vertex.
const LEAST_PART: f64 = 0.05;

#[derive(Clone)]
pub(crate) struct ConcaveCurve(pub CurveColumns);

impl ConcaveCurve {
    /// Where the curve has a corner, as a value of the column t.
    pub fn corner(&self) -> Option<f64> {
        if let Shape::Min(cap) = self.0.curve.shape { Some(cap / self.0.unit) } else { None }
    }

    /// Whether an LP can tell parts of the sum's range apart.
    pub fn is_open(&self, domain: &Domain) -> bool {
        let (lower, upper) = domain.span((self.0.t, 1.0));
        upper - lower > 2.0 * LP_RESOLUTION * lower.abs().min(upper.abs()).max(1.0)
    }

    /// The curve at a value of the column t.
    pub fn at(&self, t: f64) -> f64 {
        self.0.curve.at(self.0.curve.nearest_in_range(t * self.0.unit))
    }
}

impl Local for ConcaveCurve {
    fn propagate(&self, domain: &mut Domain) {
        let CurveColumns { curve, z, t, unit, .. } = &self.0;
        let (lower, upper) = self.0.range_in(domain);
        // The LP decides on a range that only the rows' tolerances keep from being empty.
        if lower <= upper {
            domain.tighten(*t, lower / unit, upper / unit);
            domain.tighten(*z, curve.least_between(lower, upper), f64::INFINITY);
        }
    }

    fn rows(&self, domain: &Domain, rows: &mut Vec<Row>) {
        let CurveColumns { t, unit, .. } = self.0;
        let mut ends = [domain.lower[t], domain.upper[t]];
        if self.at(ends[1]) < self.at(ends[0]) {
            ends.reverse();
        }
        // A flatter line through the lower of the two ends is still below the curve.
        let slope = (self.at(ends[1]) - self.at(ends[0])) / (ends[1] - ends[0]);
        let is_wide = domain.upper[t] > domain.lower[t] && slope.is_finite();
        let slope = if is_wide { slope.clamp(-STEEPEST, STEEPEST) } else { 0.0 };
        let mut row = self.0.above(Line::through(ends[0] * unit, self.at(ends[0]), slope / unit));
        row.lower -= if slope == 0.0 { 0.0 } else { SUM_ROUNDING * self.at(ends[1]).abs() };
        rows.push(row);
    }

    fn split(&self, point: &[f64], domain: &Domain) -> Option<Split> {
        let CurveColumns { z, t, .. } = self.0;
        let (lower, upper) = domain.span((t, 1.0));
        // Beside an end, a root would turn the LP's noise into an error.
        let noise = LP_RESOLUTION * point[t].abs().max(1.0);
        let value =
            [lower, upper].into_iter().find(|end| (point[t] - end).abs() <= noise).unwrap_or(point[t]);
        let (error, size) = (self.at(value) - point[z], point[z].abs().max(1.0));
        let reach = (value - lower).min(upper - value).max(1.0) / LEAST_PART.powi(2);
        let margin = LEAST_PART * (upper - lower).min(reach);
        let corner = self.corner().filter(|at| lower < *at && *at < upper);
        let at = corner.unwrap_or(value.max(lower + margin).min(upper - margin));
        // The secant is exact at an end, unless it was too steep.
        let least_error =
            if lower < value && value < upper { LP_RESOLUTION * point[z].abs() } else { DISTANCE * size };
        (self.is_open(domain) && error > least_error).then_some(Split { z, error, column: t, at })
    }
}

pub(crate) struct Envelope {
    columns: CurveColumns,
    base: f64,
    items: Vec<Item>,
}

impl Envelope {
    /// None unless the sum has several variables, and all have bounds.
    pub fn new(columns: &CurveColumns, variables: &[Variable]) -> Option<Self> {
        let (base, items) = items_of(&columns.curve.sum, 1.0, variables)?;
        let own = Self { columns: columns.clone(), base, items };
        let top = base + own.items.iter().map(|item| item.weight * item.width).sum::<f64>();
        (own.items.len() > 1 && (own.continued(base) + own.continued(top)).is_finite()).then_some(own)
    }

    /// Outside its range the curve may be any concave one, and its tangent is the highest.
    fn continued(&self, t: f64) -> f64 {
        let (curve, within) = (&self.columns.curve, self.columns.curve.nearest_in_range(t));
        curve.at(within) + if within == t { 0.0 } else { curve.slope_at(within) * (t - within) }
    }
}

impl Generator for Envelope {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let mut order =
            Vec::from_iter(self.items.iter().map(|item| (item.distance(point) / item.width, item)));
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut total, mut value) = (self.base, self.continued(self.base));
        let (mut row, mut size) = (Row::at_least(vec![(self.columns.z, 1.0)], value), value.abs());
        for (_, item) in order {
            total += item.weight * item.width;
            let gain = self.continued(total) - value;
            item.add_to(&mut row, gain / item.width);
            (value, size) = (value + gain, size.max((value + gain).abs()));
        }
        row.lower -= SUM_ROUNDING * size;
        if work.is_violated(row.violation(point) / point[self.columns.z].abs().max(1.0)) {
            work.offer(Family::Polar, row);
        }
        Ok(())
    }
}
