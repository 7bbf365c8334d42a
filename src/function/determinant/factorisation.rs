//! The factorisation bound (Nikolov 2015), with a shift, as a plane above log det C[S, S].
//!
//! With C = F′F + t·I, that is Σ log(λⱼ + t) over the |S| largest eigenvalues of Σ_{i∈S} fᵢfᵢ′. Each logarithm lies
//! below θ·λ + h(θ), where h(θ) = θ·t − 1 − log θ falls up to θ = 1/t. So for any Θ with eigenvalues θⱼ ≤ θ₀ ≤ 1/t,
//!
//!   log det C[S, S] ≤ Σⱼ (h(θⱼ) − h(θ₀)) + Σ_{i∈S} (fᵢ′Θfᵢ + h(θ₀))

use faer::{Mat, Side};

use super::kernel::weighted_gram;
use crate::numerics::tolerance::ULPS;

/// The shift's share of the least eigenvalue, which leaves a matrix that can be factored.
const SHIFT_SHARE: f64 = 0.999;

/// F and t for a dense matrix.
pub(super) fn factors(c: &Mat<f64>) -> Option<(Mat<f64>, f64)> {
    let least = *c.self_adjoint_eigenvalues(Side::Lower).ok()?.first()?;
    [SHIFT_SHARE * least.max(0.0), 0.0].into_iter().find_map(|shift| {
        let mut rest = c.clone();
        (0..c.nrows()).for_each(|i| rest[(i, i)] -= shift);
        Some((rest.llt(Side::Lower).ok()?.L().transpose().to_owned(), shift))
    })
}

/// The δ at which Σ min(λ/δ, 1) is `count`, for rising eigenvalues. It is 0 if there are too few.
fn waterline(eigenvalues: &[f64], count: f64) -> f64 {
    let (mut sum, mut line) = (0.0, 0.0);
    for (k, &value) in eigenvalues.iter().enumerate() {
        sum += value;
        let room = count - (eigenvalues.len() - 1 - k) as f64;
        if room > 0.0 && sum >= value * room {
            line = sum / room;
        }
    }
    line
}

/// Writes the slopes of the plane that is lowest at x, and returns its constant.
pub(super) fn plane(f: &Mat<f64>, shift: f64, x: &[f64], slopes: &mut [f64]) -> Option<f64> {
    let (d, eigen) = (f.nrows(), weighted_gram(f, |i| x[i]).self_adjoint_eigen(Side::Lower).ok()?);
    let values = Vec::from_iter(eigen.S().column_vector().iter().map(|value| value.max(0.0)));
    let line = waterline(&values, x.iter().sum());
    let (theta, h) =
        (|value: f64| (value.max(line) + shift).recip(), |theta: f64| theta * shift - 1.0 - theta.ln());
    let (thetas, spare) = (Vec::from_iter(values.into_iter().map(theta)), h(theta(0.0)));
    let images = eigen.U().transpose() * f;
    for (i, slope) in slopes.iter_mut().enumerate() {
        let form: f64 =
            images.col_as_slice(i).iter().zip(&thetas).map(|(own, theta)| theta * own * own).sum();
        let rounding =
            ULPS * d as f64 * (f.col(i).squared_norm_l2() * thetas.first().unwrap_or(&0.0) * form).sqrt();
        *slope = form + spare + rounding;
    }
    Some(thetas.into_iter().map(|theta| h(theta) - spare).sum())
}
