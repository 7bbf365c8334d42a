//! φ(offset + weights·x) for a concave or convex φ.
//!
//! After complementing the variables with negative weights, a concave φ gives a submodular function and
//! a convex one a supermodular function. A negative scale swaps the two.

use std::sync::Arc;

use super::aggregate::Aggregate;
use super::algebra::Function;
use super::curve::{Curve, Shape, UnitCurve};
use super::curved::Curved;
use super::customer::Customer;
use super::form::Form;
use super::kind::{Argument, Restricted, SetFunction, Tracker};
use super::literals::Literals;
use super::piece::{Decomposition, Piece};
use super::slot::Slot;
use crate::numerics::tolerance::{DECIMALS, LARGEST_NUMBER};
use crate::numerics::{
    Affine, Result, Sum, accurate_sum, merge_entries, require, require_finite, whole_divisor,
};

/// A user's curve is checked on this many intervals.
const SAMPLES: usize = 64;

#[derive(Debug)]
pub(super) struct Composite {
    pub shape: Shape,
    pub form: Form,
}

impl Function {
    /// √(`weights`·x): a standard deviation, when the weights are variances.
    pub fn sqrt(weights: impl Into<Vec<f64>>) -> Self {
        Self::power(weights, 0.0, 0.5)
    }

    /// (`offset` + `weights`·x) ^ `exponent`. Unless the exponent is even, the base must be nonnegative at every binary
    /// point.
    pub fn power(weights: impl Into<Vec<f64>>, offset: f64, exponent: f64) -> Self {
        Self::composite(Shape::Power(exponent), weights.into(), offset)
    }

    /// ln(`offset` + `weights`·x). The argument must be positive at every binary point.
    pub fn log(weights: impl Into<Vec<f64>>, offset: f64) -> Self {
        Self::composite(Shape::Log, weights.into(), offset)
    }

    /// exp(`offset` + `weights`·x).
    pub fn exp(weights: impl Into<Vec<f64>>, offset: f64) -> Self {
        Self::composite(Shape::Exp, weights.into(), offset)
    }

    /// min(`cap`, `offset` + `weights`·x).
    pub fn min(weights: impl Into<Vec<f64>>, offset: f64, cap: f64) -> Self {
        Self::composite(Shape::Min(cap), weights.into(), offset)
    }

    /// φ(`offset` + `weights`·x) for your own φ. It gets the cuts and the branching that a root or a square gets.
    pub fn of_sum(curve: impl Curve, weights: impl Into<Vec<f64>>, offset: f64) -> Self {
        Self::composite(Shape::Own(Arc::new(curve)), weights.into(), offset)
    }

    /// As `power`, for a negative exponent and a positive base.
    pub(crate) fn inverse_power(weights: Vec<f64>, offset: f64, exponent: f64) -> Self {
        Self::checked(weights.len(), || Composite::new(Shape::Power(exponent), weights, offset))
    }

    fn composite(shape: Shape, weights: Vec<f64>, offset: f64) -> Self {
        Self::checked(weights.len(), || {
            match shape {
                Shape::Power(exponent) => {
                    let is_usable = exponent > 0.0 && exponent.is_finite();
                    require!(is_usable, "exponent must be positive, found {exponent}");
                }
                Shape::Min(cap) => require_finite("cap", [cap])?,
                _ => {}
            }
            Composite::new(shape, weights, offset)
        })
    }
}

/// An even power less its tangent at the least sum. That is monotone where the power is not.
#[derive(Debug)]
struct Tilted {
    exponent: f64,
    tilt: f64,
}

impl Curve for Tilted {
    fn value(&self, t: f64) -> f64 {
        t.powf(self.exponent) - self.tilt * t
    }

    fn slope(&self, t: f64) -> f64 {
        self.exponent * t.powf(self.exponent - 1.0) - self.tilt
    }

    fn is_concave(&self) -> bool {
        false
    }
}

impl Composite {
    fn new(shape: Shape, weights: Vec<f64>, offset: f64) -> Result<Self> {
        Ok(Self { shape, form: Form::new("weights and offset", weights, offset)? })
    }

