//! From a problem to its relaxation.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Layout, Relaxation, Row};
use crate::cuts::Role;
use crate::cuts::aggregate::Aggregate;
use crate::cuts::cover::Knapsack;
use crate::cuts::lifted::Lifted;
use crate::cuts::star::Capacity;
use crate::error::Result;
use crate::options::Cuts;
use crate::problem::{Constraint, Expression, Problem, Variable, merge_entries};
use crate::sum::Sum;

/// In an expression with more terms than this, the convex ones share `GROUPS` columns.
const MANY_TERMS: usize = 64;
const GROUPS: usize = 20;

/// How one term was posed, on the side on which it is minimised.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct TermReport {
    /// The term's place and kind.
    pub term: String,
    /// How many variables it has.
    pub variables: usize,
    /// `submodular`, `supermodular`, `modular` or `neither`.
    pub curvature: &'static str,
    /// How it splits into parts that have cuts.
    pub decomposition: String,
    /// Whether rows and cones alone describe it at integer points.
    #[serde(skip)]
    pub is_exact: bool,
}

/// A term as a linear expression over columns.
pub(crate) struct Relaxed {
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
    curvature: &'static str,
    decomposition: String,
    is_exact: bool,
}

impl Relaxed {
    pub fn new(curvature: &'static str, decomposition: impl Into<String>) -> Self {
        Self {
            entries: Vec::new(),
            constant: 0.0,
            curvature,
            decomposition: decomposition.into(),
            is_exact: false,
        }
    }

    pub fn modular(entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        Self::new("modular", "linear on binaries").plus(entries, constant).exact_if(true)
    }

    pub fn plus(mut self, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        self.entries.extend(entries);
        self.constant += constant;
        self
    }

    pub fn exact_if(self, is_exact: bool) -> Self {
        Self { is_exact, ..self }
    }
}

/// An expression over columns, and the rounding error of its constant.
pub(crate) struct Posed {
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
    pub error: f64,
}

impl Relaxation {
    /// Poses a minimised problem whose terms went through a [`Reduction`](crate::problem::Reduction).
    pub fn new(problem: &Problem, layout: Layout) -> Result<Self> {
        let mut relaxation = Self::over(&problem.variables, layout);
        relaxation.capacity = Capacity::longest(problem).map(Arc::new);
        let objective = relaxation.pose(&problem.objective, 1.0)?;
        objective.entries.into_iter().for_each(|(column, cost)| relaxation.cost[column] = cost);
        (relaxation.offset, relaxation.offset_error) = (objective.constant, objective.error);
        relaxation.step = objective_step(problem);
        for (index, constraint) in problem.constraints.iter().enumerate() {
            relaxation.pose_constraint(index, constraint)?;
        }
        let allowance = |&(row, index): &(usize, usize)| (row, problem.constraints[index].allowance());
        relaxation.allowances = relaxation.constraint_rows.iter().map(allowance).collect();
        if layout.cuts == Cuts::All {
            relaxation.pose_knapsacks(problem);
        }
        problem.cones.iter().for_each(|cone| relaxation.add_cone(cone.clone()));
        Ok(relaxation)
    }

    pub(crate) fn over(variables: &[Variable], layout: Layout) -> Self {
        Self {
            layout,
            variable_count: variables.len(),
            lower: variables.iter().map(|variable| variable.lower).collect(),
            upper: variables.iter().map(|variable| variable.upper).collect(),
            integer: variables.iter().map(|variable| variable.integer).collect(),
            cost: vec![0.0; variables.len()],
            offset: 0.0,
            offset_error: 0.0,
            rows: Vec::new(),
            cones: Vec::new(),
            aggregates: Vec::new(),
            reports: Vec::new(),
            stems: Vec::new(),
            constraint_rows: Vec::new(),
            allowances: Vec::new(),
            single_terms: Vec::new(),
            step: 0.0,
            definitions: Vec::new(),
            generators: Vec::new(),
            locals: Vec::new(),
            gain_bounds: Vec::new(),
            submodular_parts: Vec::new(),
            concave_pieces: Vec::new(),
            pieces: HashMap::new(),
            capacity: None,
            products: HashMap::new(),
            deferred: None,
        }
    }

    /// A lower bound on an expression over the variables' bounds.
    pub(crate) fn least_value(variables: &[Variable], expression: &Expression) -> Result<f64> {
        let mut relaxation = Self::over(variables, Layout::tree(Cuts::All));
        let posed = relaxation.pose(&expression.simplified()?, 1.0)?;
        let least =
            |&(column, a): &(usize, f64)| (a * relaxation.lower[column]).min(a * relaxation.upper[column]);
        Ok(posed.constant + posed.entries.iter().map(least).sum::<f64>())
    }

