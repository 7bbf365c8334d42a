//! The steps in their order, and the way back through all of them.

use std::sync::Arc;

use super::binary_cones::cones_to_terms;
use super::bound_rows::drop_bound_rows;
use super::curves::curves_to_levels;
use super::customers::gather_customers;
use super::diagonal::extract_diagonals;
use super::domains::extend_domains;
use super::fix::{remove_fixed, restrict};
use super::forms::absorb_forms;
use super::idle::fix_idle;
use super::levels::cost_levels;
use super::ratios::shares_to_ratios;
use super::risks::risks_to_cones;
use super::rotate::rotate_cones;
use super::scale::scale_variables;
use super::step::{Applied, Step, WayBack};
use super::substitute::substitute_defined;
use super::symmetry::halve_by_complement;
use super::variance::gather_variances;
use super::whole_rows::{round_sides, widen_for_decimals, widen_for_repeats};
use crate::numerics::tolerance::VALUE_ROUNDING;
use crate::numerics::{Clock, Domain, Result, largest_size};
use crate::problem::{Constraint, Parameters, Problem, Sense, Tally};

/// The share by which a solution's squares may exceed a cone's right side. Tangents get there in a few more rounds.
const SHARPNESS: f64 = 1e-7;
/// What the margins for rounding in rows can move a vertex by.
const NOISE: f64 = 1e-11;
const SYMMETRY: &str = "complement symmetry";
const SCALING: &str = "scaled variable";

