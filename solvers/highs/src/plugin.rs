//! Set functions in a user's own `highs::Model`.

use std::ops::{Deref, DerefMut, Index};

use highs::{Col, Model};
use polarcut::internal::Link;
use polarcut::{Error, Function, Options, Outcome, Result};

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

    /// Puts `function`(`x`) in the place of the one that `z` bounds, on the same side.
    pub fn replace(&mut self, z: Col, function: &Function, x: &[Col]) -> Result<()> {
        let place = self.place_of(z)?;
        self.links[place] = self.new_link(function, x, z.index(), self.links[place].is_epigraph)?;
        self.start.iter_mut().skip(z.index()).take(1).for_each(|value| *value = f64::NAN);
        Ok(())
    }

    /// Takes back the function that `z` bounds. z stays in the model, tied to nothing.
    pub fn remove(&mut self, z: Col) -> Result<()> {
        self.place_of(z).map(|place| _ = self.links.remove(place))
    }

    fn place_of(&self, z: Col) -> Result<usize> {
        let place = self.links.iter().position(|link| link.z == z.index());
        place.ok_or_else(|| Error::Input("no function is declared on this variable".into()))
    }

    fn new_link(&self, function: &Function, x: &[Col], z: usize, is_epigraph: bool) -> Result<Link> {
        let variable = |column: &Col| Ok((column.index(), extract::variable(&self.model, column.index())?));
        Link::new(function, &x.iter().map(variable).collect::<Result<Vec<_>>>()?, z, is_epigraph)
    }

    fn link(&mut self, function: &Function, x: &[Col], is_epigraph: bool) -> Result<Col> {
        self.links.push(self.new_link(function, x, self.model.num_cols(), is_epigraph)?);
        self.keep_start();
        Ok(self.model.add_col(0.0, f64::NEG_INFINITY..f64::INFINITY, []))
    }

    fn keep_start(&mut self) {
        let start = extract::start(&self.model);
        if start.iter().any(|value| value.is_finite()) {
            self.start = start;
        }
    }

    /// Solves the model with its functions. The model itself is left as it is. Unless it has a start of its own, the next
    /// solve starts from this one's solution.
    pub fn optimize(&mut self) -> Result<Solved> {
        self.keep_start();
        let (model, settings) =
            (extract::quadratic_model(&mut self.model)?, extract::changed_options(&self.model));
        let outcome = solve_model(model, &self.links, settings, &self.start, self.options.clone())?;
        outcome.values.iter().for_each(|values| self.start.clone_from(values));
        Ok(Solved(outcome))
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
