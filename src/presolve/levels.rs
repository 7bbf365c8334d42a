//! Brings a convex quadratic that is minimised into one form: a cost on the level of a cone, with its linear part outside.
//!
//! SCIP and CVXPY state it through a variable z ≥ x′Qx + c′x. A least-squares fit has its linear part within the squares,
//! where it leaves the matrix singular, so that no diagonal can go into perspective.

use std::collections::BTreeSet;

use super::step::{Applied, WayBack};
use super::substitute::{Definitions, coefficient, defines, substitute};
use crate::function::Expression;
use crate::numerics::{Affine, Clock, Result, merge_entries};
use crate::problem::{Cone, Problem};

struct Levels {
    /// Each cone before and after.
    cones: Vec<[Cone; 2]>,
    epigraphs: Definitions,
}

impl WayBack for Levels {
    fn restore(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        self.cones.iter().for_each(|[before, _]| values[before.left] = before.squared_norm(&values));
        self.epigraphs.restore(values)
    }

    fn project(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        self.cones.iter().for_each(|[_, after]| values[after.left] = after.squared_norm(&values));
        self.epigraphs.project(values)
    }
}

/// The cone without offsets, and what that takes from its squares, if it then has a diagonal on on/off variables.
fn centred(cone: &Cone, is_switched: impl Fn(usize) -> bool) -> Option<(Cone, Expression)> {
    let variables = BTreeSet::from_iter(cone.squared_variables());
    let has_full_rank = cone.forms.len() + cone.squares.len() >= variables.len();
    let has_offsets = cone.forms.iter().any(|form| form.offset != 0.0);
    (has_offsets && has_full_rank && variables.into_iter().filter(|&v| is_switched(v)).count() > 1)
        .then_some(())?;
    let (mut squares, mut forms, mut taken) =
        (cone.squares.clone(), Vec::new(), Expression::linear([], cone.constant));
    for form in cone.forms.iter() {
        taken.constant += form.offset * form.offset;
        taken.linear.extend(form.entries.iter().map(|&(v, a)| (v, 2.0 * form.offset * a)));
        match form.entries[..] {
            [(v, a)] => squares.push((v, a * a)),
            _ => forms.push(Affine { entries: form.entries.clone(), offset: 0.0 }),
        }
    }
    let cone = Cone { squares: merge_entries(squares), forms: forms.into(), constant: 0.0, ..cone.clone() };
    Some((cone, taken))
}

pub(super) fn cost_levels(problem: &mut Problem, clock: &Clock) -> Result<Applied> {
    if problem.cones.iter().all(|cone| cone.right.is_some()) {
        return Ok(Applied::default());
    }
    let (mut rows_of, mut holds) =
        (vec![Vec::new(); problem.variables.len()], vec![0; problem.variables.len()]);
    problem.objective.linear = merge_entries(std::mem::take(&mut problem.objective.linear));
    for (r, row) in problem.constraints.iter_mut().enumerate() {
        row.expression.linear = merge_entries(std::mem::take(&mut row.expression.linear));
        row.expression.variables().for_each(|v| rows_of[v].push(r));
    }
    problem.held_variables().for_each(|v| holds[v] += 1);
    let (binaries, mut levels) =
        (problem.on_off_binaries(), Levels { cones: Vec::new(), epigraphs: Definitions(Vec::new()) });
    for place in 0..problem.cones.len() {
        clock.check()?;
        let cone = problem.cones[place].clone();
        let (q, level) = (cone.left, &problem.variables[cone.left]);
        let is_unbounded = level.lower <= 0.0 && level.upper == f64::INFINITY;
        let is_free = cone.right.is_none() && holds[q] == 1 && !level.integer && is_unbounded;
        if !is_free || coefficient(&problem.objective, q) < 0.0 {
            continue;
        }
        if let [r] = rows_of[q][..] {
            let row = &problem.constraints[r];
            let is_epigraph = |&&(z, a): &&(usize, f64)| {
                let own = &problem.variables[z];
                let far_bound = if (a > 0.0) == row.lower.is_finite() { own.upper } else { own.lower };
                holds[z] == 0
                    && !own.integer
                    && rows_of[z].len() == 1
                    && far_bound.is_infinite()
                    && defines(problem, r, z, &[r])
                    && coefficient(&problem.objective, z) * coefficient(&row.expression, q) / a < 0.0
            };
            if let Some(&(z, _)) =
                row.expression.linear.iter().filter(|_| row.lower < row.upper).find(is_epigraph)
            {
                levels.epigraphs.0.push((z, substitute(problem, r, z, &[r])));
            }
        }
        let is_open = |&r: &usize| {
            problem.constraints[r].lower.is_infinite() && problem.constraints[r].upper.is_infinite()
        };
        let cost = coefficient(&problem.objective, q);
        let is_switched = |v: usize| binaries[v].is_some() && !problem.variables[v].integer;
        if cost <= 0.0 || !rows_of[q].iter().all(is_open) {
            continue;
        }
        if let Some((after, taken)) = centred(&cone, is_switched) {
            problem.objective.absorb(taken, cost);
            problem.objective.linear = merge_entries(std::mem::take(&mut problem.objective.linear));
            problem.cones[place] = after;
        } else if rows_of[q].is_empty() {
            continue;
        }
        levels.cones.push([cone, problem.cones[place].clone()]);
    }
    problem.constraints.retain(|row| row.lower.is_finite() || row.upper.is_finite());
    Ok(Applied::new(levels.cones.len(), levels))
}
