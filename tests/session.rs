//! A session, driven through its public items by a host that only says what the test needs.

mod support;

use polarcut::{
    Capabilities, Claim, Coverage, Function, HostSettings, Options, Polynomial, Sense, Session, StatedModel,
    Status, Variable,
};
use support::{as_values, sets};

const VARIANCES: [f64; 6] = [49.0, 9.0, 16.0, 30.0, 81.0, 4.0];
const RETURNS: [f64; 6] = [8.0, 5.0, 4.0, 1.0, 6.0, 2.0];

fn value(x: &[f64]) -> f64 {
    let dot = |weights: [f64; 6]| weights.iter().zip(x).map(|(weight, x)| weight * x).sum::<f64>();
    dot(VARIANCES).sqrt() - dot(RETURNS)
}

/// Begins to minimise `value` over at most two items, with no own search. Returns z and the number of columns too.
fn begun(options: &Options) -> (Session, usize, usize) {
    let mut session = Session::new(Capabilities::default(), options);
    let mut variables = Vec::from_iter((0..6).map(|i| Variable::binary(format!("x{i}"))));
    let x = Vec::from_iter(variables.iter().map(|variable| session.declare(variable.clone())));
    let added = session.epigraph(Function::sqrt(VARIANCES).on(&x).unwrap(), None).unwrap();
    variables.extend(added.columns);
    let costs = x.iter().zip(RETURNS).map(|(&x, gain)| (x, -gain)).chain([(added.z, 1.0)]).collect();
    let (columns, count) = (variables.len(), Polynomial::affine(x.iter().map(|&x| (x, 1.0)).collect(), 0.0));
    let mut model = StatedModel::new(Sense::Minimize, variables, Polynomial::affine(costs, 0.0));
    model.add_row("count".into(), 0.0, count, 2.0);
    let mut settings = HostSettings::default();
    settings.coverage = Coverage::Whole;
    assert!(session.begin(model, settings).unwrap().lazy_rows);
    (session, added.z, columns)
}

#[test]
fn the_host_gets_the_heuristics_solution_once_unless_that_is_switched_off() {
    let feasible = sets(6).map(|set| as_values(&set)).filter(|x| x.iter().sum::<f64>() <= 2.0);
    let (best, mut options) = (feasible.map(|x| value(&x)).fold(0.0, f64::min), Options::default());
    let (mut session, z, _) = begun(&options);
    let point = session.at_progress(Some(0.0), None).unwrap().solution.unwrap();
    assert_eq!((value(&point), point[z]), (best, 58_f64.sqrt()));
    assert!(session.at_progress(Some(0.0), None).unwrap().solution.is_none());

    options.parameters.set("host_heuristics", false).unwrap();
    assert!(begun(&options).0.at_progress(Some(0.0), None).unwrap().solution.is_none());
}

#[test]
fn a_claim_counts_only_if_the_true_function_and_the_stated_rows_bear_it_out() {
    let mut options = Options::default();
    options.parameters.set("host_heuristics", false).unwrap();
    let verdict = |items: usize, shortfall: f64| {
        let (mut session, z, columns) = begun(&options);
        let mut point =
            Vec::from_iter((0..columns).map(|j| if j < 6 { f64::from(j < items) } else { f64::NAN }));
        session.complete(&mut point).unwrap();
        point[z] -= shortfall;
        let (mut claim, objective) = (Claim::new(Status::Optimal), value(&point) - shortfall);
        (claim.solution, claim.bound) = (Some((objective, point)), Some(objective));
        session.finish(claim).unwrap().status
    };
    assert_eq!(verdict(2, 0.0), Status::Optimal);
    assert_eq!(verdict(2, 0.5), Status::NumericalTrouble);
    assert_eq!(verdict(3, 0.0), Status::NumericalTrouble);
}
