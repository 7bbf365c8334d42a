//! A bound for a dense binary quadratic without constraints, which fixes variables before any LP is solved.
//!
//! On binaries, adding d·Σ (xᵢ² − xᵢ) changes nothing. With 2d just past the least eigenvalue's size the sum is convex,
//! so it lies above its tangent at its minimiser over the cube.

use ndarray::{Array1, Array2, s};

use crate::cuts::Minorant;
use crate::numerics::largest_size;
use crate::numerics::tolerance::{BOUND_ROUNDING, LARGEST_NUMBER, VALUE_ROUNDING};
use crate::problem::Problem;

/// Each trial of d costs n³/6 steps.
const MOST_VARIABLES: usize = 600;
/// These bring d within a few percent of the least that will do.
const BISECTIONS: usize = 7;
/// Coordinate descent ends after this many sweeps, or when no variable moves by `SHORTEST_STEP`. The bound holds either way.
const MOST_SWEEPS: usize = 2000;
const SHORTEST_STEP: f64 = 1e-4;

/// By Cholesky's method.
fn is_definite(products: &Array2<f64>, diagonal: f64) -> bool {
    let mut factor = Array2::<f64>::zeros(products.dim());
    for i in 0..products.nrows() {
        for j in 0..=i {
            let known = factor.slice(s![i, ..j]).dot(&factor.slice(s![j, ..j]));
            factor[[i, j]] =
                if j < i { (products[[i, j]] - known) / factor[[j, j]] } else { (diagonal - known).sqrt() };
        }
        if factor[[i, i]].is_nan() || factor[[i, i]] == 0.0 {
            return false;
        }
    }
    true
}

impl Minorant {
    /// For a minimised problem of that kind.
    pub fn by_convexity(problem: &Problem) -> Option<Self> {
        let n = problem.variables.len();
        let is_free = problem.variables.iter().all(|v| v.is_binary())
            && problem.constraints.is_empty()
            && problem.cones.is_empty();
        (is_free && n <= MOST_VARIABLES).then_some(())?;
        let entries =
            problem.objective.terms.iter().map(|term| term.products()).collect::<Option<Vec<_>>>()?.concat();
        (4 * entries.len() > n * n).then_some(())?;
        let (mut products, mut costs) = (Array2::<f64>::zeros((n, n)), Array1::<f64>::zeros(n));
        for &(i, j, q) in &entries {
            (products[[i, j]], products[[j, i]]) = (products[[i, j]] + q, products[[j, i]] + q);
        }
        problem.objective.linear.iter().for_each(|&(x, cost)| costs[x] += cost);

        // The least eigenvalue's size lies between the largest entry and the largest sum of a row.
        let mut low = largest_size(products.iter().copied());
        let mut high =
            products.rows().into_iter().map(|row| row.iter().map(|q| q.abs()).sum()).fold(0.0, f64::max);
        let rounding = BOUND_ROUNDING * n as f64 * high;
        for _ in 0..BISECTIONS {
            let middle = (low * high).sqrt();
            *if is_definite(&products, middle) { &mut high } else { &mut low } = middle;
        }
        let diagonal = Some(high + rounding).filter(|diagonal| *diagonal > LARGEST_NUMBER.recip())?;
        products.diag_mut().fill(diagonal);
        costs -= diagonal / 2.0;

        let (mut point, mut slopes) = (Array1::<f64>::zeros(n), costs.clone());
        for _ in 0..MOST_SWEEPS {
            let mut longest = 0.0_f64;
            for i in 0..n {
                let step = (point[i] - slopes[i] / diagonal).clamp(0.0, 1.0) - point[i];
                if step != 0.0 {
                    slopes.scaled_add(step, &products.row(i));
                    (point[i], longest) = (point[i] + step, longest.max(step.abs()));
                }
            }
            if longest < SHORTEST_STEP {
                break;
            }
        }
        let curved = products.dot(&point);
        let (slopes, constant) = (&costs + &curved, problem.objective.constant);
        let error =
            rounding + VALUE_ROUNDING * (costs.iter().map(|cost| cost.abs()).sum::<f64>() + constant.abs());
        let bound = constant - curved.dot(&point) / 2.0
            + slopes.iter().map(|slope| slope.min(0.0)).sum::<f64>()
            - error;
        Some(Self { bound, minimiser: point.to_vec(), slopes: slopes.to_vec() })
    }
}
