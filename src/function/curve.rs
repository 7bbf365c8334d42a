//! The univariate functions φ, and their normal form.
//!
//! On t ∈ [base, base + width] write φ(t) = φ(base) + size·ψ((t − base)/width), where ψ is concave and
//! monotone on [0, 1], ψ(0) = 0 and |ψ(1)| = 1. Every cut for φ(w·x) is a cut for ψ or for −ψ.

use std::sync::Arc;

use crate::numerics::elementary::{exp, exp_m1, ln, ln_1p};
use crate::numerics::tolerance::DISTANCE;

/// From this share of the greatest sum on, no quotient of two sums leaves the normal numbers.
const LEAST_SHARE: f64 = 1e-100;
/// To find where a user's curve has a given value.
const HALVINGS: usize = 20;
/// To find where it has a given slope, as closely as rounding allows.
const FINE_HALVINGS: usize = 56;

/// Your own function φ of one number, for [`Function::of_sum`](crate::Function::of_sum).
///
/// Between the least and the greatest sum it must be monotone, and concave or convex as declared. Cuts are valid only
/// if that is true; a check at evenly spaced sums catches gross mistakes.
pub trait Curve: std::fmt::Debug + Send + Sync + 'static {
    /// φ(t).
    fn value(&self, t: f64) -> f64;

    /// φ′(t); at a corner, any slope between the two.
    fn slope(&self, t: f64) -> f64;

    /// Whether φ is concave. Otherwise it is convex.
    fn is_concave(&self) -> bool;
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Power(f64),
    Log,
    Exp,
    /// 1 − e⁻ᵗ.
    Saturation,
    Min(f64),
    Reciprocal,
    Own(Arc<dyn Curve>),
}

