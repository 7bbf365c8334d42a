//! Makes a quadratic of binaries convex without changing its values, with the best bound that this can give.
//!
//! If C − diag(y) is positive semidefinite, adding −4yᵢ·(xᵢ² − xᵢ) makes the objective convex. The y of largest sum is the
//! dual of the semidefinite relaxation, and attains its bound (Billionnet and Elloumi 2007).

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::program::QuadraticProgram;
use super::spectrum::Spectrum;
use super::spins::Spins;
use super::vectors::{random_unit, sweep};
use crate::numerics::{Clock, Result, scale_to};

pub(super) const SWEEPS: usize = 300;
/// Overshooting speeds the sweeps up several times.
const OVERSHOOT: f32 = -0.42;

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
        let (diagonal, mut spectrum) =
            (Vec::from_iter(diagonal.iter().map(|&y| f64::from(y) / scale)), Spectrum::new(n + 1));
        spectrum.matrix = spins.matrix;
        let least = spectrum.least_eigenvalue(&diagonal);
        for i in 0..n {
            hessian[i * n + i] = -8.0 * (diagonal[i + 1] + least);
            costs[i] -= hessian[i * n + i] / 2.0;
        }
        Ok(least.is_finite().then_some((hessian, costs)))
    }
}
