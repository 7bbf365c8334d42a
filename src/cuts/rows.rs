//! Rows over literals, stated over their columns.

use crate::function::Literals;
use crate::numerics::{Row, Sum};

impl Literals {
    /// z ≥ `constant` + `coefficients`·literals.
    pub fn cut(&self, z: usize, coefficients: impl IntoIterator<Item = f64>, constant: f64) -> Row {
        let mut entries = Vec::with_capacity(self.len() + 1);
        let mut constant = Sum::from(constant);
        for ((column, flipped), coefficient) in self.iter().zip(coefficients).filter(|(_, a)| *a != 0.0) {
            if flipped {
                constant = constant.plus(coefficient);
            }
            entries.push((column, if flipped { coefficient } else { -coefficient }));
        }
        entries.push((z, 1.0));
        Row::at_least(entries, constant.value())
    }

    /// `coefficients`·literals ≤ `most`.
    pub fn at_most(&self, coefficients: impl IntoIterator<Item = f64>, most: f64) -> Row {
        let mut row = self.cut(0, coefficients, -most);
        row.entries.pop();
        row
    }

    /// `column` = `offset` + `weights`·literals.
    pub fn equation(&self, column: usize, weights: impl IntoIterator<Item = f64>, offset: f64) -> Row {
        let row = self.cut(column, weights, offset);
        Row::equal(row.entries, row.lower)
    }
}
