//! The LP of a relaxation: its rows, the node's local rows, and cuts that age out.

use polarcut::Result;
use polarcut::internal::{Clock, Domain, Relaxation, Row};

use crate::affinity::on_this_core;
use crate::certificate::Certificate;
use crate::ffi::{Ending, Highs, Matrix, Setting};

/// Costs are scaled to this size, against which HiGHS's dual tolerance of 1e-7 is small.
const LARGEST_COST: f64 = 1e3;

const FEASIBILITY: f64 = 1e-9;
/// From this many columns on, an LP of few rows gets its first basis from the interior-point method.
const WIDE: usize = 30_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    /// There is a point, and the certificate's bound holds.
    Solved,
    /// The certificate's bound reaches the cutoff. It is infinite if the LP is infeasible.
    Pruned,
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
    pub certificate: Certificate,
    /// A measure of the effort so far, which no clock affects.
    pub work: f64,
}

/// The power of two that brings the largest of the values near `target`.
pub(crate) fn scale_to(target: f64, values: impl Iterator<Item = f64>) -> f64 {
    let largest = values.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    if largest > 0.0 { (target / largest).log2().round().min(900.0).exp2() } else { 1.0 }
}

impl<'a> Lp<'a> {
    pub fn new(relaxation: &'a Relaxation, domain: &Domain) -> Result<Self> {
        let cost_scale = scale_to(LARGEST_COST, relaxation.cost.iter().copied());
        let cost: Vec<f64> = relaxation.cost.iter().map(|cost| cost * cost_scale).collect();
        let mut highs = Highs::new(&cost, &domain.lower, &domain.upper)?;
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
            certificate: Certificate::default(),
            work: 0.0,
        };

        relaxation.local_rows(domain, &mut lp.local_rows);
        let rows: Vec<Row> = relaxation.rows.iter().chain(&lp.local_rows).cloned().collect();
        lp.add_cuts(rows)?;
        lp.first_cut = lp.entries.len();
        Ok(lp)
    }

    pub fn add_cuts(&mut self, cuts: impl IntoIterator<Item = Row>) -> Result<()> {
        let mut matrix = Matrix::default();
        for row in cuts {
            let scale = scale_to(1.0, row.entries.iter().map(|entry| entry.1));
            // HiGHS refuses a lower bound that it takes for plus infinity; the certificate uses the true row.
            let (lower, upper) = (row.lower.min(1e19 / scale), row.upper.max(-1e19 / scale));
            matrix.push(&Row::new(lower, row.entries.clone(), upper), scale);
            self.entries.push(Entry { row, scale, age: 0 });
        }
        self.highs.add_rows(&matrix)
    }

    /// Whether the last point violates the row by more than HiGHS tolerates.
    pub fn notices(&self, row: &Row) -> bool {
        let scale = scale_to(1.0, row.entries.iter().map(|entry| entry.1));
        self.point.is_empty() || scale * row.violation(&self.point) > 2.0 * FEASIBILITY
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
                entry.scale = scale_to(1.0, row.entries.iter().map(|entry| entry.1));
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
        let mut verdict = self.attempt(cutoff, cutoff, clock)?;
        for from_scratch in [false, true] {
            if verdict == Verdict::Failed && clock.stop().is_none() {
                if from_scratch {
                    self.highs.reset();
                }
                verdict = self.attempt(f64::INFINITY, cutoff, clock)?;
            }
        }
        Ok(verdict)
    }

    fn attempt(&mut self, stop_at: f64, cutoff: f64, clock: &Clock) -> Result<Verdict> {
        self.highs
            .set("objective_bound", &Setting::Real((stop_at - self.offset) * self.cost_scale + 1e-6))?;
        // A degenerate LP can cycle, and no limit on time need be set.
        let most_pivots = 10_000 + 50 * (self.entries.len() + self.cost.len()).min(10_000_000);
        self.highs.set("simplex_iteration_limit", &Setting::Whole(most_pivots as i32))?;
        let ending = on_this_core(|| self.highs.run(clock.remaining()))?;
        self.work += self.highs.work();
        if ending == Ending::Infeasible {
            return Ok(if self.is_proven_infeasible() { Verdict::Pruned } else { Verdict::Failed });
        }
        if !matches!(ending, Ending::Optimal | Ending::ObjectiveBound) {
            return Ok(if ending == Ending::Unbounded { Verdict::Unbounded } else { Verdict::Failed });
        }
        self.highs.solution(&mut self.point, &mut self.duals);
        for (entry, dual) in self.entries.iter_mut().zip(&mut self.duals) {
            entry.age = if *dual == 0.0 { entry.age.saturating_add(1) } else { 0 };
            *dual *= entry.scale / self.cost_scale;
        }
        let rows = self.entries.iter().map(|entry| &entry.row).zip(self.duals.iter().copied());
        self.certificate.compute((self.cost, self.offset), rows, &self.domain, &self.point);
        Ok(match ending {
            _ if self.certificate.bound >= cutoff => Verdict::Pruned,
            Ending::Optimal if self.point.iter().all(|value| value.is_finite()) => Verdict::Solved,
            _ => Verdict::Failed,
        })
    }

    fn is_proven_infeasible(&mut self) -> bool {
        let zeros = vec![0.0; self.cost.len()];
        let is_proven = self.highs.dual_ray().is_some_and(|ray| {
            let rows = self
                .entries
                .iter()
                .zip(ray)
                .map(|(entry, multiplier)| (&entry.row, multiplier * entry.scale));
            self.certificate.compute((&zeros, 0.0), rows, &self.domain, &zeros);
            self.certificate.bound > 0.0
        });
        self.certificate.bound = if is_proven { f64::INFINITY } else { f64::NEG_INFINITY };
        is_proven
    }

    pub fn improving_ray(&mut self) -> Option<Vec<f64>> {
        if self.entries.iter().any(|entry| !entry.row.entries.is_empty()) {
            return self.highs.primal_ray();
        }
        // Without a matrix, HiGHS runs no simplex method and gives no ray.
        let Domain { lower, upper, .. } = &self.domain;
        let is_open = |j: usize| if self.cost[j] > 0.0 { lower[j] } else { upper[j] }.is_infinite();
        Some((0..lower.len()).map(|j| if is_open(j) { -self.cost[j] } else { 0.0 }).collect())
    }
}
