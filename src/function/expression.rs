//! A linear part plus set-function terms.

use std::collections::HashMap;
use std::ops::{Add, Mul};
use std::sync::Arc;

use super::curved::Curved;
use super::kind::{Restricted, SetFunction};
use super::piece::Decomposition;
use super::slot::Slot;
use crate::numerics::{Affine, Result, Sum, require};

/// A scaled function of distinct variables. They are binaries, unless it is a risk or a curve of any sum.
#[derive(Clone, Debug)]
pub struct Term {
    pub(crate) function: Arc<dyn SetFunction>,
    pub(crate) scale: f64,
    pub(crate) variables: Vec<usize>,
    /// Where the term came from, for messages.
    pub(crate) label: Arc<str>,
}

impl Term {
    pub(crate) fn new(function: Arc<dyn SetFunction>, variables: Vec<usize>) -> Self {
        Self { function, scale: 1.0, variables, label: "term".into() }
    }

    /// The term's label and kind, as messages name it.
    pub fn describe(&self) -> String {
        format!("{} ({})", self.label, self.function.kind())
    }

    /// For a quadratic term, its products (variable, variable, coefficient).
    pub fn products(&self) -> Option<Vec<(usize, usize, f64)>> {
        let in_problem =
            |&(i, j, q): &(usize, usize, f64)| (self.variables[i], self.variables[j], self.scale * q);
        Some(self.function.products()?.iter().map(in_problem).collect())
    }

    /// `sign` times the term, as pieces that are to be minimised.
    pub(crate) fn decompose(&self, sign: f64) -> Result<Decomposition> {
        self.function.decompose(sign * self.scale, &self.variables).map_err(|error| error.at(self.describe()))
    }

    pub(crate) fn set_at(&self, values: &[f64]) -> Vec<bool> {
        self.variables.iter().map(|&variable| values[variable] > 0.5).collect()
    }

    pub(crate) fn is_norm(&self) -> bool {
        self.function.squares().is_some()
    }

    /// Whether its variables may be of any kind.
    pub(crate) fn is_general(&self) -> bool {
        self.is_norm() || self.function.curved().is_some()
    }

    /// For a curve of any sum, that curve with the term's scale and over its variables.
    pub(crate) fn curved(&self) -> Option<Curved> {
        let own = self.function.curved()?.scaled(self.scale);
        Some(own.with_forms(|form| form.renumbered(|place| self.variables[place])))
    }

    pub(crate) fn forms(&self) -> Option<impl Iterator<Item = Affine>> {
        Some(self.function.squares()?.iter().map(|form| form.renumbered(|place| self.variables[place])))
    }

    /// Parts of its slope in each variable, where it should rise or fall. A set function has none.
    pub(crate) fn slopes(&self, values: &[f64], rises: bool) -> Vec<(usize, f64)> {
        let Some(forms) = self.forms() else {
            return self.curved().map_or(Vec::new(), |own| own.slopes(values, rises));
        };
        let norm = self.value(values).unwrap_or(0.0) / self.scale;
        let share =
            |form: Affine| form.scaled(self.scale * if norm > 0.0 { form.value(values) / norm } else { 1.0 });
        forms.flat_map(|form| share(form).entries).collect()
    }

    pub(crate) fn value(&self, values: &[f64]) -> Result<f64> {
        if let Some(forms) = self.function.squares() {
            let own = Vec::from_iter(self.variables.iter().map(|&variable| values[variable]));
            return Ok(self.scale * forms.iter().map(|form| form.value(&own).powi(2)).sum::<f64>().sqrt());
        } else if let Some(curved) = self.curved() {
            return Ok(curved.value(values));
        }
        let value = self.function.value(&self.set_at(values)).map_err(|error| error.at(self.describe()))?;
        Ok(self.scale * value)
    }

    /// A curve without weight still has its domain.
    fn is_void(&self) -> bool {
        self.scale == 0.0 && self.function.curved().is_none()
    }

