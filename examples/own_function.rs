//! Your own function: the cost of a queue, t/(capacity − t), which explodes as the load t nears the capacity, and a
//! volume discount that saturates. Each is a curve of a sum, so it gets cuts, and the concave one branching on its sum.

use polarcut::{Constraint, Curve, Function, Options, Problem, Result, Variable};

#[derive(Debug)]
struct Queueing {
    capacity: f64,
}

impl Curve for Queueing {
    fn value(&self, load: f64) -> f64 {
        load / (self.capacity - load)
    }

    fn slope(&self, load: f64) -> f64 {
        self.capacity / (self.capacity - load).powi(2)
    }

    fn is_concave(&self) -> bool {
        false
    }
}

#[derive(Debug)]
struct Saturating;

impl Curve for Saturating {
    fn value(&self, volume: f64) -> f64 {
        volume.atan()
    }

    fn slope(&self, volume: f64) -> f64 {
        1.0 / (1.0 + volume * volume)
    }

    fn is_concave(&self) -> bool {
        true
    }
}

fn main() -> Result<()> {
    let numbers =
        |step: usize, unit: f64| Vec::from_iter((1..=16).map(|i| unit * (1 + i * step % 17) as f64));
    let cost = Function::of_sum(Queueing { capacity: 16.0 }, numbers(3, 0.1), 0.0)
        + 60.0 * Function::of_sum(Saturating, numbers(5, 0.02), 0.0)
        - Function::linear(numbers(7, 0.9), 0.0);

    let mut problem = Problem::default();
    let x = Vec::from_iter((0..16).map(|i| problem.add_variable(Variable::binary(format!("job{i}")))));
    problem.objective = cost.on(&x)?;
    problem.constraints.push(Constraint::new(
        "staff",
        0.0,
        Function::linear(numbers(11, 1.0), 0.0).on(&x)?,
        60.0,
    ));
    let outcome = polarcut_highs::solve(&problem, &Options::default())?;
    println!("{}: {:?}, with the cuts {:?}", outcome.status, outcome.objective, outcome.cuts);
    Ok(())
}
