//! Set functions. Each kind is one file that implements [`SetFunction`] and adds its constructor.

mod aggregate;
mod conic;
pub(crate) mod curve;
mod form;
mod linearize;
mod max;
mod oracle;
mod quadratic;
mod ratio;
mod table;

use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

pub use oracle::{Curvature, Oracle, OracleResult};

use crate::error::{Result, require, require_finite};
use crate::problem::{Expression, Term};
use crate::relaxation::{Relaxation, Relaxed};

/// What becomes of one variable of a function when others are fixed or merged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Slot {
    Fixed(bool),
    /// The variable's place in the restricted function. Several may share one.
    Free(usize),
}

/// The set in the original places that `set` stands for.
fn expand(slots: &[Slot], set: &[bool]) -> Vec<bool> {
    let member = |slot: &Slot| match *slot {
        Slot::Fixed(chosen) => chosen,
        Slot::Free(place) => set[place],
    };
    slots.iter().map(member).collect()
}

/// One kind of nonlinear function of binaries.
pub(crate) trait SetFunction: std::fmt::Debug + Send + Sync {
    /// The kind's name in a problem file.
    fn kind(&self) -> &'static str;

    fn value(&self, set: &[bool]) -> Result<f64>;

    /// Checks the conditions that must hold at every binary point.
    fn check_domain(&self) -> Result<()> {
        Ok(())
    }

    /// Whether the value is known not to depend on this variable.
    fn ignores(&self, _place: usize) -> bool {
        false
    }

    /// The same function of `len` remaining variables.
    fn restrict(&self, slots: &[Slot], len: usize) -> Function;

    /// Adds columns, rows and cut generators that bound `scale`·f from below.
    fn relax(&self, scale: f64, columns: &[usize], relaxation: &mut Relaxation) -> Result<Relaxed>;

    /// Follows the value through single flips, starting from `set`.
    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>>;

    /// The entries of a quadratic.
    fn products(&self) -> Option<&[(usize, usize, f64)]> {
        None
    }
}

/// The state that makes the effect of one flip cheap to compute.
pub(crate) trait Tracker: Send {
    /// The change in value if the variable at `place` took the other value, `chosen`.
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64>;

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()>;
}

/// A tracker for kinds with no incremental form.
struct Reevaluation<'a> {
    function: &'a dyn SetFunction,
    set: Vec<bool>,
    value: f64,
}

impl<'a> Reevaluation<'a> {
    fn start(function: &'a dyn SetFunction, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Ok(Box::new(Self { function, set: set.to_vec(), value: function.value(set)? }))
    }
}

impl Tracker for Reevaluation<'_> {
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64> {
        self.set[place] = chosen;
        let value = self.function.value(&self.set);
        self.set[place] = !chosen;
        Ok(value? - self.value)
    }

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()> {
        self.set[place] = chosen;
        self.value = self.function.value(&self.set)?;
        Ok(())
    }
}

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

    fn constant(len: usize, value: f64) -> Self {
        Self { len, body: Ok(Expression::linear([], value)) }
    }

    fn of(len: usize, kind: impl SetFunction + 'static) -> Self {
        let term = Term::new(Arc::new(kind), (0..len).collect());
        Self { len, body: Ok(Expression { terms: vec![term], ..Expression::default() }) }
    }

    fn checked<K: SetFunction + 'static>(len: usize, build: impl FnOnce() -> Result<K>) -> Self {
        build().map_or_else(|fault| Self { len, body: Err(fault) }, |kind| Self::of(len, kind))
    }

    /// The number of variables.
    pub fn arity(&self) -> usize {
        self.len
    }

    /// The value at the set whose members are marked `true`.
    pub fn value(&self, set: &[bool]) -> Result<f64> {
        require!(
            set.len() == self.len,
            "the function has {} variables, but the point has {}",
            self.len,
            set.len()
        );
        let body = self.body()?;
        body.terms.iter().try_for_each(|term| term.function.check_domain())?;
        body.value(&set.iter().map(|&chosen| f64::from(chosen)).collect::<Vec<_>>())
    }

    /// The Lovász extension at a point of the unit cube: the convex envelope if the function is submodular.
    pub fn lovasz(&self, point: &[f64]) -> Result<f64> {
        require!(
            point.len() == self.len,
            "the function has {} variables, but the point has {}",
            self.len,
            point.len()
        );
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
        let body = self.body()?;
        require!(
            variables.len() == self.len,
            "the function has {} weights, but {} variables",
            self.len,
            variables.len()
        );
        require_finite("scale", body.terms.iter().map(|term| term.scale))?;
        let mut merged =
            Expression::linear(body.linear.iter().map(|&(i, a)| (variables[i], a)), body.constant);
        for term in &body.terms {
            merged.absorb(term.substitute(|place| Slot::Free(variables[place]), true)?, 1.0);
        }
        Ok(merged)
    }

    pub(crate) fn body(&self) -> Result<&Expression> {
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
