//! The LP of a relaxation: its rows, the node's local rows, and cuts that age out.

use polarcut::Result;
use polarcut::internal::{Clock, Domain, Relaxation, Row};

use crate::affinity::on_this_core;
use crate::certificate::Certificate;
use crate::ffi::{Ending, Highs, Matrix, Setting};

/// Costs are scaled to this size, against which HiGHS's dual tolerance of 1e-7 is small.
const LARGEST_COST: f64 = 1e3;

const FEASIBILITY: f64 = 1e-9;
/// For an LP that has no point within `FEASIBILITY`, but no proof of that which outlasts the rows' own tolerances.
const LOOSE_FEASIBILITY: f64 = 5e-7;
/// A row is scaled until its coefficients on wide columns reach this, so that HiGHS neither drops nor overlooks them.
const SMALLEST_COEFFICIENT: f64 = 1e-3;
const LARGEST_COEFFICIENT: f64 = 1e12;
/// A cut at an integer point is scaled up by at most this, until HiGHS notices it.
const MOST_MAGNIFICATION: f64 = 1e6;
/// From this many columns on, an LP of few rows gets its first basis from the interior-point method.
const WIDE: usize = 30_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    /// There is a point, and the certificate's bound holds.
    Solved,
    /// The certificate's bound reaches the cutoff. It is infinite if the LP is infeasible.
    Pruned,
    /// There is a ray along which the objective falls.
    Unbounded,
    /// Nothing is known.
    Failed,
}

#[derive(Clone)]
struct Entry {
    row: Row,
    scale: f64,
    /// Solves since the row last had a multiplier.
    age: u32,
}

pub(crate) struct Lp<'a> {
    relaxation: &'a Relaxation,
    highs: Highs,
    /// The relaxation's rows, then the local rows, then the cuts.
    entries: Vec<Entry>,
    first_cut: usize,
    cost: &'a [f64],
    offset: f64,
    cost_scale: f64,
    /// The bounds that HiGHS holds.
    domain: Domain,
    local_rows: Vec<Row>,
    pub point: Vec<f64>,
    pub duals: Vec<f64>,
    pub ray: Vec<f64>,
    pub certificate: Certificate,
    /// A measure of the effort so far, which no clock affects.
    pub work: f64,
}

/// The power of two that brings the largest of the values near `target`.
pub(crate) fn scale_to(target: f64, values: impl Iterator<Item = f64>) -> f64 {
    let largest = values.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    if largest > 0.0 { (target / largest).log2().round().min(900.0).exp2() } else { 1.0 }
}

fn unit_scale(row: &Row) -> f64 {
    scale_to(1.0, row.entries.iter().map(|entry| entry.1))
}

impl<'a> Lp<'a> {
    pub fn new(relaxation: &'a Relaxation, domain: &Domain, clock: &Clock) -> Result<Self> {
        let cost_scale = scale_to(LARGEST_COST, relaxation.cost.iter().copied());
        let cost: Vec<f64> = relaxation.cost.iter().map(|cost| cost * cost_scale).collect();
        let mut highs = Highs::new(&cost, &domain.lower, &domain.upper)?;
        highs.heed(clock);
        highs.set("presolve", &Setting::Text("off".into()))?;
        highs.set("solver", &Setting::Text("simplex".into()))?;
        highs.set("threads", &Setting::Whole(1))?;
        highs.set("primal_feasibility_tolerance", &Setting::Real(FEASIBILITY))?;
        // The certificate checks every answer, so HiGHS need not test its factors before each solve.
        highs.set("rebuild_refactor_solution_error_tolerance", &Setting::Real(-1.0))?;
        // Columns of unit range need only the row scaling that is done here.
        if domain.lower.iter().chain(&domain.upper).all(|bound| bound.abs() <= 2.0) {
            highs.set("simplex_scale_strategy", &Setting::Whole(0))?;
        }
        let mut lp = Self {
            relaxation,
            highs,
            entries: Vec::new(),
            first_cut: 0,
            cost: &relaxation.cost,
            offset: relaxation.offset - relaxation.offset_error,
            cost_scale,
            domain: domain.clone(),
            local_rows: Vec::new(),
            point: Vec::new(),
            duals: Vec::new(),
            ray: Vec::new(),
            certificate: Certificate::default(),
            work: 0.0,
        };

        relaxation.local_rows(domain, &mut lp.local_rows);
        let scaled = |row: &Row| {
            let is_wide = |j: usize| !relaxation.integer[j] && domain.upper[j] - domain.lower[j] > 2.0;
            let is_wide = |j: usize| is_wide(j) || domain.upper[j] - domain.lower[j] > 1e3;
            let wide = row.entries.iter().filter(|entry| is_wide(entry.0) && entry.1 != 0.0);
            let lift =
                scale_to(SMALLEST_COEFFICIENT, wide.map(|entry| entry.1.abs()).reduce(f64::min).into_iter());
            let lift = if row.entries.iter().any(|entry| is_wide(entry.0)) { lift } else { 0.0 };
            (row.clone(), lift.clamp(unit_scale(row), LARGEST_COEFFICIENT * unit_scale(row)))
        };
        let rows = relaxation.rows.iter().map(scaled);
        let local_rows: Vec<_> = lp.local_rows.iter().map(|row| (row.clone(), unit_scale(row))).collect();
        lp.add_scaled(rows.chain(local_rows))?;
        lp.first_cut = lp.entries.len();
        Ok(lp)
    }