    /// The term after each variable is fixed or renamed; here `Slot::Free` holds a variable's new index.
    ///
    /// A term as the user gave it (`is_new`) keeps every variable so that each is seen to
    /// be binary. Otherwise idle variables go, and a term of at most one variable becomes linear.
    pub(crate) fn substitute(&self, fate: impl Fn(usize) -> Slot, is_new: bool) -> Result<Expression> {
        let (mut variables, mut places) = (Vec::new(), HashMap::new());
        let mut slots = Vec::with_capacity(self.variables.len());
        for (place, &variable) in self.variables.iter().enumerate() {
            slots.push(match fate(variable) {
                _ if !is_new && self.function.ignores(place) => Slot::Fixed(false),
                Slot::Free(variable) => Slot::Free(*places.entry(variable).or_insert_with(|| {
                    variables.push(variable);
                    variables.len() - 1
                })),
                fixed => fixed,
            });
        }
        let Restricted { constant, linear, function } = self.function.restrict(&slots, variables.len());
        let mut body = Expression::linear(linear.into_iter().enumerate(), constant);
        let function = function.map(|own| own.remembering().filter(|_| !is_new).unwrap_or(own));
        body.terms.extend(function.map(|function| Self::new(function, (0..variables.len()).collect())));
        if !is_new && ((variables.len() <= 1 && !self.is_general()) || self.is_void()) {
            let (empty, full) =
                (body.value(&vec![0.0; variables.len()])?, body.value(&vec![1.0; variables.len()])?);
            body = Expression::linear((!variables.is_empty()).then_some((0, full - empty)), empty);
        }
        body.linear.iter_mut().for_each(|entry| entry.0 = variables[entry.0]);
        for term in &mut body.terms {
            term.variables.clone_from(&variables);
            term.label = self.label.clone();
        }
        Ok(self.scale * body)
    }
}

/// A constant, a linear part and set-function terms, over the variables of a problem.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Expression {
    /// The constant part.
    pub constant: f64,
    /// Pairs of a variable and its coefficient. Repeats add up.
    pub linear: Vec<(usize, f64)>,
    /// The nonlinear part.
    pub terms: Vec<Term>,
}

impl Expression {
    /// `constant` plus the sum of coefficient·variable over `entries`.
    pub fn linear(entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        let linear = entries.into_iter().filter(|entry| entry.1 != 0.0).collect();
        Self { constant, linear, terms: Vec::new() }
    }

    /// Names the terms in messages and reports.
    #[must_use]
    pub fn labelled(mut self, label: &str) -> Self {
        self.terms.iter_mut().for_each(|term| term.label = label.into());
        self
    }

    /// The value at one value for each of the problem's variables.
    pub(crate) fn value(&self, values: &[f64]) -> Result<f64> {
        Ok(self.value_and_size(values, |value| value)?.0)
    }

    /// The value, and the sum of the sizes of what was added to get it. `read` may round a variable's value.
    pub(crate) fn value_and_size(&self, values: &[f64], read: impl Fn(f64) -> f64) -> Result<(f64, f64)> {
        let (mut sum, mut size) = (Sum::from(self.constant), self.constant.abs());
        let linear = self.linear.iter().map(|&(variable, a)| Ok(a * read(values[variable])));
        for part in linear.chain(self.terms.iter().map(|term| term.value(values))) {
            let part = part?;
            (sum, size) = (sum.plus(part), size + part.abs());
        }
        Ok((sum.value(), size))
    }

    /// The same expression, with idle variables taken out of its terms.
    pub(crate) fn simplified(&self) -> Result<Self> {
        let mut simple = Self::linear(self.linear.iter().copied(), self.constant);
        for term in &self.terms {
            simple.absorb(term.substitute(Slot::Free, false)?, 1.0);
        }
        Ok(simple)
    }

