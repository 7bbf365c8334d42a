//! Translates between a `grb::Model` and a session.

use std::collections::{HashMap, HashSet};
use std::time::Instant;

use grb::callback::Where;
use grb::constr::IneqExpr;
use grb::expr::QuadExpr;
use grb::{Constr, ConstrSense, Model, QConstr, Var, VarType, attr, param};
use polarcut::internal::require;
use polarcut::{
    Capabilities, Cone, Coverage, Engine, Extension, HostSettings, Options, Outcome, Result, Row, Session,
    Setup, Status, Variable,
};

use crate::convert::{Refusal, sum};
use crate::ending;
use crate::hook::Hook;
use crate::parameters::HeldParameters;
use crate::read;

/// What Gurobi's Start attribute holds where there is none.
const UNDEFINED: f64 = 1e101;

pub(crate) struct Adapter {
    pub session: Session,
    /// In the session's order.
    pub variables: Vec<Var>,
    numbers: HashMap<Var, usize>,
    /// polarcut's own columns, rows and cones. The z of a function is the user's.
    pub added: (HashSet<Var>, Vec<Constr>, Vec<QConstr>),
    /// The rows that this solve has dropped, with the user's right sides.
    dropped: Vec<(QConstr, f64)>,
    pub engine: Option<Engine>,
    /// What is known of the model beyond what can be read of it.
    pub coverage: Coverage,
    pub detects: bool,
    pub began: Instant,
}

impl Adapter {
    pub fn new(options: &Options) -> Self {
        let mut host = Capabilities::default();
        host.cones = true;
        let (session, (variables, numbers, added)) = (Session::new(host, options), Default::default());
        Self {
            session,
            variables,
            numbers,
            added,
            dropped: Vec::new(),
            engine: None,
            coverage: Coverage::Whole,
            detects: false,
            began: Instant::now(),
        }
    }

    pub fn number(&mut self, model: &Model, variable: Var) -> Result<usize> {
        if !self.numbers.contains_key(&variable) {
            self.session.declare(read::variable(model, &variable).refused()?);
            self.remember(variable);
        }
        Ok(self.numbers[&variable])
    }

    fn remember(&mut self, variable: Var) {
        self.numbers.insert(variable, self.variables.len());
        self.variables.push(variable);
    }

    pub fn extend(&mut self, model: &mut Model, extension: &Extension) -> grb::Result<()> {
        let columns = extension.columns.iter().map(|column| add_variable(model, column));
        let columns = columns.collect::<grb::Result<Vec<_>>>()?;
        model.update()?;
        for (&variable, column) in columns.iter().zip(&extension.columns) {
            model.set_obj_attr(attr::BranchPriority, &variable, column.integer.into())?;
            self.added.0.insert(variable);
            self.remember(variable);
        }
        for row in &extension.rows {
            self.added.1.extend(add_row(model, row, &self.variables)?);
        }
        for cone in &extension.cones {
            self.added.2.push(add_cone(model, cone, &self.variables)?);
        }
        model.update()
    }

    /// Takes out the function on `z`, which came with these rows and cones.
    pub fn remove(&mut self, model: &mut Model, z: Var, rows: &[Constr], cones: &[QConstr]) -> Result<()> {
        let gone = self.session.remove(self.numbers[&z])?;
        self.numbers.clear();
        for (column, variable) in std::mem::take(&mut self.variables).into_iter().enumerate() {
            if gone.binary_search(&column).is_err() {
                self.remember(variable);
            } else {
                self.added.0.remove(&variable);
                model.remove(variable).refused()?;
            }
        }
        rows.iter().try_for_each(|row| model.remove(*row)).refused()?;
        cones.iter().try_for_each(|cone| model.remove(*cone)).and_then(|()| model.update()).refused()
    }