    pub fn add_cuts(&mut self, cuts: impl IntoIterator<Item = Row>) -> Result<()> {
        self.add_scaled(cuts.into_iter().map(|row| (unit_scale(&row), row)).map(|(scale, row)| (row, scale)))
    }

    /// Adds cuts that the last point violates too little to be noticed, scaled up. Says whether that can work.
    pub fn add_magnified(&mut self, cuts: Vec<Row>) -> Result<bool> {
        let magnified = |row: Row| {
            let (scale, violation) = (unit_scale(&row), row.violation(&self.point));
            let size: f64 = row.entries.iter().map(|&(column, a)| (a * self.point[column]).abs()).sum();
            let factor = (8.0 * FEASIBILITY / (scale * violation)).log2().ceil().exp2();
            (violation > 1e-13 * size && factor <= MOST_MAGNIFICATION).then_some((row, scale * factor))
        };
        let cuts: Vec<_> = cuts.into_iter().filter_map(magnified).collect();
        let has_cuts = !cuts.is_empty();
        self.add_scaled(cuts.into_iter()).map(|()| has_cuts)
    }

    fn add_scaled(&mut self, rows: impl Iterator<Item = (Row, f64)>) -> Result<()> {
        let mut matrix = Matrix::default();
        for (row, scale) in rows {
            // HiGHS refuses a lower bound that it takes for plus infinity; the certificate uses the true row.
            let (lower, upper) = (row.lower.min(1e19 / scale), row.upper.max(-1e19 / scale));
            matrix.push(&Row::new(lower, row.entries.clone(), upper), scale);
            self.entries.push(Entry { row, scale, age: 0 });
        }
        self.highs.add_rows(&matrix)
    }

    /// Whether the last point violates the row by more than HiGHS tolerates.
    pub fn notices(&self, row: &Row) -> bool {
        self.point.is_empty() || unit_scale(row) * row.violation(&self.point) > 2.0 * FEASIBILITY
    }

    /// The cuts that had a multiplier lately.
    pub fn active_cuts(&self, oldest: u32) -> Vec<Row> {
        let cuts = self.entries[self.first_cut..].iter();
        cuts.filter(|cut| cut.age <= oldest).map(|cut| cut.row.clone()).collect()
    }

    /// Deletes the slack cuts that are older than `oldest`, if they are enough to be worth an edit.
    pub fn retire_cuts(&mut self, oldest: u32) -> Result<()> {
        let old = self.entries[self.first_cut..].iter().filter(|cut| cut.age > oldest).count();
        if old == 0 || 8 * old < self.entries.len() {
            return Ok(());
        }
        let mut doomed = self.highs.basic_rows();
        for (index, (doomed, entry)) in doomed.iter_mut().zip(&self.entries).enumerate() {
            *doomed &= index >= self.first_cut && entry.age > oldest;
        }
        self.highs.delete_rows(&doomed)?;
        let mut doomed = doomed.into_iter();
        self.entries.retain(|_| doomed.next() == Some(false));
        Ok(())
    }

