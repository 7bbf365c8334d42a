//! The ratio p(x)/q(x) of two affine forms, with q > 0.
//!
//! Let the denominator's weights a be nonnegative, and r = min cᵢ/aᵢ over the numerator's weights c.
//! Adding variable i changes the ratio by (cᵢ − ratio·aᵢ)/q, and the ratio is submodular if it never exceeds
//! r. So (p − μ)/q + μ/q is a submodular plus a supermodular function from μ = p(N) − r·q(N) on: the
//! paper's λ_min.

use std::sync::Arc;

use super::aggregate::Composite;
use super::curve::Shape;
use super::form::Form;
use super::{Function, SetFunction, Slot, Tracker, conic, linearize};
use crate::cuts::ratio::{Quotient, RatioBox};
use crate::cuts::{Literals, Role};
use crate::error::{LARGEST_NUMBER, Result, require};
use crate::options::Cuts;
use crate::problem::Cone;
use crate::relaxation::{Relaxation, Relaxed};
use crate::sum::{Sum, accurate_sum};

/// The decomposition is not used where its parts are this much larger than the ratio's own range.
const WORST_CANCELLATION: f64 = 1e6;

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
        let stable = factor == 0.0 || self.denominator.greatest() - base >= 1e-3 * base;
        let proportional = self.weights().all(|(c, a)| (c - factor * a).abs() <= f64::EPSILON * c.abs());
        (stable && proportional && self.denominator.offset.value() <= 1e3 * base).then_some(factor)
    }

    /// Relaxes weight·g + weight·μ/q, where g = (p − μ)/q is submodular.
    fn relax_decomposed(
        &self,
        quotient: &Quotient,
        shift: f64,
        weight: f64,
        relaxation: &mut Relaxation,
    ) -> Result<Relaxed> {
        let at_empty = (quotient.numerator_offset - shift) / quotient.denominator_offset;
        let (unit, size) = quotient.increments(at_empty);
        let (curvature, parts) = if shift > 0.0 { ("neither", "") } else { ("submodular", "no shift: ") };
        let mut relaxed = Relaxed::new(curvature, format!("{parts}(p − μ)/q + μ/q with μ = {shift:.6}"));
        relaxed = relaxed.plus([], weight * at_empty).exact_if(true);
        if size > 0.0 {
            let unit = Arc::new(unit);
            let z = relaxation.define_by(1.0, (0.0, conic::ROOM), &unit.literals, unit.clone());
            pose_rotated_cone(&unit, z, relaxation)?;
            relaxation.add_polar(z, unit.literals.clone(), unit, relaxation.layout.paper_role(true));
            relaxed = relaxed.plus([(z, weight * size)], 0.0);
        }
        if shift > 0.0 {
            let columns: Vec<usize> = quotient.literals.iter().map(|(column, _)| column).collect();
            let rest = self.reciprocal().relax(weight * shift, &columns, relaxation)?;
            relaxed = relaxed.plus(rest.entries, rest.constant);
        }
        Ok(relaxed)
    }
}

/// Poses z ≥ c·x/q as Σ cᵢxᵢ² ≤ z·q. Polar cuts reach the cone through s ≥ √(c·x) and s² ≤ z·q.
fn pose_rotated_cone(unit: &Quotient, z: usize, relaxation: &mut Relaxation) -> Result<()> {
    let q = relaxation.add_helper("q", unit.denominator_offset, 1.0 + 1e-12);
    relaxation.add_row(unit.literals.equation(q, unit.denominator.iter().copied(), unit.denominator_offset));
    let squares = conic::squares_of(&unit.literals, unit.numerator.iter().copied(), relaxation);
    relaxation.add_cone(Cone::new(squares, 0.0, z, Some(q)));
    if relaxation.layout.cuts != Cuts::None {
        let root = Arc::new(unit.root_of_numerator());
        let s = relaxation.define_by(1.0, (0.0, 1.0 + 1e-12), &root.literals, root.clone());
        relaxation.add_cone(Cone::new(vec![(s, root.curve.width)], 0.0, z, Some(q)));
        relaxation.add_polar(s, root.literals.clone(), root, Role::THROTTLED.optional());
    }
    Ok(())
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
        require!(
            least > self.denominator.rounding(),
            "the denominator must be positive at every binary point, but can be {least}"
        );
        let reach = self.numerator.greatest().abs().max(self.numerator.least().abs()).max(1.0);
        require!(reach / least <= LARGEST_NUMBER, "the value can exceed 1e100; rescale the weights");
        Ok(())
    }

    fn ignores(&self, place: usize) -> bool {
        self.numerator.weights[place] == 0.0 && self.denominator.weights[place] == 0.0
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Function {
        let (numerator, denominator) =
            (self.numerator.restrict(slots, len), self.denominator.restrict(slots, len));
        Function::of(len, Self { numerator, denominator })
    }

    fn relax(&self, scale: f64, columns: &[usize], relaxation: &mut Relaxation) -> Result<Relaxed> {
        let (above, below) = (self.numerator.offset.value(), self.denominator.offset.value());
        if self.weights().all(|(_, a)| a == 0.0) {
            let entries = columns.iter().zip(self.weights()).map(|(&x, (c, _))| (x, scale * c / below));
            return Ok(Relaxed::modular(entries, scale * above / below));
        }
        let proportion = self.proportion().map(|factor| (factor, scale * (above - factor * below)));
        // The paper poses the submodular case with the rotated cone, as it does any other ratio.
        if let Some((factor, weight)) =
            proportion.filter(|&(_, weight)| weight >= 0.0 || !relaxation.layout.is_conic())
        {
            let relaxed = if weight == 0.0 {
                Relaxed::modular([], 0.0)
            } else {
                self.reciprocal().relax(weight, columns, relaxation)?
            };
            return Ok(relaxed.plus([], scale * factor));
        }
        let quotient = self.oriented(scale.signum(), columns);
        let (low, high) = quotient.range();
        let steepest =
            quotient.weights().filter(|&(_, a)| a > 0.0).map(|(c, a)| c / a).fold(f64::INFINITY, f64::min);
        let excess = quotient.weights().map(|(c, a)| (c - steepest * a).max(0.0));
        let shift =
            accurate_sum(excess.chain([quotient.numerator_offset, -steepest * quotient.denominator_offset]))
                .max(0.0);
        let is_stable = shift / quotient.denominator_offset <= WORST_CANCELLATION * (high - low);
        if relaxation.layout.is_conic() && is_stable {
            return self.relax_decomposed(&quotient, shift, scale.abs(), relaxation);
        }
        let margin = 1e-12 * low.abs().max(high.abs());
        let (low, range) = (low - margin, high - low + 2.0 * margin);
        if range == 0.0 {
            return Ok(Relaxed::modular([], 0.0));
        }
        let unit = Arc::new(quotient.normalized(low, range));
        let z = RatioBox::pose(&unit, shift == 0.0, relaxation);
        linearize::pose_ratio(&unit, z, relaxation);
        let curvature = if shift > 0.0 { "neither" } else { "submodular" };
        let relaxed = Relaxed::new(curvature, format!("McCormick rows for z·q = p; λ_min = {shift:.6}"));
        Ok(relaxed.plus([(z, scale.abs() * range)], scale.abs() * low).exact_if(true))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Ok(Box::new(RunningSums {
            ratio: self,
            above: self.numerator.sum(set),
            below: self.denominator.sum(set),
        }))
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
