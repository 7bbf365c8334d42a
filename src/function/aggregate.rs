//! φ(offset + weights·x) for a concave or convex φ.
//!
//! After complementing the variables with negative weights, a concave φ gives a submodular function and
//! a convex one a supermodular function. A negative scale swaps the two.

use std::sync::Arc;

use super::curve::{Curve, Shape};
use super::form::Form;
use super::{Function, SetFunction, Slot, Tracker, conic};
use crate::cuts::aggregate::{Aggregate, Secant, Tangents};
use crate::cuts::lifted::Lifted;
use crate::cuts::{Literals, Role};
use crate::error::{LARGEST_NUMBER, Result, require, require_finite};
use crate::options::Cuts;
use crate::relaxation::{Relaxation, Relaxed};
use crate::sum::{Sum, accurate_sum};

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

    /// (`offset` + `weights`·x) ^ `exponent`. The base must be nonnegative at every binary point.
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

    fn composite(shape: Shape, weights: Vec<f64>, offset: f64) -> Self {
        Self::checked(weights.len(), || {
            match shape {
                Shape::Power(exponent) => {
                    require!(
                        exponent > 0.0 && exponent.is_finite(),
                        "exponent must be positive, found {exponent}"
                    );
                }
                Shape::Min(cap) => require_finite("cap", [cap])?,
                _ => {}
            }
            Ok(Composite { shape, form: Form::new("weights and offset", weights, offset)? })
        })
    }
}

impl SetFunction for Composite {
    fn kind(&self) -> &'static str {
        match self.shape {
            Shape::Power(_) => "power",
            Shape::Log => "log",
            Shape::Exp => "exp",
            Shape::Min(_) => "min",
            Shape::Reciprocal => "ratio",
        }
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.shape.value(self.form.sum(set).value()))
    }

    fn check_domain(&self) -> Result<()> {
        let (least, greatest) = (self.form.least(), self.form.greatest());
        let broken = match self.shape {
            Shape::Power(_) => (least < -self.form.rounding()).then_some("nonnegative"),
            Shape::Log | Shape::Reciprocal => (least <= self.form.rounding()).then_some("positive"),
            Shape::Exp | Shape::Min(_) => None,
        };
        require!(
            broken.is_none(),
            "offset + weights·x must be {} at every binary point, but can be {least}",
            broken.unwrap_or_default()
        );
        for t in [least, greatest] {
            require!(
                self.shape.value(t).abs() <= LARGEST_NUMBER,
                "the value exceeds 1e100 where offset + weights·x is {t}; rescale the weights"
            );
        }
        Ok(())
    }

    fn ignores(&self, place: usize) -> bool {
        self.form.weights[place] == 0.0
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Function {
        Function::of(len, Self { shape: self.shape, form: self.form.restrict(slots, len) })
    }

    fn relax(&self, scale: f64, columns: &[usize], relaxation: &mut Relaxation) -> Result<Relaxed> {
        let weights = &self.form.weights;
        let least = self.form.least();
        let base = if matches!(self.shape, Shape::Power(_)) { least.max(0.0) } else { least };
        let curve = Curve::new(self.shape, base, accurate_sum(weights.iter().map(|w| w.abs())));
        let constant = scale * self.shape.value(base);
        if curve.size.abs() < f64::MIN_POSITIVE {
            return Ok(Relaxed::modular([], constant));
        }
        if self.shape == Shape::Power(1.0)
            || (matches!(self.shape, Shape::Min(_)) && curve.corner().is_none())
        {
            let entries = columns.iter().zip(weights).map(|(&column, w)| (column, scale * w));
            return Ok(Relaxed::modular(entries, scale * self.form.offset.value()));
        }
        let piece = Arc::new(Aggregate {
            literals: Literals::new(columns, weights.iter().map(|&w| w < 0.0)),
            weights: weights.iter().map(|w| w.abs() / curve.width).collect(),
            curve,
            sign: (scale * curve.size).signum(),
        });
        let cost = (scale * curve.size).abs();
        let relaxed = if piece.sign > 0.0 {
            Relaxed::new("submodular", "a concave function of w·x")
        } else {
            Relaxed::new("supermodular", "a convex function of w·x")
        };
        if piece.sign < 0.0 && relaxation.defer(cost, &piece) {
            return Ok(relaxed.plus([], constant));
        }
        let end = piece.sign * curve.value(1.0);
        let definition = Arc::clone(&piece);
        let z =
            relaxation.define("z", end.min(0.0), end.max(0.0), move |point| Ok(definition.value_at(point)));
        relaxation.pieces.insert(z, piece.clone());
        let exact = relaxation.layout.is_conic() && conic::pose_aggregate(&piece, z, relaxation);
        let total = if piece.sign > 0.0 {
            relax_concave(&piece, z, exact, relaxation)
        } else {
            relax_convex(&piece, z, exact, relaxation);
            None
        };
        relaxation.add_marginals(z, move |cost, domain, marginals| {
            piece.bound_gains(cost, total, domain, marginals);
            Ok(())
        });
        Ok(relaxed.plus([(z, cost)], constant).exact_if(exact || curve.corner().is_some()))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        let sum = self.form.sum(set);
        Ok(Box::new(RunningSum { function: self, sum, value: self.shape.value(sum.value()) }))
    }
}

/// Returns the column t, if the layout branches on it.
fn relax_concave(
    piece: &Arc<Aggregate>,
    z: usize,
    has_cone: bool,
    relaxation: &mut Relaxation,
) -> Option<usize> {
    let all_cuts = relaxation.layout.cuts == Cuts::All;
    let role = if all_cuts { Role::THROTTLED } else { relaxation.layout.paper_role(has_cone) };
    relaxation.add_polar(z, piece.literals.clone(), piece.clone(), role);
    (all_cuts || (relaxation.layout.exact && piece.curve.corner().is_some())).then(|| {
        let t = piece.add_total(relaxation);
        relaxation.add_secant(Secant { piece: piece.clone(), z, t });
        t
    })
}

fn relax_convex(piece: &Arc<Aggregate>, z: usize, has_cone: bool, relaxation: &mut Relaxation) {
    let all_cuts = relaxation.layout.cuts == Cuts::All;
    if all_cuts || !has_cone {
        let tangents = Tangents { piece: piece.clone(), z, t: piece.add_total(relaxation) };
        for row in tangents.initial_rows() {
            relaxation.add_row(row);
        }
        relaxation.add_generator(tangents, Role::ALWAYS.optional());
    }
    if all_cuts {
        relaxation.add_generator(Lifted::new(z, vec![(1.0, piece.clone())]), Role::THROTTLED);
    } else {
        relaxation.add_nw(z, piece.literals.clone(), piece.clone(), relaxation.layout.paper_role(true));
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
