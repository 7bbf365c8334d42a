//! √(x′Qx), the standard deviation of a portfolio, kept as a norm of affine forms.
//!
//! It is convex, so its variables may be continuous. Presolve makes a cone of it.

use std::sync::Arc;

use faer::{Mat, Side};

use super::algebra::Function;
use super::expression::{Expression, Term};
use super::kind::{Reevaluation, Restricted, SetFunction, Tracker};
use super::piece::Decomposition;
use super::slot::{Slot, restricted};
use crate::numerics::tolerance::{DECIMALS, SUM_ROUNDING};
use crate::numerics::{Affine, Error, RegisterGuard, Result, merge_entries, require, require_finite};

/// A negative eigenvalue of the correlations up to this share of their number comes from data with six or seven digits.
const INDEFINITE: f64 = 1e-7;

#[derive(Debug)]
struct Risk {
    forms: Arc<[Affine]>,
}

impl Function {
    /// √(x′Qx) for the covariance matrix Q, given row by row. It can be minimised, or bounded from above.
    ///
    /// Its variables may be continuous too, and are best switched by binaries, as in 0 ≤ y ≤ u·x.
    pub fn risk(covariance: &[impl AsRef<[f64]>]) -> Self {
        Self::checked(covariance.len(), || Ok(Risk { forms: factors_of(covariance)?.into() }))
    }

    /// As `risk`, for Q = F·F′ + diag(`specific`). `loadings` is F, with a row for each variable. Q is never formed.
    pub fn factor_risk(loadings: &[impl AsRef<[f64]>], specific: &[f64]) -> Self {
        Self::checked(specific.len(), || {
            let (rows, count) = (loadings.len(), loadings.first().map_or(0, |row| row.as_ref().len()));
            let (given, all) = (specific.len(), || loadings.iter().map(AsRef::as_ref));
            require!(rows == given, "there are {rows} rows of loadings, but {given} specific variances");
            require!(all().all(|row| row.len() == count), "the rows of loadings differ in length");
            require_finite("loadings and variances", all().flatten().chain(specific).copied())?;
            require!(specific.iter().all(|variance| *variance >= 0.0), "a specific variance is negative");
            let factors =
                (0..count).map(|k| loadings.iter().map(|row| row.as_ref()[k]).enumerate().collect());
            let own = specific.iter().enumerate().map(|(i, variance)| vec![(i, variance.sqrt())]);
            let form = |entries| Affine { entries: merge_entries(entries), offset: 0.0 };
            Ok(Risk { forms: factors.chain(own).map(form).collect() })
        })
    }
}

impl Expression {
    /// The norm of forms over a problem's variables.
    pub(crate) fn norm(forms: Vec<Affine>) -> Self {
        let used = forms.iter().flat_map(|form| &form.entries).map(|entry| entry.0);
        let variables = Vec::from_iter(std::collections::BTreeSet::from_iter(used));
        let place = |v: usize| variables.partition_point(|&other| other < v);
        let risk = Risk { forms: forms.iter().map(|form| form.renumbered(place)).collect() };
        Self { terms: vec![Term::new(Arc::new(risk), variables)], ..Self::default() }
    }
}

/// The eigenvectors of the correlations, scaled back.
fn factors_of(covariance: &[impl AsRef<[f64]>]) -> Result<Vec<Affine>> {
    let (n, q) = (covariance.len(), |i: usize, j: usize| covariance[i].as_ref()[j]);
    require!(
        covariance.iter().all(|row| row.as_ref().len() == n),
        "a covariance matrix is square, but this has {n} rows and one of another length"
    );
    require_finite("the covariance", covariance.iter().flat_map(|row| row.as_ref()).copied())?;
    let fault = "the matrix is not a covariance";
    if let Some(i) = (0..n).find(|&i| q(i, i) < 0.0) {
        return Err(Error::Input(format!("{fault}: the variance in row {i} is negative")));
    }
    let deviations = Vec::from_iter((0..n).map(|i| q(i, i).sqrt()));
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let most = deviations[i] * deviations[j];
        let (entry, mirror) = (q(i, j), q(j, i));
        require!(
            (entry - mirror).abs() <= DECIMALS * most,
            "{fault}: its entries ({i}, {j}) and ({j}, {i}) differ"
        );
        require!(
            entry.abs() <= (1.0 + INDEFINITE) * most,
            "{fault}: the correlation of {i} and {j} is beyond 1"
        );
    }
    let correlation = |i, j| if q(i, j) == 0.0 { 0.0 } else { q(i, j) / deviations[i] / deviations[j] };
    let _guard = RegisterGuard;
    let eigen = Mat::from_fn(n, n, correlation).self_adjoint_eigen(Side::Lower);
    let eigen = eigen.map_err(|_| Error::Input("its eigenvalues were not found".into()))?;
    let values = Vec::from_iter(eigen.S().column_vector().iter().copied());
    let least = values.first().copied().unwrap_or(0.0);
    require!(
        least >= -INDEFINITE * n as f64,
        "{fault}: it gives some portfolio a negative variance, as its correlations have the eigenvalue {least:.3e}"
    );
    let form = |(k, value): (usize, &f64)| {
        let entries = (0..n).map(|i| (i, value.sqrt() * eigen.U()[(i, k)] * deviations[i])).collect();
        Affine { entries: merge_entries(entries), offset: 0.0 }
    };
    Ok(values.iter().enumerate().filter(|(_, value)| **value > SUM_ROUNDING * n as f64).map(form).collect())
}

impl SetFunction for Risk {
    fn kind(&self) -> &'static str {
        "risk"
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        let point = Vec::from_iter(set.iter().map(|&chosen| f64::from(chosen)));
        Ok(self.forms.iter().map(|form| form.value(&point).powi(2)).sum::<f64>().sqrt())
    }

    fn restrict(&self, slots: &[Slot], _: usize) -> Restricted {
        Restricted::to(Self { forms: self.forms.iter().map(|form| restricted(form, slots)).collect() })
    }

    fn decompose(&self, _: f64, _: &[usize]) -> Result<Decomposition> {
        Err(Error::Input("a risk is posed as a cone, and has no parts".into()))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Reevaluation::start(self, set)
    }

    fn squares(&self) -> Option<&[Affine]> {
        Some(&self.forms)
    }
}
