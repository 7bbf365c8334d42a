//! Section 2 of Atamtürk and Narayanan: their two examples and their Table 1.

#[path = "../../../tests/support/mod.rs"]
mod support;

use polarcut::Function;
use polarcut_highs::polar_cut;
use rand::Rng;
use support::{Dice, KINDS, as_values, sets};

fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-7 * expected.abs().max(1.0), "{value} is not {expected}");
}

fn example_2() -> Function {
    Function::table([0.0, 1.0, 1.0, 1.9, 1.0, 1.9, 1.9, 2.85])
}

#[test]
fn in_example_1_the_polar_cut_is_weaker_than_the_envelope() {
    let function = Function::table([0.0, -1.0, -1.0, -1.0]);
    assert_eq!(polar_cut(&function, &[0.5, 0.7]).unwrap().coefficients, [-1.0, -1.0]);
    assert_near(polar_cut(&function, &[1.0, 1.0]).unwrap().value(&[1.0, 1.0]), -2.0);
    assert_near(function.lovasz(&[0.5, 0.7]).unwrap(), -0.7);
}

#[test]
fn in_table_1_a_polar_cut_is_tight_at_every_set() {
    for set in sets(3) {
        let (point, size) = (as_values(&set), set.iter().filter(|chosen| **chosen).count());
        assert_near(polar_cut(&example_2(), &point).unwrap().value(&point), [0.0, 1.0, 1.9, 2.85][size]);
    }
}

#[test]
fn in_example_2_greedy_is_invalid() {
    // The Lovász extension is linear on the points of one order, with the greedy vector as its slope.
    let extension = |point: [f64; 3]| example_2().lovasz(&point).unwrap();
    let greedy = [0, 1, 2].map(|i| {
        let mut point = [0.8, 0.5, 0.2];
        point[i] += 0.1;
        (extension(point) - extension([0.8, 0.5, 0.2])) / 0.1
    });
    greedy.iter().zip([1.0, 0.9, 0.95]).for_each(|(&found, expected)| assert_near(found, expected));
    assert!(greedy[0] + greedy[2] > example_2().value(&[true, false, true]).unwrap() + 0.04);
    assert!(polar_cut(&example_2(), &[0.8, 0.5, 0.2]).unwrap().value(&[1.0, 0.0, 1.0]) <= 1.9 + 1e-12);
}

#[test]
fn the_lp_is_valid_for_any_function_and_equals_greedy_on_submodular_ones() {
    for seed in 0..60 {
        let mut dice = Dice::new(seed, false);
        let n = seed as usize % 7;
        let point: Vec<f64> = (0..n).map(|_| dice.random.random()).collect();
        let (function, formula) = dice.function(seed as usize % KINDS, n);
        let cut = polar_cut(&function, &point).unwrap();
        assert!(sets(n).all(|set| cut.value(&as_values(&set)) <= formula(&set) + 1e-9 * formula(&set).abs().max(1.0)), "seed {seed}");
    }
    let function = Function::sqrt((1..=14).map(f64::from).collect::<Vec<_>>());
    let point: Vec<f64> = (0..14).map(|i| f64::from(i * 5 % 14) / 14.0).collect();
    assert_near(polar_cut(&function, &point).unwrap().value(&point), function.lovasz(&point).unwrap());
    assert!(polar_cut(&Function::sqrt([1.0; 21]), &[0.5; 21]).is_err());
}
