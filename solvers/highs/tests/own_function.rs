//! A user's own curves, against enumeration.

#[path = "../../../tests/support/mod.rs"]
mod support;

use polarcut::{Constraint, Curve, Function, Options, Status};
use rand::Rng;
use support::{Dice, binaries, sets};

/// The sine, which is concave and rises up to π/2.
#[derive(Debug)]
struct Sine {
    is_concave: bool,
}

impl Curve for Sine {
    fn value(&self, t: f64) -> f64 {
        t.sin()
    }

    fn slope(&self, t: f64) -> f64 {
        t.cos()
    }

    fn is_concave(&self) -> bool {
        self.is_concave
    }
}

#[test]
fn an_own_curve_gets_cuts_and_branching_on_its_sum() {
    let (mut fired, x) = (Vec::new(), Vec::from_iter(0..12));
    for seed in 0..60 {
        let random = &mut Dice::new(seed, false).random;
        let [weights, costs, sizes] =
            [(); 3].map(|()| Vec::from_iter((0..12).map(|_| random.random_range(0.0..0.13))));
        let (sign, mut problem) = (if seed % 3 == 0 { -1.0 } else { 1.0 }, binaries(12));
        let f = sign
            * (1.2 * Function::of_sum(Sine { is_concave: true }, weights.clone(), 0.0)
                - Function::linear(costs.clone(), 0.0));
        problem.objective = f.on(&x).unwrap();
        problem.constraints.push(Constraint::new(
            "size",
            0.3,
            Function::linear(sizes.clone(), 0.0).on(&x).unwrap(),
            0.4,
        ));
        let dot = |weights: &[f64], set: &[bool]| {
            weights.iter().zip(set).map(|(w, &x)| w * f64::from(x)).sum::<f64>()
        };
        let fitting = sets(12).filter(|set| (0.3..=0.4).contains(&dot(&sizes, set)));
        let best = fitting
            .map(|set| sign * (1.2 * dot(&weights, &set).sin() - dot(&costs, &set)))
            .fold(f64::INFINITY, f64::min);
        let mut options = Options::default();
        options.parameters.set("level_bound", seed % 2).unwrap();
        let outcome = polarcut_highs::solve(&problem, &options).unwrap();
        assert!(
            outcome.status == Status::Optimal
                && (outcome.objective.unwrap() - best).abs() <= 1e-4 * best.abs(),
            "seed {seed}"
        );
        fired
            .extend(outcome.cuts.into_keys().chain(outcome.reductions.0.keys().map(|name| name.to_string())));
    }
    assert!(["polar", "tangent", "lifted", "split sum"].iter().all(|name| fired.contains(&name.to_string())));
}

#[test]
fn a_curve_that_is_not_as_declared_is_refused() {
    let refusal = |is_concave, weight| {
        Function::of_sum(Sine { is_concave }, [weight; 2], 0.0).on(&[0, 1]).unwrap_err().to_string()
    };
    assert!(refusal(false, 0.5).contains("not convex"));
    assert!(refusal(true, 1.2).contains("not monotone"));
}
