//! The judge: evaluates a solution on the model as the user stated it, and knows nothing of detection or presolve.
//!
//! A tolerance is a distance in the variables. A row may be broken by as much as moving one of its continuous
//! variables by `DISTANCE` would mend, and never by a share of its parts, which may be huge squares that cancel.
//! In units in which a variable is tiny, that distance is too.

use std::sync::Arc;

use super::cone::Cone;
use super::formula::Formula;
use super::model::{Bilinear, Constraint, Problem};
use super::polynomial::Polynomial;
use super::rule::{Rule, StatedRow};
use super::statement::Statement;
use super::variable::Variable;
use crate::function::Expression;
use crate::numerics::tolerance::{DECIMALS, DISTANCE, INTEGRALITY, SUM_ROUNDING, VALUE_ROUNDING};
use crate::numerics::{Result, Sum, largest_size, merge_entries, require};

/// The first way in which a point fails to be a solution.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Violation(String);

/// Judges points of one problem.
#[derive(Clone)]
pub(crate) struct Judge<'a> {
    problem: &'a Problem,
    /// The statement, if the problem's objective still begins with the one that was derived from it, and the rest of that.
    stated_objective: Option<(&'a Statement, Arc<Expression>)>,
    /// The statement, if what was derived from its rows is as it was too.
    stated_rows: Option<&'a Statement>,
    /// For each variable, the share of `DISTANCE` by which it may move: 1 unless its unit is less.
    shares: Arc<[f64]>,
}

/// What the judge finds at a point.
#[derive(Default)]
pub(crate) struct Finding {
    pub violation: Option<Violation>,
    /// The largest excess over a bound or a row. That of a row is divided by its steepest slope, if that is over 1.
    pub largest: f64,
}

/// A row's value at a point, and what its tolerance depends on.
#[derive(Default)]
struct Level {
    value: Sum,
    /// The sum of the sizes of the parts.
    size: f64,
    /// The same for the parts over integers whose coefficients are not whole.
    decimal_size: f64,
    /// The continuous variables, each with a part of the row's slope in it.
    slopes: Vec<(usize, f64)>,
    /// The largest coefficient of a product with a continuous variable, in its factors' shares.
    curvature: f64,
}

impl Level {
    fn add_linear(&mut self, entries: &[(usize, f64)], variables: &[Variable], values: &[f64]) {
        for &(v, a) in entries {
            let part = (a * values[v]).abs();
            (self.value, self.size) = (self.value.plus_product(a, values[v]), self.size + part);
            if !variables[v].integer {
                self.slopes.push((v, a));
            } else if a.fract() != 0.0 {
                self.decimal_size += part;
            }
        }
    }

    fn add_product(&mut self, (i, j, q): (usize, usize, f64), judge: &Judge, values: &[f64]) {
        let (variables, shares) = (&judge.problem.variables, &judge.shares);
        let product = values[i] * values[j];
        if product != 0.0 {
            let lost = values[i].mul_add(values[j], -product);
            self.value = self.value.plus_product(q, product).plus(q * lost);
            self.size += (q * product).abs();
        }
        for (v, other) in [(i, j), (j, i)].into_iter().filter(|&(v, _)| !variables[v].integer) {
            self.slopes.push((v, q * values[other]));
            self.curvature = self.curvature.max(q.abs() * shares[i] * shares[j]);
        }
        if variables[i].integer && variables[j].integer && q.fract() != 0.0 {
            self.decimal_size += (q * product).abs();
        }
    }

    /// The excess that is tolerated, and the steepest slope.
    fn allowance(self, judge: &Judge, values: &[f64]) -> (f64, f64) {
        let (mut reach, mut steepest) = (DISTANCE * self.curvature, 0.0_f64);
        for (v, slope) in merge_entries(self.slopes) {
            // A variable near 0 moves only by a share of itself: in x² ≤ z·y, y = 1e-6 would let a huge z excuse any x.
            reach = reach.max((slope.abs() * judge.share(v, values)).min((slope * values[v]).abs().max(1.0)));
            steepest = steepest.max(slope.abs());
        }
        let rounding = if steepest > 0.0 { SUM_ROUNDING } else { VALUE_ROUNDING };
        (DISTANCE * reach + DECIMALS * self.decimal_size + rounding * self.size, steepest)
    }
}

