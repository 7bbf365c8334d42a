//! A node's bound from HiGHS's warm-started dual simplex method: the relaxation's rows, the local rows, and cuts.

use polarcut::internal::{Answer, NodeBound, Subproblem, Verdict};
use polarcut::{Result, Row};

use crate::affinity::on_this_core;
use crate::ffi::instance::{Ending, Highs, Matrix, Setting};

/// Costs are scaled to this size, against which HiGHS's dual tolerance of 1e-7 is small.
const LARGEST_COST: f64 = 1e3;
/// The primal tolerance on scaled rows.
const FEASIBILITY: f64 = 1e-9;
/// The one for an LP that has no point within that, but no proof of it that outlasts the constraints' own tolerances.
const LOOSE_FEASIBILITY: f64 = 5e-7;
/// The dual tolerance of the elastic LP, the least that HiGHS takes, because its multipliers must be a proof.
const ELASTIC_OPTIMALITY: f64 = 1e-10;
/// HiGHS stops this far past the cutoff, in scaled costs, so that the safe bound reaches it too.
const PAST_CUTOFF: f64 = 1e-6;
/// A row is scaled until its coefficients on wide columns reach this, so that HiGHS neither drops nor overlooks them,
const SMALLEST_COEFFICIENT: f64 = 1e-3;
/// but not so far that another passes this.
const LARGEST_COEFFICIENT: f64 = 1e12;
/// A continuous column is wide if its range exceeds the first of these, and an integer one if it exceeds the second.
const WIDE_RANGES: [f64; 2] = [2.0, 1e3];
/// A cut that must be noticed is scaled up by at most this, if it is violated by `FAINTEST` of its parts.
const MOST_MAGNIFICATION: f64 = 1e6;
const FAINTEST: f64 = 1e-13;
/// HiGHS refuses a lower bound that it takes for plus infinity, so sides stay below this. Proofs use the true rows.
const LARGEST_SIDE: f64 = 1e19;
/// From this many columns on, and 100 more for each row, the first basis comes from the interior-point method.
const MANY_COLUMNS: usize = 30_000;
/// A degenerate LP can cycle, so it gets this many pivots for each row and column, and for 200 more.
const PIVOTS_PER_LINE: usize = 50;
/// Fitted by least squares: the time of a solve with its cuts, once and for each row and column; and of a pivot, for
/// each row and nonzero.
const SECONDS_PER_SOLVE: [f64; 3] = [1.2e-4, 3e-7, 7e-7];
const SECONDS_PER_PIVOT: [f64; 2] = [1.5e-8, 6e-9];

struct Entry {
    row: Row,
    scale: f64,
    /// Solves since the row last had a multiplier.
    age: u32,
}

pub(crate) struct Lp {
    highs: Highs,
    /// The relaxation's rows, then the local rows, then the cuts.
    entries: Vec<Entry>,
    first_cut: usize,
    /// The first cut that may be dropped.
    first_loose: usize,
    cost_scale: f64,
    /// The bounds that HiGHS holds.
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Lp {
    pub fn new(&Subproblem { relaxation, domain, clock, .. }: &Subproblem) -> Result<Self> {
        let (program, lower, upper) = (&relaxation.program, domain.lower.clone(), domain.upper.clone());
        let cost_scale = program.objective.scale_to(LARGEST_COST);
        let mut highs = Highs::new(
            &Vec::from_iter(program.objective.cost.iter().map(|cost| cost * cost_scale)),
            &lower,
            &upper,
        )?;
        highs.heed(clock);
        highs.set_warm_simplex()?;
        highs.set("primal_feasibility_tolerance", &Setting::Real(FEASIBILITY))?;
        // Columns of unit range need only the row scaling that is done here.
        if lower.iter().chain(&upper).all(|bound| bound.abs() <= WIDE_RANGES[0]) {
            highs.set("simplex_scale_strategy", &Setting::Whole(0))?;
        }
        let is_wide =
            |j: usize| domain.upper[j] - domain.lower[j] > WIDE_RANGES[usize::from(program.integer[j])];
        let scaled = |row: &Row| {
            let wide = row.entries.iter().filter(|entry| is_wide(entry.0) && entry.1 != 0.0);
            let lift = wide
                .map(|entry| SMALLEST_COEFFICIENT / entry.1.abs())
                .fold(0.0, f64::max)
                .log2()
                .round()
                .exp2();
            (lift.clamp(row.unit_scale(), LARGEST_COEFFICIENT * row.unit_scale()), row.clone())
        };
        let local_rows = relaxation.local_rows(domain).into_iter().map(|row| (row.unit_scale(), row));
        let mut lp =
            Self { highs, entries: Vec::new(), first_cut: 0, first_loose: 0, cost_scale, lower, upper };
        lp.add_rows(program.rows.iter().map(scaled).chain(local_rows))?;
        (lp.first_cut, lp.first_loose) = (lp.entries.len(), lp.entries.len());
        Ok(lp)
    }
}

impl NodeBound for Lp {
    /// After a failure: without the cutoff, from scratch, by the elastic LP, and with a looser tolerance by both methods.
    fn solve(&mut self, node: &Subproblem, answer: &mut Answer) -> Result<Verdict> {
        self.load(node)?;
        if answer.point.is_empty() && self.lower.len() > MANY_COLUMNS + 100 * self.entries.len() {
            // From a cold start, the dual simplex method's ratio test is quadratic in the number of columns.
            self.highs.set("solver", &Setting::Text("ipx".into()))?;
            self.highs.run(node.clock.remaining())?;
            self.highs.set("solver", &Setting::Text("simplex".into()))?;
        }
        let mut verdict = self.attempt(node, node.cutoff, Answer::LENIENCY, answer)?;
        for remedy in 0..5 {
            if verdict != Verdict::Failed || node.clock.stop().is_some() {
                break;
            }
            if remedy > 0 {
                self.highs.reset();
            }
            verdict = match remedy {
                0 | 1 => self.attempt(node, f64::INFINITY, Answer::LENIENCY, answer)?,
                2 => self
                    .elastic_multipliers(node)?
                    .map_or(verdict, |multipliers| self.refute(node, multipliers, Answer::LENIENCY, answer)),
                _ => {
                    self.choose_method(LOOSE_FEASIBILITY, remedy == 4)?;
                    let verdict = self.attempt(node, f64::INFINITY, 0.0, answer)?;
                    self.choose_method(FEASIBILITY, false).map(|()| verdict)?
                }
            };
        }
        Ok(verdict)
    }

