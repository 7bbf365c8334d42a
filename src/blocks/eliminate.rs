//! Takes out the columns that would hide the blocks: continuous ones that stand for a sum, and the digits of integers.

use std::collections::HashMap;

use super::program::PieceProgram;
use crate::numerics::tolerance::{BOUND_ROUNDING, SUM_ROUNDING};
use crate::numerics::{Affine, Row, merge_entries};

/// A definition is copied into every use, so a variable in more rows than this stays.
const MOST_USES: usize = 4;

/// An integer that is `least` plus a sum of binaries, which stand in nothing but pieces.
pub(super) struct Digits {
    pub integer: usize,
    pub least: f64,
    /// The heaviest first.
    pub binaries: Vec<(usize, f64)>,
}

impl Digits {
    pub fn fill(&self, point: &mut [f64]) {
        let mut rest = point[self.integer] - self.least;
        for &(digit, weight) in &self.binaries {
            point[digit] = f64::from(weight <= rest);
            rest -= weight * point[digit];
        }
    }
}

fn coefficient(row: &Row, column: usize) -> f64 {
    row.entries.binary_search_by_key(&column, |entry| entry.0).map_or(0.0, |place| row.entries[place].1)
}

/// Whether the sides differ by no more than rounding.
fn is_equation(row: &Row) -> bool {
    row.upper.is_finite() && row.upper - row.lower <= SUM_ROUNDING * row.upper.abs()
}

impl PieceProgram {
    /// Moves the fixed variables into the sides of their rows.
    pub(super) fn without_fixed(&mut self) {
        for (row, _) in &mut self.rows {
            let is_fixed = |j: usize| self.bounds.is_fixed(j) && !self.pieces.contains_key(&j);
            let fixed = row.entries.extract_if(.., |entry| is_fixed(entry.0));
            let constant: f64 = fixed.map(|(j, a)| a * self.bounds.lower[j]).sum();
            (row.lower, row.upper) = (row.lower - constant, row.upper - constant);
        }
    }

    /// The column's value where this row is tight, if some optimal solution has it there. `rows` are all of its rows.
    fn definition(&self, column: usize, source: usize, rows: &[usize]) -> Option<Affine> {
        let (row, a) = (&self.rows[source].0, coefficient(&self.rows[source].0, column));
        let others = row.entries.iter().filter(|entry| entry.0 != column).map(|&(j, b)| (j, -b / a));
        let side = if row.upper.is_finite() { row.upper } else { row.lower };
        let definition = || Affine { entries: others.clone().collect(), offset: side / a };
        if is_equation(row) {
            return (rows.len() > 1).then(definition);
        } else if row.lower.is_finite() || !row.entries.iter().any(|entry| self.pieces.contains_key(&entry.0))
        {
            return None;
        }
        // The row pushes the column one way. Everything else must push it back, and its own bound must not hold it.
        let push = -a.signum();
        let resists = |other: &Row| {
            if push * coefficient(other, column) > 0.0 { other.lower } else { other.upper }.is_infinite()
        };
        let parts = || others.clone().map(|(j, b)| self.bounds.span((j, push * b)));
        let least = push * side / a + parts().map(|span| span.0).sum::<f64>();
        let ends = parts().flat_map(<[f64; 2]>::from).filter(|end| end.is_finite());
        let size = (side / a).abs() + ends.map(f64::abs).sum::<f64>();
        let own_bound = self.bounds.span((column, push)).0;
        let is_tight = push * self.cost[column] >= 0.0
            && own_bound <= least + BOUND_ROUNDING * size
            && rows.iter().all(|&r| r == source || resists(&self.rows[r].0));
        is_tight.then(definition)
    }

