//! The ratio p(x)/q(x) of two affine forms, with q > 0.
//!
//! Let the denominator's weights a be nonnegative, and r = min cᵢ/aᵢ over the numerator's weights c.
//! Adding variable i changes the ratio by (cᵢ − ratio·aᵢ)/q, and the ratio is submodular if it never exceeds
//! r. So (p − μ)/q + μ/q is a submodular plus a supermodular function from μ = p(N) − r·q(N) on: the
//! paper's λ_min.

use std::sync::Arc;

use super::algebra::Function;
use super::composite::Composite;
use super::curve::Shape;
use super::form::Form;
use super::kind::{Argument, Restricted, SetFunction, Tracker};
use super::literals::Literals;
use super::piece::{Decomposition, Piece};
use super::quotient::Quotient;
use super::slot::Slot;
use crate::numerics::tolerance::{BOUND_ROUNDING, LARGEST_NUMBER};
use crate::numerics::{Result, Sum, accurate_sum, require};

/// The decomposition is not used where its parts are this much larger than the ratio's own range.
const WORST_CANCELLATION: f64 = 1e6;
/// Nor is a ratio turned into a constant and a reciprocal where those are this much larger.
const WORST_RECIPROCAL: f64 = 1e3;

#[derive(Debug)]
struct Ratio {
    numerator: Form,
    denominator: Form,
}

impl Function {
    /// (`numerator_offset` + `numerator`·x) / (`denominator_offset` + `denominator`·x).
    ///
    /// The denominator must be positive at every binary point.
    pub fn ratio(
        numerator: impl Into<Vec<f64>>,
        numerator_offset: f64,
        denominator: impl Into<Vec<f64>>,
        denominator_offset: f64,
    ) -> Self {
        let (numerator, denominator) = (numerator.into(), denominator.into());
        Self::checked(denominator.len(), || {
            let (above, below) = (numerator.len(), denominator.len());
            require!(above == below, "the numerator has {above} weights, but the denominator has {below}");
            Ok(Ratio {
                numerator: Form::new("the numerator", numerator, numerator_offset)?,
                denominator: Form::new("the denominator", denominator, denominator_offset)?,
            })
        })
    }
}

impl Ratio {
    fn weights(&self) -> impl Iterator<Item = (f64, f64)> {
        self.numerator.weights.iter().copied().zip(self.denominator.weights.iter().copied())
    }

    /// `sign`·f over literals on which the denominator grows, or else the numerator.
    fn oriented(&self, sign: f64, columns: &[usize]) -> Quotient {
        let flips: Vec<bool> = self.weights().map(|(c, a)| a < 0.0 || (a == 0.0 && sign * c < 0.0)).collect();
        Quotient {
            literals: Literals::new(columns, flips.iter().copied()),
            numerator: self
                .weights()
                .zip(&flips)
                .map(|((c, _), &flip)| sign * if flip { -c } else { c })
                .collect(),
            numerator_offset: sign * self.numerator.sum(&flips).value(),
            denominator: self.weights().map(|(_, a)| a.abs()).collect(),
            denominator_offset: self.denominator.least(),
        }
    }

    fn reciprocal(&self) -> Composite {
        Composite { shape: Shape::Reciprocal, form: self.denominator.clone() }
    }

    /// The α with numerator weights α·a, if there is one and p/q = α + (p₀ − α·q₀)/q loses no digits.
    fn proportion(&self) -> Option<f64> {
        let factor = self.weights().find(|&(_, a)| a != 0.0).map(|(c, a)| c / a)?;
        let base = self.denominator.least();
        let stable = factor == 0.0 || WORST_RECIPROCAL * (self.denominator.greatest() - base) >= base;
        let proportional = self.weights().all(|(c, a)| (c - factor * a).abs() <= f64::EPSILON * c.abs());
        (stable && proportional && self.denominator.offset.value() <= WORST_RECIPROCAL * base)
            .then_some(factor)
    }

    /// The paper's split of weight·p/q into weight·g + weight·μ/q, where g = (p − μ)/q is submodular.
    fn split(
        &self,
        quotient: &Quotient,
        shift: f64,
        weight: f64,
        variables: &[usize],
    ) -> Result<Decomposition> {
        let at_empty = (quotient.numerator_offset - shift) / quotient.denominator_offset;
        let (unit, size) = quotient.increments(at_empty);
        let mut split = Decomposition::modular([], weight * at_empty);
        split.pieces.extend((size > 0.0).then(|| (weight * size, Piece::RisingRatio(Arc::new(unit)))));
        if shift > 0.0 {
            split = split.plus(self.reciprocal().decompose(weight * shift, variables)?);
        }
        let (curvature, parts) = if shift > 0.0 { ("neither", "") } else { ("submodular", "no shift: ") };
        Ok(split.described(curvature, format!("{parts}(p − μ)/q + μ/q with μ = {shift:.6}")))
    }

