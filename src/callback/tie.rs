//! The row that ties one function to the host's columns.

use std::ops::Range;

use crate::function::Expression;
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Result, Row, largest_size};
use crate::relaxation::Program;

/// Hosts drop or mistreat coefficients this small beside the largest of their row.
const SPECK: f64 = 1e-8;
/// A row that only repeats the host's own gets this share of room. A bound that meets the optimum to the last digit
/// may pass it by one, and SCIP's exact interval arithmetic then loses that solution.
const REDUNDANT_ROOM: f64 = 3e-8;

/// `function` + `rest` ≤ `limit`, where the function is of binaries and the rest is linear in other columns.
pub(super) struct Tie {
    pub function: Expression,
    pub rest: Vec<(usize, f64)>,
    pub limit: f64,
    /// Whether the host holds an equivalent row itself. Otherwise `rest` is ±z, and cuts must enforce the row.
    pub is_redundant: bool,
    /// Its row in the relaxation, and the columns and the generators that came with it.
    pub row: usize,
    pub columns: Range<usize>,
    pub generators: Range<usize>,
    /// The width of the function's range, as its columns' bounds give it.
    pub range: f64,
    /// What a unit of the function costs in the minimised objective, as far as `rest` shows.
    pub price: f64,
}

/// A row of the relaxation as a host takes it, with a largest coefficient of 1.
pub(super) fn export(program: &Program, row: &Row) -> Row {
    let size = largest_size(row.entries.iter().map(|entry| entry.1)).max(f64::MIN_POSITIVE);
    program.without_specks(row, SPECK * size).scaled(size.recip())
}

impl Tie {
    /// A host's tolerance is absolute, so the row of a tiny function is scaled up, and no other is scaled down.
    pub fn export(&self, program: &Program) -> Row {
        let row = &program.rows[self.row];
        let own = row.entries.iter().filter(|entry| self.rest.iter().all(|other| other.0 != entry.0));
        let size = largest_size(own.map(|entry| entry.1));
        let factor = if size > 0.0 { size.recip().clamp(1.0, DISTANCE.recip()) } else { 1.0 };
        let mut exported = program.without_specks(row, SPECK * size.min(1.0));
        exported.upper += if self.is_redundant { REDUNDANT_ROOM * size } else { 0.0 };
        exported.scaled(factor)
    }

    /// The function at the point's rounded binaries, and the sum of the sizes of its parts.
    fn value_at(&self, point: &[f64]) -> Result<(f64, f64)> {
        let has_norm = self.function.has_norm();
        self.function.value_and_size(point, |value| if has_norm { value } else { value.round() })
    }

    /// By how much the true function breaks the row, and the size against which that is judged.
    pub fn excess(&self, point: &[f64]) -> Result<(f64, f64)> {
        let (value, size) = self.value_at(point)?;
        let rest: f64 = self.rest.iter().map(|&(column, a)| a * point[column]).sum();
        Ok((value + rest - self.limit, size.max(self.range.clamp(DISTANCE, 1.0))))
    }

    /// Takes the true values of its added columns, and sets z unless it is on the safe side. NaN stands for no value.
    pub fn complete(&self, completed: &[f64], point: &mut [f64]) -> Result<()> {
        if self.function.variables().any(|x| point[x].is_nan()) {
            point[self.columns.clone()].fill(f64::NAN);
            return Ok(());
        }
        self.function
            .variables()
            .chain(self.columns.clone())
            .for_each(|column| point[column] = completed[column]);
        if let ([(z, sign)], false) = (&self.rest[..], self.is_redundant) {
            point[*z] = -sign * (self.value_at(point)?.0 - self.limit).max(-sign * point[*z]);
        }
        Ok(())
    }
}
