//! A whole stated model as a problem: directly if its quadratics are plain, and otherwise through the detector.

use super::definitions::{Defining, Definitions, Flat};
use super::detector::{Detector, Posed, Side, unless_refused};
use super::form::Form;
use super::quadratic::{factors, margin};
use super::quotients::{Quotient, QuotientLevel};
use crate::function::Expression;
use crate::numerics::{Clock, Error, Result, Row};
use crate::problem::{Fraction, Implied, Node, Operator, Problem, Rule, StatedModel, Statement};

/// What becomes of a row that cannot be taken.
#[derive(Clone, Copy, PartialEq)]
enum Misfit {
    Refused,
    LeftOut,
}

/// The problem, and for each stated row the constraints that stand for it, unless it is left out.
type Reading = (Problem, Statement, Vec<Option<std::ops::Range<usize>>>);

impl StatedModel {
    /// The same problem with terms and cones. Its variables come first, then auxiliary ones.
    #[doc(hidden)]
    pub fn into_problem(self, clock: &Clock) -> Result<Problem> {
        self.understand(Misfit::Refused, clock)
    }

    /// The same without the rows that cannot be taken, for a host that enforces those itself.
    pub(crate) fn into_relaxed_problem(self, clock: &Clock) -> Result<Problem> {
        self.understand(Misfit::LeftOut, clock)
    }

    fn understand(mut self, misfit: Misfit, clock: &Clock) -> Result<Problem> {
        let is_quadratic = self.formulas.count() == 0 && self.rules.is_empty();
        let is_linear = self.objective.products.is_empty() && self.rows.iter().all(|row| row.is_linear());
        if !(is_quadratic && is_linear) {
            self.take_bounds_from_rows();
        }
        let direct = is_quadratic.then(|| unless_refused(self.read_directly(clock))).transpose()?.flatten();
        let (mut problem, mut statement, spans) =
            direct.map_or_else(|| self.read_by_detector(misfit, clock), Ok)?;
        statement.is_relaxed = spans.contains(&None);
        let mut is_derived = vec![true; problem.constraints.len()];
        for (row, span) in self.rows.into_iter().zip(spans) {
            let Some(span) = span else { continue };
            if row.is_linear() {
                is_derived[span].fill(false);
            } else {
                let is_integral = row.formula.is_none()
                    && factors(&row.body).into_iter().all(|v| problem.variables[v].integer);
                let margin = if is_integral { margin(&row.body) } else { 0.0 };
                statement.rows.push((row, margin));
            }
        }
        for (place, row) in problem.constraints.iter().enumerate().filter(|row| is_derived[row.0]) {
            statement
                .derived_rows
                .insert(place, (row.expression.clone(), [row.lower, row.upper, row.tolerance]));
        }
        (statement.derived_objective, statement.derived_cones) =
            (problem.objective.clone(), problem.cones.clone());
        statement.helpers = self.variables.len()..problem.variables.len();
        (statement.objective, statement.objective_formula) = (self.objective, self.objective_formula);
        (statement.formulas, statement.rules) = (self.formulas, self.rules);
        problem.statement = Some(statement.into());
        Ok(problem)
    }

    fn empty_problem(&self) -> Problem {
        let (name, variables) = (self.name.clone(), self.variables.clone());
        Problem { name, sense: self.sense, variables, ..Problem::default() }
    }

    fn read_directly(&self, clock: &Clock) -> Result<Reading> {
        let (mut problem, sign, mut spans) = (self.empty_problem(), self.sense.sign(), Vec::new());
        let objective = problem.without_fixed_factors(self.objective.clone()).scaled(sign);
        problem.objective = sign * problem.convex_expression(objective, 0.0, "objective", clock)?;
        for row in &self.rows {
            let first = problem.constraints.len();
            problem.add_quadratic_row(row, clock)?;
            spans.push(Some(first..problem.constraints.len()));
        }
        Ok((problem, Statement::default(), spans))
    }