    /// Substitutes the continuous variables that one row defines. Each definition uses only later ones.
    pub(super) fn substitute(&mut self) -> Vec<(usize, Affine)> {
        let (mut rows_of, mut definitions) = (self.rows_of(), Vec::new());
        for column in 0..self.cost.len() {
            rows_of[column].retain(|&r| coefficient(&self.rows[r].0, column) != 0.0);
            let rows = rows_of[column].clone();
            if !self.is_continuous(column) || rows.len() > MOST_USES {
                continue;
            }
            let defined = |&source: &usize| Some((source, self.definition(column, source, &rows)?));
            let Some((source, definition)) = rows.iter().find_map(defined) else { continue };
            let (mut lower, mut upper) = self.bounds.span((column, 1.0));
            let a = coefficient(&self.rows[source].0, column);
            if !is_equation(&self.rows[source].0) {
                (lower, upper) = if a < 0.0 { (f64::NEG_INFINITY, upper) } else { (lower, f64::INFINITY) };
            }
            // The source becomes the variable's bounds, and is then treated as its other rows are.
            self.rows[source] = (Row::new(lower, vec![(column, 1.0)], upper), self.rows[source].1 / a.abs());
            for &r in &rows {
                let factor = coefficient(&self.rows[r].0, column);
                let (row, shift) = (&mut self.rows[r].0, factor * definition.offset);
                let kept = row.entries.iter().copied().filter(|entry| entry.0 != column);
                let entries = merge_entries(kept.chain(definition.scaled(factor).entries).collect());
                *row = Row::new(row.lower - shift, entries, row.upper - shift);
                for &(j, _) in &definition.entries {
                    if !rows_of[j].contains(&r) {
                        rows_of[j].push(r);
                    }
                }
            }
            let cost = std::mem::take(&mut self.cost[column]);
            definition.entries.iter().for_each(|&(j, b)| self.cost[j] += cost * b);
            self.offset += cost * definition.offset;
            definitions.push((column, definition));
        }
        definitions
    }

    /// Drops the sides that the bounds imply, and the rows that have none left.
    pub(super) fn without_idle_rows(&mut self) {
        self.rows.retain_mut(|(row, _)| {
            let spans = row.entries.iter().map(|&entry| self.bounds.span(entry));
            let (least, most) = spans.fold((0.0, 0.0), |sum, span| (sum.0 + span.0, sum.1 + span.1));
            if !is_equation(row) || row.entries.is_empty() {
                row.lower = if row.lower <= least { f64::NEG_INFINITY } else { row.lower };
                row.upper = if row.upper >= most { f64::INFINITY } else { row.upper };
            }
            row.lower.is_finite() || row.upper.is_finite()
        });
    }

    /// Removes the equations that spell an integer in digits, where the pieces depend on the digits' sum alone.
    pub(super) fn take_digits(&mut self) -> Vec<Digits> {
        let mut weights: HashMap<usize, Vec<(usize, f64)>> = HashMap::new();
        let is_spelt =
            |row: &(Row, f64)| is_equation(&row.0) && row.0.entries.iter().any(|own| !self.is_binary(own.0));
        if !self.rows.iter().any(is_spelt) {
            return Vec::new();
        }
        for (&z, piece) in &self.pieces {
            piece.signed_weights().for_each(|(x, w)| weights.entry(x).or_default().push((z, w)));
        }
        let rows_of = self.rows_of();
        let is_digit = |x: usize| {
            self.is_binary(x) && rows_of[x].len() == 1 && self.cost[x] == 0.0 && weights.contains_key(&x)
        };
        let read = |row: &Row| {
            let mut others = row.entries.iter().filter(|entry| !is_digit(entry.0));
            let &(integer, a) = others.next().filter(|_| is_equation(row) && row.entries.len() > 1)?;
            others.next().is_none().then_some(())?;
            let mut binaries =
                Vec::from_iter(row.entries.iter().filter(|own| own.0 != integer).map(|&(x, b)| (x, -b / a)));
            binaries.sort_by(|a, b| a.1.total_cmp(&b.1));
            let (first, least) = (&weights[&binaries[0].0], (row.upper / a).round());
            let is_like_first = |&(x, weight): &(usize, f64)| {
                let is_multiple = |(own, unit): (&(usize, f64), &(usize, f64))| {
                    own.0 == unit.0 && (own.1 - weight * unit.1).abs() <= SUM_ROUNDING * own.1.abs()
                };
                weights[&x].len() == first.len() && weights[&x].iter().zip(first).all(is_multiple)
            };
            // Each weight is at most one more than the lighter ones together, so every sum can be spelt.
            let reach = binaries.iter().try_fold(0.0, |reach, own| {
                (own.1.fract() == 0.0 && (1.0..=reach + 1.0).contains(&own.1)).then_some(reach + own.1)
            })?;
            let is_fit = self.integer[integer]
                && !weights.contains_key(&integer)
                && (row.upper / a - least).abs() <= SUM_ROUNDING * least.abs()
                && binaries.iter().all(is_like_first);
            binaries.reverse();
            is_fit.then_some((Digits { integer, least, binaries }, reach))
        };
        let mut found = Vec::from_iter(self.rows.iter().map(|row| read(&row.0))).into_iter();
        let mut all = Vec::new();
        self.rows.retain(|_| {
            let Some((digits, reach)) = found.next().flatten() else { return true };
            self.bounds.tighten(digits.integer, digits.least, digits.least + reach);
            all.push(digits);
            false
        });
        all
    }
}
