//! Each step alone, at every binary point: it keeps feasibility and value, and so does its way back.

use std::array::from_fn;

use rand::Rng;

use super::stack::{Presolved, steps};
use super::step::Step;
use crate::function::{Expression, Function};
use crate::numerics::{Affine, Clock, span};
use crate::problem::{Cone, Constraint, Parameters, Problem, Tally, Variable};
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
    let difference = expression + Expression::linear([(own, -1.0)], 0.0);
    problem.constraints.push(Constraint::new("tie", 0.0, difference, 0.0));
    own
}

fn step(name: &str) -> (&'static str, Step, bool) {
    steps(&Parameters::default()).into_iter().find(|step| step.0 == name).unwrap()
}

/// `state` adds to random costs and a random row, and returns what completes a set with its best continuous values.
fn assert_sound<C: Fn(&[f64]) -> Vec<f64>>(name: &str, state: impl Fn(&mut Dice, &mut Problem) -> C) {
    let (step, mut tally) = (step(name), Tally::default());
    for seed in 0..200 {
        let (mut dice, mut problem) = (Dice::new(seed, false), binaries(N));
        problem.objective = linear(whole(&mut dice, -9, 3), 2.0);
        let row = 3.0 * linear(whole(&mut dice, -2, 4), 0.0);
        problem.constraints.push(Constraint::new("row", -4.0, row, dice.random.random_range(0.0..20.0)));
        let complete = state(&mut dice, &mut problem);
        let presolved = Presolved::by_steps(&problem, &[step], &Clock::default()).unwrap();
        tally.absorb(&presolved.counts);
        let worth = |problem: &Problem, values: &[f64]| {
            problem.violation(values).unwrap().is_none().then(|| problem.objective_value(values).unwrap())
        };
        let is_near = |a: Option<f64>, b: Option<f64>| a.zip(b).map_or(a == b, |(a, b)| (a - b).abs() < 1e-9);
        for values in sets(N).map(|set| [as_values(&set), complete(&as_values(&set))].concat()) {
            let (before, projected) = (worth(&problem, &values), presolved.project(&values));
            let after = projected.as_ref().and_then(|values| worth(&presolved.problem, values));
            let place = format!("{name}, seed {seed}, at {values:?}");
            assert!(is_near(before, after), "{place}: {before:?} became {after:?}");
            let Some(projected) = projected.filter(|_| after.is_some()) else { continue };
            assert!(is_near(before, worth(&problem, &presolved.restore(&projected).unwrap())), "{place}");
            // Lowering a continuous variable must not have become possible. The judge sees no forms of a cone.
            let holds =
                |point: &[f64]| presolved.meets_cones(point) && worth(&presolved.problem, point).is_some();
            let (mut lowered, Problem { objective, variables, .. }) = (projected.clone(), &presolved.problem);
            let continuous = objective.linear.iter().filter(|own| !variables[own.0].integer);
            continuous.for_each(|own| lowered[own.0] -= 0.01);
            assert!(holds(&projected) && (lowered == projected || !holds(&lowered)), "{place}");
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
fn gathering_customers() {
    assert_sound("customer", |dice, problem| {
        let (supplies, costs) = ([0; 3].map(|_| whole(dice, 0, 2)), whole(dice, -5, 3));
        let add = |problem: &mut Problem, cost: f64, most: f64, supply: Vec<f64>| {
            let own = problem.add_variable(Variable::continuous("y", 0.0, most));
            problem.objective.linear.push((own, cost));
            let slack = linear(supply, 0.0) + Expression::linear([(own, -1.0)], 0.0);
            problem.constraints.push(Constraint::new("supply", 0.0, slack, OPEN));
            (own, 1.0)
        };
        supplies.iter().for_each(|own| _ = add(problem, -2.0, 1.5, own.clone()));
        let unit = |site: usize| Vec::from_iter((0..N).map(|own| f64::from(own == site)));
        let shares = Vec::from_iter((0..N).map(|site| add(problem, costs[site], OPEN, unit(site))));
        problem.constraints.push(Constraint::new("once", -OPEN, Expression::linear(shares, 0.0), 1.0));
        move |x| {
            let open = (0..N).filter(|&site| x[site] * costs[site] < 0.0);
            let shares = unit(open.min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(N));
            supplies.iter().map(|own| dot(own, x).min(1.5)).chain(shares).collect()
        }
    });
}

#[test]
fn dropping_rows_that_repeat_bounds() {
    assert_sound("bound row", |dice, problem| {
        let z = costly(problem, 1.0);
        for v in [0, 1, z] {
            let [a, constant, side] = [0; 3].map(|_| f64::from(dice.random.random_range(-2..=2)));
            let (lower, upper) = if dice.random.random() { (side, OPEN) } else { (-OPEN, side) };
            let row = Expression::linear([(v, a)], constant);
            problem.constraints.push(Constraint::new("single", lower, row, upper));
        }
        |_| vec![1.0]
    });
}

#[test]
fn fixing_an_idle_variable() {
    assert_sound("idle variable", |_, problem| {
        problem.add_variable(Variable::continuous("idle", 2.0, 9.0));
        costly(problem, 1.0);
        |_| vec![5.0, 1.0]
    });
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
        let excess = root + Expression::linear([(z, -1.0)], 0.0);
        problem.constraints.push(Constraint::new("risk", -OPEN, excess, 0.0));
        move |x| vec![dot(&weights, x).sqrt()]
    });
}

#[test]
fn widening_a_row_of_rounded_decimals() {
    assert_sound("rounded decimals", |dice, problem| {
        let thirds = 0.3333333333 * linear(whole(dice, 0, 2), 0.0);
        problem.constraints.push(Constraint::new("thirds", 1.0, thirds, 1.0));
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

#[test]
fn widening_a_row_that_repeats_a_variable() {
    assert_sound("repeated decimals", |dice, problem| {
        let mut thirds = 0.3333333333 * linear(whole(dice, 0, 2), 0.0);
        thirds.linear.extend([(0, 1.6666666667), (0, -1.3333333333)]);
        problem.constraints.push(Constraint::new("thirds", 1.0, thirds, 1.0));
        |_| Vec::new()
    });
}

#[test]
fn turning_a_risk_into_a_cone() {
    assert_sound("risk", |dice, problem| {
        let (a, b) = (whole(dice, -3, 3), whole(dice, 1, 9));
        let covariance: [[f64; N]; N] = from_fn(|i| from_fn(|j| a[i] * a[j] + f64::from(i == j) * b[i]));
        problem.objective.absorb(Function::risk(&covariance).on(&Vec::from_iter(0..N)).unwrap(), 2.0);
        |_| Vec::new()
    });
}

#[test]
fn extending_the_domain_of_a_logarithm() {
    assert_sound("extended domain", |dice, problem| {
        let log = Function::log(whole(dice, 3, 5), -5.0).on_any_domain(&Vec::from_iter(0..N)).unwrap();
        problem.objective.absorb(log, 3.0);
        problem.constraints.push(Constraint::new("two", 2.0, linear(vec![1.0; N], 0.0), OPEN));
        |_| Vec::new()
    });
}

#[test]
fn finding_a_ratio_in_its_shares() {
    assert_sound("shares", |dice, problem| {
        let (weights, y) = (whole(dice, 1, 9), problem.add_variable(Variable::continuous("y", 0.0, 1.0)));
        let mut total = Expression::linear([(y, 1.0)], 0.0);
        for (x, price) in whole(dice, 1, 30).into_iter().enumerate() {
            let u = problem.add_variable(Variable::continuous("u", 0.0, OPEN));
            // McCormick's rows for u = x·y.
            for [on_u, on_y, on_x, lower] in
                [[-1.0, 1.0, 0.0, 0.0], [-1.0, 0.0, 1.0, 0.0], [1.0, -1.0, -1.0, -1.0]]
            {
                let entries = [(u, on_u), (y, on_y), (x, on_x)].into_iter().filter(|entry| entry.1 != 0.0);
                problem.constraints.push(Constraint::new("", lower, Expression::linear(entries, 0.0), OPEN));
            }
            total.linear.push((u, weights[x]));
            problem.objective.linear.push((u, -price));
        }
        problem.constraints.push(Constraint::new("shares", 1.0, total, 1.0));
        move |x| [1.0].iter().chain(x).map(|on| on / (1.0 + dot(&weights, x))).collect()
    });
}

/// A cone z ≥ d² + e², with d and e tied to sums of binaries. Returns what completes a set.
fn tied_squares(dice: &mut Dice, problem: &mut Problem) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
    let (weights, z) = ([whole(dice, -3, 3), whole(dice, 1, 4)], costly(problem, 0.0));
    let sums = weights.clone().map(|own| (tied(problem, linear(own, -2.0), -OPEN), 1.0));
    problem.cones.push(Cone::new(sums.into(), 0.0, z, None));
    move |x| {
        let [d, e] = weights.each_ref().map(|own| dot(own, x) - 2.0);
        vec![d * d + e * e, d, e]
    }
}

#[test]
fn absorbing_the_forms_of_a_cone() {
    assert_sound("absorbed form", tied_squares);
}

#[test]
fn moving_a_quadratic_from_its_epigraph_into_the_objective() {
    assert_sound("quadratic objective", |dice, problem| {
        let (squares, costs, z) = (whole(dice, 1, 9), whole(dice, -5, 5), costly(problem, -OPEN));
        let level = problem.add_variable(Variable::continuous("level", 0.0, OPEN));
        problem.cones.push(Cone::new(squares.iter().copied().enumerate().collect(), 0.0, level, None));
        let excess = linear(costs.clone(), 0.0) + Expression::linear([(level, 1.0), (z, -1.0)], 0.0);
        problem.constraints.push(Constraint::new("epigraph", -OPEN, excess, 0.0));
        move |x| vec![dot(&squares, x) + dot(&costs, x), dot(&squares, x)]
    });
}

/// A cone z² ≥ Σ (aₖ·x)² + Σ bᵢxᵢ² with this many forms. Returns what completes a set.
fn norm_of_forms(
    count: usize,
    dice: &mut Dice,
    problem: &mut Problem,
) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
    let form = |_| Affine { entries: whole(dice, -3, 3).into_iter().enumerate().collect(), offset: 0.0 };
    let (forms, z) = ((0..count).map(form).collect(), costly(problem, 0.0));
    let cone =
        Cone { forms, ..Cone::new(whole(dice, 1, 9).into_iter().enumerate().collect(), 0.0, z, Some(z)) };
    problem.cones.push(cone.clone());
    move |x| vec![cone.squared_norm(x).sqrt()]
}

#[test]
fn taking_a_diagonal_out_of_a_covariance() {
    assert_sound("diagonal", |dice, problem| norm_of_forms(N, dice, problem));
}

#[test]
fn a_factor_model_that_is_multiplied_out_gets_its_factors_back() {
    for (seed, factors) in (0..30).map(|seed| (seed, 1 + seed as usize % 4)) {
        let (mut dice, mut problem) = (Dice::new(seed, false), binaries(40));
        let mut row = || Vec::from_iter((0..40).map(|i| (i, dice.random.random_range(0.3..2.0))));
        let (specific, z) = (row(), costly(&mut problem, 0.0));
        let rows = (0..factors).map(|_| row()).chain(specific.into_iter().map(|entry| vec![entry]));
        let forms = rows.map(|entries| Affine { entries, offset: 0.0 }).collect();
        problem.cones.push(Cone { forms, ..Cone::new(vec![], 0.0, z, Some(z)) });
        let split = Presolved::by_steps(&problem, &[step("diagonal")], &Clock::default()).unwrap().problem;
        assert_eq!(split.cones[0].forms.len(), factors, "seed {seed}");
        let point = Vec::from_iter((0..41).map(|_| dice.random.random_range(-1.0..1.0)));
        let [before, after] = [&problem, &split].map(|own| own.cones[0].squared_norm(&point));
        assert!((1.0 - 1e-9) * before <= after && after <= before, "seed {seed}: {after} for {before}");
    }
}

#[test]
fn gathering_a_variance() {
    assert_sound("variance", |dice, problem| norm_of_forms(1, dice, problem));
}

/// This step removes solutions, and keeps the mirror image of each.
#[test]
fn halving_a_cut_by_its_symmetry() {
    for seed in 0..50 {
        let (mut dice, mut problem) = (Dice::new(seed, false), binaries(N));
        for (i, j, weight) in
            (1..N).flat_map(|j| (0..j).map(move |i| (i, j))).map(|(i, j)| (i, j, whole(&mut dice, -9, 9)[0]))
        {
            let edge = Function::linear([1.0, 1.0], 0.0) + Function::quadratic(2, [(0, 1, -2.0)]);
            problem.objective.absorb(edge.on(&[i, j]).unwrap(), weight);
        }
        problem.objective.linear.push((0, f64::from(seed % 2 == 1)));
        let halved =
            Presolved::by_steps(&problem, &[step("complement symmetry")], &Clock::default()).unwrap().problem;
        let kept = Vec::from_iter(sets(N).filter(|set| halved.violation(&as_values(set)).unwrap().is_none()));
        let value = |set: &Vec<bool>| problem.objective_value(&as_values(set)).unwrap();
        let [least_kept, least] = [&kept, &Vec::from_iter(sets(N))].map(|own| span(own.iter().map(value)).0);
        assert_eq!((kept.len(), least_kept), (16 << (seed % 2), least), "seed {seed}");
    }
}