    fn read_by_detector(&mut self, misfit: Misfit, clock: &Clock) -> Result<Reading> {
        let (sign, place) = (self.sense.sign(), |name: &str| format!("constraint {name}"));
        let mut rows = Vec::new();
        for row in &self.rows {
            let flat = Flat::new(row.lower, &row.body, row.formula, row.upper, &self.formulas);
            rows.push(flat.map_err(|error| error.at(place(&row.name)))?);
        }
        let formula = self.objective_formula.map(|formula| self.formulas.scaled(sign, formula));
        let objective =
            Flat::new(f64::NEG_INFINITY, &self.objective.clone().scaled(sign), formula, 0.0, &self.formulas);
        let linear = rows.iter().filter(|row| row.is_linear());
        let linear = linear.map(|row| {
            Row::new(row.lower - row.body.constant, row.body.linear.clone(), row.upper - row.body.constant)
        });
        let implied = Implied::of(&self.variables, linear.collect());
        rows.push(objective.map_err(|error| error.at("objective"))?);
        let held = self.rules.iter().flat_map(Rule::variables);
        let Definitions { meanings, by_row, mut repairs } =
            Definitions::find(&rows, held.clone(), &self.variables, &mut self.formulas, clock)?;
        let quotient =
            |row: &Flat| row.body.linear.is_empty().then(|| row.quotient(1.0, &mut self.formulas)).flatten();
        let quotients = Vec::from_iter(rows.iter().map(quotient));
        let bounds = |v: usize| {
            let own = &self.variables[v];
            (!own.integer && !held.clone().any(|other| other == v)).then_some([own.lower, own.upper])
        };
        let level = QuotientLevel::find(&rows, bounds, &mut self.formulas);

        let (problem, formulas, goal) = (self.empty_problem(), &self.formulas, &rows[self.rows.len()]);
        let (posed, place_now) = (Posed::default(), ("objective".into(), 0));
        let mut detector = Detector {
            problem,
            formulas,
            clock,
            implied,
            meanings,
            posed,
            place: place_now,
            allows_curves: false,
        };
        let read = |own: &mut Detector| own.whole(goal, Side::Over).and_then(|form| own.minimised(form));
        let objective = match quotients[self.rows.len()] {
            Some(quotient) => detector.either_way(read, |own| own.fraction(goal.body.constant, quotient)),
            None => detector.by_any_means(read).map(|objective| (Some(objective), None)),
        };
        let (objective, mut fraction) = objective.map_err(|error| error.at("objective"))?;
        let objective = objective.unwrap_or_else(|| {
            let level = detector.add_column("z", (f64::NEG_INFINITY, f64::INFINITY));
            fraction.iter_mut().for_each(|own| own.level = Some(level));
            Expression::linear([(level, 1.0)], 0.0)
        });
        detector.problem.objective = sign * objective.clone();
        let mut spans = Vec::new();
        for (index, (stated, row)) in self.rows.iter().zip(&rows).enumerate() {
            let first = detector.problem.constraints.len();
            detector.place = (stated.name.clone(), 0);
            let read = |own: &mut Detector| own.add_stated(row, by_row.get(&index));
            let added = match level.as_ref().filter(|own| own.row == index) {
                _ if stated.is_linear() => detector.problem.add_quadratic_row(stated, clock),
                Some(level) => detector.either_way(read, |own| own.fraction_of_level(level)).map(|found| {
                    fraction = found.1;
                    repairs.extend(fraction.is_some().then_some((level.level, level.value)));
                }),
                None => detector.add_nonlinear(row, quotients[index], read),
            };
            spans.push(match added {
                Err(Error::Input(_)) if misfit == Misfit::LeftOut => None,
                added => added
                    .map(|()| Some(first..detector.problem.constraints.len()))
                    .map_err(|e| e.at(place(&stated.name)))?,
            });
        }
        for rule in &self.rules {
            detector.place = (rule.name(&self.variables).into(), 0);
            detector.add_rule(rule).map_err(|error| error.at(place(&detector.place.0)))?;
        }
        let has_choices = detector.problem.variables.len() > self.variables.len();
        detector.problem.fraction = fraction.map(|own| Fraction { objective, ..own }.into());
        Ok((detector.problem, Statement { repairs, has_choices, ..Statement::default() }, spans))
    }

    /// Modelling layers state 0 ≤ x ≤ 1 and z ≥ 0 as rows, and these decide what is a binary or a cone.
    fn take_bounds_from_rows(&mut self) {
        for row in self.rows.iter().filter(|row| row.is_linear()) {
            let [(index, a)] = row.body.linear[..] else { continue };
            let ends = [row.lower, row.upper].map(|side| (side - row.body.constant) / a);
            let (variable, [lower, upper]) =
                (&mut self.variables[index], if a > 0.0 { ends } else { [ends[1], ends[0]] });
            if a != 0.0 && lower >= 0.0 {
                variable.lower = variable.lower.max(0.0);
            }
            if a != 0.0 && upper <= 1.0 && variable.integer {
                variable.upper = variable.upper.min(1.0);
            }
        }
    }
}

