//! The one separator behind every driver and adapter: a point goes in, cleaned and ranked cuts come out.

use std::collections::BTreeMap;
use std::time::Instant;

use super::{Cut, Family, Role, Workspace};
use crate::error::Result;
use crate::problem::merge_entries;
use crate::relaxation::{Relaxation, Row};
use crate::search::{Clock, Minorant};
use crate::sum::largest_size;

/// The least violation of a cut at a fractional point, on a term scaled to unit range.
const FRACTIONAL_TOLERANCE: f64 = 1e-6;
const INTEGER_TOLERANCE: f64 = 1e-9;
/// Smaller coefficients, relative to the largest, move into the right-hand side.
const SMALLEST_COEFFICIENT: f64 = 1e-9;
const MOST_CUTS: usize = 2000;

/// Which generators run at a fractional point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Those without which the relaxation says little.
    Basic,
    /// Also those whose dense cuts do not always pay.
    Full,
}

/// Finds cuts for a [`Relaxation`], and keeps count.
#[derive(Clone, Default)]
pub struct Separator {
    work: Workspace,
    point: Vec<f64>,
    /// Cuts returned so far, by family.
    pub counts: BTreeMap<String, u64>,
    /// Time spent so far.
    pub seconds: f64,
}

impl Separator {
    /// A separator that cuts a round at a fractional point short when the clock stops.
    pub fn within(clock: &Clock) -> Self {
        Self { work: Workspace { clock: clock.clone(), ..Workspace::default() }, ..Self::default() }
    }

    /// Cuts for a fractional point, deepest first.
    pub fn separate(&mut self, relaxation: &Relaxation, point: &[f64], effort: Effort) -> Result<Vec<Cut>> {
        self.load(relaxation, point, FRACTIONAL_TOLERANCE);
        let clock = self.work.clock.clone();
        self.run(relaxation, |role| {
            role.effort.is_some_and(|least| least <= effort) && clock.stop().is_none()
        })
    }

    /// Cuts for a point that is integral within tolerance. There are none only if it satisfies every term.
    pub fn enforce(&mut self, relaxation: &Relaxation, point: &[f64]) -> Result<Vec<Cut>> {
        self.load(relaxation, point, INTEGER_TOLERANCE);
        for (value, _) in self.point.iter_mut().zip(&relaxation.integer).filter(|(_, integer)| **integer) {
            *value = value.round();
        }
        self.run(relaxation, |role| role.enforces)
    }

    /// For a submodular objective without constraints: the cut that proves its minimum, and the minimiser.
    pub fn average(
        &mut self,
        relaxation: &Relaxation,
        gap: f64,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Option<(Cut, Minorant)>> {
        let start = Instant::now();
        let found = relaxation.averaged_cut(gap, must_stop)?;
        found.iter().for_each(|(cut, _)| self.count(cut.family));
        self.seconds += start.elapsed().as_secs_f64();
        Ok(found)
    }

    /// Adds another separator's counts and time.
    pub fn absorb(&mut self, other: &Self) {
        other
            .counts
            .iter()
            .for_each(|(family, count)| *self.counts.entry(family.clone()).or_default() += count);
        self.seconds += other.seconds;
    }

    fn count(&mut self, family: Family) {
        match self.counts.get_mut(family.name()) {
            Some(count) => *count += 1,
            None => _ = self.counts.insert(family.name().into(), 1),
        }
    }

    fn load(&mut self, relaxation: &Relaxation, point: &[f64], tolerance: f64) {
        (self.work.tolerance, self.work.is_enforcing) = (tolerance, tolerance == INTEGER_TOLERANCE);
        self.point.clear();
        self.point.extend(point);
        relaxation.spend_slack(&mut self.point);
    }

    fn run(&mut self, relaxation: &Relaxation, runs: impl Fn(Role) -> bool) -> Result<Vec<Cut>> {
        let start = Instant::now();
        self.work.offered.clear();
        for (generator, _) in relaxation.generators.iter().filter(|(_, role)| runs(*role)) {
            generator.separate(&self.point, &mut self.work)?;
        }
        let mut ranked: Vec<(f64, Cut)> = Vec::with_capacity(self.work.offered.len());
        for mut cut in self.work.offered.drain(..) {
            cut.row = clean(cut.row, relaxation);
            let norm = cut.row.entries.iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt();
            let depth = (cut.row.lower - cut.row.activity(&self.point)) / norm;
            if depth > 0.0 && depth.is_finite() {
                ranked.push((depth, cut));
            }
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.dedup_by(|a, b| a.1.row == b.1.row);
        ranked.truncate(MOST_CUTS);
        ranked.iter().for_each(|(_, cut)| self.count(cut.family));
        self.seconds += start.elapsed().as_secs_f64();
        Ok(ranked.into_iter().map(|(_, cut)| cut).collect())
    }
}

/// Drops tiny coefficients, and relaxes the right-hand side by them and by the cut's rounding error.
fn clean(row: Row, relaxation: &Relaxation) -> Row {
    let is_merged = row.entries.is_sorted_by(|a, b| a.0 < b.0);
    let mut entries = if is_merged { row.entries } else { merge_entries(row.entries) };
    let threshold = SMALLEST_COEFFICIENT * largest_size(entries.iter().map(|entry| entry.1));
    let (mut lower, mut size) = (row.lower, row.lower.abs());
    entries.retain(|&(column, a)| {
        let ends = [a * relaxation.lower[column], a * relaxation.upper[column]];
        let most = if a == 0.0 { 0.0 } else { ends[0].max(ends[1]) };
        size += a.abs();
        let is_dropped = a.abs() <= threshold && most.abs() <= threshold;
        lower -= if is_dropped { most } else { 0.0 };
        !is_dropped
    });
    Row::at_least(entries, lower - 4e-15 * size)
}
