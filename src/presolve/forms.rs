//! Puts the forms that equations define into the cones themselves, so that neither their variables nor their rows remain.
//!
//! A covariance matrix arrives as n dense equations. The relaxation then decides which forms deserve a column.

use std::collections::HashMap;

use super::step::Applied;
use super::substitute::Definitions;
use crate::function::Expression;
use crate::numerics::{Affine, Clock, Result, merge_entries};
use crate::problem::{Cone, Problem};

/// A form may be defined through this many others.
const LONGEST_CHAIN: usize = 3;

pub(crate) fn absorb_forms(problem: &mut Problem, clock: &Clock) -> Result<Applied> {
    if problem.cones.is_empty() {
        return Ok(Applied::default());
    }
    let (mut rows_of, mut definitions) = (vec![Vec::new(); problem.variables.len()], Vec::new());
    for (r, row) in problem.constraints.iter_mut().enumerate() {
        row.expression.linear = merge_entries(std::mem::take(&mut row.expression.linear));
        row.expression.variables().for_each(|v| rows_of[v].push(r));
    }
    let cones = std::mem::take(&mut problem.cones);
    let mut is_kept = Vec::from_iter(
        problem.variables.iter().map(|v| v.integer || v.lower == v.upper || v.upper.is_finite()),
    );
    problem.objective.variables().chain(problem.held_variables()).for_each(|v| is_kept[v] = true);
    problem.cones = cones;
    for _ in 0..LONGEST_CHAIN {
        clock.check()?;
        let mut uses = vec![[false; 2]; is_kept.len()];
        for cone in &problem.cones {
            cone.squared_variables().for_each(|v| uses[v][0] = true);
            cone.factors().for_each(|v| uses[v][1] = true);
        }
        let mut meanings = HashMap::new();
        let mut is_operand = vec![false; is_kept.len()];
        for v in (0..is_kept.len()).filter(|&v| !is_kept[v] && uses[v] != [false; 2]) {
            rows_of[v].retain(|&r| {
                problem.constraints[r].lower.is_finite() || problem.constraints[r].upper.is_finite()
            });
            let [r] = rows_of[v][..] else { continue };
            let Some(form) = meaning(problem, v, r, uses[v][1]).filter(|_| !is_operand[v]) else { continue };
            if form.entries.iter().any(|entry| meanings.contains_key(&entry.0)) {
                continue;
            }
            if let (0.0, [(other, _)]) = (problem.variables[v].lower, &form.entries[..]) {
                problem.variables[*other].lower = problem.variables[*other].lower.max(0.0);
            }
            form.entries.iter().for_each(|entry| is_operand[entry.0] = true);
            (problem.constraints[r].lower, problem.constraints[r].upper) = (f64::NEG_INFINITY, f64::INFINITY);
            definitions.push((v, Expression::linear(form.entries.clone(), form.offset)));
            meanings.insert(v, form);
        }
        let mut cones = std::mem::take(&mut problem.cones);
        cones.iter_mut().for_each(|cone| rewrite(cone, &meanings, problem));
        problem.cones = cones;
        meanings
            .into_keys()
            .for_each(|v| (problem.variables[v].lower, problem.variables[v].upper) = (0.0, 0.0));
    }
    problem.constraints.retain(|row| row.lower.is_finite() || row.upper.is_finite());
    Ok(Applied::new(definitions.len(), Definitions(definitions)))
}

/// What the row makes of the variable, if that can stand in for it and for its bound. A constant stays as a fixed variable.
fn meaning(problem: &mut Problem, variable: usize, row: usize, is_factor: bool) -> Option<Affine> {
    let row = Some(&problem.constraints[row])
        .filter(|row| row.lower == row.upper && row.expression.terms.is_empty())?;
    let own = row.expression.linear.iter().find(|entry| entry.0 == variable)?.1;
    let mut form = Affine { entries: Vec::new(), offset: (row.lower - row.expression.constant) / own };
    for &(v, a) in row.expression.linear.iter().filter(|entry| entry.0 != variable) {
        let other = &problem.variables[v];
        if other.lower == other.upper {
            form.offset -= a / own * other.lower
        } else {
            form.entries.push((v, -a / own))
        }
    }
    let lower = problem.variables[variable].lower;
    if form.entries.is_empty() && form.offset >= lower {
        (problem.variables[variable].lower, problem.variables[variable].upper) = (form.offset, form.offset);
        return None;
    }
    let is_multiple = matches!(form.entries[..], [(_, slope)] if slope > 0.0) && form.offset == 0.0;
    ((lower == 0.0 && is_multiple) || (lower.is_infinite() && !is_factor)).then_some(form)
}

fn rewrite(cone: &mut Cone, meanings: &HashMap<usize, Affine>, problem: &Problem) {
    let fixed =
        |v: usize| Some(&problem.variables[v]).filter(|v| v.lower == v.upper && !v.integer).map(|v| v.lower);
    let mut scale = 1.0;
    for factor in [&mut cone.left].into_iter().chain(&mut cone.right) {
        if let Some(&(other, slope)) = meanings.get(factor).and_then(|form| form.entries.first()) {
            (*factor, scale) = (other, scale * slope);
        }
    }
    // A factor that is a positive constant leaves a convex quadratic.
    if let Some(right) = cone.right {
        for (constant, other) in [(cone.left, right), (right, cone.left)] {
            if let Some(value) = fixed(constant).filter(|value| *value > 0.0 && cone.right.is_some()) {
                (cone.left, cone.right, scale) = (other, None, scale * value);
            }
        }
    }
    let expanded = |form: &Affine| {
        let mut whole = Affine { entries: Vec::new(), offset: form.offset };
        for &(v, a) in &form.entries {
            match (meanings.get(&v), fixed(v)) {
                (Some(meaning), _) => {
                    whole.entries.extend(meaning.entries.iter().map(|&(x, b)| (x, a * b)));
                    whole.offset += a * meaning.offset;
                }
                (_, Some(value)) => whole.offset += a * value,
                _ => whole.entries.push((v, a)),
            }
        }
        Affine { entries: merge_entries(whole.entries), offset: whole.offset }
    };
    let (mut squares, mut forms) = (Vec::new(), Vec::new());
    let own = cone.squares.iter().map(|&(v, c)| (Affine { entries: vec![(v, 1.0)], offset: 0.0 }, c));
    for (form, c) in
        own.map(|(form, c)| (expanded(&form), c)).chain(cone.forms.iter().map(|form| (expanded(form), 1.0)))
    {
        match form.entries[..] {
            [] => cone.constant += c * form.offset * form.offset,
            [(v, a)] if form.offset == 0.0 => squares.push((v, c * a * a / scale)),
            _ => forms.push(form.scaled((c / scale).sqrt())),
        }
    }
    (cone.squares, cone.forms, cone.constant) = (merge_entries(squares), forms.into(), cone.constant / scale);
}
