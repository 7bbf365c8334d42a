//! HiGHS's MIP solver as a subsolver: root cuts, then solves of an ever tighter master problem until its bound meets a solution.
//!
//! That bound rests on HiGHS's tolerances. Wherever those could matter, this gives up and leaves the rest to the tree.

use polarcut::internal::{Master, State, Subsolver, Turn};
use polarcut::{Driver, Error, Result, Status};

use crate::ffi::instance::{Ending, Highs, Matrix, Setting};
use crate::mip_run::{Counts, Event, MipRun};

/// HiGHS's tolerance on rows, on integrality and, with costs as it sees them, on pruning.
const TOLERANCE: f64 = 1e-6;
/// HiGHS's default for the coefficients that it drops; also the share by which rounding moves its solution's value.
const NEGLIGIBLE: f64 = 1e-9;
/// A row over integers that is narrower than the tolerance gets this much more on each side.
const HAIRLINE_ROOM: f64 = 4.0 * TOLERANCE;
/// Extreme costs are scaled to this size, against which that tolerance is small.
const LARGEST_COST: f64 = 1024.0;
/// The best candidates of one solve that give cuts.
const MOST_CANDIDATES: usize = 10;
/// After this many solves the cuts are creeping.
const MOST_SOLVES: usize = 40;
/// The share of the requested gap that HiGHS is to close: with terms, which leave a gap of their own, and without.
const GAP_SHARES: [f64; 2] = [0.5, 0.98];
/// In seconds: HiGHS's clock may run out this long before ours.
const CLOCK_SKEW: f64 = 0.05;

pub(crate) struct OuterApproximation {
    master: Master,
    settings: Vec<(String, Setting)>,
    needs_root: bool,
    /// Whether it is the main method, and so takes every thread.
    is_main: bool,
    solves: usize,
    /// From the root and the solves that have ended.
    proven: f64,
    solve: Option<Solve>,
}

/// One solve of the master problem.
struct Solve {
    run: MipRun,
    cost_scale: f64,
    /// Taken off HiGHS's bound.
    margin: f64,
    counted: Counts,
    /// The best first.
    candidates: Vec<Vec<f64>>,
}

/// HiGHS's tolerances are absolute, so numbers far from 1 are scaled, and others left as the user gave them.
fn scale_if_extreme(unit_scale: f64, target: f64) -> f64 {
    if (TOLERANCE..=1.0).contains(&unit_scale) { 1.0 } else { unit_scale * target }
}

impl OuterApproximation {
    pub fn new(master: Master, settings: Vec<(String, Setting)>) -> Self {
        Self {
            needs_root: !master.needs_no_cuts(),
            is_main: master.needs_no_cuts(),
            master,
            settings,
            solves: 0,
            proven: f64::NEG_INFINITY,
            solve: None,
        }
    }

    fn model(&self, cost_scale: f64, turn: &Turn) -> Result<Highs> {
        let (program, start) = self.master.posed(turn)?;
        log::debug!(
            "HiGHS's MIP solver gets {} rows and {} columns",
            program.rows.len(),
            program.column_count()
        );
        let cost: Vec<f64> = program.objective.cost.iter().map(|cost| cost * cost_scale).collect();
        let (mut highs, mut matrix) =
            (Highs::new(&cost, &program.bounds.lower, &program.bounds.upper)?, Matrix::default());
        highs.set("small_matrix_value", &Setting::Real(NEGLIGIBLE))?;
        for (row, scale) in program.rows.iter().map(|row| (row, scale_if_extreme(row.unit_scale(), 1.0))) {
            // HiGHS's presolve loses solutions of an equation over integers that holds only up to rounded decimals.
            let is_hairline = row.lower < row.upper && scale * (row.upper - row.lower) <= TOLERANCE;
            let mut posed = program.without_tiny_coefficients(row, 2.0 * NEGLIGIBLE / scale);
            if is_hairline && row.entries.iter().all(|entry| program.integer[entry.0]) {
                let room = HAIRLINE_ROOM / scale;
                (posed.lower, posed.upper) = (posed.lower - room, posed.upper + room);
            }
            matrix.push(&posed, scale);
        }
        highs.add_rows(&matrix)?;
        highs.set_integrality(&program.integer)?;
        highs.set_offset((program.objective.offset - program.objective.error) * cost_scale)?;
        highs.set("threads", &Setting::Whole(turn.threads as i32))?;
        highs.set(
            "mip_rel_gap",
            &Setting::Real(turn.options.gap * GAP_SHARES[usize::from(self.master.is_plain())]),
        )?;
        highs.set("mip_abs_gap", &Setting::Real(0.0))?;
        start.iter().for_each(|start| highs.set_start(start));
        Ok(highs)
    }

    /// `None` if HiGHS refuses the model.
    fn begin(&mut self, turn: &Turn) -> Result<Option<Solve>> {
        let objective = &self.master.program().objective;
        let cost_scale = scale_if_extreme(objective.scale_to(1.0), LARGEST_COST);
        let mut highs = match self.model(cost_scale, turn) {
            Err(Error::Solver(_)) => return Ok(None),
            posed => posed?,
        };
        if !self.master.is_well_scaled() && self.solves == 0 {
            log::warn!(
                "coefficients of one row are more than 1e6 apart, so the result holds within HiGHS's tolerances"
            );
        }
        self.settings.iter().try_for_each(|(name, value)| highs.set(name, value))?;
        let is_exact = self.master.is_plain() || objective.cost.iter().all(|cost| *cost == 0.0);
        let margin = if is_exact { 0.0 } else { 2.0 * TOLERANCE / cost_scale };
        self.solves += 1;
        Ok(Some(Solve {
            run: MipRun::start(highs, turn.clock),
            cost_scale,
            margin,
            counted: Counts::default(),
            candidates: Vec::new(),
        }))
    }