    fn load(&mut self, domain: &Domain) -> Result<()> {
        let differs =
            |&j: &usize| domain.lower[j] != self.domain.lower[j] || domain.upper[j] != self.domain.upper[j];
        let changes: Vec<_> =
            (0..domain.lower.len()).filter(differs).map(|j| (j, domain.lower[j], domain.upper[j])).collect();
        if changes.is_empty() {
            return Ok(());
        }
        self.highs.set_bounds(&changes)?;
        self.domain.clone_from(domain);
        self.relaxation.local_rows(domain, &mut self.local_rows);
        for (index, row) in (self.relaxation.rows.len()..).zip(&self.local_rows) {
            let entry = &mut self.entries[index];
            if entry.row != *row {
                entry.scale = unit_scale(row);
                for &(column, a) in &row.entries {
                    self.highs.set_coefficient(index, column, entry.scale * a)?;
                }
                self.highs.set_row_bounds(index, entry.scale * row.lower, entry.scale * row.upper)?;
                entry.row.clone_from(row);
            }
        }
        Ok(())
    }

    /// The local rows of the last solve.
    pub fn local_rows(&self) -> &[Row] {
        &self.local_rows
    }

    /// Solves within the domain, and may stop once the bound reaches the cutoff.
    pub fn solve(&mut self, domain: &Domain, cutoff: f64, clock: &Clock) -> Result<Verdict> {
        self.load(domain)?;
        if self.point.is_empty() && self.cost.len() > WIDE + 100 * self.entries.len() {
            // From a cold start, the dual simplex method's ratio test is quadratic in the number of columns.
            self.highs.set("solver", &Setting::Text("ipx".into()))?;
            self.highs.run(clock.remaining())?;
            self.highs.set("solver", &Setting::Text("simplex".into()))?;
        }
        let mut verdict = self.attempt(cutoff, cutoff, 0.5, clock)?;
        for remedy in 0..5 {
            if verdict != Verdict::Failed || clock.stop().is_some() {
                break;
            }
            if remedy > 0 {
                self.highs.reset();
            }
            verdict = match remedy {
                0 | 1 => self.attempt(f64::INFINITY, cutoff, 0.5, clock)?,
                2 => self.solve_elastic(clock)?,
                _ => {
                    let configure = |highs: &mut Highs, tolerance: f64, strategy: i32| {
                        highs.set("primal_feasibility_tolerance", &Setting::Real(tolerance))?;
                        highs.set("simplex_strategy", &Setting::Whole(strategy))
                    };
                    // The dual simplex method is 1, and the primal one 4.
                    configure(&mut self.highs, LOOSE_FEASIBILITY, if remedy == 3 { 1 } else { 4 })?;
                    let verdict = self.attempt(f64::INFINITY, cutoff, 0.0, clock)?;
                    configure(&mut self.highs, FEASIBILITY, 1).map(|()| verdict)?
                }
            };
        }
        Ok(verdict)
    }

    /// A node is pruned without a point only if the proof outlasts the share `leniency` of the rows' tolerances.
    fn attempt(&mut self, stop_at: f64, cutoff: f64, leniency: f64, clock: &Clock) -> Result<Verdict> {
        self.highs
            .set("objective_bound", &Setting::Real((stop_at - self.offset) * self.cost_scale + 1e-6))?;
        // A degenerate LP can cycle, and no limit on time need be set.
        let most_pivots = 10_000 + 50 * (self.entries.len() + self.cost.len()).min(10_000_000);
        self.highs.set("simplex_iteration_limit", &Setting::Whole(most_pivots as i32))?;
        let ending = on_this_core(|| self.highs.run(clock.remaining()))?;
        self.work += self.highs.work();
        match ending {
            Ending::Optimal | Ending::ObjectiveBound => {}
            Ending::Infeasible => {
                return Ok(self.highs.dual_ray().map_or(Verdict::Failed, |ray| self.refute(ray, leniency)));
            }
            Ending::Unbounded if self.finds_ray() => return Ok(Verdict::Unbounded),
            _ => return Ok(Verdict::Failed),
        }
        self.highs.solution(&mut self.point, &mut self.duals);
        for (entry, dual) in self.entries.iter_mut().zip(&mut self.duals) {
            entry.age = if *dual == 0.0 { entry.age.saturating_add(1) } else { 0 };
            *dual *= entry.scale / self.cost_scale;
        }
        let rows = self.entries.iter().map(|entry| &entry.row).zip(self.duals.iter().copied());
        self.certificate.compute((self.cost, self.offset), rows, &self.domain, &self.point);
        let doubt = if ending == Ending::Optimal { 0.0 } else { leniency * self.tolerated(&self.duals) };
        Ok(match ending {
            _ if self.certificate.bound - doubt >= cutoff => Verdict::Pruned,
            Ending::Optimal if self.point.iter().all(|value| value.is_finite()) => Verdict::Solved,
            _ => Verdict::Failed,
        })
    }

