//! Makes a quadratic of binaries convex without changing its values, with the best bound that this can give.
//!
//! If C − diag(y) is positive semidefinite, adding −4yᵢ·(xᵢ² − xᵢ) makes the objective convex. The y of largest sum is the
//! dual of the semidefinite relaxation, and attains its bound (Billionnet and Elloumi 2007).

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::program::QuadraticProgram;
use super::spectrum::Spectrum;
use super::spins::Spins;
use super::vectors::{Vector, dot, random_unit, sweep};
use crate::numerics::{Clock, Result, scale_to};

pub(super) const SWEEPS: usize = 300;
/// Overshooting speeds the sweeps up several times.
const OVERSHOOT: f32 = -0.42;
/// The sweeps find y to this share of the matrix. Where the relaxation is exact, only the exact y closes the gap.
const SINGLE_PRECISION: f64 = 1e-5;

/// The y that proves a binary point optimal if any does: of the empty set, the full set and the rounded vectors, the best.
fn stationary_diagonal(matrix: &[f64], vectors: &[Vector]) -> Vec<f64> {
    let at = |agrees: &dyn Fn(usize) -> bool| {
        let signs = Vec::from_iter((0..vectors.len()).map(|i| if i == 0 || agrees(i) { 1.0 } else { -1.0 }));
        let product = |row: &[f64]| row.iter().zip(&signs).map(|(entry, sign)| entry * sign).sum::<f64>();
        Vec::from_iter(matrix.chunks(signs.len()).zip(&signs).map(|(row, sign)| sign * product(row)))
    };
    let points = [at(&|_| true), at(&|_| false), at(&|i| dot(&vectors[i], &vectors[0]) > 0.0)];
    points.into_iter().min_by(|a, b| a.iter().sum::<f64>().total_cmp(&b.iter().sum())).unwrap_or_default()
}

impl QuadraticProgram {
    /// The second derivatives and the linear costs of a convex quadratic with the same values.
    pub(super) fn convexified(&self, clock: &Clock) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
        let (n, mut hessian, mut costs) = (self.items.len(), self.hessian(), self.costs.clone());
        if !self.is_binary() {
            return Ok(Some((hessian, costs)));
        }
        let (mut spins, mut random) = (Spins::default(), ChaCha8Rng::seed_from_u64(0));
        spins.load(self, &vec![None; n]);
        let scale = scale_to(1.0, spins.matrix.iter().copied());
        let weights = Vec::from_iter(spins.matrix.iter().map(|entry| (scale * entry) as f32));
        let (mut vectors, mut diagonal) =
            (Vec::from_iter((0..=n).map(|_| random_unit(&mut random))), vec![0.0; n + 1]);
        for _ in 0..SWEEPS {
            clock.check()?;
            sweep(&weights, &[], OVERSHOOT, &mut vectors, &mut diagonal);
        }
        let (mut diagonal, mut spectrum) =
            (Vec::from_iter(diagonal.iter().map(|&y| f64::from(y) / scale)), Spectrum::new(n + 1));
        spectrum.matrix.clone_from(&spins.matrix);
        let mut least = spectrum.least_eigenvalue(&diagonal);
        let exact = stationary_diagonal(&spins.matrix, &vectors);
        let gain = exact.iter().zip(&diagonal).map(|(exact, y)| exact - y - least).sum::<f64>();
        if gain <= SINGLE_PRECISION * spins.matrix.iter().map(|entry| entry.abs()).sum::<f64>() {
            // From a stationary point only the items move, each by 2 at most.
            spectrum.matrix = spins.matrix.chunks(n + 1).skip(1).flat_map(|row| &row[1..]).copied().collect();
            let own = spectrum.least_eigenvalue(&exact[1..]).min(0.0);
            if gain + 4.0 * n as f64 * own > 0.0 {
                (diagonal, least) = (exact, own);
            }
        }
        for i in 0..n {
            hessian[i * n + i] = -8.0 * (diagonal[i + 1] + least);
            costs[i] -= hessian[i * n + i] / 2.0;
        }
        Ok(least.is_finite().then_some((hessian, costs)))
    }
}
