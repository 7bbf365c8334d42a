//! The table of cases that the Python adapters run, against enumeration. It runs on the double in `double/`, and with a
//! licence on real Gurobi.

#[path = "../../../tests/support/mod.rs"]
mod support;

use std::sync::atomic::{AtomicUsize, Ordering};

use grb::constr::IneqExpr;
use grb::expr::Expr;
use grb::parameter::Parameter;
use grb::prelude::*;
use polarcut::{Curvature, Cuts, Error, Function, Options, Oracle, OracleResult, Status};
use polarcut_gurobi::{Plugin, Solved, grb};
use rand::Rng;
use support::{Dice, KINDS, sets};

const VARIANCES: [f64; 6] = [49.0, 9.0, 16.0, 30.0, 81.0, 4.0];
const RETURNS: [f64; 6] = [8.0, 5.0, 4.0, 1.0, 6.0, 2.0];

fn dot(weights: &[f64], set: &[bool]) -> f64 {
    weights.iter().zip(set).filter(|entry| *entry.1).map(|entry| entry.0).sum()
}

fn mean_risk_value(set: &[bool]) -> f64 {
    2.0 * dot(&VARIANCES, set).sqrt() - dot(&RETURNS, set)
}

fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, f64::min)
}

fn best() -> f64 {
    least(sets(6).map(|set| mean_risk_value(&set)))
}

fn binaries(costs: &[f64], cuts: Cuts) -> (Plugin, Vec<Var>) {
    let mut model = Model::new("table").unwrap();
    model.set_param(param::OutputFlag, 0).unwrap();
    model.set_param(param::MIPGap, 1e-6).unwrap();
    let x = costs.iter().map(|&cost| add_binvar!(model, obj: cost).unwrap()).collect();
    (Plugin::with_cuts(model, cuts), x)
}

fn with_risk(function: &Function) -> polarcut::Result<(Plugin, Vec<Var>, Var)> {
    let (mut plugin, x) = binaries(&RETURNS.map(|value| -value), Cuts::All);
    let z = plugin.epigraph(function, &x)?;
    plugin.set_obj_attr(attr::Obj, &z, 2.0).unwrap();
    Ok((plugin, x, z))
}

fn mean_risk() -> (Plugin, Vec<Var>, Var) {
    with_risk(&Function::sqrt(VARIANCES)).unwrap()
}

fn at_most(plugin: &mut Plugin, lhs: impl Into<Expr>, rhs: f64) {
    plugin.add_constr("", IneqExpr { lhs: lhs.into(), sense: ConstrSense::Less, rhs: rhs.into() }).unwrap();
}

fn assert_optimum(solved: &Solved, best: f64) {
    assert_eq!(solved.status, Status::Optimal);
    let found = solved.objective.unwrap();
    assert!((found - best).abs() <= 2e-5 * best.abs().max(1.0), "{found} is not {best}");
}

#[test]
fn random_problems_match_enumeration() {
    let costs = [1.5, -2.0, 0.3, -0.7, -1.1, 0.9];
    for (seed, cuts) in (0..40).flat_map(|seed| [Cuts::None, Cuts::Paper, Cuts::All].map(|cuts| (seed, cuts)))
    {
        println!("seed {seed}, {cuts}");
        let (mut dice, sign) = (Dice::new(seed as u64, false), if seed % 3 == 0 { -1.0 } else { 1.0 });
        let [(f, f_value), (h, h_value)] = [seed, seed / 4].map(|kind| dice.function(kind % KINDS, 6));
        let limit = h_value(&dice.set(6)) + 1e-3;
        let (mut plugin, x) = binaries(&costs, cuts);
        let z = if sign > 0.0 { plugin.epigraph(&f, &x) } else { plugin.hypograph(&f, &x) }.unwrap();
        let level = plugin.epigraph(&h, &x).unwrap();
        at_most(&mut plugin, level, limit);
        plugin.set_obj_attr(attr::Obj, &z, 1.0).unwrap();
        plugin.set_attr(attr::ModelSense, if sign > 0.0 { Minimize } else { Maximize }).unwrap();
        let feasible = sets(6).filter(|set| h_value(set) <= limit);
        let best = sign * least(feasible.map(|set| sign * (f_value(&set) + dot(&costs, &set))));
        assert_optimum(&plugin.optimize().unwrap(), best);
    }
}