    fn add_cuts(&mut self, cuts: Vec<Row>, point: &[f64], insists: bool) -> Result<bool> {
        let noticed = |row: Row| {
            let scale = row.unit_scale();
            let violation = if point.is_empty() { f64::INFINITY } else { row.violation(point) };
            if scale * violation > 2.0 * FEASIBILITY {
                return Some((scale, row));
            }
            let size: f64 = row.entries.iter().map(|&(column, a)| (a * point[column]).abs()).sum();
            let factor = (8.0 * FEASIBILITY / (scale * violation)).log2().ceil().exp2();
            (insists && violation > FAINTEST * size && factor <= MOST_MAGNIFICATION)
                .then_some((scale * factor, row))
        };
        let before = self.entries.len();
        self.add_rows(cuts.into_iter().filter_map(noticed)).map(|()| self.entries.len() > before)
    }

    fn keep_cuts(&mut self) {
        self.first_loose = self.entries.len();
    }

    fn active_cuts(&self, age: u32) -> Vec<Row> {
        self.entries[self.first_cut..]
            .iter()
            .filter(|cut| cut.age <= age)
            .map(|cut| cut.row.clone())
            .collect()
    }

    /// Deletes only slack cuts, and only if an eighth of the rows is old, because an edit costs HiGHS its working data.
    fn retire_cuts(&mut self, age: u32) -> Result<()> {
        let old = self.entries[self.first_loose..].iter().filter(|cut| cut.age > age).count();
        if old == 0 || 8 * old < self.entries.len() {
            return Ok(());
        }
        let mut doomed = self.highs.basic_rows();
        for (index, (doomed, entry)) in doomed.iter_mut().zip(&self.entries).enumerate() {
            *doomed &= index >= self.first_loose && entry.age > age;
        }
        self.highs.delete_rows(&doomed)?;
        let mut doomed = doomed.into_iter();
        self.entries.retain(|_| doomed.next() == Some(false));
        Ok(())
    }
}

impl Lp {
    fn rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.entries.iter().map(|entry| &entry.row)
    }

    fn add_rows(&mut self, rows: impl Iterator<Item = (f64, Row)>) -> Result<()> {
        let (mut matrix, before) = (Matrix::default(), self.entries.len());
        for (scale, row) in rows {
            let (lower, upper) = (row.lower.min(LARGEST_SIDE / scale), row.upper.max(-LARGEST_SIDE / scale));
            matrix.push(&Row::new(lower, row.entries.clone(), upper), scale);
            self.entries.push(Entry { row, scale, age: 0 });
        }
        if self.entries.len() > before { self.highs.add_rows(&matrix) } else { Ok(()) }
    }

    fn choose_method(&mut self, tolerance: f64, is_primal: bool) -> Result<()> {
        self.highs.set("primal_feasibility_tolerance", &Setting::Real(tolerance))?;
        self.highs.set("simplex_strategy", &Setting::Whole(if is_primal { 4 } else { 1 }))
    }

    /// Gives HiGHS the node's bounds and local rows.
    fn load(&mut self, &Subproblem { relaxation, domain, .. }: &Subproblem) -> Result<()> {
        let differs = |&j: &usize| domain.lower[j] != self.lower[j] || domain.upper[j] != self.upper[j];
        let changes: Vec<_> =
            (0..self.lower.len()).filter(differs).map(|j| (j, domain.lower[j], domain.upper[j])).collect();
        if changes.is_empty() {
            return Ok(());
        }
        self.highs.set_bounds(&changes)?;
        changes.iter().for_each(|&(j, lower, upper)| (self.lower[j], self.upper[j]) = (lower, upper));
        for (index, row) in (relaxation.program.rows.len()..).zip(relaxation.local_rows(domain)) {
            let entry = &mut self.entries[index];
            if entry.row != row {
                (entry.scale, entry.row) = (row.unit_scale(), row);
                for &(column, a) in &entry.row.entries {
                    self.highs.set_coefficient(index, column, entry.scale * a)?;
                }
                self.highs.set_row_bounds(
                    index,
                    entry.scale * entry.row.lower,
                    entry.scale * entry.row.upper,
                )?;
            }
        }
        Ok(())
    }

