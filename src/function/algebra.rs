//! The public [`Function`]: a sum of scaled set functions of the same variables.

use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use super::expression::{Expression, Term};
use super::kind::SetFunction;
use super::slot::Slot;
use crate::numerics::{Result, require, require_finite};

/// A function of n binary variables. Functions add, subtract and scale.
///
/// Numbers and domain conditions are checked when the function is first used.
///
/// ```
/// use polarcut::Function;
/// let utility = Function::linear([8.0, 5.0], 0.0) - 2.0 * Function::sqrt([9.0, 16.0]);
/// assert_eq!(utility.value(&[true, true])?, 3.0);
/// # Ok::<(), polarcut::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Function {
    len: usize,
    /// Over the places 0..len, or the first fault in the arguments that built it.
    body: Result<Expression>,
}

impl Function {
    /// `offset` + `weights`·x.
    pub fn linear(weights: impl Into<Vec<f64>>, offset: f64) -> Self {
        let weights = weights.into();
        let checked = require_finite("weights and offset", weights.iter().copied().chain([offset]));
        let len = weights.len();
        Self { len, body: checked.map(|()| Expression::linear(weights.into_iter().enumerate(), offset)) }
    }

    pub(super) fn of(len: usize, kind: impl SetFunction + 'static) -> Self {
        let term = Term::new(Arc::new(kind), (0..len).collect());
        Self { len, body: Ok(Expression { terms: vec![term], ..Expression::default() }) }
    }

    pub(super) fn checked<K: SetFunction + 'static>(len: usize, build: impl FnOnce() -> Result<K>) -> Self {
        build().map_or_else(|fault| Self { len, body: Err(fault) }, |kind| Self::of(len, kind))
    }

    pub(super) fn changed(self, change: impl FnOnce(Expression) -> Expression) -> Self {
        Self { len: self.len, body: self.body.map(change) }
    }

    /// The number of variables.
    pub fn arity(&self) -> usize {
        self.len
    }

    /// Reports the first fault in the arguments that built it, as each use would.
    pub fn validate(&self) -> Result<()> {
        self.body().map(drop)
    }

    /// The value at the set whose members are marked `true`.
    pub fn value(&self, set: &[bool]) -> Result<f64> {
        self.require_point(set.len())?;
        let body = self.body()?;
        body.check_domains()?;
        body.value(&set.iter().map(|&chosen| f64::from(chosen)).collect::<Vec<_>>())
    }

    /// The value at any point, for a function whose terms all take any variables. It is not finite outside their domains.
    pub fn value_at(&self, point: &[f64]) -> Result<f64> {
        self.require_point(point.len())?;
        let body = self.body()?.clone().fitted_to(|_| false);
        let kind = body.set_terms().next().map(|term| term.function.kind());
        require!(
            kind.is_none(),
            "a function of the kind {} takes only zeros and ones",
            kind.unwrap_or_default()
        );
        body.value(point)
    }

    /// The Lovász extension at a point of the unit cube: the convex envelope if the function is submodular.
    pub fn lovasz(&self, point: &[f64]) -> Result<f64> {
        self.require_point(point.len())?;
        require!(point.iter().all(|x| (0.0..=1.0).contains(x)), "the point must lie in the unit cube");
        let mut order: Vec<usize> = (0..self.len).collect();
        order.sort_by(|&i, &j| point[j].total_cmp(&point[i]));
        let mut set = vec![false; self.len];
        let mut previous = self.value(&set)?;
        let mut extension = previous;
        for place in order {
            set[place] = true;
            let value = self.value(&set)?;
            extension += point[place] * (value - previous);
            previous = value;
        }
        Ok(extension)
    }

    /// The function of the given variables of a [`Problem`](crate::Problem). A variable may repeat.
    pub fn on(&self, variables: &[usize]) -> Result<Expression> {
        let expression = self.on_any_domain(variables)?;
        expression.check_domains().map(|()| expression)
    }

    /// As `on`, for a function that need be defined only where the problem's rows hold.
    #[doc(hidden)]
    pub fn on_any_domain(&self, variables: &[usize]) -> Result<Expression> {
        let body = self.body()?;
        let (len, given) = (self.len, variables.len());
        require!(given == len, "the function has {len} weights, but {given} variables");
        require_finite("scale", body.terms.iter().map(|term| term.scale))?;
        let mut merged =
            Expression::linear(body.linear.iter().map(|&(i, a)| (variables[i], a)), body.constant);
        for term in &body.terms {
            merged.absorb(term.substitute(|place| Slot::Free(variables[place]), true)?, 1.0);
        }
        Ok(merged)
    }

    fn require_point(&self, given: usize) -> Result<()> {
        require!(given == self.len, "the function has {} variables, but the point has {given}", self.len);
        Ok(())
    }

    fn body(&self) -> Result<&Expression> {
        self.body.as_ref().map_err(Clone::clone)
    }
}

impl Add for Function {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (len, other_len) = (self.len, other.len);
        let sum = || {
            require!(len == other_len, "cannot add a function of {len} variables and one of {other_len}");
            Ok(self.body? + other.body?)
        };
        Self { len, body: sum() }
    }
}

impl Sub for Function {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Function {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl Mul<Function> for f64 {
    type Output = Function;

    fn mul(self, function: Function) -> Function {
        let scaled = require_finite("scale", [self]).and(function.body).map(|body| self * body);
        Function { len: function.len, body: scaled }
    }
}
