//! The simplest way into a session: a point goes in, rows come out.

use super::host::{Capabilities, Extension};
use super::session::Session;
use crate::cuts::Effort;
use crate::function::{Expression, Function};
use crate::numerics::{Error, Result, Row, require};
use crate::problem::{Cuts, Options, Variable};

/// Cuts for any solver with callbacks. A [`Session`] adds detection, polarcut's own search and the verdict.
///
/// Columns are numbered in the order of their declaration, and a point has a value for each. Turn the solver's
/// dual reductions off, as for any lazy constraint.
///
/// ```
/// use polarcut::{Callback, Cuts, Function, Variable};
/// let mut callback = Callback::new(Cuts::All);
/// let x = ["a", "b"].map(|name| callback.declare(Variable::binary(name)));
/// let added = callback.epigraph(&Function::sqrt([9.0, 16.0]), &x)?;
///
/// // The solver proposes a = b = 1 with everything else at 0, although z must be 5.
/// let mut point = vec![0.0; x.len() + added.columns.len()];
/// point[..2].fill(1.0);
/// assert!(callback.enforce(&point)?.iter().any(|row| row.violation(&point) > 0.0));
/// callback.complete(&mut point)?;
/// assert!(point[added.z] == 5.0 && callback.enforce(&point)?.is_empty());
/// # Ok::<(), polarcut::Error>(())
/// ```
pub struct Callback(Session);

impl Callback {
    /// For a linear solver that branches only on integers.
    pub fn new(cuts: Cuts) -> Self {
        Self(Session::new(Capabilities::default(), &Options { cuts, ..Options::default() }))
    }

    /// Makes one of the solver's columns known, and returns its number.
    pub fn declare(&mut self, variable: Variable) -> usize {
        self.0.declare(variable)
    }

    /// Makes one of the solver's linear rows known, over declared columns. It is never handed back, but knapsack rows
    /// give further cuts: covers where they hold a function's z, and products with a quadratic's variables.
    pub fn declare_row(&mut self, row: Row) -> Result<()> {
        self.0.functions.declare_row(row)
    }

    /// Poses z ≥ `function`(`x`) for a new column z.
    pub fn epigraph(&mut self, function: &Function, x: &[usize]) -> Result<Extension> {
        self.0.epigraph(self.on(function, x, 1.0).map_err(|error| error.at("epigraph"))?, None)
    }

    /// Poses z ≤ `function`(`x`) for a new column z.
    pub fn hypograph(&mut self, function: &Function, x: &[usize]) -> Result<Extension> {
        self.0.hypograph(self.on(function, x, -1.0).map_err(|error| error.at("hypograph"))?, None)
    }

    /// Refuses a curve that needs the model's bounds, which only a session is told.
    fn on(&self, function: &Function, x: &[usize], sign: f64) -> Result<Expression> {
        let is_binary = |v: usize| self.0.functions.declared.get(v).is_none_or(Variable::is_binary);
        let function = function.on_any_domain(x)?.fitted_to(is_binary);
        require!(
            function.curves().all(|curve| curve.scaled(sign).is_convex()),
            "a curve that is not convex in this direction takes only binaries here; a Session takes any variables"
        );
        Ok(function)
    }

    /// Fills in z and the added columns, for a start or to repair a candidate. NaN stands for no value.
    pub fn complete(&self, point: &mut [f64]) -> Result<()> {
        self.0.complete(point)
    }

    /// Rows that a fractional point violates and every solution satisfies. Adding them is optional.
    pub fn separate(&mut self, point: &[f64]) -> Result<Vec<Row>> {
        self.0.functions.cuts_at(point, Effort::Full)
    }

    /// Rows that cut off an integer point at which some z is on the wrong side of its function. If the function's
    /// range is too wide for any row to do that, this is an error, or a warning within 1e-5 of the function's size.
    pub fn enforce(&mut self, point: &[f64]) -> Result<Vec<Row>> {
        let (rows, functions) = (self.0.functions.enforce(point)?, &self.0.functions);
        if rows.is_empty() && functions.is_broken_at(point)? {
            let message = "a candidate breaks a function by less than any row can show; narrow the range of its weights";
            if !functions.tolerates(point, false)? {
                return Err(Error::Solver(message.into()));
            }
            log::warn!("{message}");
        }
        Ok(rows)
    }
}
