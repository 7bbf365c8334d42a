//! Set functions in a user's own `grb::Model`.

use std::collections::{HashMap, HashSet};
use std::ops::{Deref, DerefMut, Index};

use grb::callback::Where;
use grb::constr::IneqExpr;
use grb::expr::QuadExpr;
use grb::parameter::IntParam;
use grb::{Constr, ConstrSense, Model, Var, VarType, attr, param};
use polarcut::internal::require;
use polarcut::{Callback, Cone, Cuts, Extension, Function, Outcome, Result, Row, Status, Variable};

use crate::convert::{Refusal, sum};
use crate::ending;
use crate::hook::Hook;
use crate::read;

/// What Gurobi's Start attribute holds where there is none.
const UNDEFINED: f64 = 1e101;
/// IntFeasTol over FeasibilityTol, at Gurobi's defaults and with room for rounding.
const INTEGRALITY_RATIO: f64 = 10.01;

/// A Gurobi model with set functions in it. It dereferences to the model, which can be edited and solved again.
pub struct Plugin {
    model: Model,
    pub(crate) core: Callback,
    /// In the core's order.
    pub(crate) variables: Vec<Var>,
    numbers: HashMap<Var, usize>,
    added_rows: HashSet<Constr>,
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
            added_rows: HashSet::new(),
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
        let changed = self.set_parameters().refused()?;
        let searched = self.search(&variables, solve);
        self.restore_parameters(changed).refused()?;
        let mut outcome = searched?;
        let values: HashMap<Var, f64> =
            variables.into_iter().zip(outcome.values.iter().flatten().copied()).collect();
        let in_order = self.model.get_vars().refused()?.iter().map(|variable| values.get(variable).copied());
        outcome.values = outcome.values.and(in_order.collect());
        Ok(Solved { outcome, values })
    }

    /// Returns the user's values of those that it changed, and of IntFeasTol.
    fn set_parameters(&mut self) -> grb::Result<(Vec<(IntParam, i32)>, f64)> {
        let (is_lazy, mut changed) = (self.core.needs_lazy_rows(), Vec::new());
        let separates = self.core.separates_fractional_points();
        // Gurobi refuses lazy rows in a concurrent solve.
        let needs = [
            (param::LazyConstraints, is_lazy),
            (param::ConcurrentMIP, is_lazy),
            (param::PreCrush, separates),
        ];
        for (parameter, _) in needs.into_iter().filter(|need| need.1) {
            changed.push((parameter, self.model.get_param(parameter)?));
            self.model.set_param(parameter, 1)?;
        }
        // No row can cut off a point that is whole only within a looser tolerance than the rows have.
        let (own, of_rows) =
            (self.model.get_param(param::IntFeasTol)?, self.model.get_param(param::FeasibilityTol)?);
        self.model.set_param(param::IntFeasTol, own.min(INTEGRALITY_RATIO * of_rows))?;
        Ok((changed, own))
    }

    fn restore_parameters(&mut self, (changed, integrality): (Vec<(IntParam, i32)>, f64)) -> grb::Result<()> {
        self.model.set_param(param::IntFeasTol, integrality)?;
        changed.into_iter().try_for_each(|(parameter, value)| self.model.set_param(parameter, value))
    }

    fn search(
        &mut self,
        variables: &[Var],
        solve: impl FnOnce(&mut Model, &mut Hook) -> grb::Result<()>,
    ) -> Result<Outcome> {
        let mut hook = Hook { core: &mut self.core, variables, root_bound: None, error: None };
        let solved = solve(&mut self.model, &mut hook).refused();
        let root_bound = hook.root_bound;
        hook.error.map_or(solved, Err)?;
        let mut claim = ending::claim(&self.model, ending::status(&self.model)?, variables).refused()?;
        claim.root_bound = root_bound;
        if claim.status == Status::Unbounded {
            claim.status = self.status_of_ray(variables)?;
        }
        self.core.verdict(claim)
    }

    /// Gurobi has found a ray, or cannot tell one from infeasibility. A search for any solution tells.
    fn status_of_ray(&mut self, variables: &[Var]) -> Result<Status> {
        let costs = self.model.get_obj_attr_batch(attr::Obj, variables.to_vec()).refused()?;
        self.model
            .set_obj_attr_batch(attr::Obj, variables.iter().map(|&variable| (variable, 0.0)))
            .refused()?;
        let mut hook = Hook { core: &mut self.core, variables, root_bound: None, error: None };
        let solved = self.model.optimize_with_callback(&mut |event: Where| {
            hook.handle(&event);
            Ok(())
        });
        let status = hook.error.map_or(solved.refused(), Err).and_then(|()| ending::status(&self.model));
        self.model.set_obj_attr_batch(attr::Obj, variables.iter().copied().zip(costs)).refused()?;
        status.map(|status| if status == Status::Optimal { Status::Unbounded } else { status })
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
            self.core.declare(read::variable(&self.model, &variable).refused()?);
            self.remember(variable);
        }
        Ok(self.numbers[&variable])
    }

    fn remember(&mut self, variable: Var) {
        self.numbers.insert(variable, self.variables.len());
        self.variables.push(variable);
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
        for row in &extension.rows {
            let added = self.add_row(row).refused()?;
            self.added_rows.extend(added);
        }
        extension.cones.iter().try_for_each(|cone| self.add_cone(cone)).refused()?;
        Ok(self.variables[extension.z])
    }

    pub(crate) fn add_variable(&mut self, variable: &Variable) -> grb::Result<Var> {
        let kind = if variable.integer { VarType::Integer } else { VarType::Continuous };
        self.model.add_var(&variable.name, kind, 0.0, variable.lower, variable.upper, [])
    }

    pub(crate) fn add_row(&mut self, row: &Row) -> grb::Result<Vec<Constr>> {
        let sides = if row.lower == row.upper {
            vec![(ConstrSense::Equal, row.lower)]
        } else {
            vec![(ConstrSense::Greater, row.lower), (ConstrSense::Less, row.upper)]
        };
        let add = |(sense, side): (ConstrSense, f64)| {
            let lhs = sum(&row.entries, &self.variables).into();
            self.model.add_constr("", IneqExpr { lhs, sense, rhs: side.into() })
        };
        sides.into_iter().filter(|side| side.1.is_finite()).map(add).collect()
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

    /// Tells the core the model, and completes the starts. Returns the core's variables, then the model's others.
    fn begin(&mut self) -> Result<Vec<Var>> {
        self.model.update().refused()?;
        let model = &self.model;
        let is_plain = model.get_attr(attr::NumObj).refused()? <= 1
            && model.get_attr(attr::NumScenarios).refused()? == 0;
        require!(is_plain, "multiple objectives and scenarios are not supported");
        let others =
            model.get_vars().refused()?.iter().filter(|variable| !self.numbers.contains_key(variable));
        let all: Vec<Var> = self.variables.iter().chain(others).copied().collect();
        let stated = read::model(model, &all, &self.added_rows).refused()?;
        self.core.begin(stated, model.get_param(param::FeasibilityTol).refused()?)?;
        // Gurobi would carry on from an earlier solve, which the callback may not have seen.
        model.reset(0).refused()?;
        let chosen = model.get_param(param::StartNumber).refused()?;
        for number in 0..model.get_attr(attr::NumStart).refused()? {
            self.model.set_param(param::StartNumber, number).refused()?;
            self.complete_start()?;
        }
        self.model.set_param(param::StartNumber, chosen).refused().map(|()| all)
    }

    fn complete_start(&mut self) -> Result<()> {
        let mut start = self.model.get_obj_attr_batch(attr::Start, self.variables.clone()).refused()?;
        start.iter_mut().filter(|value| **value >= grb::INFINITY).for_each(|value| *value = f64::NAN);
        self.core.complete(&mut start)?;
        let defined = start.into_iter().map(|value| if value.is_nan() { UNDEFINED } else { value });
        self.model.set_obj_attr_batch(attr::Start, self.variables.iter().copied().zip(defined)).refused()?;
        self.model.update().refused()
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