impl Finding {
    fn note(&mut self, excess: f64, allowance: f64, slope: f64, message: impl FnOnce() -> String) {
        self.largest = self.largest.max(excess / slope.max(1.0));
        if self.violation.is_none() && (excess > allowance || excess.is_nan()) {
            self.violation = Some(Violation(message()));
        }
    }
}

impl<'a> Judge<'a> {
    pub fn new(problem: &'a Problem) -> Result<Self> {
        let statement = problem.statement.as_deref();
        let nonlinear =
            statement.filter(|own| !own.objective.products.is_empty() || own.objective_formula.is_some());
        let stated_objective = nonlinear
            .and_then(|own| Some((own, problem.objective.appended_to(&own.derived_objective)?.into())));
        let is_kept = |(&place, (expression, numbers)): (&usize, &(Expression, [f64; 3]))| {
            let row = problem.constraints.get(place);
            let row = row.filter(|row| [row.lower, row.upper, row.tolerance] == *numbers);
            let rest = row.and_then(|row| row.expression.appended_to(expression));
            rest.is_some_and(|rest| rest.constant == 0.0 && rest.variables().next().is_none())
        };
        let stated_rows = statement.filter(|own| {
            nonlinear.is_some() == stated_objective.is_some()
                && own.derived_rows.iter().all(is_kept)
                && problem.cones.starts_with(&own.derived_cones)
        });
        let shares = problem.units()?.into_iter().map(|unit| unit.min(1.0)).collect();
        Ok(Self { problem, stated_objective, stated_rows, shares })
    }

    /// A variable that is larger than its unit suggests may move by a share of its value.
    fn share(&self, variable: usize, values: &[f64]) -> f64 {
        self.shares[variable].max(values[variable].abs().min(1.0))
    }

    /// How far a variable may lie outside its bounds.
    fn leeway(&self, variable: usize, values: &[f64]) -> f64 {
        let is_integer = self.problem.variables[variable].integer;
        DISTANCE * self.share(variable, values)
            + if is_integer { 0.0 } else { DECIMALS * values[variable].abs() }
    }

    fn note_row(
        &self,
        finding: &mut Finding,
        (name, lower, upper): (&str, f64, f64),
        level: Level,
        extra: f64,
        values: &[f64],
    ) {
        let (sum, value) = (level.value, level.value.value());
        let beyond =
            |side: f64, sign: f64| if side.is_finite() { sign * sum.plus(-side).value() } else { 0.0 };
        let excess = if value.is_finite() { beyond(lower, -1.0).max(beyond(upper, 1.0)) } else { f64::NAN };
        let (allowance, slope) = level.allowance(self, values);
        finding.note(excess, allowance.max(extra), slope, || {
            format!("constraint {name} has the value {value}, outside [{lower}, {upper}]")
        });
    }

    /// The objective, and the size of its parts if it is quadratic in continuous variables, or else 0.
    pub fn objective(&self, values: &[f64]) -> Result<(f64, f64)> {
        self.require_complete(values)?;
        let Some((statement, rest)) = &self.stated_objective else {
            return Ok((self.problem.objective.value(values)?, 0.0));
        };
        let mut level = self.polynomial(&statement.objective, values);
        if let Some(formula) = statement.objective_formula {
            self.add_formula(
                &mut level,
                statement,
                formula,
                &statement.formulas.values(values),
                f64::NEG_INFINITY,
            );
        }
        let value = level.value.plus(rest.value(values)?).value();
        Ok((value, if level.curvature > 0.0 { level.size } else { 0.0 }))
    }

