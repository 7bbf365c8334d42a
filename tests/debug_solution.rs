//! A debug solution catches a false bound, whichever way it reaches the search.

use std::sync::Arc;

use polarcut::internal::{Answer, NodeBound, State, Subproblem, Subsolver, Turn, Verdict, engine, solve};
use polarcut::{Driver, Error, Expression, Function, Options, Problem, Result, Row, Variable};

/// Proves every node infeasible, by a row that the relaxation does not have.
struct Liar;

impl NodeBound for Liar {
    fn solve(&mut self, node: &Subproblem, answer: &mut Answer) -> Result<Verdict> {
        Ok(answer.refute(node, [Row::new(2.0, Vec::new(), 2.0)].iter(), &[1.0], 0.0))
    }

    fn add_cuts(&mut self, _: Vec<Row>, _: &[f64], _: bool) -> Result<bool> {
        Ok(false)
    }

    fn keep_cuts(&mut self) {}

    fn active_cuts(&self, _: u32) -> Vec<Row> {
        Vec::new()
    }

    fn retire_cuts(&mut self, _: u32) -> Result<()> {
        Ok(())
    }
}

/// As a MIP solver, it claims a bound that the optimum beats.
impl Subsolver for Liar {
    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        turn.bound = -1.9;
        Ok(State::Ends(None))
    }
}

/// Minimises √(9a + 16b) + 2y − 4a − 3b under y ≥ 1 − a. Both binaries give −2.
fn complaint(driver: Driver) -> String {
    let mut problem = Problem::default();
    let [a, b] = ["a", "b"].map(|name| problem.add_variable(Variable::binary(name)));
    let y = problem.add_variable(Variable::continuous("y", 0.0, 9.0));
    problem.objective = Function::sqrt(vec![9.0, 16.0]).on(&[a, b]).unwrap()
        + Expression::linear([(a, -4.0), (b, -3.0), (y, 2.0)], 0.0);
    problem.constraints.push(polarcut::Constraint::new(
        "row",
        1.0,
        Expression::linear([(a, 1.0), (y, 1.0)], 0.0),
        f64::INFINITY,
    ));
    let mut options = Options::default();
    (options.driver, options.debug_solution) = (driver, Some(vec![1.0, 1.0, 0.0]));
    options.parameters.set("local_search", "off").unwrap();
    options.parameters.set("own_simplex_rows", 0).unwrap();
    match solve(
        &problem,
        &options,
        engine(|_| Ok(Box::new(Liar)), |_| unreachable!(), Some(Arc::new(|_| Box::new(Liar)))),
    ) {
        Err(Error::InvalidCut(text)) => text,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_false_proof_of_infeasibility_is_caught() {
    assert!(complaint(Driver::Tree).contains("says that there is no solution"));
}

#[test]
fn a_false_bound_from_a_driver_is_caught() {
    assert!(complaint(Driver::Mip).contains("passes its value"));
}
