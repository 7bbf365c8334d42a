//! A problem while formulas are added to it, and what is known of its variables meanwhile.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::form::Form;
use crate::function::{Expression, Term};
use crate::numerics::{Clock, Error, Result};
use crate::problem::{Constraint, Formula, Formulas, Implied, Problem, Variable};

/// How a form may differ from the formula that it stands for. It can always equal it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Over,
    Under,
    Exact,
}

impl Side {
    /// For the middle of a row.
    pub fn between(lower: f64, upper: f64) -> Self {
        match (lower.is_finite(), upper.is_finite()) {
            (false, _) => Self::Over,
            (true, false) => Self::Under,
            (true, true) => Self::Exact,
        }
    }

    /// For what is multiplied by `factor`.
    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Over if factor < 0.0 => Self::Under,
            Self::Under if factor < 0.0 => Self::Over,
            _ => self,
        }
    }

    /// The bounds on the true value less its stand-in.
    pub fn bounds(self) -> (f64, f64) {
        match self {
            Self::Over => (f64::NEG_INFINITY, 0.0),
            Self::Under => (0.0, f64::INFINITY),
            Self::Exact => (0.0, 0.0),
        }
    }
}

/// Variables that stand for something, and may be replaced by it.
#[derive(Default)]
pub(super) struct Meanings {
    /// A sum of integers, or none if the variable was found not to be one.
    pub sums: IndexMap<usize, Option<Form>>,
    /// The formula of a nonlinear equation.
    pub formulas: HashMap<usize, Formula>,
    /// The sum for which the detector added the variable.
    pub named: IndexMap<usize, Form>,
}

/// What has been posed, so that nothing is posed twice.
#[derive(Default)]
pub(super) struct Posed {
    pub formulas: IndexMap<(Formula, Side), Form>,
    pub digits: IndexMap<usize, Form>,
    pub products: IndexMap<Vec<usize>, usize>,
}

pub(super) struct Detector<'a> {
    pub problem: Problem,
    pub formulas: &'a Formulas,
    pub clock: &'a Clock,
    /// Its bounds hold at every solution at which the added variables have their true values.
    pub implied: Implied,
    pub meanings: Meanings,
    pub posed: Posed,
    /// The stated row that is being added, and how deep in its formula the work is.
    pub place: (String, usize),
    /// Whether a formula may become a curve of any sum. That is the last resort, as terms and cones have more cuts.
    pub allows_curves: bool,
}

/// None in place of a refusal, after which another way may be tried.
pub(super) fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Input(_)) => Ok(None),
        other => other.map(Some),
    }
}

pub(super) fn interval_product(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    let corners = [(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)];
    let values = corners.map(|(a, b)| if a == 0.0 || b == 0.0 { 0.0 } else { a * b });
    (values.into_iter().fold(f64::INFINITY, f64::min), values.into_iter().fold(f64::NEG_INFINITY, f64::max))
}