#[test]
fn weights_from_1e_minus_9_to_1e9_end_with_an_honest_status() {
    let (costs, mut proven) = ([1.5, -200.0, 0.03, -7.0, -1e4, 9.0], 0);
    for seed in 0..40 {
        let (f, value) = Dice::new(seed as u64, true).function(seed % KINDS, 6);
        let (mut plugin, x) = binaries(&costs, Cuts::All);
        let z = plugin.epigraph(&f, &x).unwrap();
        plugin.set_obj_attr(attr::Obj, &z, 1.0).unwrap();
        let (solved, best) =
            (plugin.optimize().unwrap(), least(sets(6).map(|set| value(&set) + dot(&costs, &set))));
        assert!(
            solved.bound.is_none_or(|bound| bound <= best + 2e-5 * best.abs().max(1.0)),
            "seed {seed}: {best} and {:?}",
            *solved
        );
        if solved.status != Status::NumericalTrouble {
            assert_optimum(&solved, best);
            proven += 1;
        }
    }
    assert!(proven > 20);
}

#[test]
fn values_come_back_and_parameters_are_restored() {
    let (mut plugin, x, z) = mean_risk();
    plugin.set_param(param::ConcurrentMIP, 2).unwrap();
    let solved = plugin.optimize().unwrap();
    assert_optimum(&solved, best());
    let set: Vec<bool> = x.iter().map(|&x| solved[x] > 0.5).collect();
    assert!((solved[z] - dot(&VARIANCES, &set).sqrt()).abs() < 1e-9);
    let parameters = [param::LazyConstraints, param::PreCrush, param::ConcurrentMIP];
    assert_eq!(parameters.map(|parameter| plugin.get_param(parameter).unwrap()), [0, 0, 2]);
}

#[test]
fn a_model_without_a_fractional_node_is_still_enforced() {
    let (mut plugin, x, _) = mean_risk();
    for (x, value) in x.iter().zip([1.0, 0.0, 1.0, 0.0, 0.0, 1.0]) {
        plugin.set_obj_attr(attr::LB, x, value).unwrap();
        plugin.set_obj_attr(attr::UB, x, value).unwrap();
    }
    assert_optimum(&plugin.optimize().unwrap(), 2.0 * 69.0_f64.sqrt() - 14.0);
}

#[test]
fn variables_that_stand_only_in_the_function_count() {
    let (mut plugin, x) = binaries(&[0.0; 3], Cuts::All);
    let z = plugin.epigraph(&Function::table([3.0, 5.0, 4.0, 7.0, 6.0, -2.0, 8.0, 1.0]), &x).unwrap();
    plugin.set_obj_attr(attr::Obj, &z, 1.0).unwrap();
    assert_optimum(&plugin.optimize().unwrap(), -2.0);
}

#[test]
fn several_roots_in_knapsack_rows_match_enumeration() {
    let (mut plugin, x) = binaries(&RETURNS.map(|value| -value), Cuts::All);
    let rows = [([3.0, 1.0, 4.0, 1.0, 5.0, 2.0], VARIANCES), ([2.0, 6.0, 1.0, 3.0, 2.0, 4.0], RETURNS)];
    for (means, variances) in rows {
        let z = plugin.epigraph(&Function::sqrt(variances), &x).unwrap();
        at_most(&mut plugin, x.iter().zip(means).map(|(&x, mean)| mean * x).grb_sum() + 1.6 * z, 19.0);
    }
    let fits =
        |set: &Vec<bool>| rows.iter().all(|row| dot(&row.0, set) + 1.6 * dot(&row.1, set).sqrt() <= 19.0);
    assert_optimum(&plugin.optimize().unwrap(), least(sets(6).filter(fits).map(|set| -dot(&RETURNS, &set))));
}

#[test]
fn a_tight_tolerance_is_honoured() {
    let (mut plugin, x) = binaries(&[-3.0, -2.0, -1.0], Cuts::All);
    plugin.set_param(param::FeasibilityTol, 1e-9).unwrap();
    let z = plugin.epigraph(&Function::sqrt([9e4, 16e4, 30e4]), &x).unwrap();
    at_most(&mut plugin, z, 500.0 - 2.5e-5);
    assert_optimum(&plugin.optimize().unwrap(), -3.0);
}

