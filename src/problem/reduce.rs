//! A smaller problem with the same optimum, and the way back from its solutions.

use super::{Cone, Constraint, Expression, Problem, Sense, merge_entries};
use crate::error::Result;
use crate::function::Slot;
use crate::outcome::Tally;
use crate::search::Clock;

/// The problem that drivers search: minimised, with structure detected and fixed variables removed.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// The reduced problem.
    pub problem: Problem,
    /// For each remaining variable, its index in the full space: the original variables, then added ones.
    kept: Vec<usize>,
    /// The full space, holding the values of fixed variables.
    fixed: Vec<f64>,
    /// Eliminated variables, each defined by variables that were eliminated later or not at all.
    definitions: Vec<(usize, Expression)>,
    /// What the added variables stand for, in order.
    added: Vec<Added>,
    original_len: usize,
    /// How often each reduction fired on the way here.
    pub tally: Tally,
}

#[derive(Clone, Debug)]
enum Added {
    Norm(Cone),
    Factor(Expression),
}

impl Problem {
    /// The problem with all its variables and rows, minimised and fit to be posed as a relaxation.
    #[doc(hidden)]
    pub fn prepared(&self) -> Result<Self> {
        self.validate()?;
        let mut problem = self.clone();
        (problem.objective, problem.sense) =
            (self.sense.sign() * self.objective.simplified()?, Sense::Minimize);
        crate::detect::cones_to_terms(&mut problem)?;
        for row in &mut problem.constraints {
            row.expression = row.expression.simplified()?;
        }
        Ok(problem)
    }
}

impl Reduction {
    /// Reduces a valid problem.
    pub fn new(original: &Problem, clock: &Clock) -> Result<Self> {
        let (mut problem, mut tally) = (original.clone(), Tally::default());
        problem.objective = original.sense.sign() * problem.objective;
        problem.sense = Sense::Minimize;
        let factors = crate::detect::rotate_cones(&mut problem);
        tally.add("rotated cone", factors.len());
        let rows = problem.constraints.len();
        let norms = crate::detect::cones_to_terms(&mut problem)?;
        tally.add("cone over binaries", problem.constraints.len() - rows);
        let added =
            factors.into_iter().map(Added::Factor).chain(norms.into_iter().map(Added::Norm)).collect();
        let definitions = super::eliminate::defined_variables(&mut problem, clock);
        tally.add("substitution", definitions.len());
        problem
            .constraints
            .iter_mut()
            .for_each(|row| super::whole::widen_for_decimals(row, &problem.variables));
        let len = problem.variables.len();
        let rounded = |v: &super::Variable| {
            if v.integer { ((v.lower - 1e-9).ceil(), (v.upper + 1e-9).floor()) } else { (v.lower, v.upper) }
        };
        let (lower, upper): (Vec<_>, Vec<_>) = problem.variables.iter().map(rounded).unzip();
        let original_len = original.variables.len();
        Self {
            problem,
            kept: (0..len).collect(),
            fixed: vec![0.0; len],
            definitions,
            added,
            original_len,
            tally,
        }
        .within(&lower, &upper)
    }

