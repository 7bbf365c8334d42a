//! A program written against the first release. It must keep compiling and passing as it is.

use polarcut::{
    Callback, Cone, Constraint, Curvature, Cuts, Driver, Error, Expression, Function, Options, Oracle,
    OracleResult, Outcome, Problem, Progress, Row, Sense, Status, Variable,
};
use polarcut_highs::highs::{self, RowProblem};
use polarcut_models::{Family, Recipe, read_problem};

struct Distinct;

impl Oracle for Distinct {
    fn arity(&self) -> usize {
        2
    }

    fn curvature(&self) -> Curvature {
        Curvature::Submodular
    }

    fn value(&self, set: &[bool]) -> OracleResult<f64> {
        Ok(f64::from(set[0] != set[1]))
    }
}

#[test]
fn a_problem_is_stated_solved_and_judged() -> polarcut::Result<()> {
    let mut problem = Problem::default();
    let x = ["a", "b"].map(|name| problem.add_variable(Variable::binary(name)));
    let z = problem.add_variable(Variable::continuous("z", 0.0, f64::INFINITY));
    let gain = Function::linear([8.0, 5.0], 1.0) - Function::oracle(Distinct)
        + Function::quadratic(2, [(0, 1, 2.0)]);
    (problem.sense, problem.objective) =
        (Sense::Maximize, gain.on(&x)?.labelled("gain") + Expression::linear([(z, -1.0)], 0.0));
    problem.cones.push(Cone::new(vec![(x[0], 9.0), (x[1], 16.0)], 0.0, z, Some(z)));
    problem.constraints.push(Constraint::new("cap", 0.0, Function::max([1.0, 3.0]).on(&x)?, 3.0));
    let mut options = Options::default();
    (options.cuts, options.driver, options.time_limit, options.start) =
        ("paper".parse()?, Driver::Tree, Some(60.0), Some(vec![0.0; 3]));
    let Outcome { status, objective, values, trace, .. } = polarcut_highs::solve(&problem, &options)?;
    assert!(status == Status::Optimal && (objective.unwrap() - 11.0).abs() < 1e-6);
    assert!(
        problem.violation(&values.unwrap())?.is_none()
            && matches!(trace.last(), Some(Progress { bound: Some(_), .. }))
    );
    assert_eq!(problem.terms().map(|term| term.describe()).next().as_deref(), Some("gain (oracle)"));
    assert!(matches!(Function::log([1.0], 0.0).value(&[true]), Err(Error::Input(_))));
    Ok(())
}

#[test]
fn files_families_plugins_and_callbacks_work() -> polarcut::Result<()> {
    assert_eq!(
        read_problem(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/portfolio.json"))?.sense,
        Sense::Maximize
    );
    assert_eq!(Recipe::new(Family::Fractional, 0.5, 1).problem()?.variables.len(), 50);

    let (mut rows, root) = (RowProblem::new(), Function::sqrt([9.0, 16.0]));
    let x = [-4.0, -5.0].map(|cost| rows.add_integer_column(cost, 0..=1));
    let mut plugin = polarcut_highs::Plugin::new(rows.optimise(highs::Sense::Minimise));
    let risk = plugin.epigraph(&root, &x)?;
    plugin.change_column_cost(risk, 1.0);
    assert_eq!(plugin.optimize()?[risk], 5.0);
    assert!(
        (polarcut_highs::polar_cut(&root, &[1.0, 0.5])?.value(&[1.0, 0.5]) - root.lovasz(&[1.0, 0.5])?).abs()
            < 1e-9
    );

    let mut callback = Callback::new(Cuts::All);
    let x = ["a", "b"].map(|name| callback.declare(Variable::binary(name)));
    let added = callback.epigraph(&root, &x)?;
    let mut point = [vec![1.0; 2], vec![0.0; added.columns.len()]].concat();
    assert!(
        callback
            .enforce(&point)?
            .iter()
            .chain(&callback.separate(&point)?)
            .all(|row: &Row| row.violation(&point) > 0.0)
    );
    callback.complete(&mut point)?;
    assert!(point[added.z] == 5.0 && added.rows.iter().all(|row| row.violation(&point) < 1e-9));
    Ok(())
}