    /// Frees the quadratic rows among the `dropped` ones. `quadratic` has the places of all that were stated.
    fn drop_rows(&mut self, model: &mut Model, dropped: &[usize], quadratic: &[usize]) -> grb::Result<()> {
        let rows = model.get_qconstrs()?.to_vec();
        let pairs = rows.iter().zip(quadratic).filter(|_| rows.len() == quadratic.len());
        for (&row, _) in pairs.filter(|own| dropped.contains(own.1)) {
            let is_upper = model.get_obj_attr(attr::QCSense, &row)? as u8 == b'<';
            self.dropped.push((row, model.get_obj_attr(attr::QCRHS, &row)?));
            model.set_obj_attr(attr::QCRHS, &row, if is_upper { grb::INFINITY } else { -grb::INFINITY })?;
        }
        Ok(())
    }

    /// Takes out what detection has added, and puts back what it has dropped.
    pub fn remove_additions(&mut self, model: &mut Model) -> grb::Result<()> {
        let (columns, rows, cones) = std::mem::take(&mut self.added);
        (self.variables, self.numbers) = Default::default();
        self.dropped.drain(..).try_for_each(|(row, side)| model.set_obj_attr(attr::QCRHS, &row, side))?;
        rows.into_iter().try_for_each(|row| model.remove(row))?;
        cones.into_iter().try_for_each(|cone| model.remove(cone))?;
        columns.into_iter().try_for_each(|column| model.remove(column))?;
        model.update()
    }

    /// `solve` runs the model. Returns the outcome, and the variables along its values.
    pub fn optimize(
        &mut self,
        model: &mut Model,
        solve: impl FnOnce(&mut Model, &mut Hook) -> grb::Result<()>,
    ) -> Result<(Outcome, Vec<Var>)> {
        let (all, setup) = self.begin(model)?;
        let mut held = HeldParameters::default();
        let searched = held
            .hold(model, &setup, self.began)
            .refused()
            .and_then(|()| self.search(model, &all, setup, solve));
        let stopped = self.session.stop();
        held.restore(model).refused()?;
        stopped.and(searched).map(|outcome| (outcome, all))
    }

    /// Tells the session the model, and completes the starts. Returns the session's variables, then the model's others.
    fn begin(&mut self, model: &mut Model) -> Result<(Vec<Var>, Setup)> {
        model.update().refused()?;
        let is_plain = model.get_attr(attr::NumObj).refused()? <= 1
            && model.get_attr(attr::NumScenarios).refused()? == 0;
        require!(is_plain, "multiple objectives and scenarios are not supported");
        let columns = model.get_vars().refused()?;
        let others = columns.iter().filter(|variable| !self.numbers.contains_key(variable));
        let mut all: Vec<Var> = self.variables.iter().chain(others).copied().collect();
        require!(
            all.len() == columns.len(),
            "a variable of one of the plugin's functions was removed from the model"
        );
        let (stated, coverage) =
            read::model(model, &all, &self.added.0, self.detects || !self.variables.is_empty())?;
        let (get, mut settings) = (|parameter| model.get_param(parameter).refused(), HostSettings::default());
        (settings.coverage, settings.detects, settings.engine) =
            (coverage.min(self.coverage), self.detects, self.engine.clone());
        (settings.tolerance, settings.gaps) =
            (get(param::FeasibilityTol)?, (get(param::MIPGap)?, get(param::MIPGapAbs)?));
        settings.time_limit = Some((get(param::TimeLimit)? - self.began.elapsed().as_secs_f64()).max(0.0));
        let has_formulas = stated.formulas.count() > 0;
        let quadratic =
            Vec::from_iter((0..stated.rows.len()).filter(|&row| !stated.rows[row].body.products.is_empty()));
        let mut setup = self.session.begin(stated, settings)?;
        if self.detects {
            // The model needs no added cone. Beside a formula, one can cost Gurobi the optimum.
            setup.extension.cones.retain(|_| !has_formulas);
            all.into_iter().for_each(|variable| self.remember(variable));
            self.drop_rows(model, &setup.dropped_rows, &quadratic).refused()?;
            self.extend(model, &setup.extension).refused()?;
            all = self.variables.clone();
        }
        // Gurobi would carry on from an earlier solve, which the callback may not have seen.
        model.reset(0).refused()?;
        let chosen = model.get_param(param::StartNumber).refused()?;
        for number in 0..model.get_attr(attr::NumStart).refused()? {
            model.set_param(param::StartNumber, number).refused()?;
            self.complete_start(model)?;
        }
        model.set_param(param::StartNumber, chosen).refused().map(|()| (all, setup))
    }