impl Detector<'_> {
    fn whole(&mut self, row: &Flat, side: Side) -> Result<Form> {
        let body = self.problem.without_fixed_factors(row.body.clone());
        Ok(self.sum(&row.formulas, side)?.plus(1.0, &Form::from(&body)))
    }

    /// `read` adds the row in the usual way.
    fn add_nonlinear(
        &mut self,
        row: &Flat,
        quotient: Option<Quotient>,
        read: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some(quotient) = quotient else { return self.by_any_means(read) };
        let [lower, upper] = [row.lower, row.upper].map(|side| side - row.body.constant);
        let multiplied =
            |own: &mut Self| own.by_any_means(|own| own.add_multiplied_out(lower, quotient, upper));
        let is_added = self.without_bilinears(&read)?.is_some() || self.attempt(false, multiplied)?.is_some();
        if is_added { Ok(()) } else { self.by_any_means(read) }
    }

    /// The fraction that stands in for the row of the objective's variable.
    fn fraction_of_level(&mut self, own: &QuotientLevel) -> Result<Fraction> {
        self.add_multiplied_out(f64::NEG_INFINITY, own.quotient, own.most)?;
        Ok(Fraction { level: Some(own.level), ..self.fraction(own.offset, own.quotient)? })
    }

    fn add_stated(&mut self, row: &Flat, defining: Option<&Defining>) -> Result<()> {
        for (defining, way) in defining.into_iter().flat_map(|defining| [(defining, 0), (defining, 1)]) {
            let mark = self.mark();
            if defining.free[way] && unless_refused(self.add_relaxed(row, defining, way))? == Some(true) {
                return Ok(());
            } else if self.allows_curves {
                self.go_back_to(mark);
            }
        }
        if row.lower.is_infinite() && row.upper.is_infinite() {
            return Ok(());
        }
        if self.allows_curves && self.add_exponential_cone(row)? {
            return Ok(());
        }
        match self.whole(row, Side::between(row.lower, row.upper)) {
            Err(Error::Input(_)) if !self.allows_curves && self.add_exponential_cone(row)? => Ok(()),
            form => self.add_row(row.lower, form?, row.upper),
        }
    }

    /// For a row that bounds one exponential from above.
    fn add_exponential_cone(&mut self, row: &Flat) -> Result<bool> {
        let [(formula, factor)] = row.formulas[..] else { return Ok(false) };
        let Node::Apply(Operator::Exp, operands) = &self.formulas[formula] else { return Ok(false) };
        let (side, other) = if factor > 0.0 { (row.upper, row.lower) } else { (row.lower, row.upper) };
        let limit = Form::from(&row.body).shifted(-side).scaled(-factor.recip());
        let is_fit = other.is_infinite() && limit.as_constant().is_none() && self.is_all_discrete(&limit);
        Ok((is_fit || (other.is_infinite() && !self.allows_curves))
            && self.add_below_log(operands[0], &limit)?)
    }

    /// Adds v ≥ f for v = f, or on the other way v ≤ f, if f is sure to be within v's bound on that side.
    fn add_relaxed(
        &mut self,
        row: &Flat,
        &Defining { variable, coefficient, is_squared, free }: &Defining,
        way: usize,
    ) -> Result<bool> {
        let sign = if way == 0 { 1.0 } else { -1.0 };
        let (own, factor) = (vec![variable; 1 + usize::from(is_squared)], -sign / coefficient);
        let excess = self.whole(row, Side::Over.times(factor))?.shifted(-row.lower).scaled(factor);
        let mut value = excess.clone();
        value.monomials.remove(&own);
        let stated = &self.problem.variables[variable];
        let [near, far] =
            (if way == 0 { [stated.lower, stated.upper] } else { [stated.upper, stated.lower] })
                .map(|bound| sign * if is_squared { bound * bound } else { bound });
        if near.is_finite() && !self.is_at_least(&value, near)? {
            return Ok(false);
        }
        // A variable that only stands for its formula needs no row.
        let is_idle =
            free == [true; 2] && far.is_infinite() && self.meanings.formulas.contains_key(&variable);
        if is_idle { Ok(true) } else { self.add_row(f64::NEG_INFINITY, excess, 0.0).map(|()| true) }
    }
}