    /// Reduces further, to the part within these bounds.
    pub fn within(&self, lower: &[f64], upper: &[f64]) -> Result<Self> {
        let old = &self.problem;
        let mut in_cone = vec![false; old.variables.len()];
        old.cones.iter().flat_map(Cone::variables).for_each(|variable| in_cone[variable] = true);
        let mut problem = Problem { name: old.name.clone(), ..Problem::default() };
        let (mut kept, mut fixed, mut new_index) = (Vec::new(), self.fixed.clone(), Vec::new());
        for (j, variable) in old.variables.iter().enumerate() {
            if lower[j] == upper[j] && !in_cone[j] {
                fixed[self.kept[j]] = lower[j];
                new_index.push(None);
                continue;
            }
            // Bounds that propagation found for a continuous variable would only make the LP degenerate.
            let mut variable = variable.clone();
            if variable.integer {
                (variable.lower, variable.upper) = (lower[j], upper[j]);
            }
            kept.push(self.kept[j]);
            new_index.push(Some(problem.add_variable(variable)));
        }
        let rewrite = |expression: &Expression| -> Result<Expression> {
            let mut entries = Vec::new();
            let mut constant = crate::sum::Sum::from(expression.constant);
            for &(j, a) in &expression.linear {
                match new_index[j] {
                    Some(index) => entries.push((index, a)),
                    None => constant = constant.plus(a * lower[j]),
                }
            }
            let mut terms = Vec::new();
            for term in &expression.terms {
                let rest =
                    term.substitute(|j| new_index[j].map_or(Slot::Fixed(lower[j] > 0.5), Slot::Free), false)?;
                constant = constant.plus(rest.constant);
                entries.extend(rest.linear);
                terms.extend(rest.terms);
            }
            Ok(Expression { constant: constant.value(), linear: merge_entries(entries), terms })
        };
        problem.objective = rewrite(&old.objective)?;
        let mut tally = self.tally.clone();
        tally.add("fixed variable", old.variables.len() - kept.len());
        for row in &old.constraints {
            let expression = rewrite(&row.expression)?;
            // Moving fixed parts into the constant rounds it, which must not cut off a tight solution.
            let moved = row
                .expression
                .linear
                .iter()
                .filter(|e| new_index[e.0].is_none())
                .map(|e| (e.1 * lower[e.0]).abs());
            let rounding = 4.0
                * f64::EPSILON
                * (moved.sum::<f64>() + (expression.constant - row.expression.constant).abs());
            let (lower, upper) = (row.lower - rounding, row.upper + rounding);
            let mut row = Constraint { name: row.name.clone(), expression, lower, upper, ..*row };
            tally.add("rounded side", super::whole::round_sides(&mut row, &problem.variables).into());
            problem.constraints.push(row);
        }
        problem.cones = old.cones.iter().map(|cone| cone.renumbered(|j| new_index[j].unwrap_or(j))).collect();
        Ok(Self {
            problem,
            kept,
            fixed,
            definitions: self.definitions.clone(),
            added: self.added.clone(),
            tally,
            ..*self
        })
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
        cones.iter().all(|cone| {
            let factor = |v: usize| if variables[v].integer { point[v].round() } else { point[v].max(0.0) };
            cone.squared_norm(point) <= (1.0 + 1e-7) * cone.factors().map(factor).product::<f64>() + 1e-14
                || (cone.right.is_none() && is_objective(cone.left))
        })
    }

    /// The original variables' values at a point of the reduced problem, which may carry further columns.
    pub fn expand(&self, point: &[f64]) -> Result<Vec<f64>> {
        let mut full = self.fixed.clone();
        for ((&index, &value), variable) in self.kept.iter().zip(point).zip(&self.problem.variables) {
            let value = if variable.integer { value.round() } else { value };
            // Adding zero turns −0 into 0.
            full[index] = value.max(variable.lower).min(variable.upper) + 0.0;
        }
        for (variable, definition) in self.definitions.iter().rev() {
            full[*variable] = definition.value(&full)?;
        }
        full.truncate(self.original_len);
        Ok(full)
    }

    /// The reduced variables' values at a solution of the original problem, unless the reduction removed it.
    pub fn project(&self, values: &[f64]) -> Option<Vec<f64>> {
        let mut full = values.to_vec();
        for added in &self.added {
            full.push(match added {
                Added::Norm(cone) => cone.squared_norm(&full).sqrt(),
                Added::Factor(factor) => factor.value(&full).ok()?.max(0.0),
            });
        }
        let mut is_fixed = vec![true; full.len()];
        let defined = self.definitions.iter().map(|definition| &definition.0);
        self.kept.iter().chain(defined).for_each(|&index| is_fixed[index] = false);
        let agrees =
            (0..full.len()).all(|index| !is_fixed[index] || (full[index] - self.fixed[index]).abs() <= 1e-6);
        agrees.then(|| self.kept.iter().map(|&index| full[index]).collect())
    }
}