    /// The same expression, in which each sum over a matrix's rows is a term for each row.
    pub(crate) fn with_summands(&self) -> Self {
        let mut whole = Self { constant: self.constant, linear: self.linear.clone(), terms: Vec::new() };
        for term in &self.terms {
            let Some((constant, summands)) = term.function.summands() else {
                whole.terms.push(term.clone());
                continue;
            };
            whole.constant += term.scale * constant;
            for (row, (scale, function, places)) in summands.into_iter().enumerate() {
                let variables = places.into_iter().map(|place| term.variables[place]).collect();
                let label = format!("{} row {row}", term.label).into();
                whole.terms.push(Term { function, scale: term.scale * scale, variables, label });
            }
        }
        whole
    }

    /// `number` gives distinct variables distinct numbers.
    pub(crate) fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        let mut moved = self.clone();
        moved.linear.iter_mut().for_each(|entry| entry.0 = number(entry.0));
        moved.terms.iter_mut().flat_map(|term| &mut term.variables).for_each(|x| *x = number(*x));
        moved
    }

    pub(crate) fn absorb(&mut self, other: Self, factor: f64) {
        let other = factor * other;
        self.constant += other.constant;
        self.linear.extend(other.linear);
        self.terms.extend(other.terms);
    }

    /// `is_pushed` says whether something pushes the expression up, and down.
    pub(crate) fn require_convex_risks(&self, is_pushed: [bool; 2]) -> Result<()> {
        for term in self.terms.iter().filter(|term| term.is_norm() && term.scale != 0.0) {
            let (name, is_convex) = (term.describe(), !is_pushed[usize::from(term.scale < 0.0)]);
            require!(
                is_convex,
                "{name}: a risk can be minimised or bounded from above, and not the other way"
            );
        }
        Ok(())
    }

    /// What was appended to `earlier` to make this one. `None` if that is not how it came about.
    pub(crate) fn appended_to(&self, earlier: &Self) -> Option<Self> {
        let linear = self.linear.strip_prefix(&earlier.linear[..])?.to_vec();
        let (same, terms) = self.terms.split_at_checked(earlier.terms.len())?;
        let is_same = |(a, b): (&Term, &Term)| {
            Arc::ptr_eq(&a.function, &b.function) && a.scale == b.scale && a.variables == b.variables
        };
        let rest = Self { constant: self.constant - earlier.constant, linear, terms: terms.to_vec() };
        same.iter().zip(&earlier.terms).all(is_same).then_some(rest)
    }

    /// The value of its constant and its terms.
    pub(crate) fn without_linear_part(&self, values: &[f64]) -> Result<f64> {
        self.terms.iter().try_fold(self.constant, |sum, term| Ok(sum + term.value(values)?))
    }

    /// The terms of binaries alone.
    pub(crate) fn set_terms(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| !term.is_general())
    }

    pub(crate) fn has_general_term(&self) -> bool {
        self.terms.iter().any(Term::is_general)
    }

    pub(crate) fn curves(&self) -> impl Iterator<Item = Curved> {
        self.terms.iter().filter_map(Term::curved)
    }

    /// The variables of a function that must be binary. A general term, and the linear part beside it, take any.
    pub(crate) fn binaries(&self) -> impl Iterator<Item = usize> {
        let in_terms = self.set_terms().flat_map(|term| term.variables.iter().copied());
        let takes_any = self.has_general_term();
        self.linear.iter().map(|entry| entry.0).filter(move |_| !takes_any).chain(in_terms)
    }

    /// Checks that each set function is defined at every binary point.
    pub(crate) fn check_domains(&self) -> Result<()> {
        self.terms.iter().try_for_each(|term| term.function.check_domain())
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = usize> {
        let in_terms = self.terms.iter().flat_map(|term| term.variables.iter().copied());
        self.linear.iter().map(|entry| entry.0).chain(in_terms)
    }
}

impl Add for Expression {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.absorb(other, 1.0);
        self
    }
}

impl Mul<Expression> for f64 {
    type Output = Expression;

    fn mul(self, mut expression: Expression) -> Expression {
        expression.constant *= self;
        expression.linear.iter_mut().for_each(|entry| entry.1 *= self);
        expression.terms.iter_mut().for_each(|term| term.scale *= self);
        expression
    }
}
