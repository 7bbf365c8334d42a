//! The cost of one polar cut, beside the cost of sorting its point. Each kernel is checked not to allocate.

use criterion::{BenchmarkId, Criterion};
use polarcut::Function;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn measure(criterion: &mut Criterion, name: &str, function: &Function, point: &[f64]) {
    let mut kernel = function.polar_kernel(point).unwrap();
    assert!(kernel().unwrap());
    assert_eq!(allocation_counter::measure(|| _ = kernel()).count_total, 0, "{name} allocates");
    criterion.bench_with_input(BenchmarkId::new(name, point.len()), &(), |bench, ()| bench.iter(&mut kernel));
}

fn main() {
    let seconds = std::time::Duration::from_secs_f64;
    let criterion =
        Criterion::default().sample_size(10).warm_up_time(seconds(0.2)).measurement_time(seconds(0.6));
    let (mut criterion, mut random) = (criterion.configure_from_args(), ChaCha8Rng::seed_from_u64(0));
    for n in [100, 1_000, 10_000, 100_000, 1_000_000] {
        let [weights, fractional]: [Vec<f64>; 2] =
            [(); 2].map(|()| (0..n).map(|_| random.random()).collect());
        // One entry in fifty of a typical LP point is fractional.
        let typical: Vec<f64> =
            fractional.iter().enumerate().map(|(i, x)| if i % 50 == 0 { *x } else { x.round() }).collect();
        let mut order: Vec<u32> = Vec::new();
        criterion.bench_with_input(BenchmarkId::new("sort", n), &fractional, |bench, point| {
            bench.iter(|| {
                order.clear();
                order.extend(0..n);
                order.sort_unstable_by(|&i, &j| point[j as usize].total_cmp(&point[i as usize]));
            });
        });
        measure(&mut criterion, "sqrt, fractional", &Function::sqrt(weights.clone()), &fractional);
        measure(&mut criterion, "sqrt, typical", &Function::sqrt(weights.clone()), &typical);
        measure(&mut criterion, "log, fractional", &Function::log(weights, 1.0), &fractional);
        if n <= 1_000 {
            let pairs = (0..n as usize).flat_map(|i| (0..i).map(move |j| (i, j)));
            let entries: Vec<_> = pairs.map(|(i, j)| (i, j, -random.random::<f64>())).collect();
            measure(
                &mut criterion,
                "dense quadratic",
                &Function::quadratic(n as usize, entries),
                &fractional,
            );
        }
    }
}