    /// What the rows' tolerances are worth at these multipliers.
    fn tolerated(&self, multipliers: &[f64]) -> f64 {
        self.relaxation.allowances.iter().map(|&(row, allowance)| allowance * multipliers[row].abs()).sum()
    }

    /// Whether multipliers of the scaled rows prove that the LP has no point.
    fn refute(&mut self, mut multipliers: Vec<f64>, leniency: f64) -> Verdict {
        multipliers.iter_mut().zip(&self.entries).for_each(|(multiplier, entry)| *multiplier *= entry.scale);
        let zeros = vec![0.0; self.cost.len()];
        let rows = self.entries.iter().map(|entry| &entry.row).zip(multipliers.iter().copied());
        self.certificate.compute((&zeros, 0.0), rows, &self.domain, &zeros);
        let is_proven = self.certificate.bound > leniency * self.tolerated(&multipliers);
        self.certificate.bound = if is_proven { f64::INFINITY } else { f64::NEG_INFINITY };
        if is_proven { Verdict::Pruned } else { Verdict::Failed }
    }

    /// Minimises the sum of the rows' violations. That LP always has an optimum, whose multipliers are a proof.
    fn solve_elastic(&mut self, clock: &Clock) -> Result<Verdict> {
        let (columns, slacks) = (self.cost.len(), 2 * self.entries.len());
        let padded = |own: &[f64], value: f64| [own, &vec![value; slacks]].concat();
        let (lower, upper) = (padded(&self.domain.lower, 0.0), padded(&self.domain.upper, f64::INFINITY));
        let (mut highs, mut matrix) =
            (Highs::new(&padded(&vec![0.0; columns], 1.0), &lower, &upper)?, Matrix::default());
        highs.heed(clock);
        highs.set("threads", &Setting::Whole(1))?;
        highs.set("dual_feasibility_tolerance", &Setting::Real(1e-10))?;
        for (slack, Entry { row, scale, .. }) in (columns..).step_by(2).zip(&self.entries) {
            let entries = [&row.entries[..], &[(slack, scale.recip()), (slack + 1, -scale.recip())]].concat();
            matrix.push(&Row::new(row.lower, entries, row.upper), *scale);
        }
        if highs.add_rows(&matrix).is_err() || highs.run(clock.remaining())? != Ending::Optimal {
            return Ok(Verdict::Failed);
        }
        let mut multipliers = Vec::new();
        highs.solution(&mut Vec::new(), &mut multipliers);
        Ok(self.refute(multipliers, 0.5))
    }

    /// Leaves HiGHS's ray in `ray`, and says whether the true rows and bounds confirm it.
    fn finds_ray(&mut self) -> bool {
        let Domain { lower, upper, .. } = &self.domain;
        let is_open = |j: usize, step: f64| if step < 0.0 { lower[j] } else { upper[j] }.is_infinite();
        // Without a matrix, HiGHS runs no simplex method and gives no ray.
        let has_matrix = self.entries.iter().any(|entry| !entry.row.entries.is_empty());
        let ray = if has_matrix {
            self.highs.primal_ray()
        } else {
            Some(self.cost.iter().map(|cost| -cost).collect())
        };
        self.ray = ray.unwrap_or_else(|| vec![0.0; lower.len()]);
        self.ray
            .iter_mut()
            .enumerate()
            .filter(|(j, step)| !is_open(*j, **step))
            .for_each(|(_, step)| *step = 0.0);
        // The rate at which a sum changes along the ray, or 0 if that is rounding error.
        let rate = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
            let parts = entries.map(|(j, a)| a * self.ray[j]);
            let (sum, size) =
                parts.fold((0.0, 0.0), |(sum, size), part: f64| (sum + part, size + part.abs()));
            if sum.abs() <= FEASIBILITY * size { 0.0 } else { sum }
        };
        let recedes = |Entry { row, .. }: &Entry| {
            let rate = rate(&mut row.entries.iter().copied());
            rate == 0.0 || if rate < 0.0 { row.lower } else { row.upper }.is_infinite()
        };
        rate(&mut self.cost.iter().copied().enumerate()) < 0.0 && self.entries.iter().all(recedes)
    }
}
