//! Products and quotients: as a polynomial, an exponential, a ratio term, a cone, or a mean.

use super::detector::{Detector, Side, interval_product, unless_refused};
use super::form::Form;
use crate::function::{CERTAIN, Curved, Function, Shape};
use crate::numerics::tolerance::DECIMALS;
use crate::numerics::{Error, Result, require};
use crate::problem::{Formula, Formulas, Node, Operator};

/// In one product. Shared parts can make their number grow exponentially with a file's length.
const MOST_FACTORS: usize = 10_000;
/// Fewer chances than this multiply out to a quadratic.
const LEAST_CHANCES: usize = 3;
const UNBOUNDED_QUOTIENT: &str = "its denominator has no positive lower bound from bounds and single rows. Such a quotient \
    must be all of the objective, or all of a row, and its denominator must not be negative";

impl Formulas {
    /// The constant factor, the others above the line, and those below it.
    pub(super) fn factors(&self, formula: Formula) -> Result<(f64, [Vec<Formula>; 2])> {
        let (mut constant, mut factors, mut open) = (1.0, [Vec::new(), Vec::new()], vec![(formula, false)]);
        for _ in 0..2 * MOST_FACTORS {
            let Some((formula, is_below)) = open.pop() else { return Ok((constant, factors)) };
            match &self[formula] {
                Node::Constant(value) => {
                    constant = if is_below { constant / value } else { constant * value }
                }
                Node::Apply(Operator::Product, operands) => {
                    open.extend(operands.iter().map(|&x| (x, is_below)))
                }
                Node::Apply(Operator::Divide, operands) if !is_below => {
                    open.extend([(operands[0], false), (operands[1], true)])
                }
                Node::Apply(Operator::Power, operands)
                    if !is_below && self.as_constant(operands[1]) == Some(-1.0) =>
                {
                    open.push((operands[0], true));
                }
                _ => factors[usize::from(is_below)].push(formula),
            }
        }
        Err(Error::Input(format!("a product has more than {MOST_FACTORS} factors")))
    }

    /// A factor as a base and a constant exponent.
    pub(super) fn as_power(&self, factor: Formula) -> (Formula, f64) {
        match &self[factor] {
            Node::Apply(Operator::Power, operands) => {
                self.as_constant(operands[1]).map_or((factor, 1.0), |exponent| (operands[0], exponent))
            }
            _ => (factor, 1.0),
        }
    }

    /// For exp(k·f), f and k.
    fn as_exponential(&self, factor: Formula) -> Option<(Formula, f64)> {
        match &self[factor] {
            Node::Apply(Operator::Exp, operands) => Some((operands[0], 1.0)),
            Node::Apply(Operator::Power, operands) => {
                self.as_constant(operands[0]).filter(|base| *base > 0.0).map(|base| (operands[1], base.ln()))
            }
            _ => None,
        }
    }
}