impl Shape {
    /// The name of its kind in a problem file.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Power(_) => "power",
            Self::Log => "log",
            Self::Exp | Self::Saturation => "exp",
            Self::Min(_) => "min",
            Self::Reciprocal => "ratio",
            Self::Own(_) => "curve",
        }
    }

    pub fn value(&self, t: f64) -> f64 {
        match *self {
            Self::Power(0.5) => t.max(0.0).sqrt(),
            Self::Power(0.25) => t.max(0.0).sqrt().sqrt(),
            Self::Power(exponent) if exponent % 2.0 == 0.0 => t.powf(exponent),
            Self::Power(exponent) => t.max(0.0).powf(exponent),
            Self::Log => t.ln(),
            Self::Exp => t.exp(),
            Self::Saturation => -(-t).exp_m1(),
            Self::Min(cap) => t.min(cap),
            Self::Reciprocal => t.recip(),
            Self::Own(ref curve) => curve.value(t),
        }
    }

    /// φ(t + step) − φ(t) for step ≥ 0, without cancellation.
    #[inline(always)]
    pub fn gain(&self, t: f64, step: f64) -> f64 {
        if step <= 0.0 {
            return 0.0;
        }
        match *self {
            Self::Power(0.5) => step / (t.sqrt() + (t + step).sqrt()),
            Self::Power(0.25) => {
                let (low, high) = (t.sqrt(), (t + step).sqrt());
                step / ((low + high) * (low.sqrt() + high.sqrt()))
            }
            Self::Power(exponent) if t == 0.0 => step.powf(exponent),
            Self::Power(exponent) => -(t + step).powf(exponent) * (-exponent * (step / t).ln_1p()).exp_m1(),
            Self::Log => (step / t).ln_1p(),
            Self::Exp => -(t + step).exp() * (-step).exp_m1(),
            Self::Saturation => -(-t).exp() * (-step).exp_m1(),
            Self::Min(cap) => (cap - t).max(0.0).min(step),
            Self::Reciprocal => -step / (t * (t + step)),
            Self::Own(ref curve) => curve.value(t + step) - curve.value(t),
        }
    }

    pub fn slope(&self, t: f64) -> f64 {
        match *self {
            Self::Power(exponent) if t < 0.0 && exponent % 2.0 != 0.0 => self.slope(0.0),
            Self::Power(exponent) => exponent * t.powf(exponent - 1.0),
            Self::Log => t.recip(),
            Self::Exp => t.exp(),
            Self::Saturation => (-t).exp(),
            Self::Min(cap) => f64::from(t < cap),
            Self::Reciprocal => -(t * t).recip(),
            Self::Own(ref curve) => curve.slope(t),
        }
    }

    /// The slope by which a judge lets the value rise or fall, as t moves by `DISTANCE`. Beside a pole it is that at this
    /// distance from there. A root cannot fall below 0, and only a square root, which a cone may stand for, rises steeply.
    pub fn tolerated_slope(&self, t: f64, rises: bool) -> f64 {
        match *self {
            Self::Power(exponent) if 0.0 < exponent && exponent < 1.0 && !(rises && exponent == 0.5) => {
                let least = if rises { DISTANCE.powf(2.0 * exponent - 1.0) } else { 0.0 };
                (exponent * self.value(t) / (t.abs() + DISTANCE)).max(if t < DISTANCE { least } else { 0.0 })
            }
            _ => self.slope(t + DISTANCE),
        }
    }

    /// A line above a concave φ, or below a convex one, that touches it about where it has gained `gain` since t. That is
    /// at most `most` further on. Returns the step to that point, the slope, and the line's excess over φ(t) at t.
    #[inline]
    pub fn tangent_at_gain(&self, t: f64, gain: f64, most: f64) -> (f64, f64, f64) {
        let step = match *self {
            // Every slope between the two touches the corner.
            Self::Min(cap) if cap > t => return (cap - t, 1.0 - gain / (cap - t), gain),
            Self::Min(_) => 0.0,
            Self::Saturation => {
                let slope = ((-t).exp() - gain).max(f64::MIN_POSITIVE);
                let step = (-slope.ln() - t).max(0.0);
                return (step, slope, gain - slope * step);
            }
            Self::Power(exponent) => (self.value(t) + gain).max(0.0).powf(exponent.recip()) - t,
            Self::Log => t * gain.exp_m1(),
            Self::Exp => (t.exp() + gain).ln() - t,
            Self::Reciprocal => (t.recip() + gain).max(0.0).recip() - t,
            Self::Own(_) => {
                let halve = |(low, high): (f64, f64), _| {
                    let middle = low.midpoint(high);
                    if self.gain(t, middle).abs() < gain.abs() { (middle, high) } else { (low, middle) }
                };
                (0..HALVINGS).fold((0.0, most), halve).0
            }
        };
        let step = step.max(0.0).min(most);
        let slope = if step > 0.0 { self.slope(t + step) } else { 0.0 };
        (step, slope, self.gain(t, step) - slope * step)
    }

    /// Whether both are known to be the same function.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Power(a), Self::Power(b)) | (Self::Min(a), Self::Min(b)) => a == b,
            (Self::Own(a), Self::Own(b)) => Arc::ptr_eq(a, b),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    pub fn is_concave(&self) -> bool {
        match *self {
            Self::Power(exponent) => (0.0..=1.0).contains(&exponent),
            Self::Log | Self::Saturation | Self::Min(_) => true,
            Self::Exp | Self::Reciprocal => false,
            Self::Own(ref curve) => curve.is_concave(),
        }
    }
}

/// The concave normal form ψ of a shape on an interval.
#[derive(Clone, Debug)]
pub(crate) struct UnitCurve {
    pub shape: Shape,
    pub base: f64,
    pub width: f64,
    /// Negative where φ is convex.
    pub size: f64,
}

impl UnitCurve {
    pub fn new(shape: Shape, base: f64, width: f64) -> Self {
        // Measuring from the base keeps a cap that is close to it from cancelling.
        let (shape, base) =
            if let Shape::Min(cap) = shape { (Shape::Min(cap - base), 0.0) } else { (shape, base) };
        let range = shape.gain(base, width).abs();
        Self { size: if shape.is_concave() { range } else { -range }, shape, base, width }
    }

    #[inline]
    pub fn value(&self, at: f64) -> f64 {
        self.shape.gain(self.base, at * self.width) / self.size
    }

