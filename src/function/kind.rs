//! What every kind of set function provides.

use std::sync::Arc;

use super::curved::Curved;
use super::customer::Customer;
use super::determinant::Kernel;
use super::piece::Decomposition;
use super::slot::Slot;
use crate::numerics::{Affine, Result};

/// A restricted function: `constant` + `linear`·x + `function`(x).
#[derive(Default)]
pub(crate) struct Restricted {
    pub constant: f64,
    pub linear: Vec<f64>,
    pub function: Option<Arc<dyn SetFunction>>,
}

impl Restricted {
    pub fn to(function: impl SetFunction + 'static) -> Self {
        Self { function: Some(Arc::new(function)), ..Self::default() }
    }
}

/// A scaled function of some of another function's places.
pub(crate) type Summand = (f64, Arc<dyn SetFunction>, Vec<usize>);

/// The sum `offset` + `weights`·x on which a function's domain depends.
pub(crate) struct Argument {
    pub offset: f64,
    pub weights: Vec<f64>,
    /// Whether it must be positive. Otherwise it may be 0.
    pub is_strict: bool,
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

    /// Whether a value may take so long that the search should save calls.
    fn is_costly(&self) -> bool {
        false
    }

    /// The same function for one solve, during which it may remember its values.
    fn remembering(&self) -> Option<Arc<dyn SetFunction>> {
        None
    }

    /// For a sum of simpler functions, which a relaxation poses one by one: a constant, and those.
    fn summands(&self) -> Option<(f64, Vec<Summand>)> {
        None
    }

    /// `scale`·f as a constant and customers, if it has that form.
    fn customers(&self, _scale: f64) -> Option<(f64, Vec<Customer>)> {
        None
    }

    /// For a log-determinant, its matrix.
    fn kernel(&self) -> Option<&Arc<Kernel>> {
        None
    }

    /// Whether `scale`·f is known to be submodular. It takes no value of the function.
    fn is_submodular(&self, _scale: f64) -> bool {
        false
    }

    /// A whole number that divides every value of `scale`·f, if one is known.
    fn step(&self, _scale: f64) -> Option<f64> {
        None
    }

    fn argument(&self) -> Option<Argument> {
        None
    }

    /// The same function of another argument, which may have further variables.
    fn with_argument(&self, _argument: Argument) -> Option<Arc<dyn SetFunction>> {
        None
    }

    /// Whether the value is known not to depend on this variable.
    fn ignores(&self, _place: usize) -> bool {
        false
    }

    /// The same function of `len` remaining variables.
    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted;

    /// `scale`·f of these variables, as pieces that are to be minimised.
    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition>;

    /// Follows the value through single flips, starting from `set`.
    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>>;

    /// For a norm, the forms whose squares it adds up. Such a function takes continuous variables too.
    fn squares(&self) -> Option<&[Affine]> {
        None
    }

    /// For a curve of a sum of binaries, the same curve of any sum.
    fn of_any_sum(&self) -> Option<Curved> {
        None
    }

    /// For a curve of any sum, itself.
    fn curved(&self) -> Option<&Curved> {
        None
    }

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

    /// The effort so far, where a call can take more than a few operations.
    fn effort(&self) -> f64 {
        0.0
    }
}

/// A tracker for kinds with no incremental form.
pub(super) struct Reevaluation<'a> {
    function: &'a dyn SetFunction,
    set: Vec<bool>,
    value: f64,
}

impl<'a> Reevaluation<'a> {
    pub fn start(function: &'a dyn SetFunction, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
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