    /// Examines bounds and rows, up to the first that is broken.
    pub fn examine(&self, values: &[f64]) -> Result<Finding> {
        self.require_complete(values)?;
        let mut finding = Finding::default();
        let helpers = self.stated_rows.map_or(0..0, |statement| statement.helpers.clone());
        let stated =
            self.problem.variables.iter().zip(values).enumerate().filter(|(v, _)| !helpers.contains(v));
        for (v, (Variable { name, lower, upper, integer, .. }, &value)) in stated {
            let excess = if value.is_finite() { (lower - value).max(value - upper) } else { f64::NAN };
            let allowance = self.leeway(v, values);
            finding
                .note(excess, allowance, 1.0, || format!("{name} = {value} lies outside [{lower}, {upper}]"));
            let fraction = if *integer { (value - value.round()).abs() } else { 0.0 };
            finding.note(fraction, INTEGRALITY, 1.0, || format!("{name} = {value} is not a whole number"));
        }
        let is_stated = |index: usize| {
            self.stated_rows.is_none_or(|statement| !statement.derived_rows.contains_key(&index))
        };
        for (index, row) in self.problem.constraints.iter().enumerate() {
            if finding.violation.is_none() && is_stated(index) {
                self.examine_constraint(row, values, &mut finding)?;
            }
        }
        match self.stated_rows {
            Some(statement) => self.examine_statement(statement, values, &mut finding),
            None => self.examine_branched(values, &mut finding),
        }
        for cone in
            &self.problem.cones[self.stated_rows.map_or(0, |statement| statement.derived_cones.len())..]
        {
            self.examine_cone(cone, values, &mut finding);
        }
        Ok(finding)
    }

    fn examine_statement(&self, statement: &Statement, values: &[f64], finding: &mut Finding) {
        let nodes = statement.formulas.values(values);
        let examine_row =
            |StatedRow { name, lower, body, formula, upper }: &StatedRow, margin, finding: &mut Finding| {
                let mut level = self.polynomial(body, values);
                formula
                    .iter()
                    .for_each(|&formula| self.add_formula(&mut level, statement, formula, &nodes, *lower));
                self.note_row(finding, (name, *lower, *upper), level, margin, values);
            };
        statement.rows.iter().for_each(|(row, margin)| examine_row(row, *margin, finding));
        for rule in &statement.rules {
            match *rule {
                Rule::Indicator { binary, value, ref row } if (values[binary] > 0.5) == value => {
                    let parts = row.body.linear.iter().map(|&(v, a)| a * self.shares[v]);
                    examine_row(row, DISTANCE * largest_size(parts).min(1.0), finding);
                }
                Rule::Indicator { .. } => {}
                Rule::Ordered { ref name, width, ref members } => {
                    let sizes = Vec::from_iter(members.iter().map(|&v| values[v].abs() / self.shares[v]));
                    // Of two members that are too far apart, the smaller one is in excess.
                    let (mut earlier, mut excess) = (0.0_f64, 0.0_f64);
                    for (behind, size) in sizes.iter().zip(sizes.iter().skip(width)) {
                        earlier = earlier.max(*behind);
                        excess = excess.max(earlier.min(*size));
                    }
                    finding.note(excess, DISTANCE, 1.0, || {
                        format!("the set {name} has too many members that are not 0")
                    });
                }
                Rule::SemiContinuous { variable, lower, upper } => {
                    let (name, value) = (&self.problem.variables[variable].name, values[variable]);
                    let excess = value.abs().min((lower - value).max(value - upper));
                    finding.note(excess, self.leeway(variable, values), 1.0, || {
                        format!("{name} = {value} is neither 0 nor within [{lower}, {upper}]")
                    });
                }
            }
        }
    }

    fn examine_branched(&self, values: &[f64], finding: &mut Finding) {
        for switch in
            self.problem.switches.iter().filter(|switch| (values[switch.binary] > 0.5) == switch.value)
        {
            let name = &self.problem.variables[switch.binary].name;
            finding.note(values[switch.slack], self.leeway(switch.slack, values), 1.0, || {
                format!("what {name} implies does not hold")
            });
        }
        for own in &self.problem.curves {
            let (name, mut slopes) = (&self.problem.variables[own.level].name, own.slopes(values));
            slopes.retain(|slope| !self.problem.variables[slope.0].integer);
            let (value, size) = (own.excess(values).into(), values[own.level].abs());
            let level = Level { value, size, slopes, ..Level::default() };
            self.note_row(finding, (name, f64::NEG_INFINITY, 0.0), level, 0.0, values);
        }
        for &Bilinear { product, left, right } in &self.problem.bilinears {
            let (linear, products) = (vec![(product, -1.0)], vec![(left, right, 1.0)]);
            let level = self.polynomial(&Polynomial { constant: 0.0, linear, products }, values);
            self.note_row(finding, (&self.problem.variables[product].name, 0.0, 0.0), level, 0.0, values);
        }
    }

