//! Set functions in a user's own `grb::Model`.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut, Index};

use grb::callback::Where;
use grb::constr::IneqExpr;
use grb::expr::QuadExpr;
use grb::parameter::IntParam;
use grb::{ConstrSense, Model, ModelSense, Var, VarType, attr, param};
use polarcut::internal::{Claim, require};
use polarcut::{Callback, Cone, Cuts, Extension, Function, Outcome, Result, Row, Sense, Status, Variable};

use crate::convert::{Refusal, sum};
use crate::hook::Hook;

/// What Gurobi's Start attribute holds where there is none.
const UNDEFINED: f64 = 1e101;

/// A Gurobi model with set functions in it. It dereferences to the model, which can be edited and solved again.
pub struct Plugin {
    model: Model,
    pub(crate) core: Callback,
    /// In the core's order.
    pub(crate) variables: Vec<Var>,
    numbers: HashMap<Var, usize>,
}

/// The result of [`Plugin::optimize`]. It dereferences to the [`Outcome`], and a variable indexes its value.
#[derive(Clone, Debug)]
pub struct Solved {
    pub(crate) outcome: Outcome,
    pub(crate) values: HashMap<Var, f64>,
}

impl Plugin {
    /// With all cuts.
    pub fn new(model: Model) -> Self {
        Self::with_cuts(model, Cuts::All)
    }

    /// With a choice of cuts, for comparisons.
    pub fn with_cuts(model: Model, cuts: Cuts) -> Self {
        Self {
            model,
            core: Callback::with_cones(cuts, false),
            variables: Vec::new(),
            numbers: HashMap::new(),
        }
    }

    /// Adds a variable z ≥ `function`(`x`), with no cost.
    pub fn epigraph(&mut self, function: &Function, x: &[Var]) -> Result<Var> {
        self.link(function, x, true)
    }

    /// Adds a variable z ≤ `function`(`x`), with no cost.
    pub fn hypograph(&mut self, function: &Function, x: &[Var]) -> Result<Var> {
        self.link(function, x, false)
    }

    /// Solves the model with its functions.
    pub fn optimize(&mut self) -> Result<Solved> {
        self.optimize_with(|model, hook| {
            model.optimize_with_callback(&mut |event: Where| {
                hook.handle(&event);
                Ok(())
            })
        })
    }

    /// Lets `solve` run the model with a callback of its own, which must pass every event to the [`Hook`].
    pub fn optimize_with(
        &mut self,
        solve: impl FnOnce(&mut Model, &mut Hook) -> grb::Result<()>,
    ) -> Result<Solved> {
        let variables = self.begin()?;
        let needed = [
            (param::LazyConstraints, self.core.needs_lazy_rows()),
            (param::PreCrush, self.core.separates_fractional_points()),
        ];
        let mut changed: Vec<IntParam> = Vec::new();
        for (parameter, is_needed) in needed {
            if is_needed && self.model.get_param(parameter).refused()? == 0 {
                self.model.set_param(parameter, 1).refused()?;
                changed.push(parameter);
            }
        }
        let mut hook = Hook { core: &mut self.core, variables: &variables, root_bound: None, error: None };
        let solved = solve(&mut self.model, &mut hook).refused();
        let (root_bound, error) = (hook.root_bound, hook.error);
        changed.into_iter().try_for_each(|parameter| self.model.set_param(parameter, 0)).refused()?;
        error.map_or(solved, Err)?;

        let mut outcome = self.core.verdict(self.claim(&variables, root_bound).refused()?)?;
        let values: HashMap<Var, f64> =
            variables.into_iter().zip(outcome.values.iter().flatten().copied()).collect();
        let in_order = self.model.get_vars().refused()?.iter().map(|variable| values.get(variable).copied());
        outcome.values = outcome.values.and(in_order.collect());
        Ok(Solved { outcome, values })
    }

    /// Gives the model back. Its added variables are then only loosely tied to their functions.
    pub fn into_model(self) -> Model {
        self.model
    }

    fn link(&mut self, function: &Function, x: &[Var], is_epigraph: bool) -> Result<Var> {
        self.model.update().refused()?;
        let x = x.iter().map(|&variable| self.number(variable)).collect::<Result<Vec<_>>>()?;
        let extension = self.core.link(function, &x, None, is_epigraph)?;
        self.extend(extension)
    }

    pub(crate) fn number(&mut self, variable: Var) -> Result<usize> {
        if !self.numbers.contains_key(&variable) {
            self.core.declare(self.describe(&variable).refused()?);
            self.remember(variable);
        }
        Ok(self.numbers[&variable])
    }

    fn remember(&mut self, variable: Var) {
        self.numbers.insert(variable, self.variables.len());
        self.variables.push(variable);
    }

    fn describe(&self, variable: &Var) -> grb::Result<Variable> {
        let name = self.model.get_obj_attr(attr::VarName, variable)?;
        let (lower, upper) =
            (self.model.get_obj_attr(attr::LB, variable)?, self.model.get_obj_attr(attr::UB, variable)?);
        Ok(match self.model.get_obj_attr(attr::VType, variable)? {
            VarType::Binary => Variable::binary(name),
            VarType::Integer => Variable::integer(name, lower, upper),
            _ => Variable::continuous(name, lower, upper),
        })
    }

