//! The bound that any diagonal y gives: s′Ws ≥ Σ y + m·λ, where λ is the least eigenvalue of W − diag(y).
//!
//! Every s of interest is orthogonal to the equations' forms, so only the eigenvalues on their complement count.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{ColMut, MatMut, MatRef, Par};

use super::spins::Spins;
use crate::numerics::RegisterGuard;
use crate::numerics::tolerance::SUM_ROUNDING;

/// A form of which less than this is left beside the earlier ones is not used.
const INDEPENDENT: f64 = 1e-2;
/// With eigenvalues of at least the first share of its norm, a matrix is inverted to better than the second.
const CONDITION: (f64, f64) = (1e-8, 1e-3);

pub(super) struct Spectrum {
    /// W by rows.
    pub matrix: Vec<f64>,
    /// Orthonormal rows that span the equations' forms.
    basis: Vec<f64>,
    values: Vec<f64>,
    /// The inverse of a Cholesky factor, by columns.
    inverse: Vec<f64>,
    room: MemBuffer,
    largest_order: usize,
}

impl Clone for Spectrum {
    /// It holds nothing from one node to the next.
    fn clone(&self) -> Self {
        Self::new(self.largest_order)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    ndarray::ArrayView1::from(a).dot(&ndarray::ArrayView1::from(b))
}

impl Spectrum {
    pub fn new(largest_order: usize) -> Self {
        let need = |order| {
            self_adjoint_evd_scratch::<f64>(order, ComputeEigenvectors::No, Par::Seq, Default::default())
                .or(cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default()))
        };
        let room = MemBuffer::new((1..=largest_order).map(need).fold(need(1), |most, own| most.or(own)));
        let (matrix, basis, values, inverse) = Default::default();
        Self { matrix, basis, values, inverse, room, largest_order }
    }

    /// Takes the node's equations, and returns how many are independent.
    pub fn load(&mut self, spins: &Spins) -> usize {
        let m = spins.order();
        self.basis.clear();
        for side in (0..spins.sides.len()).filter(|&side| spins.sides[side].is_equation) {
            let known = self.basis.len();
            self.basis.resize(known + m, 0.0);
            let (earlier, own) = self.basis.split_at_mut(known);
            spins.form(side).iter().for_each(|&(place, a)| own[place] = a);
            // A second pass removes what rounding left in the first.
            for other in earlier.chunks(m).chain(earlier.chunks(m)) {
                let share = dot(own, other);
                own.iter_mut().zip(other).for_each(|(entry, part)| *entry -= share * part);
            }
            let length = dot(own, own).sqrt();
            own.iter_mut().for_each(|entry| *entry /= length);
            self.basis.truncate(if length > INDEPENDENT { known + m } else { known });
        }
        self.basis.len() / m
    }

    /// Keeps the matrix's values on the complement of the forms, and makes each form an eigenvector of `value`.
    pub fn project(&mut self, m: usize, value: f64) {
        let Self { matrix, basis, values, .. } = self;
        // S − u·w′ − w·u′ has the values of S on the complement of u, for any w.
        for u in basis.chunks(m) {
            values.clear();
            values.extend(matrix.chunks(m).map(|row| dot(row, u)));
            let share = (dot(values, u) + value) / 2.0;
            values.iter_mut().zip(u).for_each(|(w, u)| *w -= share * u);
            for (i, row) in matrix.chunks_mut(m).enumerate() {
                let (own_u, own_w) = (u[i], values[i]);
                row.iter_mut()
                    .zip(u.iter().zip(&*values))
                    .for_each(|(entry, (u, w))| *entry -= own_u * w + own_w * u);
            }
        }
    }

    /// A number that is at most the least eigenvalue of `matrix` less the diagonal.
    pub fn least_eigenvalue(&mut self, diagonal: &[f64]) -> f64 {
        let (m, _guard) = (diagonal.len(), RegisterGuard);
        diagonal.iter().enumerate().for_each(|(i, y)| self.matrix[i * m + i] -= y);
        let size = dot(&self.matrix, &self.matrix).sqrt();
        self.project(m, size);
        let Self { matrix, basis, values, room, .. } = self;
        values.resize(m, 0.0);
        let (whole, found) = (MatRef::from_column_major_slice(matrix, m, m), ColMut::from_slice_mut(values));
        let (found, stack) = (found.as_diagonal_mut(), MemStack::new(room));
        let is_found = size.is_finite()
            && self_adjoint_evd(whole, found, None, Par::Seq, stack, Default::default()).is_ok();
        let rounding = SUM_ROUNDING * (m + basis.len()) as f64 * size;
        if is_found && values[0].is_finite() { values[0] - rounding } else { f64::NEG_INFINITY }
    }

    /// After `least_eigenvalue`, which gave `least`: for each place, by how much s′Ws at least exceeds that bound
    /// where s differs there from s₀, and where it agrees (Helmberg 2000). The matrix is used up.
    ///
    /// Z = W − diag(y) − (`least` − `shift`)·I is definite, so s′Zs ≥ (a′s)²/a′Z⁻¹a for a = e₀ ∓ eⱼ.
    pub fn rises(&mut self, m: usize, least: f64, shift: f64) -> Option<impl Iterator<Item = [f64; 2]>> {
        let Self { matrix, inverse, room, .. } = self;
        matrix.iter_mut().step_by(m + 1).for_each(|entry| *entry += shift - least);
        (shift >= CONDITION.0 * dot(matrix, matrix).sqrt()).then_some(())?;
        let mut factor = MatMut::from_column_major_slice_mut(matrix, m, m);
        let (stack, _guard) = (MemStack::new(room), RegisterGuard);
        cholesky_in_place(factor.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
        inverse.clear();
        inverse.resize(m * m, 0.0);
        let target = MatMut::from_column_major_slice_mut(inverse, m, m);
        invert_lower_triangular(target, factor.as_ref(), Par::Seq);
        let first = &inverse[..m];
        Some(inverse.chunks(m).map(move |column| {
            let squares =
                |sign: f64| first.iter().zip(column).map(|(a, b)| (a + sign * b).powi(2)).sum::<f64>();
            [-1.0, 1.0].map(|sign| (1.0 - CONDITION.1) * 4.0 / squares(sign) - m as f64 * shift)
        }))
    }
}
