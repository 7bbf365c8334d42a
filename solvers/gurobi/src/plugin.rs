//! Set functions in a user's own `grb::Model`.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut, Index};
use std::time::Instant;

use grb::{Constr, Model, QConstr, Var, attr};
use polarcut::{Coverage, Cuts, Engine, Error, Function, Options, Outcome, Result, Status};

use crate::adapter::{Adapter, with_hook};
use crate::convert::Refusal;
use crate::hook::Hook;

/// Gurobi's error for a model that is larger than its licence allows.
const SIZE_LIMIT_EXCEEDED: &str = "10010";

/// A Gurobi model with set functions in it. It dereferences to the model, which can be edited and solved again.
pub struct Plugin {
    model: Model,
    adapter: Adapter,
    declarations: HashMap<Var, Declaration>,
}

/// What came with the function on a z.
struct Declaration {
    is_epigraph: bool,
    rows: Vec<Constr>,
    cones: Vec<QConstr>,
    /// The bound that z was made with.
    bound: Option<f64>,
}

/// The result of a solve. It dereferences to the [`Outcome`], and a variable indexes its value.
#[derive(Clone, Debug)]
pub struct Solved {
    outcome: Outcome,
    values: HashMap<Var, f64>,
}

impl Solved {
    /// The outcome's values are put in the model's order.
    fn new((mut outcome, variables): (Outcome, Vec<Var>), model: &Model) -> Result<Self> {
        let values: HashMap<Var, f64> =
            variables.into_iter().zip(outcome.values.iter().flatten().copied()).collect();
        let in_order = model.get_vars().refused()?.iter().map(|variable| values.get(variable).copied());
        outcome.values = outcome.values.and(in_order.collect());
        Ok(Self { outcome, values })
    }
}

/// Solves a model with help for the functions of binaries that it holds. Of the options it takes the cuts and the
/// parameters. With an engine, such as `polarcut_highs::engine()`, polarcut's own search takes turns with Gurobi's.
///
/// Any columns and rows that this adds are removed again, and Gurobi then drops its own copy of the solution.
pub fn optimize(model: &mut Model, options: &Options, engine: Option<Engine>) -> Result<Solved> {
    let mut adapter = Adapter::new(options);
    (adapter.detects, adapter.engine) = (true, engine);
    loop {
        let solved = adapter.optimize(model, with_hook);
        adapter.remove_additions(model).refused()?;
        let wants_less = match &solved {
            Ok((outcome, _)) => outcome.status == Status::NumericalTrouble,
            Err(error) => matches!(error, Error::Solver(message) if message.contains(SIZE_LIMIT_EXCEEDED)),
        };
        if !(wants_less && adapter.session.retreat()) {
            return Solved::new(solved?, model);
        }
    }
}

fn undeclared() -> Error {
    Error::Input("no function is declared on this variable".into())
}

impl Plugin {
    /// With all cuts.
    pub fn new(model: Model) -> Self {
        Self::with_cuts(model, Cuts::All)
    }

    /// With a choice of cuts, for comparisons.
    pub fn with_cuts(model: Model, cuts: Cuts) -> Self {
        let mut options = Options::default();
        options.cuts = cuts;
        Self::with_options(model, &options, None)
    }

    /// Of the options it takes the cuts and the parameters. With an engine, such as `polarcut_highs::engine()`,
    /// polarcut's own search takes turns with Gurobi's.
    pub fn with_options(model: Model, options: &Options, engine: Option<Engine>) -> Self {
        let mut adapter = Adapter::new(options);
        adapter.engine = engine;
        Self { model, adapter, declarations: HashMap::new() }
    }

    /// Adds a variable z ≥ `function`(`x`), with no cost.
    pub fn epigraph(&mut self, function: &Function, x: &[Var]) -> Result<Var> {
        self.link(function, x, None, true).map(|own| self.keep(own))
    }

