//! Functions of a matrix. They are built once, straight from NumPy's memory, and shared by every solve.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use polarcut::Function;
use pyo3::prelude::*;

use crate::convert::Numbers;

/// Dense, or where each row starts, the columns and the numbers.
#[derive(FromPyObject)]
pub enum Rows<'py> {
    Dense(PyReadonlyArray2<'py, f64>),
    Sparse(PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, f64>),
}

impl Rows<'_> {
    fn entries(&self) -> Box<dyn Iterator<Item = Vec<(usize, f64)>> + '_> {
        match self {
            Self::Dense(matrix) => Box::new(
                matrix.as_array().into_outer_iter().map(|row| row.iter().copied().enumerate().collect()),
            ),
            Self::Sparse(starts, columns, numbers) => {
                let (starts, columns, numbers) = (starts.as_array(), columns.as_array(), numbers.as_array());
                let row =
                    move |end| (starts[end - 1]..starts[end]).map(|k| (columns[k], numbers[k])).collect();
                Box::new((1..starts.len()).map(row))
            }
        }
    }

    fn dense(&self) -> Vec<Vec<f64>> {
        self.entries().map(|row| row.into_iter().map(|entry| entry.1).collect()).collect()
    }
}

#[pyclass(frozen)]
pub struct Built(pub Function);

#[pymethods]
impl Built {
    /// `prior` is the matrix of a design, whose vectors are the rows.
    #[new]
    fn new(
        kind: &str,
        n: usize,
        rows: Rows,
        weights: Option<Numbers>,
        unserved: Option<f64>,
        prior: Option<Rows>,
    ) -> Self {
        let weights = weights.as_ref().map(|weights| &weights.0[..]);
        Self(match (kind, prior) {
            ("coverage", _) => Function::coverage(n, rows.entries(), weights),
            ("facility", _) => Function::facility(n, rows.entries(), weights),
            ("median", _) => Function::median(n, rows.entries(), weights, unserved),
            (_, Some(prior)) => Function::d_optimal(&prior.dense(), &rows.dense()),
            (_, None) => Function::logdet(&rows.dense()),
        })
    }
}
