//! Splits a cone's matrix as Q = D + R, with R positive semidefinite and D diagonal on the variables that binaries switch.
//!
//! Those squares then go into perspective, so the larger D is the better. Newton's method on the barrier
//! log det(Q − D) + Σ log Dᵢ finds nearly the largest trace. Its Hessian is (Q − D)⁻¹ squared entry by entry.

use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, Side};

use super::step::Applied;
use crate::numerics::tolerance::BOUND_ROUNDING;
use crate::numerics::{Affine, Clock, RegisterGuard, Result};
use crate::problem::{Cone, Problem};

/// Each Newton step costs n³.
const MOST_VARIABLES: usize = 700;
/// A matrix of correlations whose least eigenvalue is below the last of these has no diagonal worth taking.
const STARTS: [f64; 4] = [0.1, 1e-2, 1e-4, 1e-6];
/// The trace is found to this share. A close one leaves R a few large eigenvalues and many negligible ones.
const ACCURACY: f64 = 1e-4;
/// The barrier's weight shrinks by this whenever Newton's decrement is below 1.
const SHRINKAGE: f64 = 0.15;
const MOST_STEPS: usize = 80;
/// In a matrix of correlations: the eigenvalues that a nearly exact diagonal leaves beside a factor model's own, and
/// those that rounding leaves.
const LIGHT: f64 = 30.0 * ACCURACY;
const NEGLIGIBLE: f64 = 1e-11;
const POLISHING_STEPS: usize = 4;

pub(crate) fn extract_diagonals(problem: &mut Problem, clock: &Clock) -> Result<Applied> {
    let (mut applied, _guard) = (Applied::default(), RegisterGuard);
    if problem.cones.iter().any(|cone| !cone.forms.is_empty()) {
        let binaries = problem.on_off_binaries();
        for cone in problem.cones.iter_mut().filter(|cone| cone.right.is_none_or(|right| right == cone.left))
        {
            if let Some(split) = split(cone, &binaries, clock)? {
                (*cone, applied.count) = (split, applied.count + 1);
            }
        }
    }
    Ok(applied)
}

fn split(cone: &Cone, binaries: &[Option<usize>], clock: &Clock) -> Result<Option<Cone>> {
    let variables = Vec::from_iter(std::collections::BTreeSet::from_iter(
        cone.forms.iter().flat_map(|form| &form.entries).map(|entry| entry.0),
    ));
    // The constant 1 takes the last place, if a form has an offset.
    let has_offsets = cone.forms.iter().any(|form| form.offset != 0.0);
    let (n, place) =
        (variables.len() + usize::from(has_offsets), |v: usize| variables.binary_search(&v).ok());
    let switched = Vec::from_iter((0..variables.len()).filter(|&i| binaries[variables[i]].is_some()));
    let direct = Vec::from_iter(cone.squares.iter().filter_map(|&(v, c)| Some((place(v)?, c))));
    // With few forms, the matrix is a factor model that has its diagonal apart already.
    let has_low_rank = 2 * cone.forms.len() < n || cone.forms.len() + direct.len() + 1 < n;
    if switched.len() < 2 || n > MOST_VARIABLES || has_low_rank {
        return Ok(None);
    }
    let mut loadings = Mat::<f64>::zeros(n, cone.forms.len());
    for (k, form) in cone.forms.iter().enumerate() {
        form.entries.iter().for_each(|&(v, a)| place(v).into_iter().for_each(|i| loadings[(i, k)] = a));
        loadings[(n - 1, k)] += form.offset;
    }
    let mut matrix = &loadings * loadings.transpose();
    direct.iter().for_each(|&(i, c)| matrix[(i, i)] += c);
    matrix[(n - 1, n - 1)] += if has_offsets { cone.constant } else { 0.0 };
    let deviations = Vec::from_iter((0..n).map(|i| matrix[(i, i)].sqrt()));
    let rest = Mat::from_fn(n, n, |i, j| matrix[(i, j)] / deviations[i] / deviations[j]);
    let mean = switched.iter().map(|&i| matrix[(i, i)]).sum::<f64>() / switched.len() as f64;
    let weights = Vec::from_iter(switched.iter().map(|&i| matrix[(i, i)] / mean));
    let Some(diagonal) = largest_diagonal(&rest, &switched, &weights, clock)? else { return Ok(None) };
    let (diagonal, dropped) = as_factor_model(&rest, &switched, &diagonal, clock)?.unwrap_or((diagonal, 0));
    let Ok(eigen) = less(&rest, &switched, &diagonal).self_adjoint_eigen(Side::Lower) else {
        return Ok(None);
    };
    let form = |k: usize| {
        let entry = |i: usize| eigen.S()[k].max(0.0).sqrt() * eigen.U()[(i, k)] * deviations[i];
        let entries = variables.iter().copied().zip((0..n).map(entry)).filter(|own| own.1 != 0.0).collect();
        Affine { entries, offset: if has_offsets { entry(n - 1) } else { 0.0 } }
    };
    // The margin keeps the factorisation's rounding from making the cone smaller than it was.
    let square = |(&i, d): (&usize, &f64)| (variables[i], (d - BOUND_ROUNDING).max(0.0) * matrix[(i, i)]);
    let kept = cone.squares.iter().copied().filter(|square| place(square.0).is_none());
    let squares = kept.chain(switched.iter().zip(&diagonal).map(square)).collect();
    let constant = if has_offsets { 0.0 } else { cone.constant };
    Ok(Some(Cone { squares, forms: (dropped..n).rev().map(form).collect(), constant, ..cone.clone() }))
}