    /// exp(offset − t) for a sum t of weights of at least 0, as e^offset·(1 − (1 − e⁻ᵗ)): that factor, and the saturation.
    /// Complementing the variables instead would lift the tangents from the full set, and few items are ever chosen.
    fn as_saturation(&self) -> Option<(f64, Self)> {
        let falls = matches!(self.shape, Shape::Exp) && self.form.weights.iter().all(|weight| *weight <= 0.0);
        let weights = || self.form.weights.iter().map(|weight| -weight).collect();
        let saturation =
            || Self { shape: Shape::Saturation, form: Form { offset: 0.0.into(), weights: weights() } };
        falls.then(|| (self.form.offset.value().exp(), saturation()))
    }

    /// An even power of a sum that can be negative, as a linear part and a monotone function.
    fn decompose_signed(&self, exponent: f64, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let (least, mut form) = (self.form.least(), self.form.clone());
        let tilt = exponent * least.powf(exponent - 1.0);
        let entries = variables.iter().zip(&self.form.weights).map(|(&x, w)| (x, scale * tilt * w));
        let mut constant = tilt * form.offset.value();
        // t² = (t − least)² + tilt·t − least², and that square keeps its cone.
        let shape = if exponent == 2.0 {
            (form.offset, constant) = (form.offset.plus(-least), constant - least * least);
            self.shape.clone()
        } else {
            Shape::Own(Arc::new(Tilted { exponent, tilt }))
        };
        let monotone = Self { shape, form }.decompose_monotone(scale, variables)?;
        Ok(monotone.plus(Decomposition::modular(entries, scale * constant)))
    }

    fn decompose_monotone(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let (weights, least) = (&self.form.weights, self.form.least());
        let base = if matches!(self.shape, Shape::Power(_)) { least.max(0.0) } else { least };
        let curve = UnitCurve::new(self.shape.clone(), base, accurate_sum(weights.iter().map(|w| w.abs())));
        let (constant, factor) = (scale * self.shape.value(base), scale * curve.size);
        if curve.size.abs() < f64::MIN_POSITIVE {
            return Ok(Decomposition::modular([], constant));
        }
        if matches!(self.shape, Shape::Power(1.0) | Shape::Min(_)) && curve.corner().is_none() {
            let entries = variables.iter().zip(weights).map(|(&x, w)| (x, scale * w));
            return Ok(Decomposition::modular(entries, scale * self.form.offset.value()));
        }
        let sum = Arc::new(Aggregate {
            literals: Literals::new(variables, weights.iter().map(|&w| w < 0.0)),
            weights: weights.iter().map(|w| w.abs() / curve.width).collect(),
            curve,
            sign: factor.signum(),
        });
        Ok(if factor > 0.0 {
            Decomposition::of(constant, factor, Piece::ConcaveOfSum(sum))
                .described("submodular", "a concave function of w·x")
        } else {
            Decomposition::of(constant, -factor, Piece::ConvexOfSum(sum))
                .described("supermodular", "a convex function of w·x")
        })
    }
}

/// Each chord must rise or fall as the whole does, with a slope between those at its ends.
fn check_curve(curve: &dyn Curve, least: f64, greatest: f64) -> Result<()> {
    let at = |k: usize| least + (greatest - least) * k as f64 / SAMPLES as f64;
    let (trend, bend) =
        (curve.value(greatest) - curve.value(least), if curve.is_concave() { 1.0 } else { -1.0 });
    for (from, to) in (0..SAMPLES).map(|k| (at(k), at(k + 1))).filter(|(from, to)| from < to) {
        let rise = curve.value(to) - curve.value(from);
        let noise = DECIMALS * (curve.value(from).abs() + trend.abs());
        let [first, last] = [from, to].map(|t| bend * (curve.slope(t) * (to - from) - rise));
        let declared = if bend > 0.0 { "concave" } else { "convex" };
        require!(trend.signum() * rise >= -noise, "the curve is not monotone between {from} and {to}");
        let is_bent = first >= -noise && last <= noise;
        require!(is_bent, "the curve is not {declared}, or has other slopes, between {from} and {to}");
    }
    Ok(())
}

impl Curved {
    /// Checks a user's own curve, if its argument has bounds.
    pub fn check_own_curve(&self) -> Result<()> {
        match (&self.shape, self.range) {
            (Shape::Own(curve), (least, most)) if (most - least).is_finite() => {
                check_curve(&**curve, least, most)
            }
            _ => Ok(()),
        }
    }
}

