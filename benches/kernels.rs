//! The cost of one polar cut, beside the cost of sorting its point, and of one node of each quadratic bound.
//! Each cut is checked not to allocate.

use criterion::{BenchmarkId, Criterion};
use polarcut::{Function, Problem, Variable};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn measure(criterion: &mut Criterion, name: &str, function: &Function, point: &[f64]) {
    let mut kernel = function.polar_kernel(point).unwrap();
    assert!(kernel().unwrap());
    assert_eq!(allocation_counter::measure(|| _ = kernel()).count_total, 0, "{name} allocates");
    criterion.bench_with_input(BenchmarkId::new(name, point.len()), &(), |bench, ()| bench.iter(&mut kernel));
}

/// On a dense matrix with entries in [−1, 1], with a limit near the optimum.
fn measure_nodes(criterion: &mut Criterion, n: usize, random: &mut ChaCha8Rng) {
    let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
    let entries: Vec<_> = pairs.map(|(i, j)| (i, j, random.random_range(-1.0..1.0))).collect();
    let mut problem = Problem::default();
    problem.variables = (0..n).map(|i| Variable::binary(format!("x{i}"))).collect();
    problem.objective = Function::quadratic(n, entries).on(&Vec::from_iter(0..n)).unwrap();
    for (name, mut kernel) in
        polarcut::internal::node_kernels(&problem, -0.15 * (n as f64).powf(1.5)).unwrap()
    {
        criterion.bench_with_input(BenchmarkId::new(format!("{name} node"), n), &(), |bench, ()| {
            bench.iter(&mut kernel)
        });
    }
}

fn main() {
    let seconds = std::time::Duration::from_secs_f64;
    let criterion =
        Criterion::default().sample_size(10).warm_up_time(seconds(0.2)).measurement_time(seconds(0.6));
    let (mut criterion, mut random) = (criterion.configure_from_args(), ChaCha8Rng::seed_from_u64(0));
    [50, 100, 200].into_iter().for_each(|n| measure_nodes(&mut criterion, n, &mut random));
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
        measure(
            &mut criterion,
            "power 0.3, fractional",
            &Function::power(weights.clone(), 0.0, 0.3),
            &fractional,
        );
        let small = Vec::from_iter(weights.iter().map(|weight| weight / f64::from(n)));
        measure(&mut criterion, "exp, fractional", &(-1.0 * Function::exp(small, 0.0)), &fractional);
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
