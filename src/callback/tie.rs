//! The row that ties one function to the host's columns.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use crate::function::Expression;
use crate::numerics::tolerance::{DISTANCE, SUM_ROUNDING};
use crate::numerics::{Result, Row, largest_size};
use crate::problem::Variable;
use crate::relaxation::Program;

/// Hosts drop or mistreat coefficients this small beside the largest of their row.
const TINY: f64 = 1e-8;

/// What enforces a tie.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holder {
    LazyRows,
    /// The rows and cones that came with it.
    Cones,
    /// The host's own row, in which it was detected.
    HostRow,
    /// Lazy rows, while the host has dropped that row.
    InPlaceOfRow,
}

/// `function` + `rest` ≤ `limit`, where the rest is linear in other columns.
pub(super) struct Tie {
    pub function: Expression,
    /// The integers in its curves of any sum.
    pub integers: Vec<usize>,
    /// Whether one of those curves is concave, and so has a ladder that may run out of steps.
    pub has_ladder: bool,
    pub rest: Vec<(usize, f64)>,
    pub limit: f64,
    /// If the function is declared, `rest` is ±z.
    pub holder: Holder,
    /// Its row in the relaxation, and the first row, the columns and the generators that came with it.
    pub row: usize,
    pub first_row: usize,
    pub columns: Range<usize>,
    pub generators: Range<usize>,
    /// The width of the function's range, as its columns' bounds give it.
    pub range: f64,
    /// The size against which an error is judged where the function's value is smaller.
    pub least_size: f64,
    /// What a unit of the function costs in the minimised objective, as far as `rest` shows.
    pub price: f64,
}

/// A row of the relaxation as a host takes it, with a largest coefficient of 1.
pub(super) fn export(program: &Program, row: &Row) -> Row {
    let size = largest_size(row.entries.iter().map(|entry| entry.1)).max(f64::MIN_POSITIVE);
    program.without_tiny_coefficients(row, TINY * size).scaled(size.recip())
}

impl Tie {
    pub fn is_declared(&self) -> bool {
        matches!(self.holder, Holder::LazyRows | Holder::Cones)
    }

    pub fn is_lazy(&self) -> bool {
        matches!(self.holder, Holder::LazyRows | Holder::InPlaceOfRow)
    }

    /// The continuous column that is all of the rest, with its coefficient.
    pub fn level(&self, declared: &[Variable]) -> Option<(usize, f64)> {
        self.rest.first().copied().filter(|&(z, _)| self.rest.len() == 1 && !declared[z].integer)
    }

    /// A host's tolerance is absolute, so the row of a tiny function is scaled up, and no other is scaled down.
    pub fn export(&self, program: &Program) -> Row {
        let row = &program.rows[self.row];
        let own = row.entries.iter().filter(|entry| self.rest.iter().all(|other| other.0 != entry.0));
        let size = largest_size(own.map(|entry| entry.1));
        let factor = if size > 0.0 { size.recip().clamp(1.0, DISTANCE.recip()) } else { 1.0 };
        program.without_tiny_coefficients(row, TINY * size.min(1.0)).scaled(factor)
    }

    /// The function at the point's rounded integers, and the sum of the sizes of its parts. It is infinite outside its domain.
    fn value_at(&self, point: &[f64]) -> Result<(f64, f64)> {
        let (takes_any, mut point) = (self.function.has_general_term(), Cow::from(point));
        self.integers.iter().for_each(|&v| point.to_mut()[v] = point[v].round());
        let (value, size) =
            self.function.value_and_size(&point, |value| if takes_any { value } else { value.round() })?;
        Ok(if size.is_finite() { (value, size) } else { (f64::INFINITY, 0.0) })
    }

    /// By how much the true function breaks the row, and the size against which that is judged.
    pub fn excess(&self, point: &[f64]) -> Result<(f64, f64)> {
        let (value, size) = self.value_at(point)?;
        let rest: f64 = self.rest.iter().map(|&(column, a)| a * point[column]).sum();
        Ok((value + rest - self.limit, size.max(self.least_size)))
    }

    /// The row with the function's value at the point, which falls to its least with the first binary that differs.
    /// It needs no added column, so errors in parts that cancel cannot hide a candidate from it.
    pub fn cut_at(&self, point: &[f64]) -> Result<Option<Row>> {
        if self.function.has_general_term() {
            return Ok(None);
        }
        let mut least =
            self.function.constant + self.function.linear.iter().map(|entry| entry.1.min(0.0)).sum::<f64>();
        for term in &self.function.terms {
            least += term.decompose(1.0)?.least();
        }
        let (value, size) = self.value_at(point)?;
        let (fall, binaries) = ((value - least).max(0.0), BTreeSet::from_iter(self.function.variables()));
        // Without its z, the cut would be false.
        if self.rest.iter().any(|entry| entry.1.abs() < TINY * fall) {
            return Ok(None);
        }
        let ones = binaries.iter().filter(|&&x| point[x] > 0.5).count() as f64;
        let distance = binaries.into_iter().map(|x| (x, if point[x] > 0.5 { -fall } else { fall }));
        let entries = distance.chain(self.rest.iter().map(|&(z, a)| (z, -a))).collect();
        let rounding = SUM_ROUNDING * (size + fall * ones);
        Ok(Some(Row::at_least(entries, value - self.limit - fall * ones - rounding)))
    }

    /// Takes the true values of its added columns, and sets z unless it is on the safe side. NaN stands for no value.
    pub fn complete(&self, completed: &[f64], declared: &[Variable], point: &mut [f64]) -> Result<()> {
        if self.function.variables().any(|x| point[x].is_nan()) {
            point[self.columns.clone()].fill(f64::NAN);
            return Ok(());
        }
        self.function.binaries().chain(self.columns.clone()).for_each(|j| point[j] = completed[j]);
        self.integers.iter().for_each(|&j| point[j] = point[j].round());
        if let Some((z, a)) = self.level(declared).filter(|_| self.holder != Holder::HostRow) {
            // The host may check its own row too, with a tolerance below the rounding of its squares.
            let (value, size) = self.value_at(point)?;
            let tight = (self.limit - value - if self.is_declared() { 0.0 } else { SUM_ROUNDING * size }) / a;
            point[z] = if a < 0.0 { tight.max(point[z]) } else { tight.min(point[z]) };
        }
        Ok(())
    }
}