    pub(crate) fn extend(&mut self, extension: Extension) -> Result<Var> {
        let first = self.variables.len();
        for column in &extension.columns {
            let variable = self.add_variable(column).refused()?;
            self.remember(variable);
        }
        self.model.update().refused()?;
        for (rung, _) in
            self.variables[first..].iter().zip(&extension.columns).filter(|(_, column)| column.integer)
        {
            self.model.set_obj_attr(attr::BranchPriority, rung, 1).refused()?;
        }
        extension.rows.iter().try_for_each(|row| self.add_row(row)).refused()?;
        extension.cones.iter().try_for_each(|cone| self.add_cone(cone)).refused()?;
        Ok(self.variables[extension.z])
    }

    pub(crate) fn add_variable(&mut self, variable: &Variable) -> grb::Result<Var> {
        let kind = if variable.integer { VarType::Integer } else { VarType::Continuous };
        self.model.add_var(&variable.name, kind, 0.0, variable.lower, variable.upper, [])
    }

    pub(crate) fn add_row(&mut self, row: &Row) -> grb::Result<()> {
        let sides = if row.lower == row.upper {
            vec![(ConstrSense::Equal, row.lower)]
        } else {
            vec![(ConstrSense::Greater, row.lower), (ConstrSense::Less, row.upper)]
        };
        for (sense, side) in sides.into_iter().filter(|side| side.1.is_finite()) {
            self.model.add_constr(
                "",
                IneqExpr { lhs: sum(&row.entries, &self.variables).into(), sense, rhs: side.into() },
            )?;
        }
        Ok(())
    }

    pub(crate) fn add_cone(&mut self, cone: &Cone) -> grb::Result<()> {
        let (mut excess, x) = (QuadExpr::new(), &self.variables);
        cone.squares.iter().for_each(|&(j, weight)| _ = excess.add_qterm(weight, x[j], x[j]));
        match cone.right {
            Some(right) => excess.add_qterm(-1.0, x[cone.left], x[right]),
            None => excess.add_term(-1.0, x[cone.left]),
        };
        self.model
            .add_qconstr(
                "",
                IneqExpr { lhs: excess.into(), sense: ConstrSense::Less, rhs: (-cone.constant).into() },
            )
            .map(drop)
    }

    /// Tells the core the objective, and completes the start. Returns the core's variables, then the model's others.
    fn begin(&mut self) -> Result<Vec<Var>> {
        self.model.update().refused()?;
        let model = &self.model;
        let is_plain = model.get_attr(attr::NumObj).refused()? <= 1
            && model.get_attr(attr::NumScenarios).refused()? == 0;
        require!(is_plain, "multiple objectives and scenarios are not supported");
        let others =
            model.get_vars().refused()?.iter().filter(|variable| !self.numbers.contains_key(variable));
        let all: Vec<Var> = self.variables.iter().chain(others).copied().collect();
        let columns =
            self.variables.iter().map(|variable| self.describe(variable)).collect::<grb::Result<Vec<_>>>();
        let maximizes = matches!(model.get_attr(attr::ModelSense).refused()?, ModelSense::Maximize);
        let (costs, offset) = (
            model.get_obj_attr_batch(attr::Obj, all.clone()).refused()?,
            model.get_attr(attr::ObjCon).refused()?,
        );
        self.core.begin(
            &columns.refused()?,
            Vec::new(),
            if maximizes { Sense::Maximize } else { Sense::Minimize },
            &costs,
            offset,
        )?;

        let mut start = model.get_obj_attr_batch(attr::Start, self.variables.clone()).refused()?;
        if start.iter().any(|value| *value < grb::INFINITY) {
            start.iter_mut().filter(|value| **value >= grb::INFINITY).for_each(|value| *value = f64::NAN);
            self.core.complete(&mut start)?;
            let defined = start.into_iter().map(|value| if value.is_nan() { UNDEFINED } else { value });
            model.set_obj_attr_batch(attr::Start, self.variables.iter().copied().zip(defined)).refused()?;
        }
        Ok(all)
    }

    fn claim(&self, variables: &[Var], root_bound: Option<f64>) -> grb::Result<Claim> {
        let model = &self.model;
        let status = match model.status()? {
            grb::Status::Optimal => Status::Optimal,
            grb::Status::Infeasible => Status::Infeasible,
            grb::Status::Unbounded => Status::Unbounded,
            grb::Status::TimeLimit => Status::TimeLimit,
            grb::Status::NodeLimit => Status::NodeLimit,
            grb::Status::Numeric | grb::Status::SubOptimal => Status::NumericalTrouble,
            grb::Status::InfOrUnbd => {
                let advice = "the model is infeasible or unbounded; set DualReductions to 0 to learn which";
                return Err(grb::Error::NotYetSupported(advice.into()));
            }
            _ => Status::Interrupted,
        };
        let read = || {
            grb::Result::Ok((
                model.get_attr(attr::ObjVal)?,
                model.get_obj_attr_batch(attr::X, variables.to_vec())?,
            ))
        };
        Ok(Claim {
            status,
            solution: (model.get_attr(attr::SolCount)? > 0).then(read).transpose()?,
            bound: model.get_attr(attr::ObjBound).unwrap_or(f64::INFINITY),
            root_bound,
            gaps: (model.get_param(param::MIPGap)?, model.get_param(param::MIPGapAbs)?),
            nodes: model.get_attr(attr::NodeCount)? as u64,
            seconds: model.get_attr(attr::Runtime)?,
        })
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
