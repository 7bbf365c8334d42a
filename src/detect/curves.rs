//! What is no term, cone or table may be a curve of any sum, which gets a variable on the side that is needed.

use super::detector::{Detector, Side};
use super::form::Form;
use crate::function::{Curved, Shape};
use crate::numerics::{Affine, Error, Result, require};
use crate::problem::{CurveRow, Formula, Node, Operator};

impl Detector<'_> {
    /// As `apply`, where curves are allowed.
    pub fn apply_with_curves(&mut self, formula: Formula, side: Side) -> Result<Form> {
        let plain = |own: &mut Self| {
            let form = own.apply_plainly(formula, side)?;
            for factors in form.monomials.keys() {
                let continuous = Vec::from_iter(factors.iter().filter(|&&v| !own.is_discrete(v)));
                require!(
                    continuous.len() < 2 || continuous == [continuous[0]; 2],
                    "it is a product or a higher power"
                );
            }
            Ok(form)
        };
        if let Some(form) = self.without_bilinears(plain)? {
            return Ok(form);
        }
        let graph = self.formulas;
        let Node::Apply(operator, operands) = &graph[formula] else { return self.form(formula, side) };
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        let (name, found) = match (*operator, graph.as_constant(first), graph.as_constant(last)) {
            (Operator::Log, ..) => ("log".into(), self.logarithm(first, side)),
            (Operator::Exp, ..) => ("exp".into(), self.exponential(first, 1.0, side)),
            (Operator::Power, Some(base), _) if base > 0.0 => {
                (format!("a power of {base}"), self.exponential(last, base.ln(), side))
            }
            (Operator::Power, _, Some(exponent)) => {
                (power_name(exponent), self.curved_power(first, exponent, side))
            }
            (Operator::RelativeEntropy, ..) => {
                (operator.name().into(), self.relative_entropy(first, last, side))
            }
            (Operator::Product | Operator::Divide, ..) => return self.curved_product(formula, side),
            _ => return self.apply_plainly(formula, side),
        };
        found.map_err(|error| error.at(name))
    }

    /// The form itself if it is affine, or else a variable on this side of it.
    pub fn as_sum(&mut self, form: &Form, side: Side) -> Result<Affine> {
        if form.is_affine() {
            return Ok(Affine { entries: form.linear(), offset: form.offset() });
        }
        let (own, (lower, upper)) = (self.add_column("u", self.range(form)), side.bounds());
        self.add_row(lower, form.clone().plus(-1.0, &Form::variable(own)), upper)?;
        Ok(Affine { entries: vec![(own, 1.0)], offset: 0.0 })
    }

    /// A variable on this side of the curve, whose true value is at most `most`.
    pub fn pose(&mut self, curve: &Curved, side: Side, most: f64) -> Result<Form> {
        let (mut sides, mut known) = (Vec::new(), curve.clone());
        for sign in [1.0, -1.0].into_iter().filter(|&sign| side.times(sign) != Side::Under) {
            known = self.implied.confined(known.scaled(sign), &self.problem.variables, self.clock)?;
            require!(
                known.divisor.is_none() || known.is_convex(),
                "it is not convex in this direction, and both of its arguments vary"
            );
            sides.push((sign, known.clone()));
            known = known.scaled(sign);
        }
        let is_void = known.divisor.is_some() || known.range.0 > known.range.1;
        let most = if is_void { most } else { most.min(-known.scaled(-1.0).least()) };
        let level = self.add_column("c", (known.least().min(most), most));
        self.problem.curves.extend(sides.into_iter().map(|(sign, curve)| CurveRow { curve, level, sign }));
        Ok(Form::variable(level))
    }

    /// φ(form) for a φ that rises where `trend` is 1, falls where it is −1, and does either where it is 0.
    pub fn curve_of(&mut self, shape: Shape, trend: f64, form: &Form, side: Side) -> Result<Form> {
        let sum = self.as_sum(form, if trend == 0.0 { Side::Exact } else { side.times(trend) })?;
        self.pose(&Curved::new(shape, sum), side, f64::INFINITY)
    }

    /// The operand of a curve that takes no negative one, and the side of it that the form lies on. A form above the
    /// operand would not keep that within the domain.
    fn operand_in_domain(&mut self, operand: Formula, side: Side) -> Result<(Form, Side)> {
        let form = self.form(operand, side)?;
        if side == Side::Over && !self.is_at_least(&form, 0.0)? {
            return Ok((self.form(operand, Side::Exact)?, Side::Exact));
        }
        Ok((form, side))
    }

    fn curve_in_domain(&mut self, shape: Shape, trend: f64, operand: Formula, side: Side) -> Result<Form> {
        let (form, own) = self.operand_in_domain(operand, side.times(trend))?;
        self.curve_of(shape, if own == Side::Exact { 0.0 } else { trend }, &form, side)
    }

    fn exponential(&mut self, exponent: Formula, factor: f64, side: Side) -> Result<Form> {
        let form = self.form(exponent, side.times(factor))?.scaled(factor);
        self.curve_of(Shape::Exp, 1.0, &form, side)
    }

    /// z ≥ log Σ exp(aᵢ) is convex, as Σ exp(aᵢ − z) ≤ 1. With one exponential and a constant, it is one curve.
    fn logarithm(&mut self, operand: Formula, side: Side) -> Result<Form> {
        let (graph, parts) = (self.formulas, self.formulas.parts(operand)?);
        let exponent = |&(formula, factor): &(Formula, f64)| match &graph[formula] {
            Node::Apply(Operator::Exp, operands) if factor > 0.0 => Some((operands[0], factor.ln())),
            _ => None,
        };
        let is_softplus = parts.formulas.len() == 1 && parts.constant > 0.0;
        let is_fit = (side == Side::Over || is_softplus) && parts.linear.is_empty() && parts.constant >= 0.0;
        let Some(exponents) =
            Option::<Vec<_>>::from_iter(parts.formulas.iter().map(exponent)).filter(|_| is_fit)
        else {
            return self.curve_in_domain(Shape::Log, 1.0, operand, side);
        };
        let mut forms = Vec::from_iter((parts.constant > 0.0).then(|| Form::constant(parts.constant.ln())));
        for (formula, shift) in exponents {
            forms.push(self.form(formula, side)?.shifted(shift));
        }
        if is_softplus {
            return Ok(self
                .curve_of(Shape::softplus(), 1.0, &forms[1].clone().plus(-1.0, &forms[0]), side)?
                .plus(1.0, &forms[0]));
        }
        let none = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        let (least, most) =
            forms.iter().map(|form| self.range(form)).fold(none, |a, b| (a.0.max(b.0), a.1.max(b.1)));
        let level = Form::variable(self.add_column("c", (least, most + (forms.len() as f64).ln())));
        let mut total = Form::default();
        for form in forms {
            total.add(1.0, &self.curve_of(Shape::Exp, 1.0, &form.plus(-1.0, &level), side)?);
        }
        self.add_row(f64::NEG_INFINITY, total, 1.0).map(|()| level)
    }

    pub fn curved_power(&mut self, base: Formula, exponent: f64, side: Side) -> Result<Form> {
        let (shape, trend) = (Shape::Power(exponent), exponent.signum());
        if exponent.fract() != 0.0 {
            return self.curve_in_domain(shape, trend, base, side);
        }
        let of_nonnegative = |own: &mut Self| {
            let form = own.form(base, side.times(trend))?;
            require!(own.is_at_least(&form, 0.0)?, "its base can be negative");
            let sum = own.as_sum(&form, side.times(trend))?;
            own.pose(
                &Curved { range: (0.0, f64::INFINITY), ..Curved::new(shape.clone(), sum) },
                side,
                f64::INFINITY,
            )
        };
        if let Some(form) = self.attempt(true, of_nonnegative)? {
            return Ok(form);
        }
        let (form, parity) = (self.form(base, Side::Exact)?, (-1.0_f64).powf(exponent));
        if exponent < 0.0 {
            let sign =
                self.sure_sign(&form)?.ok_or_else(|| Error::Input("its base can have either sign".into()))?;
            let factor = if sign < 0.0 { parity } else { 1.0 };
            return Ok(self.curve_of(shape, 0.0, &form.scaled(sign), side.times(factor))?.scaled(factor));
        } else if parity > 0.0 {
            return self.curve_of(shape, 0.0, &form, side);
        }
        // An odd power is that of the positive part, less that of the negative part.
        let (sum, (least, most), mut power) =
            (self.as_sum(&form, Side::Exact)?, self.range(&form), Form::default());
        for (sign, _) in [(1.0, most), (-1.0, -least)].into_iter().filter(|part| part.1 > 0.0) {
            let part = Curved::positive_power(exponent, sum.scaled(sign));
            power.add(sign, &self.pose(&part, side.times(sign), f64::INFINITY)?);
        }
        Ok(power)
    }

    /// 1 if the form is never negative and −1 if it is never positive, by squares or by all linear rows together.
    pub fn sure_sign(&self, form: &Form) -> Result<Option<f64>> {
        for sign in [1.0, -1.0] {
            let own = form.scaled(sign);
            let by_lp = || {
                self.implied.least_by_lp(&Affine { entries: own.linear(), offset: own.offset() }, self.clock)
            };
            if self.sign(&own) > 0.0 || self.is_at_least(&own, 0.0)? || (own.is_affine() && by_lp() >= 0.0) {
                return Ok(Some(sign));
            }
        }
        Ok(None)
    }

    /// x·ln(x/y) is the perspective of t·ln t, and falls as y rises.
    fn relative_entropy(&mut self, x: Formula, y: Formula, side: Side) -> Result<Form> {
        let above = self.form(x, Side::Exact)?;
        if let Some(x) = above.as_constant().filter(|x| *x > 0.0) {
            let log = self.curve_in_domain(Shape::Log, 1.0, y, side.times(-1.0))?;
            return Ok(log.scaled(-x).shifted(x * x.ln()));
        }
        let (sum, below) = (self.as_sum(&above, Side::Exact)?, self.form(y, side.times(-1.0))?);
        let curve = match below.as_constant().filter(|y| *y > 0.0) {
            Some(y) => Curved::times_log(sum.scaled(y.recip())).scaled(y),
            None => {
                Curved { divisor: Some(self.as_sum(&below, side.times(-1.0))?), ..Curved::times_log(sum) }
            }
        };
        self.pose(&curve, side, f64::INFINITY)
    }

    /// The quadratic ≤ 0, with a variable under each negative square of a continuous one.
    pub fn with_concave_squares(&mut self, mut form: Form) -> Result<Form> {
        let mut squares = form.polynomial().products;
        squares.retain(|&(i, j, q)| i == j && q < 0.0 && !self.is_binary(i));
        for (v, _, q) in squares {
            form.monomials.remove(&vec![v, v]);
            let square = self.curve_of(Shape::Power(2.0), 0.0, &Form::variable(v), Side::Under);
            let hint = self.problem.cone_hint(v);
            let name = format!("the square of {}", self.problem.subject(v));
            form.add(q, &square.map_err(|error| Error::Input(format!("{name}: {error}{hint}")))?);
        }
        Ok(form)
    }
}

pub(super) fn power_name(exponent: f64) -> String {
    if exponent == 0.5 { "sqrt".into() } else { format!("the power {exponent}") }
}
