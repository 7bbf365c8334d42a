//! The adapter against `double/gurobi.c`, which replays scripted events and records every answer.

use std::sync::atomic::{AtomicBool, Ordering};

use grb::prelude::*;
use polarcut::{Curvature, Cuts, Error, Function, Oracle, OracleResult, Status};
use polarcut_gurobi::{Plugin, grb};

/// Minimises 2·f(a, b) − 7a − 8b.
fn plugin(function: &Function, cuts: Cuts, script: &str) -> (Plugin, [Var; 2], Var) {
    let mut model = Model::new("replay").unwrap();
    let x = [-7.0, -8.0].map(|cost| add_binvar!(model, obj: cost).unwrap());
    let mut plugin = Plugin::with_cuts(model, cuts);
    let z = plugin.epigraph(function, &x).unwrap();
    plugin.set_obj_attr(attr::Obj, &z, 2.0).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script).unwrap();
    plugin.read(file.path()).unwrap();
    (plugin, x, z)
}

fn root() -> Function {
    Function::sqrt([9.0, 16.0])
}

fn record(plugin: &Plugin) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    plugin.write(file.path()).unwrap();
    std::fs::read_to_string(file).unwrap()
}

#[test]
fn a_bad_candidate_is_cut_each_time_and_its_repair_is_accepted() {
    let (mut plugin, x, z) =
        plugin(&root(), Cuts::All, "candidate 1 0.9999999\ncandidate 1 0.9999999\nhanded\n");
    let solved = plugin.optimize().unwrap();
    assert_eq!(
        (solved.status, solved.objective, solved[x[1]], solved[z]),
        (Status::Optimal, Some(-5.0), 1.0, 5.0)
    );
    let record = record(&plugin);
    assert_eq!(record.matches("lazy violated").count(), 2, "{record}");
    assert!(
        record.ends_with("LazyConstraints 0\nPreCrush 0\n") && record.contains("PreCrush 1\noptimize"),
        "{record}"
    );
    assert!(record.contains("BranchPriority") && !record.contains("breaks a row"), "{record}");
    assert_eq!(plugin.get_obj_attr(attr::LB, &z).unwrap().round(), 0.0);
}

#[test]
fn user_cuts_come_only_at_solved_nodes_and_only_if_asked_for() {
    for (cuts, script, has_cuts) in [
        (Cuts::All, "node 0.5 0.9", true),
        (Cuts::All, "cutoff 0.5 0.9", false),
        (Cuts::None, "node 0.5 0.9", false),
    ] {
        let (mut plugin, ..) = plugin(&root(), cuts, script);
        plugin.optimize().unwrap();
        let record = record(&plugin);
        assert_eq!(record.contains("cut violated"), has_cuts, "{record}");
        assert_eq!(
            (record.contains("PreCrush"), record.contains("cone")),
            (cuts == Cuts::All, cuts == Cuts::None)
        );
    }
    let (mut linear, ..) = plugin(&Function::linear([1.0, 2.0], 0.0), Cuts::All, "");
    linear.optimize().unwrap();
    assert!(!record(&linear).contains("LazyConstraints"));
}

#[test]
fn a_solution_that_slipped_through_is_never_optimal() {
    let solved = plugin(&root(), Cuts::All, "unchecked 1 1").0.optimize().unwrap();
    assert_eq!((solved.status, solved.objective), (Status::NumericalTrouble, None));
}

#[test]
fn a_start_is_completed_and_the_users_callback_runs() {
    let (mut plugin, x, z) = plugin(&root(), Cuts::All, "node 0.5 0.5\nstart");
    plugin.set_obj_attr_batch(attr::Start, [(x[0], 0.0), (x[1], 1.0), (z, 0.0)]).unwrap();
    let mut events = 0;
    let solved = plugin.optimize_with(|model, hook| {
        model.optimize_with_callback(&mut |event: Where| {
            hook.handle(&event);
            events += 1;
            Ok(())
        })
    });
    assert_eq!((solved.unwrap()[z], events), (4.0, 2));
    assert!(!record(&plugin).contains("breaks a row"));
}

#[test]
fn a_failing_oracle_ends_the_search_with_its_error() {
    static IS_BROKEN: AtomicBool = AtomicBool::new(false);
    struct Fragile;
    impl Oracle for Fragile {
        fn arity(&self) -> usize {
            2
        }
        fn curvature(&self) -> Curvature {
            Curvature::Submodular
        }
        fn value(&self, set: &[bool]) -> OracleResult<f64> {
            if IS_BROKEN.load(Ordering::Relaxed) {
                Err("gone".into())
            } else {
                Ok(f64::from(set[0] || set[1]))
            }
        }
    }
    let (mut plugin, ..) = plugin(&Function::oracle(Fragile), Cuts::All, "candidate 1 1");
    IS_BROKEN.store(true, Ordering::Relaxed);
    assert!(matches!(plugin.optimize(), Err(Error::Oracle(message)) if message.contains("gone")));
    assert!(record(&plugin).contains("terminate"));
}

#[test]
fn a_continuous_variable_is_refused_by_name() {
    let (mut plugin, x, _) = plugin(&root(), Cuts::All, "");
    let y = plugin.add_var("tonnes", Continuous, 0.0, 0.0, 1.0, []).unwrap();
    assert!(
        plugin.hypograph(&root(), &[x[0], y]).unwrap_err().to_string().contains("tonnes is a continuous")
    );
}