    /// ψ(from + step) − ψ(from).
    #[inline]
    pub fn gain(&self, from: f64, step: f64) -> f64 {
        self.shape.gain(self.base + from.max(0.0) * self.width, step * self.width) / self.size
    }

    /// A supergradient of ψ; infinite at 0 for a root.
    pub fn slope(&self, at: f64) -> f64 {
        self.shape.slope(self.base + at * self.width) / self.size * self.width
    }

    /// The point of [0, 1] at which ψ(t) − `slope`·t is greatest.
    pub fn where_slope_is(&self, slope: f64) -> f64 {
        if slope >= self.slope(0.0) {
            return 0.0;
        } else if slope <= self.slope(1.0) {
            return 1.0;
        }
        let own = slope * self.size / self.width;
        let t = match self.shape {
            Shape::Power(exponent) => (own / exponent).powf((exponent - 1.0).recip()),
            Shape::Log => own.recip(),
            Shape::Exp => own.ln(),
            Shape::Saturation => -own.ln(),
            Shape::Min(cap) => cap,
            Shape::Reciprocal => (-own).sqrt().recip(),
            Shape::Own(_) => {
                let halve = |(low, high): (f64, f64), _| {
                    let middle = low.midpoint(high);
                    if self.slope(middle) > slope { (middle, high) } else { (low, middle) }
                };
                return (0..FINE_HALVINGS).fold((0.0, 1.0), halve).1;
            }
        };
        ((t - self.base) / self.width).clamp(0.0, 1.0)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.shape.is_same(&other.shape) && (self.base, self.width) == (other.base, other.width)
    }

    /// Where ψ has a corner inside (0, 1).
    pub fn corner(&self) -> Option<f64> {
        let Shape::Min(cap) = self.shape else { return None };
        Some((cap - self.base) / self.width).filter(|at| 0.0 < *at && *at < 1.0)
    }

    /// Replaces each step by its gain from the matching start. The starts increase.
    pub fn gains(&self, starts: &[f64], steps: &mut [f64]) {
        vectorised_gains(self, starts, steps);
    }
}

/// Each shape gets a loop in which it is a constant, so that the loop has no branch and is vectorised.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn vectorised_gains(curve: &UnitCurve, starts: &[f64], steps: &mut [f64]) {
    let (&UnitCurve { base, width, size, .. }, top) = (curve, curve.base + curve.width);
    let is_divided = matches!(curve.shape, Shape::Log | Shape::Power(_));
    let near_zero =
        starts.iter().take_while(|&&start| is_divided && base + start * width <= LEAST_SHARE * top).count();
    steps.iter_mut().zip(&starts[..near_zero]).for_each(|(step, &start)| *step = curve.gain(start, *step));
    macro_rules! apply {
        (|$t:ident, $step:ident| $gain:expr) => {
            for (step, start) in steps[near_zero..].iter_mut().zip(&starts[near_zero..]) {
                let ($t, $step) = (base + start * width, *step * width);
                *step = $gain / size;
            }
        };
    }
    // Measuring from the top keeps the exponents small wherever the gain is not.
    let highest = curve.shape.value(top);
    match curve.shape {
        Shape::Power(0.5) => apply!(|t, step| Shape::Power(0.5).gain(t, step)),
        Shape::Power(0.25) => apply!(|t, step| Shape::Power(0.25).gain(t, step)),
        Shape::Power(p) => {
            apply!(|t, step| -highest * exp(p * ln((t + step) / top)) * exp_m1(-p * ln_1p(step / t)))
        }
        Shape::Log => apply!(|t, step| ln_1p(step / t)),
        Shape::Exp => apply!(|t, step| -highest * exp(t + step - top) * exp_m1(-step)),
        Shape::Saturation => apply!(|t, step| -exp(-t) * exp_m1(-step)),
        Shape::Reciprocal => apply!(|t, step| Shape::Reciprocal.gain(t, step)),
        Shape::Min(cap) => apply!(|t, step| Shape::Min(cap).gain(t, step)),
        ref shape => apply!(|t, step| shape.gain(t, step)),
    }
}
