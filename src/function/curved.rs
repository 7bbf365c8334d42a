//! A curve of any sum: φ(offset + weights·x) for integer or continuous x, or its perspective y·φ(t/y).

use std::sync::Arc;

use super::curve::{Curve, Shape};
use crate::numerics::tolerance::{DISTANCE, VALUE_ROUNDING};
use crate::numerics::{Affine, largest_size, last_where};

const EVERYWHERE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// `scale`·φ(`sum`), or `scale`·y·φ(`sum`/y) for a `divisor` y.
#[derive(Clone, Debug)]
pub(crate) struct Curved {
    pub shape: Shape,
    pub scale: f64,
    pub sum: Affine,
    /// With one, the curve is convex, φ(0) is 0, and neither form is negative at a solution.
    pub divisor: Option<Affine>,
    /// Where φ's argument lies at every solution. It is within φ's domain, which is thus a constraint.
    pub range: (f64, f64),
}

/// t·ln t, which is 0 at 0.
#[derive(Debug)]
struct TimesLog;

impl Curve for TimesLog {
    fn value(&self, t: f64) -> f64 {
        if t <= 0.0 { 0.0 } else { t * t.ln() }
    }

    fn slope(&self, t: f64) -> f64 {
        1.0 + t.max(0.0).ln()
    }

    fn is_concave(&self) -> bool {
        false
    }
}

/// ln(1 + eᵗ).
#[derive(Debug)]
struct Softplus;

impl Curve for Softplus {
    fn value(&self, t: f64) -> f64 {
        t.max(0.0) + (-t.abs()).exp().ln_1p()
    }

    fn slope(&self, t: f64) -> f64 {
        (1.0 + (-t).exp()).recip()
    }

    fn is_concave(&self) -> bool {
        false
    }
}

impl Shape {
    pub fn softplus() -> Self {
        Self::Own(Arc::new(Softplus))
    }
}

impl Curved {
    pub fn new(shape: Shape, sum: Affine) -> Self {
        let is_total = match shape {
            Shape::Power(exponent) => exponent > 0.0 && exponent % 2.0 == 0.0,
            Shape::Log | Shape::Reciprocal => false,
            Shape::Exp | Shape::Saturation | Shape::Min(_) | Shape::Own(_) => true,
        };
        let range = if is_total { EVERYWHERE } else { (0.0, f64::INFINITY) };
        Self { shape, scale: 1.0, sum, divisor: None, range }
    }

    /// t·ln t.
    pub fn times_log(sum: Affine) -> Self {
        Self { range: (0.0, f64::INFINITY), ..Self::new(Shape::Own(Arc::new(TimesLog)), sum) }
    }

    /// max(t, 0) to a power above 1.
    pub fn positive_power(exponent: f64, sum: Affine) -> Self {
        Self { range: EVERYWHERE, ..Self::new(Shape::Power(exponent), sum) }
    }

    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        Self { scale: factor * self.scale, ..self.clone() }
    }

    #[must_use]
    pub fn with_forms(&self, change: impl Fn(&Affine) -> Affine) -> Self {
        Self { sum: change(&self.sum), divisor: self.divisor.as_ref().map(change), ..self.clone() }
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        [&self.sum].into_iter().chain(&self.divisor).flat_map(|form| &form.entries).map(|entry| entry.0)
    }

    pub fn is_convex(&self) -> bool {
        (self.scale < 0.0) == self.shape.is_concave()
    }

    /// Whether it is infinite at the end of its domain, so that its argument must be positive.
    pub fn has_pole(&self) -> bool {
        self.range.0 >= 0.0 && self.shape.value(0.0).is_infinite()
    }

    /// `scale`·φ(t).
    pub fn at(&self, t: f64) -> f64 {
        self.scale * self.shape.value(t + 0.0)
    }

    pub fn slope_at(&self, t: f64) -> f64 {
        self.scale * self.shape.slope(t + 0.0)
    }

    pub fn nearest_in_range(&self, t: f64) -> f64 {
        t.max(self.range.0).min(self.range.1)
    }

    /// φ's argument at a point, within the range, and the factor on φ.
    pub fn argument(&self, point: &[f64]) -> (f64, f64) {
        let weight = self.divisor.as_ref().map_or(1.0, |own| own.value(point).max(f64::MIN_POSITIVE.sqrt()));
        (self.nearest_in_range(self.sum.value(point) / weight), weight)
    }

    /// NaN outside its range, unless moving a variable within the tolerance would mend that.
    pub fn value(&self, point: &[f64]) -> f64 {
        let (sum, (t, weight)) = (self.sum.value(point), self.argument(point));
        let leeway = DISTANCE * largest_size(self.sum.entries.iter().map(|entry| entry.1));
        let is_known = self.variables().all(|v| !point[v].is_nan());
        if is_known && (self.range.0 - leeway..=self.range.1 + leeway).contains(&sum) {
            weight * self.at(t)
        } else {
            f64::NAN
        }
    }

    /// Parts of its slope in each variable, as a judge takes them where the value should rise or fall.
    pub fn slopes(&self, point: &[f64], rises: bool) -> Vec<(usize, f64)> {
        let t = self.argument(point).0;
        let slope = self.scale * self.shape.tolerated_slope(t, rises == (self.scale > 0.0));
        let of_divisor = self.divisor.iter().map(|own| own.scaled(self.at(t) - t * slope));
        of_divisor.chain([self.sum.scaled(slope)]).flat_map(|form| form.entries).collect()
    }

    /// The rate at which it ends up growing along a direction, or more.
    pub fn growth_along(&self, direction: &[f64]) -> f64 {
        let step = self.sum.slope(direction);
        match self.divisor.as_ref().map(|own| own.slope(direction)) {
            Some(weight) if weight > 0.0 => weight * self.at(self.nearest_in_range(step / weight)),
            _ if step == 0.0 => 0.0,
            _ => step * self.slope_at(step * f64::INFINITY),
        }
    }

    /// A lower bound on `scale`·φ between two arguments, which may be infinite.
    pub fn least_between(&self, lower: f64, upper: f64) -> f64 {
        let is_inside = self.is_convex() && self.slope_at(lower) < 0.0 && self.slope_at(upper) > 0.0;
        let lowest = is_inside.then(|| last_where(lower, upper, |t| self.slope_at(t) < 0.0));
        let values = lowest.map_or([lower, upper], |t| [t, t.next_up()]).map(|t| self.at(t));
        let least = if values.iter().any(|own| own.is_nan()) { f64::NAN } else { values[0].min(values[1]) };
        (least * (1.0 - VALUE_ROUNDING.copysign(least))).max(f64::NEG_INFINITY)
    }

    /// A lower bound at every solution.
    pub fn least(&self) -> f64 {
        let least = self.least_between(self.range.0, self.range.1);
        match self.divisor {
            Some(_) if least < 0.0 => f64::NEG_INFINITY,
            Some(_) => 0.0,
            None => least,
        }
    }
}
