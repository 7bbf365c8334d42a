//! The columns that stand for a curve of any sum, and the sum's variables as distances from their bounds.

use crate::function::Curved;
use crate::numerics::tolerance::{SUM_ROUNDING, VALUE_ROUNDING};
use crate::numerics::{Affine, Domain, Row};
use crate::problem::Variable;

/// z ≥ the curve, whose sum is `unit` times the column t.
#[derive(Clone)]
pub(crate) struct CurveColumns {
    pub curve: Curved,
    pub z: usize,
    pub t: usize,
    pub unit: f64,
    /// The same for its divisor.
    pub y: Option<(usize, f64)>,
    /// Whether t has both bounds, and whether y has.
    pub is_bounded: [bool; 2],
}

/// `slope`·t + `intercept`, and the sum of the sizes of the parts of that intercept.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub slope: f64,
    pub intercept: f64,
    size: f64,
}

impl Line {
    pub fn through(t: f64, value: f64, slope: f64) -> Self {
        let rise = if slope == 0.0 { 0.0 } else { slope * t };
        Self { slope, intercept: value - rise, size: value.abs() + rise.abs() }
    }

    pub fn tangent(curve: &Curved, t: f64) -> Self {
        Self::through(t, curve.at(t), curve.slope_at(t))
    }

    pub fn at(self, t: f64) -> f64 {
        self.intercept + self.slope * t
    }
}

/// The least and the greatest value of a form, widened by their rounding.
pub(super) fn reach(form: &Affine, domain: &Domain) -> (f64, f64) {
    let (mut ends, mut sizes) = ([form.offset; 2], [0.0; 2]);
    for (low, high) in form.entries.iter().map(|&entry| domain.span(entry)) {
        (ends, sizes) = ([ends[0] + low, ends[1] + high], [sizes[0] + low.abs(), sizes[1] + high.abs()]);
    }
    (ends[0] - SUM_ROUNDING * sizes[0], ends[1] + SUM_ROUNDING * sizes[1])
}

impl CurveColumns {
    /// z ≥ the line, or its perspective.
    pub(super) fn above(&self, line: Line) -> Row {
        let intercept = line.intercept - VALUE_ROUNDING * line.size;
        let mut entries = vec![(self.z, 1.0), (self.t, -line.slope * self.unit)];
        entries.extend(self.y.map(|(y, unit)| (y, -intercept * unit)));
        Row::at_least(entries, if self.y.is_some() { 0.0 } else { intercept })
    }

    /// The range of the sum at a node, by its column and by its variables.
    pub(super) fn range_in(&self, domain: &Domain) -> (f64, f64) {
        let (own, (lower, upper)) = (domain.span((self.t, self.unit)), reach(&self.curve.sum, domain));
        (own.0.max(lower), own.1.min(upper))
    }
}

/// One variable of a sum, measured from a bound: (x − `from`)·`direction` lies in [0, `width`].
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub variable: usize,
    pub from: f64,
    pub direction: f64,
    pub width: f64,
    /// What a unit of that distance moves the sum by. It is positive.
    pub weight: f64,
    pub is_integer: bool,
}

impl Item {
    pub fn distance(&self, point: &[f64]) -> f64 {
        ((point[self.variable] - self.from) * self.direction).max(0.0)
    }

    /// Adds `factor` times the distance to the right side of z ≥ ….
    pub fn add_to(&self, row: &mut Row, factor: f64) {
        row.entries.push((self.variable, -factor * self.direction));
        row.lower -= factor * self.direction * self.from + VALUE_ROUNDING * (factor * self.from).abs();
    }
}

/// The sum as its least value plus its items, or with a `sign` of −1 as its greatest less them. None if that is infinite.
pub(super) fn items_of(sum: &Affine, sign: f64, variables: &[Variable]) -> Option<(f64, Vec<Item>)> {
    let item = |&(variable, a): &(usize, f64)| {
        let Variable { mut lower, mut upper, integer, .. } = variables[variable];
        let direction = (sign * a).signum();
        if integer {
            (lower, upper) = (lower.floor(), upper.ceil());
        }
        let from = if direction > 0.0 { lower } else { upper };
        Item { variable, from, direction, width: upper - lower, weight: a.abs(), is_integer: integer }
    };
    let items = Vec::from_iter(sum.entries.iter().map(item));
    let base =
        sum.offset + items.iter().zip(&sum.entries).map(|(own, entry)| own.from * entry.1).sum::<f64>();
    base.is_finite().then(|| (base, items.into_iter().filter(|own| own.width > 0.0).collect()))
}
