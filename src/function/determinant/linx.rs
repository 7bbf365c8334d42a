//! The linx bound (Anstreicher 2020), with two scalings for each item, as a plane above log det C[S, S].
//!
//! Let B have the column cᵢ of C for each i in S, and eᵢ for the others, so that det B = det C[S, S]. For any positive
//! definite Θ, Hadamard's inequality on B′ΘB gives
//!
//!   2·log det C[S, S] ≤ −log det Θ + Σ_{i∈S} log cᵢ′Θcᵢ + Σ_{i∉S} log Θᵢᵢ
//!
//! The plane is lowest at x where Θ⁻¹ = Σ γᵢxᵢ·cᵢcᵢ′ + μᵢ(1 − xᵢ)·eᵢeᵢ′ with γᵢ = 1/cᵢ′Θcᵢ and μᵢ = 1/Θᵢᵢ.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, Mat, Par, Side};

use super::kernel::{log_det, weighted_gram};

/// The share of the way to those equations, in logarithms, that one call moves the scalings.
const DAMPING: f64 = 0.7;

/// Writes the slopes, and returns the constant. `scalings` holds each log γᵢ and log μᵢ, or NaN for a cold start.
pub(super) fn plane(c: &Mat<f64>, x: &[f64], scalings: &mut [[f32; 2]], slopes: &mut [f64]) -> Option<f64> {
    use BlockStructure::{Rectangular, TriangularLower};
    for (i, own) in scalings.iter_mut().enumerate().filter(|own| own.1[0].is_nan()) {
        *own = [-1.0, 1.0].map(|power| (power * c[(i, i)].ln()) as f32);
    }
    let (n, mut matrix) = (x.len(), weighted_gram(c, |i| x[i] * f64::from(scalings[i][0]).exp()));
    (0..n).for_each(|i| matrix[(i, i)] += (1.0 - x[i]) * f64::from(scalings[i][1]).exp());
    // Θ is root′·root, however that was rounded.
    let (factors, mut root, mut images) = (matrix.llt(Side::Lower).ok()?, matrix, Mat::zeros(n, n));
    invert_lower_triangular(root.as_mut(), factors.L(), Par::Seq);
    matmul(&mut images, Rectangular, Accum::Replace, &root, TriangularLower, c, Rectangular, 1.0, Par::Seq);
    let mut constant = -log_det(root.as_ref());
    for (i, (own, slope)) in scalings.iter_mut().zip(slopes).enumerate() {
        let logs = [images.col(i), root.col(i).subrows(i, n - i)].map(|own| own.squared_norm_l2().ln());
        (constant, *slope) = (constant + logs[1], (logs[0] - logs[1]) / 2.0);
        own.iter_mut().zip(logs).for_each(|(old, log)| *old -= (DAMPING * (log + f64::from(*old))) as f32);
    }
    Some(constant / 2.0)
}