    /// Offers the best candidate's completion, and cuts the candidates off.
    fn conclude(&mut self, ending: Ending, candidates: &[Vec<f64>], turn: &mut Turn) -> Result<State> {
        let is_contradicted = ending == Ending::Infeasible && turn.incumbent.values.is_some();
        if is_contradicted || matches!(ending, Ending::Unbounded | Ending::Failed) {
            turn.bound = self.proven;
            return Ok(State::Finished);
        }
        self.proven = if ending == Ending::Infeasible { f64::INFINITY } else { turn.bound };
        turn.bound = self.proven;
        if let Some(best) = candidates.first().filter(|_| turn.bound < turn.incumbent.cutoff()) {
            self.master.complete(best, turn)?;
        }
        if turn.bound >= turn.incumbent.cutoff() {
            return Ok(State::Finished);
        } else if ending == Ending::Limit {
            // One of the user's own limits in HiGHS was reached, or its clock ran out.
            let limit =
                if turn.clock.remaining() < CLOCK_SKEW { Status::TimeLimit } else { Status::NodeLimit };
            return Ok(State::Ends(turn.clock.stop().or(Some(limit))));
        }
        let is_stuck = self.master.refine(candidates, turn)? <= 3.0 * TOLERANCE || self.solves == MOST_SOLVES;
        Ok(if is_stuck { State::Finished } else { State::Open })
    }
}

impl Solve {
    fn note(&mut self, point: &[f64], master: &Master, turn: &mut Turn) -> Result<()> {
        let costs = &master.program().objective.cost;
        let (point, cost) = (&point[..costs.len()], |point: &[f64]| {
            point.iter().zip(costs).map(|(x, cost)| x * cost).sum::<f64>()
        });
        let place = self.candidates.partition_point(|other| cost(other) < cost(point));
        self.candidates.insert(place, point.to_vec());
        self.candidates.dedup();
        self.candidates.truncate(MOST_CANDIDATES);
        master.offer(point, turn).map(drop)
    }

    fn count(&mut self, now: Counts, master: &Master, turn: &mut Turn) {
        let before = std::mem::replace(&mut self.counted, now);
        turn.spent.effort += now.effort - before.effort;
        turn.spent.nodes += now.nodes.saturating_sub(before.nodes);
        turn.spent.iterations += now.iterations.saturating_sub(before.iterations);
        turn.has_branched |= now.nodes > 0;
        turn.bound =
            turn.bound.max(master.program().objective.round_up(now.bound / self.cost_scale - self.margin));
    }

    /// Lets HiGHS go on until the turn is over or the gap is closed. Returns its ending, if it has ended.
    fn advance(&mut self, master: &Master, turn: &mut Turn) -> Result<Option<Ending>> {
        loop {
            let until = Counts {
                effort: self.counted.effort + turn.effort - turn.spent.effort,
                nodes: self.counted.nodes.saturating_add(turn.nodes.saturating_sub(turn.spent.nodes)),
                iterations: u64::MAX,
                bound: (turn.incumbent.cutoff() + self.margin) * self.cost_scale,
            };
            match self.run.next(until)? {
                Event::Solution(point) => self.note(&point, master, turn)?,
                Event::Paused(now) => {
                    self.count(now, master, turn);
                    if turn.is_over() || turn.bound >= turn.incumbent.cutoff() {
                        return Ok(None);
                    }
                }
                Event::Ended(ending, mut now, best) => {
                    if let Some((point, objective)) = best {
                        self.note(&point, master, turn)?;
                        // Rounding its integers moves the value of HiGHS's own solution a little.
                        let moved = turn.incumbent.value * self.cost_scale - objective;
                        now.bound +=
                            if master.is_plain() && moved.abs() <= NEGLIGIBLE * (objective.abs() + 1.0) {
                                moved
                            } else {
                                0.0
                            };
                    }
                    self.count(now, master, turn);
                    return Ok(Some(ending));
                }
            }
        }
    }
}

impl Subsolver for OuterApproximation {
    fn width(&self) -> usize {
        if self.is_main { usize::MAX } else { 1 }
    }

    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        self.is_main |= turn.options.driver == Driver::Mip;
        if self.needs_root {
            let has_point = self.master.cut_root(turn)?;
            (self.needs_root, self.proven) = (has_point.is_none(), turn.bound);
            return Ok(if has_point == Some(false) { State::Finished } else { State::Open });
        }
        turn.bound = self.proven;
        let Some(mut solve) = self.solve.take().map_or_else(|| self.begin(turn), |solve| Ok(Some(solve)))?
        else {
            return Ok(State::Finished);
        };
        let ending = solve.advance(&self.master, turn)?;
        // Solve after solve may cut off only its own few candidates. Each counts for more, so that the tree gets its share,
        // and for more still while none of them has been a solution.
        turn.spent.effort *= (self.solves as f64).powi(if turn.incumbent.values.is_some() { 1 } else { 3 });
        match ending {
            Some(ending) => self.conclude(ending, &solve.candidates, turn),
            None => {
                self.solve = Some(solve);
                Ok(State::Open)
            }
        }
    }
}