    /// The ratio as one piece, and the paper's split unless that cancels.
    fn as_quotient(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let quotient = self.oriented(scale.signum(), variables);
        let (low, high) = quotient.range();
        let steepest =
            quotient.weights().filter(|&(_, a)| a > 0.0).map(|(c, a)| c / a).fold(f64::INFINITY, f64::min);
        let excess = quotient.weights().map(|(c, a)| (c - steepest * a).max(0.0));
        let shift =
            accurate_sum(excess.chain([quotient.numerator_offset, -steepest * quotient.denominator_offset]))
                .max(0.0);
        let is_stable = shift / quotient.denominator_offset <= WORST_CANCELLATION * (high - low);
        let conic = is_stable
            .then(|| self.split(&quotient, shift, scale.abs(), variables).map(Box::new))
            .transpose()?;
        let margin = BOUND_ROUNDING * low.abs().max(high.abs());
        let (low, range) = (low - margin, high - low + 2.0 * margin);
        if range == 0.0 {
            return Ok(Decomposition::modular([], 0.0));
        }
        let piece =
            Piece::Ratio { quotient: Arc::new(quotient.normalized(low, range)), is_submodular: shift == 0.0 };
        let curvature = if shift > 0.0 { "neither" } else { "submodular" };
        let whole =
            Decomposition { conic, ..Decomposition::of(scale.abs() * low, scale.abs() * range, piece) };
        Ok(whole.described(curvature, format!("McCormick rows for z·q = p; λ_min = {shift:.6}")))
    }
}

impl SetFunction for Ratio {
    fn kind(&self) -> &'static str {
        "ratio"
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.numerator.sum(set).value() / self.denominator.sum(set).value())
    }

    fn check_domain(&self) -> Result<()> {
        let least = self.denominator.least();
        let is_positive = least > self.denominator.rounding();
        require!(is_positive, "the denominator must be positive at every binary point, but can be {least}");
        let reach = self.numerator.greatest().abs().max(self.numerator.least().abs()).max(1.0);
        require!(reach / least <= LARGEST_NUMBER, "the value can exceed 1e100; rescale the weights");
        Ok(())
    }

    fn argument(&self) -> Option<Argument> {
        Some(self.denominator.as_argument(true))
    }

    fn with_argument(&self, argument: Argument) -> Option<Arc<dyn SetFunction>> {
        let mut numerator = self.numerator.clone();
        numerator.weights.resize(argument.weights.len(), 0.0);
        Some(Arc::new(Self { numerator, denominator: argument.into() }))
    }

    fn ignores(&self, place: usize) -> bool {
        self.numerator.weights[place] == 0.0 && self.denominator.weights[place] == 0.0
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        let (numerator, denominator) =
            (self.numerator.restrict(slots, len), self.denominator.restrict(slots, len));
        Restricted::to(Self { numerator, denominator })
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let (above, below) = (self.numerator.offset.value(), self.denominator.offset.value());
        if self.weights().all(|(_, a)| a == 0.0) {
            let entries = variables.iter().zip(self.weights()).map(|(&x, (c, _))| (x, scale * c / below));
            return Ok(Decomposition::modular(entries, scale * above / below));
        }
        let Some(factor) = self.proportion() else { return self.as_quotient(scale, variables) };
        let (weight, constant) =
            (scale * (above - factor * below), Decomposition::modular([], scale * factor));
        if weight == 0.0 {
            return Ok(constant);
        }
        let mut reciprocal = self.reciprocal().decompose(weight, variables)?.plus(constant);
        // The paper poses the submodular case with the rotated cone, as it does any other ratio.
        if weight < 0.0 {
            let mut whole = self.as_quotient(scale, variables)?;
            reciprocal.conic = whole.conic.take().or(Some(Box::new(whole)));
        }
        Ok(reciprocal)
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        let (above, below) = (self.numerator.sum(set), self.denominator.sum(set));
        Ok(Box::new(RunningSums { ratio: self, above, below }))
    }
}

struct RunningSums<'a> {
    ratio: &'a Ratio,
    above: Sum,
    below: Sum,
}

impl Tracker for RunningSums<'_> {
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64> {
        let (c, a) = (self.ratio.numerator.step(place, chosen), self.ratio.denominator.step(place, chosen));
        Ok((c - a * self.above.value() / self.below.value()) / self.below.plus(a).value())
    }

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()> {
        self.above = self.above.plus(self.ratio.numerator.step(place, chosen));
        self.below = self.below.plus(self.ratio.denominator.step(place, chosen));
        Ok(())
    }
}
