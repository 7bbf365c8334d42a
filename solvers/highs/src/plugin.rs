//! Set functions in a user's own `highs::Model`.

use std::ops::{Deref, DerefMut, Index};

use highs::{Col, Model};
use polarcut::internal::Link;
use polarcut::{Function, Options, Outcome, Result};

use crate::ffi::extract;
use crate::hosted::solve_model;

/// A HiGHS model with set functions in it. It dereferences to the model, which can be edited and solved again.
pub struct Plugin {
    model: Model,
    links: Vec<Link>,
    /// Adding a column makes HiGHS forget its start.
    start: Vec<f64>,
    /// polarcut's settings. A time limit, node limit, gap or thread count that is set on the model takes their place.
    pub options: Options,
}

/// The result of [`Plugin::optimize`]. It dereferences to the [`Outcome`], and a column indexes its value.
#[derive(Clone, Debug)]
pub struct Solved(Outcome);

impl Plugin {
    /// Takes a model, such as `problem.optimise(Sense::Minimise)`.
    pub fn new(model: Model) -> Self {
        Self { model, links: Vec::new(), start: Vec::new(), options: Options::default() }
    }

    /// Adds a column z ≥ `function`(`x`), with no cost.
    pub fn epigraph(&mut self, function: &Function, x: &[Col]) -> Result<Col> {
        self.link(function, x, true)
    }

    /// Adds a column z ≤ `function`(`x`), with no cost.
    pub fn hypograph(&mut self, function: &Function, x: &[Col]) -> Result<Col> {
        self.link(function, x, false)
    }

    fn link(&mut self, function: &Function, x: &[Col], is_epigraph: bool) -> Result<Col> {
        let variable = |column: &Col| Ok((column.index(), extract::variable(&self.model, column.index())?));
        let x = x.iter().map(variable).collect::<Result<Vec<_>>>()?;
        self.links.push(Link::new(function, &x, self.model.num_cols(), is_epigraph)?);
        self.keep_start();
        Ok(self.model.add_col(0.0, f64::NEG_INFINITY..f64::INFINITY, []))
    }

    fn keep_start(&mut self) {
        let start = extract::start(&self.model);
        if start.iter().any(|value| value.is_finite()) {
            self.start = start;
        }
    }

    /// Solves the model with its functions. The model itself is left as it is.
    pub fn optimize(&mut self) -> Result<Solved> {
        self.keep_start();
        let (model, settings) =
            (extract::quadratic_model(&mut self.model)?, extract::changed_options(&self.model));
        solve_model(model, &self.links, settings, &self.start, self.options.clone()).map(Solved)
    }

    /// Gives the model back. Its added columns are then tied to nothing.
    pub fn into_model(self) -> Model {
        self.model
    }
}

impl Deref for Plugin {
    type Target = Model;

    fn deref(&self) -> &Model {
        &self.model
    }
}

impl DerefMut for Plugin {
    fn deref_mut(&mut self) -> &mut Model {
        &mut self.model
    }
}

impl Deref for Solved {
    type Target = Outcome;

    fn deref(&self) -> &Outcome {
        &self.0
    }
}

impl Index<Col> for Solved {
    type Output = f64;

    /// NaN if there is no solution.
    fn index(&self, column: Col) -> &f64 {
        self.0.values.as_ref().and_then(|values| values.get(column.index())).unwrap_or(&f64::NAN)
    }
}
