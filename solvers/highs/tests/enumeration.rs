//! `solve` against enumeration. POLARCUT_CASES sets how many seeds each test takes.

#[path = "../../../tests/support/mod.rs"]
mod support;

use polarcut::{Cuts, Driver, Options, Outcome, Status};
use polarcut_highs::solve;
use support::Case;

fn seeds() -> std::ops::Range<u64> {
    let setting =
        |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = setting("POLARCUT_FIRST_SEED", 0);
    first..first + setting("POLARCUT_CASES", 400)
}

fn fault(case: &Case, outcome: &Outcome, options: &Options) -> Option<String> {
    let (sign, optimum) = (case.problem.sense.sign(), case.optimum());
    if let Some(values) = &outcome.values {
        let set: Vec<bool> = values[..case.n].iter().map(|&x| x > 0.5).collect();
        let (value, reported) = (case.complete(&set).0, sign * outcome.objective.unwrap());
        let noise = 1e-9 * case.objective.size(&set)
            + if values.len() > case.n { 1e-4 + options.gap * value.abs() } else { 1e-14 };
        if !case.is_feasible(&set, 1e-8) || (value - reported).abs() > noise {
            return Some(format!("the solution {values:?} is infeasible or worth {value}, not {reported}"));
        }
    }
    let Some((best, values)) = optimum else {
        return (!matches!(outcome.status, Status::Infeasible | Status::Optimal))
            .then(|| outcome.status.to_string());
    };
    let noise = 1e-12 * case.objective.size(&values.iter().map(|&x| x > 0.5).collect::<Vec<_>>()) + 1e-9;
    if [outcome.bound, outcome.root_bound].into_iter().flatten().any(|bound| sign * bound > best + noise) {
        return Some(format!("the bound {:?} cuts off {best} at {values:?}", outcome.bound));
    }
    let is_close =
        outcome.objective.is_some_and(|value| sign * value - best <= options.gap * value.abs() + noise);
    (!(outcome.status == Status::Optimal && is_close)).then(|| {
        format!(
            "{} with {:?} and bound {:?}, but the optimum is {best}",
            outcome.status, outcome.objective, outcome.bound
        )
    })
}

fn agrees_with_enumeration(driver: Driver, is_hard: bool) {
    let mut faults = Vec::new();
    for seed in seeds() {
        let case = Case::random(seed, is_hard);
        for cuts in [Cuts::None, Cuts::Paper, Cuts::All] {
            let mut options = Options::default();
            (options.cuts, options.driver, options.gap, options.time_limit) =
                (cuts, driver, 1e-7, Some(60.0));
            options.threads = if seed % 8 == 0 { 2 } else { 1 };
            if seed % 4 == 1 {
                options.parameters.set("own_simplex_rows", 0).unwrap();
            }
            options.debug_solution = case.optimum().map(|optimum| optimum.1).filter(|_| !is_hard);
            let found = solve(&case.problem, &options)
                .map_or_else(|error| Some(error.to_string()), |outcome| fault(&case, &outcome, &options));
            faults.extend(found.map(|fault| format!("seed {seed}, cuts {cuts}: {fault}")));
        }
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn the_tree_solves_mixes_of_all_kinds() {
    agrees_with_enumeration(Driver::Tree, false);
}

#[test]
fn the_tree_survives_hard_numerics() {
    agrees_with_enumeration(Driver::Tree, true);
}

#[test]
fn the_mip_driver_solves_mixes_of_all_kinds() {
    agrees_with_enumeration(Driver::Mip, false);
}

#[test]
fn the_mip_driver_survives_hard_numerics() {
    agrees_with_enumeration(Driver::Mip, true);
}

#[test]
fn selections_are_solved_with_any_of_their_methods() {
    let (mut faults, switches) =
        (Vec::new(), ["swaps", "level_bound", "gain_bound", "linx_bound", "factorisation_bound"]);
    for seed in seeds() {
        let (case, mut options) = (Case::selection(seed, seed % 3 == 2), Options::default());
        (options.gap, options.time_limit, options.threads) =
            (1e-7, Some(60.0), 1 + usize::from(seed % 7 == 0));
        for (bit, name) in switches.into_iter().enumerate().filter(|_| seed % 2 == 1) {
            options.parameters.set(name, seed >> (bit + 1) & 1).unwrap();
        }
        let found = solve(&case.problem, &options)
            .map_or_else(|error| Some(error.to_string()), |outcome| fault(&case, &outcome, &options));
        faults.extend(found.map(|fault| format!("seed {seed}: {fault}")));
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn scaling_the_objective_keeps_the_solution() {
    for seed in seeds().take(150) {
        let case = Case::random(seed, false);
        let value_of = |factor: f64| {
            let (mut problem, mut options) = (case.problem.clone(), Options::default());
            (problem.objective, options.gap) = (factor * problem.objective, 1e-8);
            let values = solve(&problem, &options).unwrap().values?;
            Some(case.complete(&values[..case.n].iter().map(|&x| x > 0.5).collect::<Vec<_>>()).0)
        };
        // Sets of equal value are equally right.
        let [small, plain, large] = [1e-6, 1.0, 1e6].map(|factor| value_of(factor).unwrap_or(0.0));
        assert!(
            (small - plain).abs().max((large - plain).abs()) <= 1e-7 * plain.abs() + 1e-12,
            "seed {seed}: {small} {plain} {large}"
        );
    }
}
