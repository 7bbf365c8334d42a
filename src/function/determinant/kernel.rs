//! The linear algebra of f(S) = log det C[S, S]: its values, its gains, and the matrix that is left once items are decided.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatRef, Par, Side};

use crate::numerics::tolerance::ULPS;
use crate::numerics::{Error, RegisterGuard, Result, require, require_finite};

/// Mirrored entries may differ by this share of their diagonal, as they do in single precision.
const ASYMMETRY: f64 = 1e-6;
/// The most by which rounding may move a log-determinant.
const MOST_NOISE: f64 = 1e-4;
/// Where a member leaves less than this share of the determinant, a quotient would cancel.
const LEAST_SHARE: f64 = 1e-4;

#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    pub(super) form: Form,
    /// How far rounding can move a value.
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub(super) enum Form {
    Dense(Mat<f64>),
    /// C = I + V′V, for this V with a column for each item. So det C[S, S] = det(I + Σ vᵢvᵢ′).
    Design(Mat<f64>),
}

fn lower_factor(matrix: MatRef<f64>) -> Result<Mat<f64>> {
    let fault =
        |_| Error::Input("rounding has made the matrix singular; add a little to its diagonal".into());
    matrix.llt(Side::Lower).map(|own| own.L().to_owned()).map_err(fault)
}

pub(super) fn log_det(factor: MatRef<f64>) -> f64 {
    factor.diagonal().column_vector().iter().map(|entry| 2.0 * entry.abs().ln()).sum()
}

/// The lower triangle of Σ weight·column·column′.
pub(super) fn weighted_gram(matrix: &Mat<f64>, weight: impl Fn(usize) -> f64) -> Mat<f64> {
    let (mut weighted, mut gram) = (matrix.clone(), Mat::zeros(matrix.nrows(), matrix.nrows()));
    for (i, weight) in (0..matrix.ncols()).map(|i| (i, weight(i))) {
        weighted.col_as_slice_mut(i).iter_mut().for_each(|entry| *entry *= weight);
    }
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(&mut gram, lower, Accum::Replace, &weighted, whole, matrix.transpose(), whole, 1.0, Par::Seq);
    gram
}

fn members(set: &[bool]) -> Vec<usize> {
    (0..set.len()).filter(|&item| set[item]).collect()
}

/// The matrix, its Cholesky factor, and the rounding error of its log-determinants.
fn definite(rows: &[impl AsRef<[f64]>]) -> Result<(Mat<f64>, Mat<f64>, f64)> {
    let (n, entry) = (rows.len(), |i: usize, j: usize| rows[i].as_ref()[j]);
    for (i, length) in rows.iter().map(|row| row.as_ref().len()).enumerate() {
        require!(
            length == n,
            "the matrix must be square, but it has {n} rows and row {i} has {length} numbers"
        );
    }
    require_finite("the matrix", rows.iter().flat_map(|row| row.as_ref()).copied())?;
    for i in 0..n {
        let own = entry(i, i);
        require!(own > 0.0, "the matrix is not positive definite: its entry ({i}, {i}) is {own}");
        for (j, below, above) in (0..i).map(|j| (j, entry(i, j), entry(j, i))) {
            require!(
                (below - above).abs() <= ASYMMETRY * own.sqrt() * entry(j, j).sqrt(),
                "the matrix is not symmetric: its entry ({i}, {j}) is {below}, and ({j}, {i}) is {above}"
            );
        }
    }
    let matrix = Mat::from_fn(n, n, |i, j| entry(i, j).midpoint(entry(j, i)));
    let hint = "if it is only semidefinite, add a little to its diagonal";
    let factors = matrix.llt(Side::Lower).map_err(|error| {
        let faer::linalg::solvers::LltError::NonPositivePivot { index } = error;
        Error::Input(format!("the matrix is not positive definite, as its rows 0 to {index} show; {hint}"))
    })?;
    // The trace of the inverse of the correlations measures their condition.
    let inverse = factors.inverse();
    let noise = 2.0 * ULPS * (0..n).map(|i| matrix[(i, i)] * inverse[(i, i)]).sum::<f64>();
    require!(noise <= MOST_NOISE, "the matrix is not positive definite beyond rounding; {hint}");
    Ok((matrix, factors.L().to_owned(), noise))
}

impl Kernel {
    pub(super) fn dense(rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let _guard = RegisterGuard;
        definite(rows).map(|(matrix, _, noise)| Self { form: Form::Dense(matrix), noise })
    }

    /// log det M, and the kernel of the rest of log det(M + Σ vᵢvᵢ′).
    pub(super) fn design(prior: &[impl AsRef<[f64]>], vectors: &[impl AsRef<[f64]>]) -> Result<(f64, Self)> {
        let (d, _guard) = (prior.len(), RegisterGuard);
        let (_, factor, noise) = definite(prior)?;
        for (i, length) in vectors.iter().map(|row| row.as_ref().len()).enumerate() {
            require!(length == d, "the matrix has {d} rows, but vector {i} has {length} numbers");
        }
        require_finite("the vectors", vectors.iter().flat_map(|row| row.as_ref()).copied())?;
        let mut whitened = Mat::from_fn(d, vectors.len(), |k, i| vectors[i].as_ref()[k]);
        factor.solve_lower_triangular_in_place(&mut whitened);
        let noise = noise + 2.0 * ULPS * d as f64 * (1.0 + whitened.norm_l2());
        require!(noise <= MOST_NOISE, "the matrix vanishes beside the vectors; add a little to its diagonal");
        Ok((log_det(factor.as_ref()), Self { form: Form::Design(whitened), noise }))
    }

