//! Makes a form of a formula. Each operator becomes a term, a cone or rows if it can, and otherwise a table.

use super::curves::power_name;
use super::detector::{Detector, Side, unless_refused};
use super::discrete::BinarySum;
use super::form::Form;
use crate::function::{Function, Shape};
use crate::numerics::{Error, Result, Row, require};
use crate::problem::{Formula, Node, Operator, Parts};

/// Operators within one another. Sums and products of any length count as one.
const DEEPEST: usize = 100;
/// A whole power up to this is multiplied out where nothing else fits.
const HIGHEST_POWER: f64 = 12.0;

impl Detector<'_> {
    /// The sum of these formulas with their coefficients.
    pub fn sum(&mut self, formulas: &[(Formula, f64)], side: Side) -> Result<Form> {
        let mut sum = Form::default();
        for &(formula, factor) in formulas {
            let key = (formula, side.times(factor));
            if !self.posed.formulas.contains_key(&key) {
                self.clock.check()?;
                require!(self.place.1 < DEEPEST, "its operators are nested more than {DEEPEST} deep");
                self.place.1 += 1;
                // A one-sided operand may be continuous where the exact one is not.
                let form = match self.apply(formula, key.1) {
                    Err(refusal @ Error::Input(_)) if key.1 != Side::Exact && self.place.1 == 1 => {
                        self.apply(formula, Side::Exact).or(Err(refusal))
                    }
                    form => form,
                };
                self.place.1 -= 1;
                self.posed.formulas.insert(key, form?);
            }
            sum.add(factor, &self.posed.formulas[&key]);
        }
        Ok(sum)
    }

    /// A variable that a nonlinear equation defines is replaced by its formula.
    pub fn form(&mut self, formula: Formula, side: Side) -> Result<Form> {
        let Parts { mut constant, mut linear, mut formulas } = self.formulas.parts(formula)?;
        linear.retain(|&(v, a)| {
            let ((least, most), meaning) = (self.bounds(v), self.meanings.formulas.get(&v));
            formulas.extend(meaning.map(|&meaning| (meaning, a)));
            constant += if least == most && meaning.is_none() { a * least } else { 0.0 };
            least != most && meaning.is_none()
        });
        Ok(self.sum(&formulas, side)?.plus(1.0, &Form::affine(linear, constant)))
    }

    pub fn forms(&mut self, formulas: &[Formula], side: Side) -> Result<Vec<Form>> {
        formulas.iter().map(|&formula| self.form(formula, side)).collect()
    }

    fn apply(&mut self, formula: Formula, side: Side) -> Result<Form> {
        let graph = self.formulas;
        if graph.parts(formula)?.formulas != [(formula, 1.0)] {
            return self.form(formula, side);
        }
        if self.allows_curves {
            self.apply_with_curves(formula, side)
        } else {
            self.apply_plainly(formula, side)
        }
    }

    /// As a term, a cone, rows or a table.
    pub fn apply_plainly(&mut self, formula: Formula, side: Side) -> Result<Form> {
        let graph = self.formulas;
        let Node::Apply(operator, operands) = &graph[formula] else { return self.form(formula, side) };
        match (*operator, graph.as_constant(operands[operands.len() - 1])) {
            (Operator::Product | Operator::Divide, _) | (Operator::Power, Some(-1.0)) => {
                self.product(formula, side)
            }
            (Operator::Power, Some(exponent)) => self.power(operands[0], exponent, side),
            (Operator::Max, _) => self.forms(operands, side).and_then(|forms| self.maximum(forms, side)),
            (Operator::Min, _) => {
                let negated = self.forms(operands, side)?.iter().map(|form| form.scaled(-1.0)).collect();
                Ok(self.maximum(negated, side.times(-1.0))?.scaled(-1.0))
            }
            (Operator::Abs, _) => {
                let form = self.form(operands[0], Side::Exact)?;
                match self.sign(&form) {
                    0.0 => self.maximum(vec![form.scaled(-1.0), form], side),
                    sign => Ok(form.scaled(sign)),
                }
            }
            (operator, _) => {
                let forms = self.forms(operands, Side::Exact)?;
                let value = |x: &[f64]| operator.value(x);
                let found = match (operator, forms[0].as_constant()) {
                    (Operator::Log, _) => self.of_sum(&forms[0], f64::ln, Function::log),
                    (Operator::Exp, _) => self.of_sum(&forms[0], f64::exp, Function::exp),
                    (Operator::Power, Some(base)) if base > 0.0 => {
                        self.of_sum(&forms[1].scaled(base.ln()), f64::exp, Function::exp)
                    }
                    _ => self.table(&forms, None, value),
                };
                self.or_refusal(operator.name(), &forms, found)
            }
        }
    }

    /// Names the operator and the cause where there is no form.
    pub fn or_refusal(
        &mut self,
        operator: &str,
        forms: &[Form],
        found: Result<Option<Form>>,
    ) -> Result<Form> {
        if let Some(form) = found.map_err(|error| error.at(operator))? {
            return Ok(form);
        }
        let continuous = forms.iter().flat_map(Form::variables).find(|&v| !self.is_discrete(v));
        let cause = match continuous.map(|v| &self.problem.variables[v]) {
            None => {
                "these binaries is not supported: it has no cuts, and they are too many for a table".into()
            }
            Some(variable) if variable.auxiliary => "a continuous expression is not supported here".into(),
            Some(variable) => {
                format!("{} is not supported here, as that is not binary or a small integer", variable.name)
            }
        };
        Err(Error::Input(format!("{operator} of {cause}")))
    }

    /// φ(form): a term of a sum, a table of anything small, or else a term of a sum of products.
    pub fn of_sum(
        &mut self,
        form: &Form,
        value: impl Fn(f64) -> f64,
        function: impl Fn(Vec<f64>, f64) -> Function,
    ) -> Result<Option<Form>> {
        let (forms, mut refusal) = (std::slice::from_ref(form), None);
        for (most, with_products) in [(Some(1), false), (None, true)] {
            if let Some(table) = self.table(forms, most, |x| value(x[0]))? {
                return Ok(Some(table));
            }
            if let Some(BinarySum { variables, weights, offset }) = self.binary_sum(form, with_products)? {
                match self.term(function(weights, offset), &variables) {
                    Ok(term) => return Ok(Some(term)),
                    Err(error) => refusal = Some(error),
                }
            }
        }
        refusal.map_or(Ok(None), Err)
    }

    /// Adds exp(`exponent`) ≤ `limit` as `exponent` ≤ log(`limit`), for a limit that is a sum of integers.
    pub fn add_below_log(&mut self, exponent: Formula, limit: &Form) -> Result<bool> {
        if self.allows_curves {
            let log = self.curve_of(Shape::Log, 1.0, limit, Side::Under)?;
            let excess = self.form(exponent, Side::Over)?.plus(-1.0, &log);
            return self.add_row(f64::NEG_INFINITY, excess, 0.0).map(|()| true);
        }
        let Some(BinarySum { variables, weights, offset }) = self.binary_sum(limit, false)? else {
            return Ok(false);
        };
        if offset + weights.iter().map(|w| w.min(0.0)).sum::<f64>() == 0.0 {
            // The one point at which the limit is 0 is no solution.
            let signs = Vec::from_iter(variables.iter().zip(&weights).map(|(&x, w)| (x, w.signum())));
            let row =
                Row::at_least(signs.clone(), 1.0 + signs.iter().map(|sign| sign.1.min(0.0)).sum::<f64>());
            self.add_row(row.lower, Form::affine(signs, 0.0), f64::INFINITY)?;
            self.implied.add_row(row);
        }
        let log = self.term(Function::log(weights, offset), &variables)?;
        let excess = self.form(exponent, Side::Over)?.plus(-1.0, &log);
        self.add_row(f64::NEG_INFINITY, excess, 0.0).map(|()| true)
    }

    pub fn power(&mut self, base: Formula, exponent: f64, side: Side) -> Result<Form> {
        let is_whole = exponent.fract() == 0.0 && (0.0..=HIGHEST_POWER).contains(&exponent);
        // A power rises with its base only where that is not negative.
        let rises = if is_whole { side == Side::Over } else { exponent > 0.0 };
        let form = match rises.then(|| unless_refused(self.form(base, side))).transpose()?.flatten() {
            Some(form) if !is_whole || self.range(&form).0 >= 0.0 => form,
            _ => self.form(base, Side::Exact)?,
        };
        let value = |t: f64| Operator::Power.value(&[t, exponent]);
        let function = |weights, offset| match exponent > 0.0 {
            true => Function::power(weights, offset, exponent),
            false => Function::inverse_power(weights, offset, exponent),
        };
        let is_long_sum = form.is_affine() && form.linear().len() > 1;
        let found = if exponent == 0.5 {
            self.root(&form, side)
        } else if !is_whole {
            self.of_sum(&form, value, function)
        } else if exponent > 2.0
            && (is_long_sum || !form.terms.is_empty())
            && let Some(term) = unless_refused(self.of_sum(&form, value, function))?.flatten()
        {
            Ok(Some(term))
        } else if exponent == 2.0
            && !form.terms.is_empty()
            && let Some(table) = self.table(std::slice::from_ref(&form), None, |x| value(x[0]))?
        {
            Ok(Some(table))
        } else {
            self.whole_power(form.clone(), exponent as u32, side).map(Some)
        };
        self.or_refusal(&power_name(exponent), &[form], found)
    }

    /// The square of a sum keeps that sum as a variable, so that it can still become a term or a part of a cone.
    fn whole_power(&mut self, form: Form, exponent: u32, side: Side) -> Result<Form> {
        let is_discrete = self.is_all_discrete(&form);
        if exponent.is_multiple_of(4) && exponent > 0 && side == Side::Over && !is_discrete {
            let half = self.whole_power(form, exponent / 2, side)?;
            let own = self.add_column("p", (0.0, f64::INFINITY));
            self.add_row(f64::NEG_INFINITY, half.plus(-1.0, &Form::variable(own)), 0.0)?;
            return Ok(Form::product(own, own));
        }
        let mut form = self.name_terms(form, Side::Exact);
        if exponent == 2 && form.is_affine() && form.linear().len() > 1 {
            form = Form::variable(self.name(&form, Side::Exact));
        } else if exponent == 2
            && form.degree() == 2
            && side == Side::Over
            && !is_discrete
            && self.is_at_least(&form, 0.0)?
        {
            let own = Form::variable(self.add_column("p", (0.0, f64::INFINITY)));
            self.add_row(f64::NEG_INFINITY, form.plus(-1.0, &own), 0.0)?;
            form = own;
        }
        (0..exponent).try_fold(Form::constant(1.0), |power, _| self.multiply(&power, &form))
    }

    /// A term where that is exact. Otherwise z² ≥ form must be a cone, or z² ≤ form convex.
    fn root(&mut self, form: &Form, side: Side) -> Result<Option<Form>> {
        let function = |weights, offset| Function::power(weights, offset, 0.5);
        let value = |t: f64| Operator::Power.value(&[t, 0.5]);
        let is_sum = self.binary_sum(form, false)?.is_some();
        if !is_sum && side != Side::Exact && form.terms.is_empty() && form.degree() <= 2 {
            let (least, most) = self.range(form);
            let z = self.add_column("r", (least.max(0.0).sqrt(), most.max(0.0).sqrt()));
            let excess = form.clone().plus(-1.0, &Form::product(z, z));
            // On a binary, x is x², which may be the diagonal of a covariance matrix.
            let as_square = |detector: &mut Self, v| detector.is_binary(v).then(|| Form::product(v, v));
            let squared = self.substitute(&excess, |factors| factors.len() == 1, as_square)?;
            let is_posed = match side {
                Side::Over => self.add_convex(&excess)? || self.add_convex(&squared)?,
                _ => self.add_convex(&excess.scaled(-1.0))?,
            };
            if is_posed {
                return Ok(Some(Form::variable(z)));
            }
        }
        self.of_sum(form, value, function)
    }

    fn maximum(&mut self, mut forms: Vec<Form>, side: Side) -> Result<Form> {
        if forms.len() == 1 {
            return Ok(forms.remove(0));
        }
        if let Some(table) = self.table(&forms, Some(1), |x| Operator::Max.value(x))? {
            return Ok(table);
        }
        // The largest of weighted binaries, and of constants.
        let floor = forms.iter().filter_map(Form::as_constant).fold(0.0, f64::max);
        let single = |form: &Form| match form.linear()[..] {
            [(x, w)] if form.is_affine() && form.offset() == 0.0 && w > 0.0 && self.is_binary(x) => {
                Some((x, (w - floor).max(0.0)))
            }
            _ => None,
        };
        let singles = forms.iter().filter(|form| form.as_constant().is_none()).map(single);
        if let Some((variables, weights)) = singles.collect::<Option<(Vec<_>, Vec<_>)>>() {
            return Ok(self.term(Function::max(weights), &variables)?.shifted(floor));
        }
        let is_inside = self.place.1 > 1;
        // max(a, b) = b − min(0, b − a). Integers need digits for that, which pay only inside another function.
        if let [a, b] = &forms[..] {
            let difference = b.clone().plus(-1.0, a);
            let is_whole = |v: usize| !is_inside && self.problem.variables[v].integer && !self.is_binary(v);
            if !difference.variables().into_iter().any(is_whole)
                && let Some(sum) = self.binary_sum(&difference, false)?
            {
                return Ok(b
                    .clone()
                    .plus(-1.0, &self.term(Function::min(sum.weights, sum.offset, 0.0), &sum.variables)?));
            }
        }
        if side != Side::Over
            && (is_inside || forms.iter().any(|form| !form.is_affine()))
            && let Some(table) = self.table(&forms, None, |x| Operator::Max.value(x))?
        {
            return Ok(table);
        }
        self.largest(&forms, side)
    }
}
