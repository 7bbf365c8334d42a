//! The one separator behind every driver and adapter: a point goes in, cleaned and ranked cuts come out.

use std::ops::Range;
use std::time::Instant;

use super::layout::Layout;
use super::program::Program;
use super::relaxed::Relaxation;
use crate::cuts::{Cut, Effort, Family, Minorant, Polar, Role, Workspace, averaged_cut};
use crate::function::Function;
use crate::numerics::tolerance::{LP_RESOLUTION, ROW_ROUNDING};
use crate::numerics::{Clock, Error, Result, Row, largest_size, merge_entries};
use crate::problem::{Options, Problem, Tally, Variable};

/// The least violation of a cut at a fractional point, on a term scaled to unit range.
const FRACTIONAL_TOLERANCE: f64 = 1e-6;
/// In one round. More would slow the LP by more than they raise its bound.
const MOST_CUTS: usize = 2000;

/// Finds cuts for a [`Relaxation`], and keeps count.
#[derive(Clone, Default)]
pub(crate) struct Separator {
    work: Workspace,
    point: Vec<f64>,
    /// Cuts returned so far, by family.
    pub counts: Tally,
    /// Time spent so far.
    pub seconds: f64,
}

impl Separator {
    /// A separator that cuts a round at a fractional point short when the clock stops.
    pub fn within(clock: &Clock) -> Self {
        Self { work: Workspace { clock: clock.clone(), ..Workspace::default() }, ..Self::default() }
    }

    /// The effort of the calls to oracles since the last time.
    pub fn take_effort(&mut self) -> f64 {
        std::mem::take(&mut self.work.effort)
    }

    /// Cuts for a fractional point, deepest first.
    pub fn separate(&mut self, relaxation: &Relaxation, point: &[f64], effort: Effort) -> Result<Vec<Cut>> {
        self.load(relaxation, point, false);
        let (clock, all) = (self.work.clock.clone(), 0..relaxation.cuts.generators.len());
        self.run(relaxation, all, |role| {
            role.effort.is_some_and(|least| least <= effort) && clock.stop().is_none()
        })
    }

    /// Cuts for a point that is integral within tolerance. There are none only if it satisfies every term.
    pub fn enforce(&mut self, relaxation: &Relaxation, point: &[f64]) -> Result<Vec<Cut>> {
        self.load(relaxation, point, true);
        self.enforce_by(relaxation, 0..relaxation.cuts.generators.len())
    }

    /// As `enforce`, at the loaded point, and by these generators only.
    pub fn enforce_by(&mut self, relaxation: &Relaxation, generators: Range<usize>) -> Result<Vec<Cut>> {
        self.run(relaxation, generators, |role| role.enforces)
    }

    /// The tangents of the cones at a completed solution. Together they bound every solution with the same integers.
    pub fn support(&mut self, relaxation: &Relaxation, solution: &[f64]) -> Vec<Cut> {
        self.work.offered.clear();
        relaxation.cuts.generators.iter().for_each(|(own, _)| own.support(solution, &mut self.work));
        self.counts.add(Family::Cone.name(), self.work.offered.len());
        let cleaned = |cut: Cut| Cut { row: clean(cut.row, &relaxation.program), ..cut };
        self.work.offered.drain(..).map(cleaned).collect()
    }

    /// The cut that proves the least value of an objective over binaries, if that is submodular; see [`averaged_cut`].
    pub fn average(
        &mut self,
        relaxation: &Relaxation,
        objective: (&[f64], f64),
        binaries: &[usize],
        gap: f64,
        must_stop: &dyn Fn(f64) -> bool,
    ) -> Result<Option<(Cut, Minorant)>> {
        let start = Instant::now();
        let found = averaged_cut(objective, binaries, &relaxation.cuts.submodular_parts, gap, must_stop)?;
        found.iter().for_each(|(cut, _)| self.counts.add(cut.family.name(), 1));
        self.seconds += start.elapsed().as_secs_f64();
        Ok(found)
    }

    /// Takes the point to separate, and rounds it if it counts as integral.
    pub fn load(&mut self, relaxation: &Relaxation, point: &[f64], is_integral: bool) {
        self.work.tolerance = if is_integral { LP_RESOLUTION } else { FRACTIONAL_TOLERANCE };
        self.work.is_enforcing = is_integral;
        self.point.clear();
        self.point.extend(point);
        relaxation.spend_slack(&mut self.point);
        for (value, _) in
            self.point.iter_mut().zip(&relaxation.program.integer).filter(|entry| is_integral && *entry.1)
        {
            *value = value.round();
        }
    }

    fn run(
        &mut self,
        relaxation: &Relaxation,
        among: Range<usize>,
        runs: impl Fn(Role) -> bool,
    ) -> Result<Vec<Cut>> {
        let start = Instant::now();
        self.work.offered.clear();
        for (generator, _) in relaxation.cuts.generators[among].iter().filter(|(_, role)| runs(*role)) {
            generator.separate(&self.point, &mut self.work)?;
        }
        let mut ranked: Vec<(f64, Cut)> = Vec::with_capacity(self.work.offered.len());
        for mut cut in self.work.offered.drain(..) {
            cut.row = clean(cut.row, &relaxation.program);
            let norm = cut.row.entries.iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt();
            let depth = (cut.row.lower - cut.row.activity(&self.point)) / norm;
            if depth > 0.0 && depth.is_finite() {
                ranked.push((depth, cut));
            }
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.dedup_by(|a, b| a.1.row == b.1.row);
        ranked.truncate(MOST_CUTS);
        ranked.iter().for_each(|(_, cut)| self.counts.add(cut.family.name(), 1));
        self.seconds += start.elapsed().as_secs_f64();
        Ok(ranked.into_iter().map(|(_, cut)| cut).collect())
    }
}

/// Drops tiny coefficients, and relaxes the right-hand side by them and by the cut's rounding error.
fn clean(row: Row, program: &Program) -> Row {
    let is_merged = row.entries.is_sorted_by(|a, b| a.0 < b.0);
    let mut entries = if is_merged { row.entries } else { merge_entries(row.entries) };
    let threshold = LP_RESOLUTION * largest_size(entries.iter().map(|entry| entry.1));
    let (mut lower, mut size) = (row.lower, row.lower.abs());
    entries.retain(|&(column, a)| {
        let most = program.bounds.span((column, a)).1;
        size += a.abs();
        let is_dropped = a.abs() <= threshold && most.abs() <= threshold;
        lower -= if is_dropped { most } else { 0.0 };
        !is_dropped
    });
    Row::at_least(entries, lower - ROW_ROUNDING * size)
}

impl Function {
    /// For benchmarks: a call that searches for this submodular function's polar cut at the point.
    #[doc(hidden)]
    pub fn polar_kernel(&self, point: &[f64]) -> Result<impl FnMut() -> Result<bool> + use<>> {
        let variables = vec![Variable::binary(""); point.len()];
        let problem =
            Problem { variables, objective: self.on(&Vec::from_iter(0..point.len()))?, ..Problem::default() };
        let part = Relaxation::new(&problem, Layout::tree(&Options::default()))?.cuts.submodular_parts.pop();
        let part = part.ok_or_else(|| Error::Input("it is not submodular".into()))?;
        let polar = Polar { z: point.len(), literals: part.literals, function: part.function };
        let (point, mut work) = ([point, &[f64::NEG_INFINITY]].concat(), Workspace::default());
        Ok(move || polar.find(&point, &mut work))
    }
}
