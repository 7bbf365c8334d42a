//! The validity of the cuts that only a host gets, or that rest on equations. `search/validity.rs` covers the others.

use rand::{Rng, SeedableRng};

use super::generator::{Generator, Workspace};
use super::rlt::EquationProducts;
use super::switched::{Switched, SwitchedCone};
use crate::numerics::{Affine, Row};
use crate::problem::Cone;
use crate::support::{as_values, sets};

#[test]
fn no_cut_removes_a_point_of_the_cone() {
    let (mut random, n, mut count) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 5, 0);
    for case in 0..400 {
        let own = |i: usize| Switched {
            variable: if i == 0 { 0 } else { n + i },
            binary: i,
            reach: if i == 0 { 1.0 } else { 3.0 },
            weight: random.random_range(0.01..9.0),
        };
        let switched = Vec::from_iter((0..n).map(own));
        let form = Affine {
            entries: switched.iter().map(|own| (own.variable, random.random_range(-1.0..1.0))).collect(),
            offset: 0.3,
        };
        let rest = Cone {
            forms: [form].into(),
            ..Cone::new(vec![], f64::from(case % 3), n, (case % 2 == 0).then_some(n))
        };
        let (cone, mut work) = (SwitchedCone { switched, rest }, Workspace::default());
        let mut point = |is_whole: bool| {
            let mut point = vec![0.0; 2 * n];
            for own in &cone.switched {
                let x = if is_whole { f64::from(random.random_bool(0.6)) } else { random.random() };
                (point[own.variable], point[own.binary]) =
                    (x * own.reach * random.random_range(0.0..2.0_f64).min(1.0), x);
            }
            point
        };
        cone.separate(&point(false), &mut work).unwrap();
        count += work.offered.len();
        for mut solution in (0..100).map(|_| point(true)) {
            let own: f64 = cone
                .switched
                .iter()
                .map(|own| own.weight * (solution[own.variable] / own.reach).powi(2))
                .sum();
            solution[n] =
                (own + cone.rest.squared_norm(&solution)).powf(if case % 2 == 0 { 0.5 } else { 1.0 });
            assert!(work.offered.iter().all(|cut| cut.row.violation(&solution) < 1e-9), "case {case}");
        }
    }
    assert!(count > 300);
}

#[test]
fn an_equation_times_a_variable_keeps_every_solution() {
    let (mut random, n, mut count) = (rand_chacha::ChaCha8Rng::seed_from_u64(2), 7, 0);
    for case in 0..300 {
        let pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j))).filter(|_| random.random_bool(0.6));
        let products = Vec::from_iter(pairs.zip(n..).map(|((i, j), column)| (i, j, column)));
        let mut equation = || {
            let entries = Vec::from_iter(
                (0..n)
                    .map(|i| (i, f64::from(random.random_range(0..=1 + case % 3))))
                    .filter(|entry| entry.1 > 0.0),
            );
            let side = f64::from(random.random_range(1..=3));
            Row::new(side, entries, side)
        };
        let (equations, columns) = (vec![equation(), equation()], n + products.len());
        let point =
            Vec::from_iter((0..columns).map(|j| random.random::<f64>() * if j < n { 1.0 } else { 0.1 }));
        let mut work = Workspace::default();
        EquationProducts::new(equations.clone(), &products, columns).separate(&point, &mut work).unwrap();
        for mut solution in
            sets(n).map(|set| as_values(&set)).filter(|x| equations.iter().all(|row| row.violation(x) <= 0.0))
        {
            products.iter().for_each(|&(i, j, _)| solution.push(solution[i] * solution[j]));
            assert!(work.offered.iter().all(|cut| cut.row.violation(&solution) <= 0.0), "case {case}");
            count += work.offered.len();
        }
    }
    assert!(count > 1000, "{count}");
}
