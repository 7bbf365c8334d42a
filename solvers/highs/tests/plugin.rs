//! `Plugin` over a user's own model, under both drivers: what goes wrong for people who write callbacks.

#[path = "../../../tests/support/mod.rs"]
mod support;

use std::sync::Arc;

use polarcut::{Curvature, Driver, Error, Function, Status};
use polarcut_highs::Plugin;
use polarcut_highs::highs::{Col, RowProblem, Sense};
use support::{Dice, FormulaOracle, KINDS, sets};

const DRIVERS: [Driver; 2] = [Driver::Tree, Driver::Mip];

fn plugin(driver: Driver, costs: &[f64]) -> (Plugin, Vec<Col>) {
    let mut problem = RowProblem::new();
    let x = costs.iter().map(|&cost| problem.add_integer_column(cost, 0..=1)).collect();
    let mut plugin = Plugin::new(problem.optimise(Sense::Minimise));
    (plugin.options.driver, plugin.options.gap) = (driver, 1e-7);
    (plugin, x)
}

fn dot(weights: &[f64], set: &[bool]) -> f64 {
    weights.iter().zip(set).map(|(weight, &chosen)| weight * f64::from(chosen)).sum()
}

fn assert_optimum(plugin: &mut Plugin, values: impl Iterator<Item = f64>) {
    let (solved, best) = (plugin.optimize().unwrap(), values.fold(f64::INFINITY, f64::min));
    assert_eq!(solved.status, Status::Optimal);
    assert!(
        (solved.objective.unwrap() - best).abs() <= 1e-6 * best.abs().max(1.0),
        "{solved:?} is not {best}"
    );
}

/// The columns have no cost and no row, z has no bounds, and hard weights run from 1e-9 to 1e9.
#[test]
fn every_kind_matches_enumeration_on_either_side() {
    for (seed, driver) in (0..120).flat_map(|seed| DRIVERS.map(|driver| (seed, driver))) {
        let (function, formula) = Dice::new(seed, seed % 3 == 0).function(seed as usize % KINDS, 6);
        let (mut plugin, x) = plugin(driver, &[0.0; 6]);
        let sign = if seed % 20 < 10 { 1.0 } else { -1.0 };
        let z = if sign > 0.0 { plugin.epigraph(&function, &x) } else { plugin.hypograph(&function, &x) };
        plugin.change_column_cost(z.unwrap(), sign);
        assert_optimum(&mut plugin, sets(6).map(|set| sign * formula(&set)));
    }
}

#[test]
fn several_roots_in_rows_hold_and_the_model_can_be_edited() {
    let costs = [-7.0, -5.0, -9.0, -4.0, -8.0, -3.0];
    let variances = [[9.0, 1.0, 16.0, 4.0, 2.0, 7.0], [1.0, 12.0, 3.0, 5.0, 20.0, 1.0]];
    for driver in DRIVERS {
        let (mut plugin, x) = plugin(driver, &costs);
        for weights in variances {
            let z = plugin.epigraph(&Function::sqrt(weights), &x).unwrap();
            plugin.add_row(..=8.5, x.iter().map(|&column| (column, 1.0)).chain([(z, 1.0)]));
        }
        let fits =
            |set: &Vec<bool>| variances.iter().all(|w| dot(&[1.0; 6], set) + dot(w, set).sqrt() <= 8.5);
        assert_optimum(&mut plugin, sets(6).filter(fits).map(|set| dot(&costs, &set)));
        plugin.add_row(..=0.0, [(x[2], 1.0)]);
        assert_optimum(&mut plugin, sets(6).filter(|set| fits(set) && !set[2]).map(|set| dot(&costs, &set)));
    }
}

#[test]
fn a_start_with_a_low_z_and_the_models_time_limit_keep_working() {
    for (driver, is_given_first) in DRIVERS.into_iter().flat_map(|driver| [(driver, false), (driver, true)]) {
        let (mut plugin, x) = plugin(driver, &[-4.0, -5.0, -1.0]);
        // No search would settle for this start.
        if is_given_first {
            plugin.set_solution(Some(&[0.0, 0.0, 1.0]), None, None, None);
        }
        let z = plugin.epigraph(&Function::sqrt([9.0, 16.0, 100.0]), &x).unwrap();
        plugin.change_column_cost(z, 1.0);
        if !is_given_first {
            plugin.set_solution(Some(&[0.0, 0.0, 1.0 - 1e-7, 0.0]), None, None, None);
        }
        plugin.set_option("objective_target", 100.0);
        plugin.set_option("time_limit", 0.0);
        let solved = plugin.optimize().unwrap();
        assert_eq!((solved.objective, solved[x[2]], solved[z], solved.nodes), (Some(9.0), 1.0, 10.0, 0));
    }
}

#[test]
fn bad_functions_are_refused_by_name() {
    let (mut plugin, x) = plugin(Driver::Auto, &[1.0, 1.0]);
    let y = plugin.add_col(0.0, 0.0..=1.0, []);
    let mut refusal = |function: Function, x: &[Col]| plugin.epigraph(&function, x).unwrap_err().to_string();
    assert!(refusal(Function::max([1.0, 2.0]), &[x[0], y]).contains("column 2 is a continuous"));
    assert!(
        refusal(Function::ratio([1.0, 1.0], 0.0, [1.0, -1.0], 1.0), &x)
            .contains("denominator must be positive")
    );
    assert!(refusal(Function::sqrt([1.0]), &x).contains("1 weights, but 2 variables"));
}

#[test]
fn a_faulty_oracle_reaches_the_caller() {
    type Formula = fn(&[bool]) -> f64;
    let faults: [(Formula, &str); 3] = [
        (|set| if set[0] { panic!("out of range") } else { 0.0 }, "panicked: out of range"),
        (|set| if set[1] && set[2] { f64::NAN } else { 0.0 }, "NaN"),
        (|set| dot(&[1.0; 4], set).powi(2), "at its superset"),
    ];
    for (driver, (formula, cause)) in
        DRIVERS.into_iter().flat_map(|driver| faults.map(|fault| (driver, fault)))
    {
        let (mut plugin, x) = plugin(driver, &[-1.0; 4]);
        let oracle = Function::oracle(FormulaOracle(4, Curvature::Submodular, Arc::new(formula)));
        let z = plugin.epigraph(&oracle, &x).unwrap();
        plugin.change_column_cost(z, 1.0);
        assert!(
            matches!(plugin.optimize(), Err(Error::Oracle(message)) if message.contains(cause)),
            "{cause}"
        );
    }
}

#[test]
fn a_function_is_replaced_or_removed() {
    let (costs, first, second) = ([-8.0, -5.0, -4.0], [49.0, 9.0, 16.0], [1.0, 90.0, 4.0]);
    let (mut plugin, x) = plugin(Driver::Auto, &costs);
    let z = plugin.epigraph(&Function::sqrt(first), &x).unwrap();
    plugin.change_column_cost(z, 2.0);
    for weights in [second, first] {
        plugin.replace(z, &Function::sqrt(weights), &x).unwrap();
        assert_optimum(&mut plugin, sets(3).map(|set| dot(&costs, &set) + 2.0 * dot(&weights, &set).sqrt()));
    }
    plugin.remove(z).unwrap();
    assert!(plugin.remove(z).is_err() && plugin.optimize().unwrap().status == Status::Unbounded);
}