#[test]
fn every_start_is_completed() {
    let (mut plugin, x, z) = mean_risk();
    plugin.set_attr(attr::NumStart, 2).unwrap();
    plugin.update().unwrap();
    plugin.set_param(param::StartNumber, 1).unwrap();
    let start = [1.0 - 1e-7, 1.0, 1.0, 0.0, 1.0, 0.0];
    plugin.set_obj_attr_batch(attr::Start, x.iter().copied().zip(start).chain([(z, 0.0)])).unwrap();
    plugin.update().unwrap();
    plugin.set_param(param::StartNumber, 0).unwrap();
    plugin.set_param(param::SolutionLimit, 1).unwrap();
    let solved = plugin.optimize().unwrap();
    assert_eq!(solved.status, Status::SolutionLimit);
    assert!((solved.objective.unwrap() - (2.0 * 155.0_f64.sqrt() - 23.0)).abs() < 1e-5);
}

#[test]
fn the_users_callback_runs_and_the_model_can_be_solved_again() {
    let (mut plugin, x, _) = mean_risk();
    Model::optimize(&mut plugin).unwrap();
    assert_optimum(&plugin.optimize().unwrap(), best());
    at_most(&mut plugin, -1.0 * x[1], -1.0);
    let solved = plugin.optimize_with(|model, hook| {
        model.optimize_with_callback(&mut |event: Where| {
            hook.handle(&event);
            if let Where::MIPSol(context) = &event {
                context.add_lazy(IneqExpr { lhs: x[0].into(), sense: ConstrSense::Less, rhs: 0.into() })?;
            }
            Ok(())
        })
    });
    let allowed = sets(6).filter(|set| set[1] && !set[0]);
    assert_optimum(&solved.unwrap(), least(allowed.map(|set| mean_risk_value(&set))));
}

#[test]
fn each_limit_is_reported_as_what_it_is() {
    for (name, value, status) in [
        ("TimeLimit", 0.0, Status::TimeLimit),
        ("NodeLimit", 0.0, Status::NodeLimit),
        ("WorkLimit", 0.0, Status::WorkLimit),
        ("SoftMemLimit", 0.0, Status::MemoryLimit),
        ("BestObjStop", 100.0, Status::ObjectiveLimit),
        ("Cutoff", best() - 1.0, Status::Cutoff),
        ("WorkLimit", 1e9, Status::Optimal),
    ] {
        let mut plugin = mean_risk().0;
        plugin.set_param(&Parameter::new(name).unwrap(), value).unwrap();
        let solved = plugin.optimize().unwrap();
        assert_eq!(solved.status, status, "{name}");
        assert!(solved.bound.is_none_or(|bound| bound <= best() + 1e-6), "{name}");
    }
}

#[test]
fn a_ray_is_unbounded_only_if_there_is_a_solution() {
    // No three items have a risk below √29.
    for (limit, status) in [(5.38, Status::Infeasible), (5.39, Status::Unbounded)] {
        let (mut plugin, x, z) = mean_risk();
        let ray = plugin.add_var("ray", Continuous, -1.0, 0.0, INFINITY, []).unwrap();
        at_most(&mut plugin, -x.iter().grb_sum(), -3.0);
        at_most(&mut plugin, z, limit);
        assert_eq!(plugin.optimize().unwrap().status, status);
        plugin.update().unwrap();
        assert_eq!(plugin.get_obj_attr(attr::Obj, &ray).unwrap(), -1.0);
    }
}

/// Fails once it has been called this often.
struct Fragile(AtomicUsize, fn() -> OracleResult<f64>);

impl Oracle for Fragile {
    fn arity(&self) -> usize {
        6
    }

    fn curvature(&self) -> Curvature {
        Curvature::Submodular
    }

    /// With a cache, its 64 sets would never use the calls up.
    fn cache_megabytes(&self) -> usize {
        0
    }

    fn value(&self, set: &[bool]) -> OracleResult<f64> {
        match self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)) {
            Ok(_) => Ok(dot(&VARIANCES, set).sqrt()),
            Err(_) => self.1(),
        }
    }
}

#[test]
fn a_faulty_oracle_reaches_the_caller() {
    for fault in [|| Err("gone".into()), || Ok(f64::NAN), || panic!("gone")] {
        for calls in [0, 300] {
            let linked = with_risk(&Function::oracle(Fragile(calls.into(), fault)));
            assert!(matches!(linked.and_then(|mut linked| linked.0.optimize()), Err(Error::Oracle(_))));
        }
    }
}

