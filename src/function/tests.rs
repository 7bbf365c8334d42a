//! What the tests of whole solves cannot reach.

use rand::Rng;

use super::curve::Shape;
use super::customer::Customer;
use super::kind::Tracker;
use super::market::{Market, Service};
use crate::numerics::tolerance::DECIMALS;
use crate::support::Dice;

#[test]
fn the_tracker_agrees_with_the_values_at_any_depth_of_the_index() {
    let is_close = |a: f64, b: f64| (a - b).abs() < DECIMALS;
    for seed in 0..200 {
        let (mut dice, n) = (Dice::new(seed, false), 9);
        let customers = Vec::from_iter((0..6).map(|number| {
            let entries =
                Vec::from_iter((0..n).map(|item| (item, f64::from(dice.random.random_range(0..6)))));
            match number % 3 {
                0 => Customer::of_sum(entries, Shape::Saturation, 0.3, 2.0),
                1 => Customer::of_sum(entries, Shape::Log, 1.0, 2.0),
                _ => Customer::best(entries, 1.0, 3.0),
            }
        }));
        let mut market = Market::new(n, customers);
        market.depth = seed as usize % 10;
        let mut set = Vec::from_iter((0..n).map(|_| dice.random.random_bool(0.3)));
        let mut service = Service::new(&market, &set);
        for item in (0..30).map(|_| dice.random.random_range(0..n)) {
            let before = market.value(&set);
            set[item] ^= true;
            let change = service.change(item, set[item]).unwrap();
            assert!(is_close(market.value(&set) - before, change), "seed {seed}");
            service.flip(item, set[item]).unwrap();
        }
    }
}
