//! Submodular minimisation through an oracle at n = 1,000.

#[path = "../tests/network/mod.rs"]
mod network;

use criterion::Criterion;
use polarcut::{Options, Status};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for (name, concave_weight) in [("graph cut", 0.0), ("graph cut plus concave terms", 30.0)] {
        let problem = network::Network::random(0, 1000, concave_weight).problem();
        let solve = || {
            assert_eq!(polarcut_highs::solve(&problem, &Options::default()).unwrap().status, Status::Optimal)
        };
        criterion.bench_function(name, |bench| bench.iter(solve));
    }
}