#[test]
fn what_cannot_be_a_set_function_is_refused_by_name() {
    let (mut plugin, x, _) = mean_risk();
    let y = plugin.add_var("tonnes", Continuous, 0.0, 0.0, 1.0, []).unwrap();
    let refusal = plugin.hypograph(&Function::max([1.0, 2.0]), &[x[0], y]).unwrap_err();
    assert!(refusal.to_string().contains("tonnes is a continuous"));
    let refusal = plugin.epigraph(&Function::ratio([1.0, 1.0], 0.0, [2.0, -1.0], 1.0), &x[..2]).unwrap_err();
    assert!(refusal.to_string().contains("denominator must be positive"));
}

/// Two plants share 10 tonnes, each up to 8. A concave cost is least at an end, and a convex one where the slopes meet.
#[test]
fn curves_of_continuous_flows_have_their_optimum() {
    for (exponent, best) in [(0.5, 8.0_f64.sqrt() + 3.0 * 2.0_f64.sqrt()), (2.0, 75.0)] {
        let (mut plugin, _) = binaries(&[], Cuts::All);
        let flows = [0; 2].map(|_| plugin.add_var("", Continuous, 0.0, 0.0, 8.0, []).unwrap());
        at_most(&mut plugin, -1.0 * flows[0] - flows[1], -10.0);
        for (flow, rate) in flows.into_iter().zip([1.0, 3.0]) {
            let cost = plugin.epigraph(&Function::power([1.0], 0.0, exponent), &[flow]).unwrap();
            plugin.set_obj_attr(attr::Obj, &cost, rate).unwrap();
        }
        assert_optimum(&plugin.optimize().unwrap(), best);
    }
}

fn engines() -> [Option<polarcut::Engine>; 2] {
    [None, Some(polarcut_highs::engine())]
}

#[test]
fn a_cone_in_a_live_model_is_found_and_the_model_is_left_as_it_was() {
    for engine in engines() {
        let (plugin, x) = binaries(&RETURNS.map(|value| -value), Cuts::All);
        let (mut model, has_engine) = (plugin.into_model(), engine.is_some());
        let z = model.add_var("z", Continuous, 2.0, 0.0, INFINITY, []).unwrap();
        let squares = x.iter().zip(VARIANCES).map(|(&x, variance)| variance * (x * x)).grb_sum();
        model
            .add_qconstr("risk", IneqExpr { lhs: squares - z * z, sense: ConstrSense::Less, rhs: 0.into() })
            .unwrap();
        let mut options = Options::default();
        // With the heuristics' optimum in hand, Gurobi might need no cut.
        options.parameters.set("host_heuristics", "off").unwrap();
        let solved = polarcut_gurobi::optimize(&mut model, &options, engine).unwrap();
        assert_optimum(&solved, best());
        assert!(has_engine || !solved.cuts.is_empty(), "{:?}", *solved);
        assert_eq!(
            (model.get_attr(attr::NumVars).unwrap(), model.get_attr(attr::NumConstrs).unwrap()),
            (7, 0)
        );
        assert_eq!(solved.values.as_ref().unwrap()[6], solved[z]);
        assert_eq!(model.get_obj_attr(attr::QCRHS, &model.get_qconstrs().unwrap()[0]).unwrap(), 0.0);
    }
}

#[test]
fn a_function_is_replaced_or_removed_with_its_columns() {
    let (mut plugin, x, z) = with_risk(&Function::power(VARIANCES, 100.0, 0.5)).unwrap();
    let level = plugin.epigraph(&Function::sqrt(RETURNS), &x).unwrap();
    at_most(&mut plugin, level, 4.0);
    let size = |plugin: &Plugin| [attr::NumVars, attr::NumConstrs].map(|own| plugin.get_attr(own).unwrap());
    plugin.update().unwrap();
    let before = size(&plugin);
    plugin.replace(z, &Function::sqrt(VARIANCES), &x).unwrap();
    assert_eq!(size(&plugin), before);
    let fitting = sets(6).filter(|set| dot(&RETURNS, set) <= 16.0);
    assert_optimum(&plugin.optimize().unwrap(), least(fitting.map(|set| mean_risk_value(&set))));
    plugin.remove(level).unwrap();
    assert!(size(&plugin)[0] < before[0] && plugin.remove(level).is_err());
    assert_optimum(&plugin.optimize().unwrap(), best());
}

