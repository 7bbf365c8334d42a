//! What a callback gains from its host's rows.

mod support;

use polarcut::{Callback, Cuts, Function, Row, Variable};
use support::{as_values, sets};

#[test]
fn a_hosts_row_over_z_gives_covers_that_keep_every_solution() {
    let (means, variances, mut callback) =
        ([4.0, 4.0, 4.0, 5.0], [9.0, 9.0, 9.0, 1.0], Callback::new(Cuts::All));
    let x = ["a", "b", "c", "d"].map(|name| callback.declare(Variable::binary(name)));
    let added = callback.epigraph(&Function::sqrt(variances), &x).unwrap();
    let completed = |callback: &Callback, values: &[f64]| {
        let mut point = [values, &vec![f64::NAN; added.columns.len()]].concat();
        callback.complete(&mut point).map(|()| point).unwrap()
    };
    // Every column is at least as high as the function needs, so only a cover can cut this point off.
    let mut point = completed(&callback, &[1.0, 1.0, 0.0, 0.0]);
    point[1] = 0.8;
    assert!(callback.separate(&point).unwrap().is_empty());

    let row = Row::new(f64::NEG_INFINITY, x.into_iter().zip(means).chain([(added.z, 1.0)]).collect(), 12.2);
    callback.declare_row(row.clone()).unwrap();
    let cuts = callback.separate(&point).unwrap();
    assert!(!cuts.is_empty() && cuts.iter().all(|cut| cut.violation(&point) > 0.5));
    let solutions =
        sets(4).map(|set| completed(&callback, &as_values(&set))).filter(|point| row.violation(point) <= 0.0);
    assert_eq!(solutions.filter(|point| cuts.iter().all(|cut| cut.violation(point) <= 0.0)).count(), 8);
    assert!(callback.declare_row(Row::new(0.0, vec![(999, 1.0)], 1.0)).is_err());
}

#[test]
fn a_risk_over_continuous_columns_is_enforced_by_tangents() {
    let mut callback = Callback::new(Cuts::All);
    let y = ["a", "b"].map(|name| callback.declare(Variable::continuous(name, -1.0, 1.0)));
    let function = Function::risk(&[[4.0, 1.0], [1.0, 2.0]]) + Function::linear([0.5, -0.25], 0.0);
    assert!(callback.hypograph(&function, &y).unwrap_err().to_string().contains("bounded from above"));
    let added = callback.epigraph(&function, &y).unwrap();
    let completed = |callback: &Callback, [a, b]: [f64; 2]| {
        let mut point = [vec![a, b], vec![f64::NAN; added.columns.len()]].concat();
        callback.complete(&mut point).unwrap();
        let value = (4.0 * a * a + 2.0 * a * b + 2.0 * b * b).sqrt() + 0.5 * a - 0.25 * b;
        assert!((point[added.z] - value).abs() < 1e-12);
        point
    };
    let low = [vec![0.3, -0.7], vec![0.0; added.columns.len()]].concat();
    let cuts = callback.enforce(&low).unwrap();
    assert!(cuts.iter().any(|cut| cut.violation(&low) > 0.1));
    for values in [[0.3, -0.7], [-1.0, 0.2], [0.0, 0.0], [0.6, 0.9]] {
        let point = completed(&callback, values);
        assert!(cuts.iter().chain(&added.rows).all(|row| row.violation(&point) < 1e-9));
        assert!(callback.enforce(&point).unwrap().is_empty());
    }
}

#[test]
fn a_broken_function_gets_a_row_or_an_error_whatever_its_range() {
    let mut errors = 0;
    for weight in [1e3, 1e9, 1e15, 1e21, 1e27] {
        let mut callback = Callback::new(Cuts::All);
        let x = ["a", "b"].map(|name| callback.declare(Variable::binary(name)));
        let added = callback.epigraph(&Function::sqrt([1.0, weight]), &x).unwrap();
        let mut point = [vec![1.0, 1.0], vec![f64::NAN; added.columns.len()]].concat();
        callback.complete(&mut point).unwrap();
        point[added.z] *= 0.5;
        match callback.enforce(&point) {
            Ok(rows) => assert!(rows.iter().any(|row| row.violation(&point) > 1e-6), "{weight}"),
            Err(error) => errors += usize::from(error.to_string().contains("narrow the range")),
        }
    }
    assert!((1..5).contains(&errors), "{errors}");
}
