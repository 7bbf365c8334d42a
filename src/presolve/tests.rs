//! Each step alone, at every binary point: it keeps feasibility and value, and so does its way back.

use rand::Rng;

use super::stack::{Presolved, STEPS};
use crate::function::{Expression, Function};
use crate::numerics::Clock;
use crate::problem::{Cone, Constraint, Problem, Tally, Variable};
use crate::support::{Dice, as_values, binaries, sets};

const N: usize = 5;
const OPEN: f64 = f64::INFINITY;

fn whole(dice: &mut Dice, low: i32, high: i32) -> Vec<f64> {
    (0..N).map(|_| dice.random.random_range(low..=high).into()).collect()
}

fn linear(weights: Vec<f64>, offset: f64) -> Expression {
    Expression::linear(weights.into_iter().enumerate(), offset)
}

/// A variable that an equation ties to the expression.
fn tied(problem: &mut Problem, expression: Expression, lower: f64) -> usize {
    let own = problem.add_variable(Variable::continuous("tied", lower, OPEN));
    problem.constraints.push(Constraint::new(
        "tie",
        0.0,
        expression + Expression::linear([(own, -1.0)], 0.0),
        0.0,
    ));
    own
}

/// `state` adds to random costs and a random row, and returns what completes a set with its best continuous values.
fn assert_sound<C: Fn(&[f64]) -> Vec<f64>>(name: &str, state: impl Fn(&mut Dice, &mut Problem) -> C) {
    let (step, mut tally) = (STEPS.into_iter().find(|step| step.0 == name).unwrap(), Tally::default());
    for seed in 0..200 {
        let (mut dice, mut problem) = (Dice::new(seed, false), binaries(N));
        problem.objective = linear(whole(&mut dice, -9, 3), 2.0);
        let row = 3.0 * linear(whole(&mut dice, -2, 4), 0.0);
        problem.constraints.push(Constraint::new("row", -4.0, row, dice.random.random_range(0.0..20.0)));
        let complete = state(&mut dice, &mut problem);
        let presolved = Presolved::by_steps(&problem, &[step], &Clock::default(), &mut tally).unwrap();
        let worth = |problem: &Problem, values: &[f64]| {
            problem.violation(values).unwrap().is_none().then(|| problem.objective_value(values).unwrap())
        };
        let is_near = |a: Option<f64>, b: Option<f64>| a.zip(b).map_or(a == b, |(a, b)| (a - b).abs() < 1e-9);
        for values in sets(N).map(|set| [as_values(&set), complete(&as_values(&set))].concat()) {
            let (before, projected) = (worth(&problem, &values), presolved.project(&values));
            let after = projected.as_ref().and_then(|values| worth(&presolved.problem, values));
            assert!(
                is_near(before, after),
                "{name}, seed {seed}: {values:?} was worth {before:?}, and now {after:?}"
            );
            if let Some(projected) = projected.filter(|_| after.is_some()) {
                assert!(
                    is_near(before, worth(&problem, &presolved.restore(&projected).unwrap())),
                    "{name}, seed {seed}"
                );
                // Lowering a continuous variable must not have become possible.
                let mut lowered = projected.clone();
                let movable = presolved
                    .problem
                    .objective
                    .linear
                    .iter()
                    .filter(|entry| !presolved.problem.variables[entry.0].integer);
                movable.for_each(|entry| lowered[entry.0] -= 0.01);
                assert!(
                    lowered == projected || worth(&presolved.problem, &lowered).is_none(),
                    "{name}, seed {seed}"
                );
            }
        }
    }
    assert!(tally.0[name] > 50, "{name} hardly fired");
}

fn dot(weights: &[f64], x: &[f64]) -> f64 {
    weights.iter().zip(x).map(|(w, x)| w * x).sum()
}

fn costly(problem: &mut Problem, lower: f64) -> usize {
    let own = problem.add_variable(Variable::continuous("z", lower, OPEN));
    problem.objective.linear.push((own, 0.5));
    own
}

#[test]
fn rotating_a_cone() {
    assert_sound("rotated cone", |dice, problem| {
        let (weights, t) = (whole(dice, -3, 3), costly(problem, -OPEN));
        let [u, v] = [(1.0, 0.0), (-1.0, -OPEN)]
            .map(|(a, lower)| tied(problem, Expression::linear([(t, a)], 1.0), lower));
        let d = tied(problem, linear(weights.clone(), -2.0), -OPEN);
        problem.cones.push(Cone::new(vec![(d, 4.0), (v, 1.0)], 0.0, u, Some(u)));
        move |x| {
            let d = dot(&weights, x) - 2.0;
            vec![d * d, 1.0 + d * d, 1.0 - d * d, d]
        }
    });
}

#[test]
fn turning_a_cone_over_binaries_into_a_root() {
    assert_sound("cone over binaries", |dice, problem| {
        let (weights, z, is_rotated) = (whole(dice, 1, 9), costly(problem, 0.0), dice.random.random());
        let w = tied(problem, linear(vec![1.0; N], 1.0), 0.0);
        problem.cones.push(Cone::new(
            weights.iter().copied().enumerate().collect(),
            3.0,
            z,
            Some(if is_rotated { w } else { z }),
        ));
        move |x| {
            let (squares, w) = (3.0 + dot(&weights, x), 1.0 + dot(&[1.0; N], x));
            vec![if is_rotated { squares / w } else { squares.sqrt() }, w]
        }
    });
}

#[test]
fn substituting_a_defined_variable() {
    assert_sound("substitution", |dice, problem| {
        let (weights, z) = (whole(dice, 0, 9), costly(problem, 0.0));
        problem.variables[z].upper = 4.0;
        let root = Function::sqrt(weights.clone()).on(&Vec::from_iter(0..N)).unwrap();
        problem.constraints.push(Constraint::new(
            "risk",
            -OPEN,
            root + Expression::linear([(z, -1.0)], 0.0),
            0.0,
        ));
        move |x| vec![dot(&weights, x).sqrt()]
    });
}

#[test]
fn widening_a_row_of_rounded_decimals() {
    assert_sound("rounded decimals", |dice, problem| {
        problem.constraints.push(Constraint::new(
            "thirds",
            1.0,
            0.3333333333 * linear(whole(dice, 0, 2), 0.0),
            1.0,
        ));
        |_| Vec::new()
    });
}

#[test]
fn scaling_an_amount() {
    assert_sound("scaled variable", |dice, problem| {
        let (weights, unit) =
            (whole(dice, 1, 9), [2_f64.powi(-20), 2_f64.powi(30)][dice.random.random_range(0..2)]);
        let amount = tied(problem, unit * linear(weights.clone(), 0.0), 0.0);
        problem.objective.linear.push((amount, 0.5 / unit));
        move |x| vec![unit * dot(&weights, x)]
    });
}

#[test]
fn removing_fixed_variables() {
    assert_sound("fixed variable", |dice, problem| {
        let (x, value) = (dice.random.random_range(0..N), f64::from(dice.random.random::<bool>()));
        (problem.variables[x].lower, problem.variables[x].upper) = (value, value);
        problem.objective = problem.objective.clone() + dice.sum_of(&[1, 5, 6, 7, 8], N).expression;
        |_| Vec::new()
    });
}

#[test]
fn rounding_the_sides_of_whole_rows() {
    assert_sound("rounded side", |_, _| |_| Vec::new());
}