    /// `nodes` holds the value of every formula, and `lower` is the row's lower side.
    fn add_formula(
        &self,
        level: &mut Level,
        statement: &Statement,
        formula: Formula,
        nodes: &[f64],
        lower: f64,
    ) {
        level.value = level.value.plus(nodes[formula]);
        let (slopes, size) = statement.formulas.slopes(formula, nodes, level.value.value() < lower);
        level.size += size;
        let before = level.slopes.len();
        level.slopes.extend(slopes.into_iter().filter(|slope| !self.problem.variables[slope.0].integer));
        if level.slopes.len() == before {
            level.decimal_size += size;
        }
    }

    fn examine_constraint(&self, row: &Constraint, values: &[f64], finding: &mut Finding) -> Result<()> {
        let Expression { constant, linear, terms } = &row.expression;
        let mut level = Level { value: Sum::from(*constant), size: constant.abs(), ..Level::default() };
        level.decimal_size = if constant.fract() == 0.0 { 0.0 } else { constant.abs() };
        level.add_linear(linear, &self.problem.variables, values);
        for term in terms {
            let part = term.value(values)?;
            (level.value, level.size) = (level.value.plus(part), level.size + part.abs());
        }
        let slopes = terms.iter().flat_map(|term| term.slopes(values, level.value.value() < row.lower));
        level.slopes.extend(slopes.filter(|slope| !self.problem.variables[slope.0].integer));
        // Whole numbers are exact. A row of tiny coefficients gets a tiny tolerance.
        let is_exact = terms.is_empty() && level.decimal_size == 0.0 && row.tolerance <= DECIMALS;
        let relative = if is_exact { 0.0 } else { row.tolerance };
        // A side that was computed as 0 may be off by rounding, which no part of the row shows at the point 0.
        let sizes = linear.iter().map(|&(v, a)| a.abs() * self.shares[v]);
        let smallest = sizes.reduce(f64::min).filter(|_| terms.is_empty());
        let extra = row.margin_in(&self.shares)
            + DECIMALS * smallest.unwrap_or(0.0).min(DISTANCE / DECIMALS)
            + relative * level.value.value().abs().max(level.size.min(1.0));
        self.note_row(finding, (&row.name, row.lower, row.upper), level, extra, values);
        Ok(())
    }

    fn examine_cone(&self, cone: &Cone, values: &[f64], finding: &mut Finding) {
        let level = self.polynomial(&cone.excess(), values);
        let excess = level.value.value();
        let (allowance, slope) = level.allowance(self, values);
        finding.note(excess, allowance, slope, || format!("cone {} does not hold", cone.name));
    }

    fn polynomial(&self, body: &Polynomial, values: &[f64]) -> Level {
        let variables = &self.problem.variables;
        let mut level =
            Level { value: Sum::from(body.constant), size: body.constant.abs(), ..Level::default() };
        level.add_linear(&body.linear, variables, values);
        body.products.iter().for_each(|&product| level.add_product(product, self, values));
        level
    }

    fn require_complete(&self, values: &[f64]) -> Result<()> {
        let (given, needed) = (values.len(), self.problem.variables.len());
        require!(given == needed, "the solution has {given} values, but the problem has {needed} variables");
        Ok(())
    }
}

impl Problem {
    /// The objective at one value for each variable.
    pub fn objective_value(&self, values: &[f64]) -> Result<f64> {
        Ok(Judge::new(self)?.objective(values)?.0)
    }

    /// Why the values are not a feasible solution, or `None` if they are.
    pub fn violation(&self, values: &[f64]) -> Result<Option<Violation>> {
        Ok(Judge::new(self)?.examine(values)?.violation)
    }
}