impl SetFunction for Composite {
    fn kind(&self) -> &'static str {
        self.shape.kind()
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.shape.value(self.form.sum(set).value()))
    }

    fn check_domain(&self) -> Result<()> {
        let (least, greatest) = (self.form.least(), self.form.greatest());
        if let Shape::Own(curve) = &self.shape {
            check_curve(&**curve, least, greatest)?;
        }
        let broken = self.argument().and_then(|argument| match argument.is_strict {
            true => (least <= self.form.rounding()).then_some("positive"),
            false => (least < -self.form.rounding()).then_some("nonnegative"),
        });
        let sign = broken.unwrap_or_default();
        require!(
            broken.is_none(),
            "offset + weights·x must be {sign} at every binary point, but can be {least}"
        );
        for t in [least, greatest] {
            require!(
                self.shape.value(t).abs() <= LARGEST_NUMBER,
                "the value exceeds 1e100 where offset + weights·x is {t}; rescale the weights"
            );
        }
        Ok(())
    }

    fn argument(&self) -> Option<Argument> {
        match self.shape {
            Shape::Power(exponent) if exponent > 0.0 && exponent % 2.0 == 0.0 => None,
            Shape::Power(exponent) => Some(self.form.as_argument(exponent < 0.0)),
            Shape::Log | Shape::Reciprocal => Some(self.form.as_argument(true)),
            Shape::Exp | Shape::Saturation | Shape::Min(_) | Shape::Own(_) => None,
        }
    }

    fn with_argument(&self, argument: Argument) -> Option<Arc<dyn SetFunction>> {
        Some(Arc::new(Self { shape: self.shape.clone(), form: argument.into() }))
    }

    fn of_any_sum(&self) -> Option<Curved> {
        let entries = merge_entries(self.form.weights.iter().copied().enumerate().collect());
        Some(Curved::new(self.shape.clone(), Affine { entries, offset: self.form.offset.value() }))
    }

    fn ignores(&self, place: usize) -> bool {
        self.form.weights[place] == 0.0
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        Restricted::to(Self { shape: self.shape.clone(), form: self.form.restrict(slots, len) })
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        if let Some((whole, saturation)) = self.as_saturation() {
            let parts = saturation.decompose_monotone(-scale * whole, variables)?;
            return Ok(parts.plus(Decomposition::modular([], scale * whole)));
        }
        match self.shape {
            Shape::Power(exponent)
                if self.argument().is_none() && self.form.least() < -self.form.rounding() =>
            {
                self.decompose_signed(exponent, scale, variables)
            }
            _ => self.decompose_monotone(scale, variables),
        }
    }

    fn customers(&self, scale: f64) -> Option<(f64, Vec<Customer>)> {
        if let Some((whole, saturation)) = self.as_saturation() {
            return saturation.customers(-scale * whole).map(|own| (scale * whole, own.1));
        }
        let (Self { shape, form }, base) = (self, self.form.offset.value());
        let is_fit = form.weights.iter().all(|weight| *weight >= 0.0)
            && (scale > 0.0) == shape.is_concave()
            && scale * (shape.value(form.greatest()) - shape.value(base)) >= 0.0
            && (base >= 0.0 || !matches!(shape, Shape::Power(_)));
        let entries = || form.weights.iter().copied().enumerate().collect();
        is_fit.then(|| {
            (scale * shape.value(base), vec![Customer::of_sum(entries(), shape.clone(), base, scale)])
        })
    }

    fn is_submodular(&self, scale: f64) -> bool {
        let has_sign = |sign: f64| self.form.weights.iter().all(|weight| sign * weight >= 0.0);
        (scale > 0.0) == self.shape.is_concave() && (has_sign(1.0) || has_sign(-1.0))
    }

    fn step(&self, scale: f64) -> Option<f64> {
        let Shape::Min(cap) = self.shape else { return None };
        whole_divisor(self.form.weights.iter().chain(&[cap, self.form.offset.value()]).map(|own| scale * own))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        let sum = self.form.sum(set);
        Ok(Box::new(RunningSum { function: self, sum, value: self.shape.value(sum.value()) }))
    }
}

struct RunningSum<'a> {
    function: &'a Composite,
    sum: Sum,
    value: f64,
}

impl Tracker for RunningSum<'_> {
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64> {
        let t = self.sum.plus(self.function.form.step(place, chosen)).value();
        Ok(self.function.shape.value(t) - self.value)
    }

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()> {
        self.sum = self.sum.plus(self.function.form.step(place, chosen));
        self.value = self.function.shape.value(self.sum.value());
        Ok(())
    }
}
