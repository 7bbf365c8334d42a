//! The validity of the cuts that only a host gets. `search/validity.rs` covers the others.

use rand::{Rng, SeedableRng};

use super::generator::{Generator, Workspace};
use super::switched::{Switched, SwitchedCone};
use crate::numerics::Affine;
use crate::problem::Cone;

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
        let entries = switched.iter().map(|own| (own.variable, random.random_range(-1.0..1.0))).collect();
        let mut rest = Cone::new(vec![], f64::from(case % 3), n, (case % 2 == 0).then_some(n));
        rest.forms = [Affine { entries, offset: 0.3 }].into();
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
            let square = |own: &Switched| own.weight * (solution[own.variable] / own.reach).powi(2);
            let own: f64 = cone.switched.iter().map(square).sum();
            solution[n] =
                (own + cone.rest.squared_norm(&solution)).powf(if case % 2 == 0 { 0.5 } else { 1.0 });
            assert!(work.offered.iter().all(|cut| cut.row.violation(&solution) < 1e-9), "case {case}");
        }
    }
    assert!(count > 300);
}