#[test]
fn the_own_search_proves_what_gurobi_has_no_nodes_for() {
    for (engine, status) in engines().into_iter().zip([Status::NodeLimit, Status::Optimal]) {
        let mut model = Model::new("table").unwrap();
        model.set_param(param::OutputFlag, 0).unwrap();
        model.set_param(param::NodeLimit, 4.0).unwrap();
        // A column before the function's, so that the session numbers them in another order.
        let spare = model.add_var("spare", Continuous, 1.0, 0.0, 5.0, []).unwrap();
        let mut dice = Dice::new(7, false);
        let weights = [(); 3].map(|()| Vec::from_iter((0..16).map(|_| dice.random.random_range(1.0..9.0))));
        let x = Vec::from_iter(weights[0].iter().map(|cost| add_binvar!(model, obj: -cost).unwrap()));
        let mut plugin = Plugin::with_options(model, &Options::default(), engine);
        let z = plugin.epigraph(&Function::sqrt(weights[1].clone()), &x).unwrap();
        at_most(
            &mut plugin,
            x.iter().zip(&weights[2]).map(|(&x, &size)| size * x).grb_sum() + 2.0 * z - spare,
            37.0,
        );
        let overflow =
            |set: &[bool]| (dot(&weights[2], set) + 2.0 * dot(&weights[1], set).sqrt() - 37.0).max(0.0);
        let best = least(
            sets(16).filter(|set| overflow(set) <= 5.0).map(|set| overflow(&set) - dot(&weights[0], &set)),
        );
        let solved = plugin.optimize().unwrap();
        assert_eq!(solved.status, status);
        assert!(solved.bound.unwrap() <= best + 1e-6);
        assert!(status != Status::Optimal || (solved.objective.unwrap() - best).abs() <= 1e-4 * best.abs());
    }
}

#[test]
fn a_risk_becomes_a_cone_of_gurobis_own() {
    let covariance = [[9.0, 2.0, 1.0], [2.0, 16.0, -3.0], [1.0, -3.0, 4.0]];
    let (gains, caps) = ([2.5, 3.5, 1.0], [2.0, 0.5, 1.0]);
    for engine in engines() {
        let (plugin, x) = binaries(&gains.map(|gain| -gain), Cuts::All);
        let mut plugin = Plugin::with_options(plugin.into_model(), &Options::default(), engine);
        let z = plugin.epigraph(&(Function::risk(&covariance) + Function::max(caps)), &x).unwrap();
        plugin.set_obj_attr(attr::Obj, &z, 0.8).unwrap();
        assert_eq!(plugin.get_attr(attr::NumQConstrs).unwrap(), 1);
        let value = |set: Vec<bool>| {
            let variance = dot(&covariance.map(|row| dot(&row, &set)), &set);
            let largest =
                caps.iter().zip(&set).filter(|entry| *entry.1).fold(0.0, |most, entry| entry.0.max(most));
            0.8 * (variance.sqrt() + largest) - dot(&gains, &set)
        };
        assert_optimum(&plugin.optimize().unwrap(), least(sets(3).map(value)));
    }
}

/// The matrix has over a million cells.
#[test]
fn the_rows_of_a_large_model_reach_the_own_search() {
    let (plugin, x) = binaries(&RETURNS.map(|value| -value), Cuts::All);
    let mut plugin =
        Plugin::with_options(plugin.into_model(), &Options::default(), Some(polarcut_highs::engine()));
    let z = plugin.epigraph(&Function::sqrt(VARIANCES), &x).unwrap();
    plugin.set_obj_attr(attr::Obj, &z, 2.0).unwrap();
    for _ in 0..1100 {
        let y = plugin.add_var("", Continuous, 0.0, 0.0, 1.0, []).unwrap();
        at_most(&mut plugin, y + x[1], 0.5);
    }
    plugin.set_param(param::NodeLimit, 0.0).unwrap();
    let bound = plugin.optimize().unwrap().bound.unwrap();
    let best = least(sets(6).filter(|set| !set[1]).map(|set| mean_risk_value(&set)));
    assert!((bound - best).abs() <= 1e-4, "{bound} is not {best}");
}
