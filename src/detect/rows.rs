//! Adds a form as a row or as the objective, by the first reading that fits.

use super::detector::{Detector, Side, interval_product, unless_refused};
use super::form::Form;
use super::quadratic::binary_expression;
use crate::function::{Expression, Function};
use crate::numerics::{Error, Result};
use crate::problem::Bilinear;

/// A factor with a wider range counts as having no bounds. Presolve scales the others.
const WIDEST_FACTOR: f64 = 1e15;

impl Detector<'_> {
    pub fn add_row(&mut self, lower: f64, form: Form, upper: f64) -> Result<()> {
        let form = self.as_quadratic(form)?;
        if let Some(expression) = self.as_expression(&form)? {
            self.add_helper_row(lower, expression, upper);
            return Ok(());
        }
        if lower == upper && self.add_root(&form.clone().shifted(-lower), Side::Exact)? {
            return Ok(());
        }
        for (sign, side) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1 < f64::INFINITY) {
            let excess = self.name_terms(form.scaled(sign).shifted(-side), Side::Over);
            self.add_nonpositive(&excess)?;
        }
        Ok(())
    }

    /// An expression that can fall to the form and no further.
    pub fn minimised(&mut self, form: Form) -> Result<Expression> {
        let form = self.as_quadratic(form)?;
        if let Some(expression) = self.as_expression(&form)? {
            return Ok(expression);
        }
        let convex =
            unless_refused(self.problem.convex_expression(form.polynomial(), 0.0, "objective", self.clock))?;
        self.catch_up();
        if let Some(convex) = convex {
            return Ok(convex + Expression { terms: form.terms, ..Expression::default() });
        }
        let level = self.add_column("z", (f64::NEG_INFINITY, f64::INFINITY));
        self.add_row(f64::NEG_INFINITY, form.plus(-1.0, &Form::variable(level)), 0.0)?;
        Ok(Expression::linear([(level, 1.0)], 0.0))
    }

    /// Gives the binaries of each monomial of a higher degree a variable of their own.
    fn as_quadratic(&mut self, form: Form) -> Result<Form> {
        if form.degree() <= 2 {
            return Ok(form);
        }
        let Form { monomials, terms } = self.expand(&form, |factors| factors.len() > 2)?;
        let mut quadratic = Form { terms, ..Form::default() };
        for (factors, a) in monomials {
            let (binaries, others): (Vec<usize>, Vec<usize>) =
                factors.iter().partition(|&&v| self.is_binary(v));
            let mut factors = match others[..] {
                _ if factors.len() <= 2 => factors,
                [] => vec![self.conjunction(&binaries)],
                [other] => vec![self.conjunction(&binaries), other],
                [first, second] => {
                    let all = self.conjunction(&binaries);
                    vec![self.switched(all, first)?, self.switched(all, second)?]
                }
                [first, ..] => {
                    let (count, name) = (others.len(), self.problem.subject(first));
                    return Err(Error::Input(format!(
                        "a power or a product has {count} continuous factors, among them {name}"
                    )));
                }
            };
            factors.sort_unstable();
            quadratic.add_monomial(factors, a);
        }
        Ok(quadratic)
    }

    /// The quadratic as terms, if its products are those of binaries and the squares of discrete sums.
    fn as_expression(&mut self, form: &Form) -> Result<Option<Expression>> {
        let mut body = form.polynomial();
        let squares = body.products.extract_if(.., |&mut (i, j, _)| !self.is_binary(i) || !self.is_binary(j));
        let squares = Vec::from_iter(squares);
        let is_sum =
            |detector: &mut Self, v: usize| !detector.problem.variables[v].integer && detector.is_discrete(v);
        if !squares.iter().all(|&(i, j, _)| i == j && is_sum(self, i)) {
            return Ok(None);
        }
        let mut expression = binary_expression(body, &self.place.0)?;
        expression.terms.extend(form.terms.iter().cloned());
        for (v, _, q) in squares {
            let Some(sum) = self.binary_sum(&Form::variable(v), false)? else { return Ok(None) };
            let square = Function::power(sum.weights, sum.offset, 2.0).on(&sum.variables)?;
            expression.absorb(square.labelled(&self.place.0), q);
        }
        Ok(Some(expression))
    }

    /// Adds a quadratic ≤ 0.
    fn add_nonpositive(&mut self, form: &Form) -> Result<()> {
        if self.add_convex(form)? || self.add_root(form, Side::Over)? {
            return Ok(());
        }
        let linearised = self.linearised(form)?;
        if self.add_convex(&linearised)? {
            return Ok(());
        }
        let reduced = self.on_equations(form)?;
        if self.add_convex(&reduced)? {
            return Ok(());
        }
        let reduced = self.linearised(&reduced)?;
        if self.add_convex(&reduced)? {
            return Ok(());
        }
        let linearised = if self.allows_curves { self.with_concave_squares(linearised)? } else { linearised };
        let branched = self.with_bilinears(linearised);
        self.add_as_stated(&branched)
    }

    /// The quadratic with a variable for each product of two continuous ones that have bounds and no squares in it.
    fn with_bilinears(&mut self, mut form: Form) -> Form {
        let is_fit = |v: usize| {
            let (least, most) = self.bounds(v);
            most - least < WIDEST_FACTOR && !self.is_binary(v) && !form.monomials.contains_key(&vec![v, v])
        };
        let mut pairs = form.polynomial().products;
        pairs.retain(|&(i, j, _)| is_fit(i) && is_fit(j));
        for (left, right, q) in pairs {
            form.monomials.remove(&vec![left, right]);
            for v in [left, right] {
                (self.problem.variables[v].lower, self.problem.variables[v].upper) = self.bounds(v);
            }
            let known = self.posed.products.get(&vec![left, right]).copied();
            let product = known.unwrap_or_else(|| {
                self.add_column("w", interval_product(self.bounds(left), self.bounds(right)))
            });
            if self.posed.products.insert(vec![left, right], product).is_none() {
                self.problem.bilinears.push(Bilinear { product, left, right });
            }
            form.add_monomial(vec![product], q);
        }
        form
    }

    /// The quadratic with binaries for its discrete factors, and a variable for each product of one with another kind.
    fn linearised(&mut self, form: &Form) -> Result<Form> {
        let mut linearised = Form::default();
        for (factors, a) in self.expand(form, |factors| factors.len() == 2)?.monomials {
            let factors = match factors[..] {
                [i, j] if self.is_binary(i) && !self.is_binary(j) => vec![self.switched(i, j)?],
                [i, j] if !self.is_binary(i) && self.is_binary(j) => vec![self.switched(j, i)?],
                _ => factors,
            };
            linearised.add_monomial(factors, a);
        }
        Ok(linearised)
    }

    /// Reads (s + shift)² = D or ≥ D, for a discrete D and a base of one sign, as a root. The form is 0, or at most that.
    fn add_root(&mut self, form: &Form, side: Side) -> Result<bool> {
        let mut continuous = form.variables();
        continuous.retain(|&v| !self.is_discrete(v));
        let [s] = continuous[..] else { return Ok(false) };
        let mut rest = form.clone();
        let [q, slope] = [vec![s, s], vec![s]].map(|factors| rest.monomials.remove(&factors).unwrap_or(0.0));
        let base = Form::variable(s).shifted(0.5 * slope / q);
        let is_unfit = q == 0.0 || (q > 0.0 && side == Side::Over) || rest.variables().contains(&s);
        if is_unfit || self.sign(&base) == 0.0 {
            return Ok(false);
        }
        let square = rest.scaled(-q.recip()).shifted(base.offset().powi(2));
        let root = match self.binary_sum(&square, false)? {
            Some(sum) => {
                unless_refused(self.term(Function::power(sum.weights, sum.offset, 0.5), &sum.variables))?
            }
            None => None,
        };
        // Where D is negative, the inequality holds and the equation does not.
        let root = match root {
            None => self.table(std::slice::from_ref(&square), None, |x| x[0].max(0.0).sqrt())?,
            root => root,
        };
        let (Some(root), (lower, upper)) = (root, side.bounds()) else { return Ok(false) };
        if side == Side::Exact && self.range(&square).0 < 0.0 {
            self.add_row(0.0, square, f64::INFINITY)?;
        }
        self.add_row(lower, root.plus(-self.sign(&base), &base), upper).map(|()| true)
    }
}