/// Each with the name under which it is counted, and whether it is switched on. Those without a switch cost
/// nothing, or keep the answer right.
pub(crate) fn steps(on: &Parameters) -> [(&'static str, Step, bool); 20] {
    [
        ("repeated decimals", widen_for_repeats, true),
        ("bound row", drop_bound_rows, true),
        ("risk", risks_to_cones, true),
        ("curve", curves_to_levels, true),
        ("extended domain", extend_domains, true),
        ("rotated cone", rotate_cones, on.rotate_cones),
        ("shares", shares_to_ratios, on.find_ratios),
        ("cone over binaries", cones_to_terms, on.binary_cones),
        ("absorbed form", absorb_forms, on.absorb_forms),
        ("quadratic objective", cost_levels, on.quadratic_objective),
        ("diagonal", extract_diagonals, on.diagonal),
        ("variance", gather_variances, on.variance),
        ("substitution", substitute_defined, on.substitution),
        ("idle variable", fix_idle, true),
        ("customer", gather_customers, on.find_customers),
        ("rounded decimals", widen_for_decimals, true),
        (SYMMETRY, halve_by_complement, on.symmetry),
        ("fixed variable", remove_fixed, true),
        ("rounded side", round_sides, on.round_sides),
        (SCALING, scale_variables, on.scaling),
    ]
}

/// The problem that is searched, which is minimised.
#[derive(Clone)]
pub(crate) struct Presolved {
    pub problem: Problem,
    /// How often each step fired.
    pub counts: Tally,
    ways_back: Vec<Arc<dyn WayBack>>,
    /// Whether rows with terms may stand for cones.
    had_cones: bool,
}

impl Problem {
    pub(super) fn minimised(&self) -> Self {
        let objective = self.sense.sign() * self.objective.clone();
        Self { objective, sense: Sense::Minimize, statement: None, ..self.clone() }
    }

    /// The problem with all its variables and rows, minimised and fit to be posed as a relaxation.
    #[doc(hidden)]
    pub fn prepared(&self) -> Result<Self> {
        self.validate().and_then(|()| self.require_rows_suffice())?;
        let mut problem = self.minimised();
        risks_to_cones(&mut problem, &Clock::default())?;
        extend_domains(&mut problem, &Clock::default())?;
        cones_to_terms(&mut problem, &Clock::default())?;
        problem.objective = problem.objective.simplified()?;
        for row in &mut problem.constraints {
            row.expression = row.expression.simplified()?;
        }
        Ok(problem)
    }
}

impl Presolved {
    /// Presolves a valid problem.
    pub fn new(original: &Problem, parameters: &Parameters, clock: &Clock) -> Result<Self> {
        Self::by_steps(original, &steps(parameters), clock)
    }

    pub(super) fn by_steps(
        original: &Problem,
        steps: &[(&'static str, Step, bool)],
        clock: &Clock,
    ) -> Result<Self> {
        let (mut problem, mut counts, mut ways_back) = (original.minimised(), Tally::default(), Vec::new());
        for (name, step, _) in steps.iter().filter(|step| step.2) {
            let Applied { count, way_back } = step(&mut problem, clock)?;
            counts.add(name, count);
            ways_back.extend(way_back);
        }
        Ok(Self { problem, counts, ways_back, had_cones: !original.cones.is_empty() })
    }

    /// Whether any variable is in other units than the user's.
    pub fn is_scaled(&self) -> bool {
        self.counts.0.contains_key(SCALING)
    }

    /// For a restart: the part of the problem within these bounds.
    pub fn within(&self, domain: &Domain) -> Result<Self> {
        let mut part = self.clone();
        part.ways_back.extend(restrict(&mut part.problem, domain)?.way_back);
        round_sides(&mut part.problem, &Clock::default()).map(|_| part)
    }

    /// The original variables' values at a point, which may carry further columns.
    pub fn restore(&self, point: &[f64]) -> Result<Vec<f64>> {
        let values = self.problem.variables.iter().zip(point).map(|(variable, &value)| {
            // A root would turn an LP's noise beside a bound into an error.
            let is_at = |bound: &f64| !self.problem.curves.is_empty() && (value - bound).abs() < NOISE;
            let value = [variable.lower, variable.upper].into_iter().find(is_at).unwrap_or(value);
            // Adding zero turns −0 into 0.
            (if variable.integer { value.round() } else { value }).max(variable.lower).min(variable.upper)
                + 0.0
        });
        self.ways_back.iter().rev().try_fold(values.collect(), |values, step| step.restore(values))
    }

    /// For each original integer, the value at which the domain fixes it, or NaN. None are known if presolve has chosen
    /// between optimal solutions.
    pub fn fixed_integers(&self, domain: &Domain) -> Result<Vec<f64>> {
        if domain.is_empty || self.counts.0.contains_key(SYMMETRY) {
            return Ok(Vec::new());
        }
        let value = |j: usize| if domain.is_fixed(j) { domain.lower[j] } else { f64::NAN };
        let values = (0..self.problem.variables.len()).map(value).collect();
        self.ways_back.iter().rev().try_fold(values, |values, step| step.restore_fixed(values))
    }

    /// The variables' values at a solution of the original problem, unless presolve removed it.
    pub fn project(&self, values: &[f64]) -> Option<Vec<f64>> {
        self.ways_back.iter().try_fold(values.to_vec(), |values, step| step.project(values))
    }

    /// Whether a point meets the cones as closely as cuts can make it, which is far closer than the judge asks.
    /// A looser point could beat the optimum by much, because a cone can be flat.
    pub fn meets_cones(&self, point: &[f64]) -> bool {
        let Problem { cones, constraints, variables, .. } = &self.problem;
        // The judge evaluates a quadratic objective itself, so its epigraph need not hold.
        let is_objective = |v: usize| {
            let is_in =
                |row: &Constraint| row.expression.linear.binary_search_by_key(&v, |entry| entry.0).is_ok();
            variables[v].auxiliary && !constraints.iter().any(is_in)
        };
        let holds = |row: &Constraint| {
            let slopes =
                row.expression.linear.iter().filter(|entry| !variables[entry.0].integer).map(|entry| entry.1);
            let allowance = row.allowance() + SHARPNESS * largest_size(slopes);
            let is_within = |(value, size): (f64, f64)| {
                (row.lower - value).max(value - row.upper) <= allowance + SHARPNESS * size
            };
            row.expression.terms.is_empty()
                || row.expression.value_and_size(point, |value| value).is_ok_and(is_within)
        };
        (!self.had_cones || constraints.iter().all(holds))
            && cones.iter().all(|cone| {
                let factor =
                    |v: usize| if variables[v].integer { point[v].round() } else { point[v].max(0.0) };
                cone.squared_norm(point)
                    <= (1.0 + SHARPNESS) * cone.factors().map(factor).product::<f64>() + VALUE_ROUNDING
                    || (cone.right.is_none() && is_objective(cone.left))
            })
    }
}