impl Detector<'_> {
    pub fn is_binary(&self, variable: usize) -> bool {
        self.problem.variables[variable].is_binary()
    }

    /// Notes the variables that the reading of a quadratic has added.
    pub fn catch_up(&mut self) {
        for variable in &self.problem.variables[self.implied.bounds.lower.len()..] {
            self.implied.add_variable(variable.lower, variable.upper);
        }
    }

    /// A continuous variable whose true value lies in the range. Only its sign becomes a bound.
    pub fn add_column(&mut self, stem: &str, (least, most): (f64, f64)) -> usize {
        self.catch_up();
        self.implied.add_variable(least, most);
        self.problem.add_auxiliary(stem, if least >= 0.0 { 0.0 } else { f64::NEG_INFINITY }, f64::INFINITY)
    }

    pub fn add_binary(&mut self, stem: &str) -> usize {
        let binary = self.add_column(stem, (0.0, 1.0));
        let Variable { upper, integer, .. } = &mut self.problem.variables[binary];
        (*upper, *integer) = (1.0, true);
        binary
    }

    /// Adds a row that helps to pose the stated one.
    pub fn add_helper_row(&mut self, lower: f64, expression: Expression, upper: f64) {
        let name = format!("{}_{}", self.place.0, self.problem.constraints.len());
        self.problem.constraints.push(Constraint::new(name, lower, expression, upper));
    }

    /// A variable that equals a form of degree one, or lies on the given side of it.
    pub fn name(&mut self, form: &Form, side: Side) -> usize {
        let (column, (lower, upper)) = (self.add_column("u", self.range(form)), side.bounds());
        let linear = form.linear().into_iter().chain([(column, -1.0)]);
        let difference =
            Expression { terms: form.terms.clone(), ..Expression::linear(linear, form.offset()) };
        self.add_helper_row(lower, difference, upper);
        if form.is_affine() {
            self.meanings.named.insert(column, form.clone());
        }
        column
    }

    /// The same form, with one variable in place of its terms.
    pub fn name_terms(&mut self, mut form: Form, side: Side) -> Form {
        if !form.terms.is_empty() {
            let terms = Form { terms: std::mem::take(&mut form.terms), ..Form::default() };
            form.add_monomial(vec![self.name(&terms, side)], 1.0);
        }
        form
    }

    pub fn multiply(&self, a: &Form, b: &Form) -> Result<Form> {
        self.clock.check()?;
        a.times(b, |v| self.is_binary(v))
    }

    pub fn bounds(&self, variable: usize) -> (f64, f64) {
        self.implied.bounds.span((variable, 1.0))
    }

    /// Bounds on the true value.
    pub fn range(&self, form: &Form) -> (f64, f64) {
        let (linear, offset) = (form.linear(), form.offset());
        let negated = Vec::from_iter(linear.iter().map(|&(v, a)| (v, -a)));
        let (mut least, mut most) =
            (offset + self.implied.least(&linear), offset - self.implied.least(&negated));
        for (factors, &a) in form.monomials.iter().filter(|entry| entry.0.len() > 1) {
            let mut range = (a, a);
            for pair in factors.chunk_by(|a, b| a == b).flat_map(|same| same.chunks(2)) {
                let own = self.bounds(pair[0]);
                let square = || (interval_product(own, own).0.max(0.0), interval_product(own, own).1);
                range = interval_product(range, if pair.len() == 2 { square() } else { own });
            }
            (least, most) = (least + range.0, most + range.1);
        }
        for term in &form.terms {
            let parts = |sign| term.function.check_domain().and_then(|()| term.decompose(sign));
            let [below, above] = [1.0, -1.0]
                .map(|sign| parts(sign).map_or_else(|_| self.least_in_domain(term, sign), |own| own.least()));
            (least, most) = (least + below, most - above);
        }
        // NaN becomes no bound.
        (least.max(f64::NEG_INFINITY), most.min(f64::INFINITY))
    }

    /// A lower bound on `sign` times a term that is defined only where the rows hold.
    fn least_in_domain(&self, term: &Term, sign: f64) -> f64 {
        let general = Expression { terms: vec![term.clone()], ..Expression::default() }.fitted_to(|_| false);
        let curve = self.implied.confined_term(&general.terms[0], sign, &self.problem.variables, self.clock);
        curve.ok().flatten().map_or(f64::NEG_INFINITY, |curve| curve.least())
    }

    /// Replaces each variable that has an image, in the monomials that are chosen.
    pub fn substitute(
        &mut self,
        form: &Form,
        is_chosen: impl Fn(&[usize]) -> bool,
        mut image: impl FnMut(&mut Self, usize) -> Option<Form>,
    ) -> Result<Form> {
        let mut result = Form { terms: form.terms.clone(), ..Form::default() };
        for (factors, &a) in &form.monomials {
            let images =
                Vec::from_iter(factors.iter().map(|&v| is_chosen(factors).then(|| image(self, v)).flatten()));
            if images.iter().all(Option::is_none) {
                result.add_monomial(factors.clone(), a);
                continue;
            }
            let mut product = Form::constant(a);
            for (image, &v) in images.into_iter().zip(factors) {
                product = self.multiply(&product, &image.unwrap_or_else(|| Form::variable(v)))?;
            }
            result.add(1.0, &product);
        }
        Ok(result)
    }
}