impl Detector<'_> {
    pub fn product(&mut self, formula: Formula, side: Side) -> Result<Form> {
        let (constant, [above, below]) = self.formulas.factors(formula)?;
        let side = side.times(constant);
        if let Some(form) = self.product_as_exponential([&above, &below], side)? {
            return Ok(form.scaled(constant));
        }
        let denominator = self.multiplied(&below)?;
        let sign = self.sign(&denominator);
        let numerator = match above[..] {
            [only] if sign != 0.0 => self.form(only, side.times(sign))?,
            [first, second] if first == second && below.is_empty() => self.power(first, 2.0, side)?,
            _ => self.multiplied(&above)?,
        };
        let forms = [numerator, denominator];
        let found = match forms[1].as_constant() {
            Some(value) if value != 0.0 => Ok(Some(forms[0].scaled(value.recip()))),
            _ => self
                .ratio(&forms.each_ref().map(|form| form.scaled(if sign < 0.0 { sign } else { 1.0 })), side),
        };
        Ok(self.or_refusal("a division", &forms, found)?.scaled(constant))
    }

    fn multiplied(&mut self, factors: &[Formula]) -> Result<Form> {
        let mut forms = self.forms(factors, Side::Exact)?;
        if forms.len() == 1 {
            return Ok(forms.remove(0));
        }
        if forms.iter().any(|form| !form.terms.is_empty())
            && let Some(table) = self.table(&forms, None, |x| x.iter().product())?
        {
            return Ok(table);
        }
        forms.into_iter().try_fold(Form::constant(1.0), |product, form| {
            let form = self.name_terms(form, Side::Exact);
            self.multiply(&product, &form)
        })
    }

    /// A term, a table, or a variable z with the row z·denominator = numerator on the side that is needed.
    fn ratio(&mut self, forms: &[Form; 2], side: Side) -> Result<Option<Form>> {
        let mut refusal = None;
        for with_products in [false, true] {
            if let (Some(above), Some(below)) =
                (self.binary_sum(&forms[0], with_products)?, self.binary_sum(&forms[1], with_products)?)
            {
                let numerator = [above.weights.clone(), vec![0.0; below.weights.len()]].concat();
                let denominator = [vec![0.0; above.weights.len()], below.weights].concat();
                let function = Function::ratio(numerator, above.offset, denominator, below.offset);
                match self.term(function, &[above.variables, below.variables].concat()) {
                    Ok(term) => return Ok(Some(term)),
                    // A conjunction's binary is free there, so that error would not be true of the model.
                    Err(error) => refusal = refusal.or((!with_products).then_some(error)),
                }
            }
            if with_products {
                break;
            }
            let found = match self.quotient_cone(forms, side)? {
                None => self.table(forms, None, |x| x[0] / x[1])?,
                cone => cone,
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        let ((least, most), (lower, upper)) = (self.range(&forms[1]), side.bounds());
        if least <= 0.0 {
            return Err(refusal.unwrap_or_else(|| Error::Input(UNBOUNDED_QUOTIENT.into())));
        }
        let z = Form::variable(
            self.add_column("r", interval_product(self.range(&forms[0]), (most.recip(), least.recip()))),
        );
        let denominator = self.name_terms(forms[1].clone(), Side::Exact);
        let excess = forms[0].clone().plus(-1.0, &self.multiply(&z, &denominator)?);
        Ok(unless_refused(self.add_row(lower, excess, upper))?.map(|()| z))
    }

    /// A sum of squares over a nonnegative sum is convex.
    fn quotient_cone(&mut self, [numerator, denominator]: &[Form; 2], side: Side) -> Result<Option<Form>> {
        let sign = if side == Side::Over { 1.0 } else { -1.0 };
        let is_square = numerator.terms.is_empty() && [0, 2].contains(&numerator.degree());
        if side == Side::Exact || !is_square || !denominator.is_affine() || self.sign(denominator) <= 0.0 {
            return Ok(None);
        }
        let (z, below) = (self.add_column("r", (0.0, f64::INFINITY)), self.name_nonnegative(denominator));
        let excess = numerator.scaled(sign).plus(-1.0, &Form::product(z, below));
        Ok(unless_refused(self.add_as_stated(&excess))?.map(|()| Form::variable(z).scaled(sign)))
    }

    /// For a factor of one binary that is positive without it and not negative with it: that binary, and both values.
    fn as_chance(&mut self, factor: Formula) -> Result<Option<(usize, [f64; 2])>> {
        let mut variables = self.formulas.variables([factor]);
        variables.dedup();
        let (&[x], true) = (&variables[..], variables.iter().all(|&v| self.is_binary(v))) else {
            return Ok(None);
        };
        let form = self.attempt(false, |own| own.form(factor, Side::Exact))?.filter(Form::is_affine);
        let values = form
            .map(|form| [form.offset(), form.offset() + form.linear().iter().map(|own| own.1).sum::<f64>()]);
        Ok(values.filter(|own| own[0] > 0.0 && own[1] >= 0.0).map(|values| (x, values)))
    }

    /// Chances and exponentials multiply to the exponential of a sum. None if there are too few of them.
    fn product_as_exponential(&mut self, factors: [&[Formula]; 2], side: Side) -> Result<Option<Form>> {
        let (mut chances, mut exponentials, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for (sign, &factor) in
            [1.0, -1.0].into_iter().zip(factors).flat_map(|(sign, own)| own.iter().map(move |f| (sign, f)))
        {
            let chance = self.as_chance(factor)?.filter(|own| sign > 0.0 || own.1[1] > 0.0);
            match (chance, self.formulas.as_exponential(factor)) {
                (Some((x, values)), _) => chances.push((x, values.map(|value| sign * value.ln()))),
                (None, Some((exponent, rate))) => exponentials.push((exponent, sign * rate)),
                _ if sign < 0.0 => return Ok(None),
                _ => others.push(factor),
            }
        }
        let is_uncertain = |own: &(usize, [f64; 2])| own.1[1].is_finite();
        let has_enough = match chances.iter().any(is_uncertain) {
            true => chances.len() >= LEAST_CHANCES,
            // Polynomials keep whole values whole, and each such factor doubles their length.
            false => chances.len() >= 2 * LEAST_CHANCES,
        };
        if !(has_enough || exponentials.len() > 1) {
            return Ok(None);
        }
        let side = if others.is_empty() { side } else { Side::Exact };
        let mut exponent = Form::default();
        for (formula, rate) in exponentials {
            let own = if self.allows_curves { side.times(rate) } else { Side::Exact };
            exponent.add(rate, &self.form(formula, own)?);
        }
        for &(x, [without, with]) in &chances {
            exponent.add(1.0, &Form::affine(with.is_finite().then_some((x, with - without)), without));
        }
        // A factor of 0 takes the exponent so far below its greatest value that nothing is left of the product.
        let depth = CERTAIN + self.range(&exponent).1 - exponent.offset();
        for &(x, _) in chances.iter().filter(|own| !is_uncertain(own)) {
            require!(
                depth.is_finite(),
                "a product has a factor that can be 0, and one without an upper bound"
            );
            exponent.add_monomial(vec![x], -depth.max(CERTAIN));
        }
        let found = self.of_sum(&exponent, f64::exp, Function::exp);
        let product = match found {
            Ok(None) if self.allows_curves => {
                self.curve_of(Shape::Exp, 1.0, &exponent, side).map_err(|e| e.at("a product"))?
            }
            found => self.or_refusal("a product", &[exponent], found)?,
        };
        if others.is_empty() {
            return Ok(Some(product));
        }
        let rest = self.multiplied(&others)?;
        let [product, rest] = [product, rest].map(|form| self.name_terms(form, Side::Exact));
        self.multiply(&product, &rest).map(Some)
    }

    /// As `product`, where curves are allowed.
    pub fn curved_product(&mut self, formula: Formula, side: Side) -> Result<Form> {
        let (graph, (constant, [above, below])) = (self.formulas, self.formulas.factors(formula)?);
        let inverse =
            below.iter().map(|&factor| graph.as_power(factor)).map(|(base, exponent)| (base, -exponent));
        let powers = Vec::from_iter(above.iter().map(|&factor| graph.as_power(factor)).chain(inverse));
        let own = side.times(constant);
        let is_exponential = above.iter().chain(&below).any(|&factor| graph.as_exponential(factor).is_some());
        let found = match powers[..] {
            [(base, exponent)] if !is_exponential => {
                Some(self.curved_power(base, exponent, own).map_err(|error| error.at("a division"))?)
            }
            [(_, 1.0), (_, 1.0)] => None,
            _ if is_exponential => None,
            _ => self.attempt(true, |detector| detector.product_of_powers(&powers, own))?,
        };
        let found = match (found, &above[..]) {
            (None, &[first, second]) if below.is_empty() => self.switched_curve([first, second], own)?,
            (found, _) => found,
        };
        found.map_or_else(|| self.product(formula, side), |form| Ok(form.scaled(constant)))
    }

    /// A discrete factor of one sign needs only one side of the other factor.
    fn switched_curve(&mut self, [first, second]: [Formula; 2], side: Side) -> Result<Option<Form>> {
        for (factor, other) in [(first, second), (second, first)] {
            let found = self.attempt(true, |own| {
                let form = own.reading(false, |own| own.form(factor, Side::Exact))?;
                let sign = own.sign(&form);
                require!(form.is_affine() && sign != 0.0 && own.is_all_discrete(&form), "it is no switch");
                let curve = own.form(other, side.times(sign))?;
                let curve = own.name_terms(curve, side.times(sign));
                own.multiply(&form, &curve)
            })?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// With exponents of one sign, a power of a geometric mean, which is concave. That is taken two bases at a time, and
    /// xᵃ·y¹⁻ᵃ is the perspective of a power. So it is for any a, and convex where a is over 1.
    fn product_of_powers(&mut self, powers: &[(Formula, f64)], side: Side) -> Result<Form> {
        let total: f64 = powers.iter().map(|power| power.1).sum();
        let (is_linear, is_mean) =
            ((total - 1.0).abs() <= DECIMALS, powers.iter().all(|own| own.1 * total > 0.0));
        let (inner, mut bases) = (if is_mean { side.times(total) } else { Side::Exact }, Vec::new());
        require!(
            if is_mean { inner == Side::Under } else { is_linear && powers.len() == 2 },
            "it is not convex"
        );
        for &(base, exponent) in powers {
            let form = self.form(base, inner)?;
            require!(
                exponent.fract() != 0.0 || self.sure_sign(&form)? == Some(1.0),
                "a base can be negative"
            );
            bases.push((form, exponent / total));
        }
        bases.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (mut product, mut share) = bases.remove(0);
        for (base, own) in bases {
            share += own;
            let ends = [&base, &product].map(|form| self.range(form).1.max(0.0));
            let most = (1.0 + DECIMALS) * ends[0].powf(own / share) * ends[1].powf(1.0 - own / share);
            let (sum, divisor) = (self.as_sum(&base, inner)?, Some(self.as_sum(&product, inner)?));
            let curve = Curved {
                divisor,
                range: (0.0, f64::INFINITY),
                ..Curved::new(Shape::Power(own / share), sum)
            };
            let most = if is_mean && !most.is_nan() { most } else { f64::INFINITY };
            product = self.pose(&curve, if is_mean { inner } else { side }, most)?;
        }
        if is_linear {
            return Ok(product);
        }
        let sum = self.as_sum(&product, inner)?;
        self.pose(
            &Curved { range: (0.0, f64::INFINITY), ..Curved::new(Shape::Power(total), sum) },
            side,
            f64::INFINITY,
        )
    }
}
