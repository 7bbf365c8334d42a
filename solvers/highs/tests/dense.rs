//! Problems large enough for stars, probing, restarts and covers, against depth-first enumeration.

#[path = "../../../tests/support/mod.rs"]
mod support;

use polarcut::{Constraint, Driver, Expression, Function, Options, Status};
use rand::Rng;
use support::{Dice, binaries};

const N: usize = 27;
type Vector = [f64; N];

/// Minimises costs·x + products, where means·x + √(variances·x) ≤ limit.
struct Instance {
    products: [Vector; N],
    means: Vector,
    variances: Vector,
    limit: f64,
}

impl Instance {
    /// `gains` holds what each item would add.
    fn least(&self, first: usize, gains: Vector, (mean, variance): (f64, f64)) -> f64 {
        let with = |i: usize| {
            let load = (mean + self.means[i], variance + self.variances[i]);
            let rest = || self.least(i + 1, std::array::from_fn(|j| gains[j] + self.products[i][j]), load);
            if load.0 + load.1.sqrt() <= self.limit { gains[i] + rest() } else { 0.0 }
        };
        (first..N).map(with).fold(0.0, f64::min)
    }
}

#[test]
fn dense_quadratics_under_a_knapsack_match_enumeration() {
    for seed in 0..24 {
        let random = &mut Dice::new(seed, false).random;
        let mut draw = |low: f64, high: f64| -> Vector {
            std::array::from_fn(|_| random.random_range(low..=high).round())
        };
        let (low, high) = [(-100.0, -1.0), (-50.0, 50.0), (1.0, 100.0)][seed as usize % 3];
        let (products, costs) = ([(); N].map(|()| draw(low, high)), draw(-400.0, 0.0));
        let (means, variances) = (draw(1.0, 50.0), draw(0.0, if seed % 2 == 0 { 0.0 } else { 900.0 }));
        let instance = Instance { products, means, variances, limit: 170.0 };

        let (mut problem, x) = (binaries(N), (0..N).collect::<Vec<_>>());
        let entries: Vec<_> = (0..N).flat_map(|j| (0..j).map(move |i| (i, j, products[i][j]))).collect();
        problem.objective = Function::quadratic(N, entries).on(&x).unwrap()
            + Expression::linear(costs.into_iter().enumerate(), 0.0);
        let load = (Function::linear(means, 0.0) + Function::sqrt(variances)).on(&x).unwrap();
        problem.constraints.push(Constraint::new("load", f64::NEG_INFINITY, load, instance.limit));
        let mut options = Options::default();
        (options.gap, options.threads) = (0.0, 1 + seed as usize % 5 / 4);
        options.driver = if seed == 2 { Driver::Mip } else { Driver::Auto };
        let outcome = polarcut_highs::solve(&problem, &options).unwrap();
        assert_eq!(
            (outcome.status, outcome.objective),
            (Status::Optimal, Some(instance.least(0, costs, (0.0, 0.0)))),
            "seed {seed}"
        );
    }
}