fn less(matrix: &Mat<f64>, places: &[usize], diagonal: &[f64]) -> Mat<f64> {
    let mut rest = matrix.clone();
    places.iter().zip(diagonal).for_each(|(&i, d)| rest[(i, i)] -= d);
    rest
}

/// If the matrix is a factor model multiplied out: the diagonal near `start` that leaves it of low rank, and how many
/// eigenvalues then vanish. Their dense forms would otherwise take most of an interior-point step.
///
/// With P the projection on the light eigenvectors, Newton's step δ for P(R − δ)P = 0 solves (P∘P)δ = diag(PRP).
fn as_factor_model(
    matrix: &Mat<f64>,
    places: &[usize],
    start: &[f64],
    clock: &Clock,
) -> Result<Option<(Vec<f64>, usize)>> {
    let (mut diagonal, count) = (start.to_vec(), places.len());
    for _ in 0..POLISHING_STEPS {
        clock.check()?;
        let Ok(eigen) = less(matrix, places, &diagonal).self_adjoint_eigen(Side::Lower) else { break };
        let light = (0..matrix.nrows()).take_while(|&k| eigen.S()[k] < LIGHT).count();
        if 2 * light <= matrix.nrows() || diagonal.iter().zip(start).any(|(new, old)| 2.0 * new < *old) {
            break;
        }
        if (0..light).all(|k| eigen.S()[k].abs() <= NEGLIGIBLE) {
            return Ok(Some((diagonal.iter().map(|d| d - NEGLIGIBLE).collect(), light)));
        }
        let vectors = Mat::from_fn(count, light, |i, k| eigen.U()[(places[i], k)]);
        let projection = &vectors * vectors.transpose();
        let Ok(system) = Mat::from_fn(count, count, |i, j| projection[(i, j)].powi(2)).llt(Side::Lower)
        else {
            break;
        };
        let left = |i: usize| (0..light).map(|k| eigen.S()[k] * vectors[(i, k)].powi(2)).sum::<f64>();
        let step = system.solve(Mat::from_fn(count, 1, |i, _| left(i)));
        diagonal.iter_mut().enumerate().for_each(|(i, d)| *d += step[(i, 0)]);
    }
    Ok(None)
}

/// The entries at `places` with the largest weighted sum that can be taken from a matrix of unit diagonal.
fn largest_diagonal(
    matrix: &Mat<f64>,
    places: &[usize],
    weights: &[f64],
    clock: &Clock,
) -> Result<Option<Vec<f64>>> {
    let factor = |diagonal: &[f64]| {
        less(matrix, places, diagonal).llt(Side::Lower).ok().filter(|_| diagonal.iter().all(|d| *d > 0.0))
    };
    let count = places.len();
    let Some(start) = STARTS.into_iter().find(|&start| factor(&vec![start; count]).is_some()) else {
        return Ok(None);
    };
    let (mut diagonal, mut weight) = (vec![start / 2.0; count], start);
    let Some(mut factors) = factor(&diagonal) else { return Ok(None) };
    for _ in 0..MOST_STEPS {
        clock.check()?;
        let inverse = factors.inverse();
        let pull = |i: usize| inverse[(places[i], places[i])] - diagonal[i].recip();
        let hessian = Mat::from_fn(count, count, |i, j| {
            inverse[(places[i], places[j])].powi(2) + f64::from(i == j) / diagonal[i].powi(2)
        });
        let Ok(hessian) = hessian.llt(Side::Lower) else { break };
        let newton = |weight: f64| {
            let gradient = Mat::from_fn(count, 1, |i, _| weights[i] / weight - pull(i));
            let step = hessian.solve(&gradient);
            ((0..count).map(|i| gradient[(i, 0)] * step[(i, 0)]).sum::<f64>().sqrt(), step)
        };
        let (mut decrement, mut step) = newton(weight);
        if decrement < (count as f64).sqrt() / 4.0 + 0.5 {
            if 2.0 * weight * count as f64
                <= ACCURACY * diagonal.iter().zip(weights).map(|(d, w)| d * w).sum::<f64>()
            {
                break;
            }
            weight *= SHRINKAGE;
            (decrement, step) = newton(weight);
        }
        // The step 1/(1 + decrement) is always safe. A longer one is taken if a third more would be too.
        let moved = |length: f64| Vec::from_iter((0..count).map(|i| diagonal[i] + length * step[(i, 0)]));
        let mut lengths = std::iter::successors(Some(1.0), |length| Some(length / 2.0))
            .take_while(|length| length * (1.0 + decrement) > 1.0);
        let length = lengths.find(|length| factor(&moved(1.3 * length)).is_some());
        let next = moved(length.unwrap_or((1.0 + decrement).recip()));
        let Some(next_factors) = factor(&next) else { break };
        (diagonal, factors) = (next, next_factors);
    }
    Ok(Some(diagonal))
}
