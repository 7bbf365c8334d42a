//! Each bound against enumeration, at random nodes and limits, where no heuristic can hide a wrong one.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::convex::ConvexBound;
use super::kernels::node_kernels;
use super::node::QuadraticBound;
use super::program::{Item, QuadraticProgram};
use super::semidefinite::SemidefiniteBound;
use super::tabu::Tabu;
use crate::function::{Expression, Function};
use crate::numerics::{Clock, Finding, Row, Subcube};
use crate::problem::{Constraint, Problem};
use crate::support::{as_values, binaries, sets};

const N: usize = 9;

/// Whole weights make ties, and the scales try single precision.
fn random_problem(random: &mut ChaCha8Rng, n: usize) -> Problem {
    let (mut problem, x) = (binaries(n), Vec::from_iter(0..n));
    let scale = [1.0, 1e-7, 1e7, 1.0][random.random_range(0..4)];
    let (spread, density) = (if random.random_bool(0.3) { 5.0 } else { 0.0 }, random.random_range(0.3..1.5));
    let mut weight = || {
        let size = scale
            * 10_f64.powf(spread * random.random::<f64>())
            * f64::from(random.random::<f64>() < density);
        size * f64::from(random.random_range(-9..=9))
    };
    let entries =
        Vec::from_iter((0..n).flat_map(|j| (0..j).map(move |i| (i, j))).map(|(i, j)| (i, j, weight())));
    let costs = Expression::linear((0..n).map(|i| (i, weight())), 3.0 * scale);
    problem.objective = Function::quadratic(n, entries).on(&x).unwrap() + costs;
    problem
}

fn add_rows(problem: &mut Problem, random: &mut ChaCha8Rng) {
    let anchor = Vec::from_iter((0..N).map(|_| random.random_bool(0.5)));
    for _ in 0..random.random_range(0..4) {
        let (low, high) = [(0, 1), (0, 9), (-3, 3)][random.random_range(0..3)];
        let entries = Vec::from_iter((0..N).map(|i| (i, f64::from(random.random_range(low..=high)))));
        let level: f64 = entries.iter().filter(|entry| anchor[entry.0]).map(|entry| entry.1).sum();
        let (below, above) =
            [(0.0, 0.0), (f64::INFINITY, 0.0), (1.0, f64::INFINITY), (1.0, 2.0)][random.random_range(0..4)];
        let sum = Expression::linear(entries, 0.0);
        problem.constraints.push(Constraint::new("row", level - below, sum, level + above));
    }
}

/// Follows random branches down from the root. Returns how many nodes the bound closed.
fn dive<B: QuadraticBound>(mut bound: B, solutions: &[(f64, Vec<bool>)], random: &mut ChaCha8Rng) -> usize {
    let mut values = Vec::from_iter(solutions.iter().map(|own| own.0));
    values.sort_by(f64::total_cmp);
    let limit = values.get(random.random_range(0..6_usize).pow(2)).copied().unwrap_or(f64::INFINITY);
    let mut node = Subcube { fixings: vec![None; N], bound: f64::NEG_INFINITY, start: B::Start::default() };
    let holds = |fixings: &[Option<bool>], set: &[bool]| {
        fixings.iter().zip(set).all(|(fixing, on)| *fixing != Some(!on))
    };
    for _ in 0..3 * N {
        let wanted =
            Vec::from_iter(solutions.iter().filter(|own| own.0 < limit && holds(&node.fixings, &own.1)));
        let finding = bound.bound(&mut node, limit);
        for (value, set) in wanted {
            assert!(finding.is_some() && node.bound <= *value, "the bound {} is above {value}", node.bound);
            assert!(holds(&node.fixings, set), "a solution of {value} is lost under the limit {limit}");
        }
        match finding {
            None => return usize::from(node.fixings.contains(&None)),
            Some(Finding::Split(item, _)) => node.fixings[item] = Some(random.random()),
            Some(Finding::Unfinished) => {}
            Some(Finding::Leaf) => break,
        }
    }
    0
}

fn enumerated(problem: &Problem) -> Vec<(f64, Vec<bool>)> {
    let solution = |set: Vec<bool>| {
        let values = as_values(&set);
        let is_feasible = problem.violation(&values).unwrap().is_none();
        is_feasible.then(|| (problem.objective_value(&values).unwrap(), set))
    };
    sets(N).filter_map(solution).collect()
}

#[test]
fn no_bound_or_fixing_loses_a_binary_solution() {
    let (mut closed, clock) = ([0; 2], Clock::default());
    for seed in 0..400 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut problem = random_problem(random, N);
        add_rows(&mut problem, random);
        let (program, solutions) = (Arc::new(QuadraticProgram::of(&problem).unwrap()), enumerated(&problem));
        for _ in 0..3 {
            closed[0] += ConvexBound::new(program.clone(), &clock)
                .unwrap()
                .map_or(0, |own| dive(own, &solutions, random));
            closed[1] +=
                dive(SemidefiniteBound::new(program.clone(), &clock).unwrap().unwrap(), &solutions, random);
        }
    }
    assert!(closed.iter().all(|count| *count > 300), "{closed:?}");
}

