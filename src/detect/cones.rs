//! Finds convexity that a quadratic's spelling hides: in the sign of a variable, an affine side, or an equation.

use super::detector::{Detector, Side, unless_refused};
use super::form::Form;
use super::quadratic::factors;
use super::squares::complete_squares;
use crate::numerics::Result;
use crate::numerics::tolerance::{BOUND_ROUNDING, SUM_ROUNDING};
use crate::problem::StatedRow;

/// The variables that are tried as the axis of a cone. Each costs a factorisation.
const MOST_AXES: usize = 8;

/// The affine form that multiplies a variable in a quadratic, apart from its own square.
fn cofactor(form: &Form, variable: usize) -> Form {
    let mut cofactor = Form::default();
    for (factors, &a) in form.monomials.iter().filter(|entry| entry.0.contains(&variable)) {
        let others = Vec::from_iter(factors.iter().copied().filter(|&v| v != variable));
        cofactor.add_monomial(others.clone(), if others.len() + 1 == factors.len() { a } else { 0.0 });
    }
    cofactor
}

/// `form` less `part`, without the rounding error of what cancels.
fn without(form: &Form, part: &Form) -> Form {
    let mut rest = form.clone().plus(-1.0, part);
    rest.monomials.retain(|factors, a| {
        a.abs() > SUM_ROUNDING * form.monomials.get(factors).map_or(0.0, |own| own.abs())
    });
    rest
}

impl Detector<'_> {
    /// Adds a quadratic ≤ 0 as it stands, if it is convex or a cone.
    pub fn add_as_stated(&mut self, form: &Form) -> Result<()> {
        let body = form.polynomial();
        for v in factors(&body) {
            if self.bounds(v).0 >= -BOUND_ROUNDING {
                self.problem.variables[v].lower = self.problem.variables[v].lower.max(0.0);
            }
        }
        let row = StatedRow::new(self.place.0.clone(), f64::NEG_INFINITY, body, 0.0);
        let added = self.problem.add_quadratic_row(&row, self.clock);
        self.catch_up();
        added
    }

    /// As that, also with a right side that is the square of an affine form of one sign, or the product of two.
    pub fn add_convex(&mut self, form: &Form) -> Result<bool> {
        if unless_refused(self.add_as_stated(form))?.is_some() {
            return Ok(true);
        }
        let square = |v: usize| form.monomials.get(&vec![v, v]).copied().unwrap_or(0.0);
        let mut axes = form.polynomial().products;
        axes.retain(|&(i, j, q)| if i == j { q < 0.0 } else { square(i) == 0.0 && square(j) == 0.0 });
        axes.retain(|&(i, j, _)| !(self.is_binary(i) && self.is_binary(j)));
        for (i, j, q) in axes.into_iter().take(MOST_AXES) {
            let sides = match i == j {
                true => [0; 2].map(|_| Form::variable(i).plus(0.5 / q, &cofactor(form, i))),
                false => [j, i].map(|v| cofactor(form, v).scaled(q.recip())),
            };
            let signs = sides.each_ref().map(|side| self.sign(side));
            if q * signs[0] * signs[1] < 0.0 {
                let rest = without(form, &self.multiply(&sides[0], &sides[1])?.scaled(q));
                let left = self.name_nonnegative(&sides[0].scaled(signs[0]));
                let right = if i == j { left } else { self.name_nonnegative(&sides[1].scaled(signs[1])) };
                if unless_refused(self.add_as_stated(&rest.plus(-q.abs(), &Form::product(left, right))))?
                    .is_some()
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// 1 if the form is never negative, −1 if it is never positive, and otherwise 0.
    pub fn sign(&self, form: &Form) -> f64 {
        let ((least, most), noise) = (self.range(form), BOUND_ROUNDING * form.offset().abs().max(1.0));
        if least >= -noise { 1.0 } else { -f64::from(most <= noise) }
    }

    pub fn name_nonnegative(&mut self, form: &Form) -> usize {
        let column = self.name(form, Side::Exact);
        self.problem.variables[column].lower = 0.0;
        self.implied.bounds.tighten(column, 0.0, f64::INFINITY);
        column
    }

    /// Whether the true value is at least `floor`, by bounds or as a sum of squares.
    pub fn is_at_least(&self, form: &Form, floor: f64) -> Result<bool> {
        if self.range(form).0 >= floor {
            return Ok(true);
        }
        let body = form.polynomial();
        let squares = complete_squares(&body, &factors(&body), self.clock)?.ok();
        let is_quadratic = form.terms.is_empty() && form.degree() == 2;
        Ok(is_quadratic && squares.is_some_and(|squares| self.range(&Form::from(&squares.rest)).0 >= floor))
    }

    /// The same quadratic wherever the linear equations hold, with as few continuous factors as they allow.
    pub fn on_equations(&mut self, form: &Form) -> Result<Form> {
        let mut form =
            self.substitute(form, |_| true, |detector, v| detector.meanings.named.get(&v).cloned())?;
        let mut open = self.problem.general_factors(&form.polynomial());
        open.retain(|&v| !self.problem.variables[v].integer);
        let mut equations = Vec::new();
        for row in open.iter().flat_map(|&v| self.implied.equations_of(v)) {
            if !equations.contains(&row) {
                equations.push(row);
            }
        }
        let mut equations =
            Vec::from_iter(equations.into_iter().map(|row| Form::affine(row.entries.clone(), -row.lower)));
        // An equation that would bring in another continuous variable gains nothing.
        let is_new = |v: &usize| !self.problem.variables[*v].integer && open.binary_search(v).is_err();
        equations.retain(|equation| !equation.variables().iter().any(is_new));
        while let Some(equation) = equations.pop() {
            let candidates =
                equation.linear().into_iter().filter(|entry| open.binary_search(&entry.0).is_ok());
            let Some((pivot, a)) = candidates.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) else {
                continue;
            };
            let mut value = equation.scaled(-a.recip());
            value.monomials.remove(&vec![pivot]);
            for each in equations.iter_mut().chain([&mut form]) {
                let replaced = self.substitute(each, |_| true, |_, v| (v == pivot).then(|| value.clone()))?;
                *each = without(each, &each.clone().plus(-1.0, &replaced));
            }
        }
        Ok(form)
    }
}