    fn attempt(
        &mut self,
        node: &Subproblem,
        stop_at: f64,
        leniency: f64,
        answer: &mut Answer,
    ) -> Result<Verdict> {
        let objective = &node.relaxation.program.objective;
        let scaled = (stop_at - objective.offset + objective.error) * self.cost_scale;
        self.highs.set("objective_bound", &Setting::Real(scaled + PAST_CUTOFF))?;
        let most_pivots = PIVOTS_PER_LINE * (200 + self.entries.len() + self.lower.len());
        self.highs
            .set("simplex_iteration_limit", &Setting::Whole(most_pivots.try_into().unwrap_or(i32::MAX)))?;
        let ending = on_this_core(|| self.highs.run(node.clock.remaining()))?;
        let (pivots, nonzeros) = self.highs.pivots_and_nonzeros();
        let (rows, columns) = (self.entries.len() as f64, self.lower.len() as f64);
        answer.iterations += pivots as u64;
        answer.effort += SECONDS_PER_SOLVE[0] + SECONDS_PER_SOLVE[1] * rows + SECONDS_PER_SOLVE[2] * columns;
        answer.effort += pivots * (SECONDS_PER_PIVOT[0] * rows + SECONDS_PER_PIVOT[1] * nonzeros);
        match ending {
            Ending::Optimal | Ending::ObjectiveBound => {
                self.highs.solution(&mut answer.point, &mut answer.duals)
            }
            Ending::Infeasible => {
                return Ok(self
                    .highs
                    .dual_ray()
                    .map_or(Verdict::Failed, |ray| self.refute(node, ray, leniency, answer)));
            }
            Ending::Unbounded => {
                // Without a matrix, HiGHS runs no simplex method and gives no ray.
                let has_matrix = self.rows().any(|row| !row.entries.is_empty());
                let ray = if has_matrix {
                    self.highs.primal_ray()
                } else {
                    Some(objective.cost.iter().map(|cost| -cost).collect())
                };
                return Ok(ray.map_or(Verdict::Failed, |ray| answer.follow(node, self.rows(), ray)));
            }
            Ending::Limit | Ending::Failed => return Ok(Verdict::Failed),
        }
        for (entry, dual) in self.entries.iter_mut().zip(&mut answer.duals) {
            entry.age = if *dual == 0.0 { entry.age.saturating_add(1) } else { 0 };
            *dual *= entry.scale / self.cost_scale;
        }
        let is_optimal = ending == Ending::Optimal;
        Ok(if answer.prunes(node, self.rows(), if is_optimal { 0.0 } else { leniency }) {
            Verdict::Pruned
        } else if is_optimal && answer.point.iter().all(|value| value.is_finite()) {
            Verdict::Solved
        } else {
            Verdict::Failed
        })
    }

    /// The multipliers are of the scaled rows.
    fn refute(
        &self,
        node: &Subproblem,
        mut multipliers: Vec<f64>,
        leniency: f64,
        answer: &mut Answer,
    ) -> Verdict {
        multipliers.iter_mut().zip(&self.entries).for_each(|(multiplier, entry)| *multiplier *= entry.scale);
        answer.refute(node, self.rows(), &multipliers, leniency)
    }

    /// Minimises the sum of the rows' violations. That LP always has an optimum, whose multipliers refute the rows.
    fn elastic_multipliers(&self, node: &Subproblem) -> Result<Option<Vec<f64>>> {
        let (columns, mut matrix) = (self.lower.len(), Matrix::default());
        let padded = |own: &[f64], value: f64| [own, &vec![value; 2 * self.entries.len()]].concat();
        let mut highs = Highs::new(
            &padded(&vec![0.0; columns], 1.0),
            &padded(&self.lower, 0.0),
            &padded(&self.upper, f64::INFINITY),
        )?;
        highs.heed(node.clock);
        highs.set("threads", &Setting::Whole(1))?;
        highs.set("dual_feasibility_tolerance", &Setting::Real(ELASTIC_OPTIMALITY))?;
        for (slack, Entry { row, scale, .. }) in (columns..).step_by(2).zip(&self.entries) {
            let entries = [&row.entries[..], &[(slack, scale.recip()), (slack + 1, -scale.recip())]].concat();
            matrix.push(&Row::new(row.lower, entries, row.upper), *scale);
        }
        let (is_solved, mut multipliers) = (
            highs.add_rows(&matrix).is_ok() && highs.run(node.clock.remaining())? == Ending::Optimal,
            Vec::new(),
        );
        highs.solution(&mut Vec::new(), &mut multipliers);
        Ok(is_solved.then_some(multipliers))
    }
}