    pub fn len(&self) -> usize {
        let (Form::Dense(matrix) | Form::Design(matrix)) = &self.form;
        matrix.ncols()
    }

    /// The order of the matrices that a bound works with.
    pub fn order(&self) -> usize {
        let (Form::Dense(matrix) | Form::Design(matrix)) = &self.form;
        matrix.nrows()
    }

    /// A lower triangular L with the determinant of these items as that of L·L′.
    fn factor(&self, items: &[usize]) -> Result<Mat<f64>> {
        match &self.form {
            Form::Dense(c) => {
                lower_factor(Mat::from_fn(items.len(), items.len(), |i, j| c[(items[i], items[j])]).as_ref())
            }
            Form::Design(v) => {
                // Forming I + V·V′ would square the condition.
                let entry = |i: usize, k: usize| {
                    items.get(i).map_or(f64::from(i == items.len() + k), |&item| v[(k, item)])
                };
                Ok(Mat::from_fn(items.len() + v.nrows(), v.nrows(), entry)
                    .qr()
                    .thin_R()
                    .transpose()
                    .to_owned())
            }
        }
    }

    /// L⁻¹ times the part of the matrix that links the chosen items, whose factor that is, to the others.
    fn reduced(&self, factor: &Mat<f64>, chosen: &[usize], others: &[usize]) -> Mat<f64> {
        let mut links = Mat::from_fn(factor.nrows(), others.len(), |k, j| match &self.form {
            Form::Dense(c) => c[(chosen[k], others[j])],
            Form::Design(v) => v[(k, others[j])],
        });
        factor.solve_lower_triangular_in_place(&mut links);
        links
    }

    pub fn value(&self, set: &[bool]) -> Result<f64> {
        let _guard = RegisterGuard;
        self.factor(&members(set)).map(|factor| log_det(factor.as_ref()))
    }

    /// The value of the `chosen` items, and the kernel of what the `free` ones add to it.
    pub fn given(&self, chosen: &[usize], free: &[usize]) -> Result<(f64, Self)> {
        let (factor, _guard) = (self.factor(chosen)?, RegisterGuard);
        let links = self.reduced(&factor, chosen, free);
        let form = match &self.form {
            Form::Dense(c) => Form::Dense(
                Mat::from_fn(free.len(), free.len(), |i, j| c[(free[i], free[j])])
                    - links.transpose() * &links,
            ),
            Form::Design(_) => Form::Design(links),
        };
        Ok((log_det(factor.as_ref()), Self { form, noise: self.noise }))
    }

    /// f(S + i) − f(S − i) for every item.
    pub fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        let (chosen, _guard) = (members(set), RegisterGuard);
        let factor = self.factor(&chosen)?;
        let links = self.reduced(&factor, &chosen, &Vec::from_iter(0..set.len()));
        for (item, square) in links.col_iter().map(|link| link.squared_norm_l2()).enumerate() {
            marginals[item] = match &self.form {
                Form::Dense(_) if set[item] => 0.0,
                Form::Dense(c) => (c[(item, item)] - square).max(ULPS * c[(item, item)]).ln(),
                Form::Design(_) if !set[item] => square.ln_1p(),
                Form::Design(_) if 1.0 - square > LEAST_SHARE => -(-square).ln_1p(),
                Form::Design(_) => {
                    let rest = Vec::from_iter(chosen.iter().copied().filter(|&other| other != item));
                    log_det(factor.as_ref()) - log_det(self.factor(&rest)?.as_ref())
                }
            };
        }
        if let Form::Dense(_) = self.form {
            let mut inverse = Mat::<f64>::identity(chosen.len(), chosen.len());
            factor.solve_lower_triangular_in_place(&mut inverse);
            chosen
                .iter()
                .zip(inverse.col_iter())
                .for_each(|(&item, own)| marginals[item] = -own.squared_norm_l2().ln());
        }
        Ok(())
    }

    /// What each item adds to those before it.
    pub fn chain(&self, order: &[usize]) -> Result<Vec<f64>> {
        let _guard = RegisterGuard;
        let Form::Design(v) = &self.form else {
            let factor = self.factor(order)?;
            return Ok(factor.diagonal().column_vector().iter().map(|entry| 2.0 * entry.ln()).collect());
        };
        let mut factor = Mat::<f64>::identity(v.nrows(), v.nrows());
        // Givens rotations fold each vector into the factor.
        let add = |&item: &usize| {
            let (mut rest, mut gain) = (Vec::from_iter(v.col(item).iter().copied()), 0.0);
            for k in 0..rest.len() {
                let column = factor.col_as_slice_mut(k);
                let radius = column[k].hypot(rest[k]);
                let (cos, sin) = (column[k] / radius, rest[k] / radius);
                gain -= 2.0 * cos.ln();
                for (own, other) in column[k..].iter_mut().zip(&mut rest[k..]) {
                    (*own, *other) = (cos * *own + sin * *other, cos * *other - sin * *own);
                }
            }
            gain
        };
        Ok(order.iter().map(add).collect())
    }
}