    fn complete_start(&self, model: &mut Model) -> Result<()> {
        let mut start = model.get_obj_attr_batch(attr::Start, self.variables.clone()).refused()?;
        start.iter_mut().filter(|value| **value >= grb::INFINITY).for_each(|value| *value = f64::NAN);
        self.session.complete(&mut start)?;
        let defined = start.into_iter().map(|value| if value.is_nan() { UNDEFINED } else { value });
        model.set_obj_attr_batch(attr::Start, self.variables.iter().copied().zip(defined)).refused()?;
        model.update().refused()
    }

    fn search(
        &mut self,
        model: &mut Model,
        variables: &[Var],
        setup: Setup,
        solve: impl FnOnce(&mut Model, &mut Hook) -> grb::Result<()>,
    ) -> Result<Outcome> {
        let mut hook = Hook { session: &mut self.session, variables, setup, error: None };
        let solved = solve(model, &mut hook).refused();
        hook.error.take().map_or(solved, Err)?;
        let mut claim = ending::claim(model, ending::status(model)?, variables).refused()?;
        if claim.status == Status::Unbounded {
            // Gurobi has found a ray, or cannot tell one from infeasibility. A search for any solution tells.
            let costs = model.get_obj_attr_batch(attr::Obj, variables.to_vec()).refused()?;
            model
                .set_obj_attr_batch(attr::Obj, variables.iter().map(|&variable| (variable, 0.0)))
                .refused()?;
            hook.setup.progress = false;
            let solved = with_hook(model, &mut hook).refused();
            let status = hook.error.take().map_or(solved, Err).and_then(|()| ending::status(model));
            model.set_obj_attr_batch(attr::Obj, variables.iter().copied().zip(costs)).refused()?;
            claim.status =
                status.map(|status| if status == Status::Optimal { Status::Unbounded } else { status })?;
        }
        claim.seconds = self.began.elapsed().as_secs_f64();
        self.session.finish(claim)
    }
}

/// Solves with no other callback.
pub(crate) fn with_hook(model: &mut Model, hook: &mut Hook) -> grb::Result<()> {
    model.optimize_with_callback(&mut |event: Where| {
        hook.handle(&event);
        Ok(())
    })
}

pub(crate) fn add_variable(model: &mut Model, variable: &Variable) -> grb::Result<Var> {
    let kind = if variable.integer { VarType::Integer } else { VarType::Continuous };
    model.add_var(&variable.name, kind, 0.0, variable.lower, variable.upper, [])
}

pub(crate) fn add_row(model: &mut Model, row: &Row, variables: &[Var]) -> grb::Result<Vec<Constr>> {
    let sides = if row.lower == row.upper {
        vec![(ConstrSense::Equal, row.lower)]
    } else {
        vec![(ConstrSense::Greater, row.lower), (ConstrSense::Less, row.upper)]
    };
    let add = |(sense, side): (ConstrSense, f64)| {
        model.add_constr("", IneqExpr { lhs: sum(&row.entries, variables).into(), sense, rhs: side.into() })
    };
    sides.into_iter().filter(|side| side.1.is_finite()).map(add).collect()
}

pub(crate) fn add_cone(model: &mut Model, cone: &Cone, x: &[Var]) -> grb::Result<QConstr> {
    let mut excess = QuadExpr::new();
    cone.squares.iter().for_each(|&(j, weight)| _ = excess.add_qterm(weight, x[j], x[j]));
    match cone.right {
        Some(right) => excess.add_qterm(-1.0, x[cone.left], x[right]),
        None => excess.add_term(-1.0, x[cone.left]),
    };
    model.add_qconstr(
        "",
        IneqExpr { lhs: excess.into(), sense: ConstrSense::Less, rhs: (-cone.constant).into() },
    )
}