    /// Columns whose combination is at least `sign`·`expression` once all cuts hold.
    pub(crate) fn pose(&mut self, expression: &Expression, sign: f64) -> Result<Posed> {
        let mut entries: Vec<_> =
            expression.linear.iter().map(|&(variable, a)| (variable, sign * a)).collect();
        let (mut constant, mut size) = (Sum::from(sign * expression.constant), 0.0);
        self.deferred = (expression.terms.len() > MANY_TERMS && !self.layout.is_conic()).then(Vec::new);
        for term in &expression.terms {
            let relaxed = term.function.relax(sign * term.scale, &term.variables, self);
            let relaxed = relaxed.map_err(|error| error.at(term.describe()))?;
            let Relaxed { curvature, decomposition, is_exact, .. } = relaxed;
            let variables = term.variables.len();
            self.reports.push(TermReport {
                term: term.describe(),
                variables,
                curvature,
                decomposition,
                is_exact,
            });
            (constant, size) = (constant.plus(relaxed.constant), size + relaxed.constant.abs());
            entries.extend(relaxed.entries);
        }
        let waiting = self.deferred.take().unwrap_or_default();
        for group in waiting.chunks(waiting.len().div_ceil(GROUPS).max(1)) {
            entries.push(self.pose_group(group));
        }
        Ok(Posed { entries: merge_entries(entries), constant: constant.value(), error: 2e-15 * size })
    }

    fn pose_group(&mut self, group: &[(f64, Arc<Aggregate>)]) -> (usize, f64) {
        let size: f64 = group.iter().map(|member| member.0).sum();
        let members: Vec<_> = group.iter().map(|(cost, piece)| (cost / size, piece.clone())).collect();
        let least: f64 =
            members.iter().map(|(share, piece)| share * (-piece.curve.value(1.0)).min(0.0)).sum();
        let pieces = members.clone();
        let z = self.define("z", least - 1e-13, least + 1.0 + 1e-13, move |point| {
            Ok(pieces.iter().map(|(share, piece)| share * piece.value_at(point)).sum())
        });
        self.add_generator(Lifted::new(z, members.clone()), Role::ALWAYS);
        self.add_marginals(z, move |cost, domain, marginals| {
            members
                .iter()
                .for_each(|(share, piece)| piece.bound_gains(cost * share, None, domain, marginals));
            Ok(())
        });
        (z, size)
    }

    /// Cover cuts for the constraints over binaries that have at most one term, of the form φ(w·x).
    fn pose_knapsacks(&mut self, problem: &Problem) {
        for (row, index) in self.constraint_rows.clone() {
            let (Row { mut entries, lower, upper }, constraint) =
                (self.rows[row].clone(), &problem.constraints[index]);
            let last = entries.pop_if(|entry| entry.1 > 0.0 && self.pieces.contains_key(&entry.0));
            let piece = last.map(|(z, factor)| (factor, self.pieces[&z].clone()));
            if !entries.iter().all(|&(x, _)| problem.variables.get(x).is_some_and(Variable::is_binary)) {
                continue;
            }
            let slack = constraint.allowance();
            for (sign, limit) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite())
            {
                let entries: Vec<_> = entries.iter().map(|&(x, a)| (x, sign * a)).collect();
                let Some(knapsack) = Knapsack::of(&entries, piece.clone(), limit + slack) else { continue };
                if piece.is_some() {
                    self.add_local(knapsack.clone(), &[]);
                }
                self.add_generator(knapsack, Role::THROTTLED.optional());
            }
        }
    }

    fn pose_constraint(&mut self, index: usize, constraint: &Constraint) -> Result<()> {
        let Constraint { expression, lower, upper, .. } = constraint;
        if expression.terms.is_empty() {
            let entries = merge_entries(expression.linear.clone());
            self.constraint_rows.push((self.rows.len(), index));
            let (constant, rounding) = (expression.constant, 4.0 * f64::EPSILON * expression.constant.abs());
            self.add_row(Row::new(lower - constant - rounding, entries, upper - constant + rounding));
            return Ok(());
        }
        for (sign, bound) in [(1.0, *upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite()) {
            let Posed { entries, constant, error } = self.pose(expression, sign)?;
            let added = &entries[entries.partition_point(|entry| entry.0 < self.variable_count)..];
            if let [(z, coefficient)] = *added
                && self.stems[z - self.variable_count] == "z"
            {
                self.single_terms.push((self.rows.len(), z, coefficient));
            }
            let rounding =
                error + 4e-15 * (bound.abs() + added.iter().map(|entry| entry.1.abs()).sum::<f64>());
            self.constraint_rows.push((self.rows.len(), index));
            self.add_row(Row::new(f64::NEG_INFINITY, entries, bound - constant + rounding));
        }
        Ok(())
    }
}

/// The greatest common divisor of an objective's coefficients, if it is a whole polynomial in integers.
fn objective_step(problem: &Problem) -> f64 {
    let linear = problem
        .objective
        .linear
        .iter()
        .map(|&(x, a)| if problem.variables[x].integer { a } else { f64::NAN });
    let products =
        problem.objective.terms.iter().flat_map(|term| term.products().unwrap_or(vec![(0, 0, f64::NAN)]));
    let coefficients: Vec<f64> = linear.chain(products.map(|product| product.2)).collect();
    let is_whole = coefficients.iter().all(|a| a.fract() == 0.0 && a.abs() <= 1e9);
    if is_whole && problem.objective.constant.abs() <= 1e11 {
        crate::problem::common_divisor(coefficients)
    } else {
        0.0
    }
}