    /// Adds a variable z ≤ `function`(`x`), with no cost.
    pub fn hypograph(&mut self, function: &Function, x: &[Var]) -> Result<Var> {
        self.link(function, x, None, false).map(|own| self.keep(own))
    }

    /// Puts `function`(`x`) in the place of the one that `z` bounds, on the same side.
    pub fn replace(&mut self, z: Var, function: &Function, x: &[Var]) -> Result<()> {
        let is_epigraph = self.declarations.get(&z).ok_or_else(undeclared)?.is_epigraph;
        let new = self.link(function, x, Some(z), is_epigraph)?;
        self.remove(z).map(|()| _ = self.keep(new))
    }

    /// Takes back the function that `z` bounds, with its columns and rows. z stays in the model, tied to nothing.
    pub fn remove(&mut self, z: Var) -> Result<()> {
        let Declaration { is_epigraph, rows, cones, bound } =
            self.declarations.remove(&z).ok_or_else(undeclared)?;
        let (side, none) = if is_epigraph { (attr::LB, -grb::INFINITY) } else { (attr::UB, grb::INFINITY) };
        self.model.update().refused()?;
        if bound == Some(self.model.get_obj_attr(side, &z).refused()?) {
            self.model.set_obj_attr(side, &z, none).refused()?;
        }
        self.adapter.remove(&mut self.model, z, &rows, &cones)
    }

    fn keep(&mut self, (z, declaration): (Var, Declaration)) -> Var {
        self.declarations.insert(z, declaration);
        z
    }

    fn link(
        &mut self,
        function: &Function,
        x: &[Var],
        z: Option<Var>,
        is_epigraph: bool,
    ) -> Result<(Var, Declaration)> {
        let Self { model, adapter, .. } = self;
        model.update().refused()?;
        let x = x.iter().map(|&variable| adapter.number(model, variable)).collect::<Result<Vec<_>>>()?;
        let (given, first) = (z.map(|z| adapter.number(model, z)).transpose()?, adapter.variables.len());
        let extension = match is_epigraph {
            true => adapter
                .session
                .epigraph(function.on_any_domain(&x).map_err(|error| error.at("epigraph"))?, given)?,
            false => adapter
                .session
                .hypograph(function.on_any_domain(&x).map_err(|error| error.at("hypograph"))?, given)?,
        };
        adapter.extend(model, &extension).refused()?;
        let new = z.is_none().then(|| &extension.columns[extension.z - first]);
        let bound = new.map(|own| if is_epigraph { own.lower } else { own.upper });
        let (z, (columns, rows, cones)) = (adapter.variables[extension.z], &mut adapter.added);
        columns.remove(&z);
        Ok((z, Declaration { is_epigraph, rows: std::mem::take(rows), cones: std::mem::take(cones), bound }))
    }

    /// Solves the model with its functions.
    pub fn optimize(&mut self) -> Result<Solved> {
        self.solve(Coverage::Whole, with_hook)
    }

    /// Lets `solve` run the model with a callback of its own, which must pass every event to the [`Hook`].
    pub fn optimize_with(
        &mut self,
        solve: impl FnOnce(&mut Model, &mut Hook) -> grb::Result<()>,
    ) -> Result<Solved> {
        // That callback may add lazy rows.
        self.solve(Coverage::Relaxation, solve)
    }

    fn solve(
        &mut self,
        coverage: Coverage,
        solve: impl FnOnce(&mut Model, &mut Hook) -> grb::Result<()>,
    ) -> Result<Solved> {
        (self.adapter.coverage, self.adapter.began) = (coverage, Instant::now());
        Solved::new(self.adapter.optimize(&mut self.model, solve)?, &self.model)
    }

    /// Gives the model back. Its added variables are then only loosely tied to their functions.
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
        &self.outcome
    }
}

impl Index<Var> for Solved {
    type Output = f64;

    /// NaN if there is no solution.
    fn index(&self, variable: Var) -> &f64 {
        self.values.get(&variable).unwrap_or(&f64::NAN)
    }
}
