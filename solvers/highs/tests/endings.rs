//! Problems without an optimum, and cones over continuous variables.

use polarcut::{Cone, Constraint, Driver, Expression, Function, Options, Outcome, Problem, Status, Variable};

const OPEN: f64 = f64::INFINITY;

/// Two binaries under √, then a free y and a nonnegative z.
fn problem(costs: [f64; 2]) -> Problem {
    let mut problem = Problem::default();
    problem.variables = vec![
        Variable::binary("a"),
        Variable::binary("b"),
        Variable::continuous("y", -OPEN, OPEN),
        Variable::continuous("z", 0.0, OPEN),
    ];
    problem.objective = Function::sqrt([9.0, 16.0]).on(&[0, 1]).unwrap()
        + Expression::linear([(2, costs[0]), (3, costs[1])], 0.0);
    problem
}

fn assert_ends(problem: &Problem, status: Status) -> [Outcome; 3] {
    [Driver::Auto, Driver::Tree, Driver::Mip].map(|driver| {
        let mut options = Options::default();
        options.driver = driver;
        let outcome = polarcut_highs::solve(problem, &options).unwrap();
        assert_eq!(outcome.status, status, "{driver}");
        outcome
    })
}

#[test]
fn an_improving_ray_is_unbounded_only_if_a_solution_exists() {
    let mut problem = problem([1.0, 0.0]);
    assert_ends(&problem, Status::Unbounded);
    // The root takes only the values 0, 3, 4 and 5.
    problem.constraints.push(Constraint::new(
        "between",
        1.0,
        Function::sqrt([9.0, 16.0]).on(&[0, 1]).unwrap(),
        2.0,
    ));
    assert_ends(&problem, Status::Infeasible);
}

#[test]
fn a_row_that_only_fractions_satisfy_is_infeasible() {
    let mut problem = problem([0.0, 1.0]);
    problem.constraints.push(Constraint::new("odd", 1.0, Expression::linear([(0, 2.0), (1, 2.0)], 0.0), 1.0));
    assert!(assert_ends(&problem, Status::Infeasible).iter().all(|outcome| outcome.values.is_none()));
}

#[test]
fn a_cone_bounds_some_directions_and_not_others() {
    // On y² + 9 ≤ z², the least value of 3y + 5z is 3·√(25 − 9).
    for (costs, status) in [([3.0, 5.0], Status::Optimal), ([5.0, 3.0], Status::Unbounded)] {
        let mut problem = problem(costs);
        problem.cones.push(Cone::new(vec![(2, 1.0)], 9.0, 3, Some(3)));
        for outcome in assert_ends(&problem, status) {
            assert!(outcome.objective.is_none_or(|value| (value - 12.0).abs() < 2e-3), "{outcome:?}");
        }
    }
}