/// The least value with these items on, by exact steps in one amount at a time.
fn descended(program: &QuadraticProgram, set: &[bool]) -> f64 {
    let value = |x: &[f64]| {
        let parts = program.items.iter().zip(x).zip(&program.costs);
        let own = parts.map(|((item, x), cost)| (item.square * x + cost) * x);
        own.chain(program.products.iter().map(|&(i, j, q)| q * x[i] * x[j])).sum::<f64>()
    };
    let (mut x, on) = (vec![0.0; N], Vec::from_iter((0..N).filter(|&i| set[i])));
    for &i in on.iter().cycle().take(12 * on.len()) {
        let [low, middle, high] = [-1.0, 0.0, 1.0].map(|at| {
            x[i] = at;
            value(&x)
        });
        x[i] = ((low - high) / (2.0 * (low + high - 2.0 * middle)))
            .clamp(program.items[i].range.0, program.items[i].range.1);
    }
    value(&x) + on.iter().map(|&i| program.items[i].charge).sum::<f64>()
}

#[test]
fn no_bound_or_fixing_loses_a_solution_with_on_off_amounts() {
    let mut closed = 0;
    for seed in 0..60 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let loadings: [[f64; 2]; N] =
            std::array::from_fn(|_| [(); 2].map(|()| random.random_range(-1.0..1.0)));
        let product = |(i, j): (usize, usize)| {
            let covariance = loadings[i][0] * loadings[j][0] + loadings[i][1] * loadings[j][1];
            (i, j, covariance * if i == j { 1.0 } else { 2.0 })
        };
        let item = |i: usize| Item {
            binary: Some(i),
            range: [(0.0, 1.0), (0.3, 2.0), (-1.0, 1.0)][i % 3],
            square: random.random_range(0.0..1.0),
            charge: random.random_range(0.0..1.0),
        };
        let (items, most) = ((0..N).map(item).collect(), random.random_range(2..=N));
        let program = QuadraticProgram {
            items,
            constant: 0.0,
            product_rows: Vec::new(),
            costs: (0..N).map(|_| random.random_range(-4.0..1.0)).collect(),
            products: (0..N).flat_map(|j| (0..=j).map(move |i| (i, j))).map(product).collect(),
            rows: vec![Row::new(
                f64::NEG_INFINITY,
                (N..2 * N).map(|slot| (slot, 1.0)).collect(),
                most as f64,
            )],
        };
        let supports = sets(N).filter(|set| set.iter().filter(|on| **on).count() <= most);
        let solutions = Vec::from_iter(supports.map(|set| (descended(&program, &set), set)));
        let bound = ConvexBound::new(Arc::new(program), &Clock::default()).unwrap().unwrap();
        closed += (0..10).map(|_| dive(bound.clone(), &solutions, random)).sum::<usize>();
    }
    assert!(closed > 100, "{closed}");
}

#[test]
fn tabu_search_finds_nearly_every_small_optimum() {
    let is_found = |seed: &u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(*seed);
        let mut problem = random_problem(random, N);
        add_rows(&mut problem, random);
        for _ in 0..seed % 3 {
            let (sum, anchor) = (random_problem(random, N).objective, enumerated(&problem).swap_remove(0).1);
            let level = sum.value(&as_values(&anchor)).unwrap();
            let upper = level + level.abs() / 10.0;
            problem.constraints.push(Constraint::new("products", f64::NEG_INFINITY, sum, upper));
        }
        let (mut tabu, mut set) = (Tabu::new(Arc::new(QuadraticProgram::of(&problem).unwrap())), [false; N]);
        let solutions = enumerated(&problem);
        let best = solutions.iter().map(|own| own.0).fold(f64::INFINITY, f64::min);
        (0..5).any(|_| {
            tabu.shake(&mut set, 4);
            tabu.improve(&mut set, 200).is_some()
                && solutions.iter().any(|own| own.1 == set && own.0 <= best + best.abs() / 1e9)
        })
    };
    let count = (0..100).filter(is_found).count();
    assert!(count >= 90, "{count}");
}

#[test]
fn a_node_allocates_nothing_once_its_buffers_have_grown() {
    let problem = random_problem(&mut ChaCha8Rng::seed_from_u64(3), 40);
    for (name, mut kernel) in node_kernels(&problem, 0.0).unwrap() {
        assert!((0..3).all(|_| kernel().is_finite()), "{name}");
        assert_eq!(allocation_counter::measure(|| _ = kernel()).count_total, 0, "{name}");
    }
}
