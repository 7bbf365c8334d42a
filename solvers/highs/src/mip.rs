//! The `mip` driver: root cuts, then HiGHS's MIP solver on an ever tighter relaxation until its bound meets a solution.
//!
//! HiGHS's bound rests on its tolerances. Wherever those could matter, the tree takes over, as it proves every bound.

use polarcut::internal::{Lattice, Layout, Reduction, Relaxation, Row};
use polarcut::{Cuts, Error, Result, Status};

use crate::ffi::mip::Watcher;
use crate::ffi::{Ending, Highs, Matrix, Setting};
use crate::lp::scale_to;
use crate::root::cut_root;
use crate::run::Run;
use crate::tree::heuristics::Rounding;

/// HiGHS's tolerance on rows, on integrality and, with costs as it sees them, on pruning.
const TOLERANCE: f64 = 1e-6;
/// Coefficients of one row that are further apart than this are within HiGHS's tolerance of each other.
const WIDEST_RANGE: f64 = 1e6;
const LADDER_STEPS: usize = 8;
/// The best candidates of one solve that give cuts, and that give ladder steps.
const MOST_CANDIDATES: usize = 10;
const MOST_NEW_STEPS: usize = 3;
/// On a badly scaled model without terms, the tree gets this many nodes before HiGHS is trusted.
const CAREFUL_NODES: u64 = 2000;
const MANY_ROWS: usize = 10;

/// Whether the search ended, and why if it stopped early, or whether the tree must finish it.
enum Next {
    Finish(Option<Status>),
    Tree,
}

pub(crate) fn search(run: &mut Run, reduction: Reduction) -> Result<Option<Status>> {
    let problem = &reduction.problem;
    let relaxation = Relaxation::new(problem, Layout::mip(run.options.cuts))?;
    run.incumbent.set_objective_scale(relaxation.cost.iter().map(|cost| cost.abs()).sum());
    let (is_plain, is_well_scaled) =
        (problem.terms().next().is_none() && problem.cones.is_empty(), is_well_scaled(&relaxation));
    if relaxation.integer.contains(&true) && !relaxation.domain().is_empty && (is_plain || is_well_scaled) {
        // HiGHS may branch for ever on equations that have no whole solution.
        if !is_well_scaled || Lattice::of(problem).is_some_and(|lattice| lattice.is_unbounded(problem)) {
            let stop = run.within_nodes(CAREFUL_NODES, |run| crate::tree::search(run, reduction.clone()))?;
            if run.is_closed() || run.stop().is_some() || stop == Some(Status::Unbounded) {
                return Ok(stop);
            }
        }
        if !is_well_scaled {
            log::warn!(
                "coefficients of one row are more than 1e6 apart, so the result holds within HiGHS's tolerances"
            );
        }
        let mut driver = Driver {
            run,
            reduction: &reduction,
            relaxation: &relaxation,
            is_plain,
            cuts: Vec::new(),
            breakpoints: Vec::new(),
        };
        if let Next::Finish(stop) = driver.search()? {
            return Ok(stop);
        }
    }
    log::debug!("the tree driver takes over");
    crate::tree::search(run, reduction)
}

/// The `auto` driver. HiGHS's presolve, cuts and heuristics pay where the difficulty lies in the linear rows, so a
/// model with many of those goes to HiGHS unless the tree soon gets somewhere.
pub(crate) fn search_after_trial(run: &mut Run, reduction: Reduction) -> Result<Option<Status>> {
    let rows = reduction.problem.constraints.iter().filter(|row| row.expression.terms.is_empty()).count();
    if rows >= MANY_ROWS && run.options.cuts == Cuts::All {
        let relaxation = Relaxation::new(&reduction.problem, Layout::mip(run.options.cuts))?;
        run.is_on_trial =
            is_well_scaled(&relaxation) && relaxation.aggregates.len() == relaxation.ladder_sites().len();
    }
    let stop = crate::tree::search(run, reduction.clone())?;
    if std::mem::take(&mut run.is_on_trial) && stop == Some(Status::NodeLimit) && run.stop().is_none() {
        log::debug!("the mip driver takes over");
        return search(run, reduction);
    }
    Ok(stop)
}

fn is_well_scaled(relaxation: &Relaxation) -> bool {
    let is_narrow = |sizes: &mut dyn Iterator<Item = f64>| {
        let (least, most) = sizes
            .map(f64::abs)
            .filter(|size| *size > 0.0)
            .fold((f64::INFINITY, 0.0_f64), |(least, most), size| (least.min(size), most.max(size)));
        most <= WIDEST_RANGE * least
    };
    is_narrow(&mut relaxation.cost.iter().copied())
        && relaxation.rows.iter().all(|row| is_narrow(&mut row.entries.iter().map(|entry| entry.1)))
}

/// HiGHS's tolerances are absolute, so numbers far from 1 are scaled, and others left as the user gave them.
fn scale_if_extreme(target: f64, values: impl Iterator<Item = f64>) -> f64 {
    let to_unit = scale_to(1.0, values);
    if (1e-6..=1.0).contains(&to_unit) { 1.0 } else { to_unit * target }
}

struct Driver<'a, 'b> {
    run: &'a mut Run<'b>,
    reduction: &'a Reduction,
    relaxation: &'a Relaxation,
    is_plain: bool,
    cuts: Vec<Row>,
    /// For each ladder.
    breakpoints: Vec<Vec<f64>>,
}

/// What one solve by HiGHS has seen.
struct Watch<'a, 'b> {
    run: &'a mut Run<'b>,
    reduction: &'a Reduction,
    relaxation: &'a Relaxation,
    cost_scale: f64,
    /// Taken off HiGHS's bound.
    margin: f64,
    earlier_nodes: u64,
    candidates: Vec<Vec<f64>>,
    error: Option<Error>,
}

impl Watch<'_, '_> {
    fn report(&mut self, bound: f64, nodes: u64) {
        self.run.nodes = self.earlier_nodes + nodes;
        self.run.report(self.relaxation.round_bound(bound / self.cost_scale - self.margin), None);
    }
}

impl Watcher for Watch<'_, '_> {
    fn solution(&mut self, point: &[f64]) {
        let point = &point[..self.relaxation.column_count()];
        self.error = self.error.take().or(self.run.incumbent.offer_reduced(self.reduction, point).err());
        let cost =
            |point: &[f64]| point.iter().zip(&self.relaxation.cost).map(|(x, cost)| x * cost).sum::<f64>();
        let place = self.candidates.partition_point(|other| cost(other) < cost(point));
        self.candidates.insert(place, point.to_vec());
        self.candidates.dedup();
        self.candidates.truncate(MOST_CANDIDATES);
    }

    fn must_stop(&mut self, bound: f64, nodes: u64) -> bool {
        self.report(bound, nodes);
        if nodes > 0 {
            self.run.root_bound.get_or_insert(self.run.bound);
        }
        self.error.is_some() || self.run.is_closed() || self.run.stop().is_some()
    }
}

impl Driver<'_, '_> {
    fn search(&mut self) -> Result<Next> {
        if !self.is_plain && !self.cut_root()? {
            return Ok(Next::Tree);
        }
        loop {
            if self.run.is_closed() || self.run.stop().is_some() {
                return Ok(Next::Finish(self.run.stop()));
            }
            let proven = self.run.bound;
            let (ending, candidates) = self.solve()?;
            let is_contradicted = ending == Ending::Infeasible && self.run.incumbent.values.is_some();
            if is_contradicted || matches!(ending, Ending::Unbounded | Ending::Failed) {
                self.run.bound = proven;
                return Ok(Next::Tree);
            }
            if ending == Ending::Infeasible {
                self.run.report(f64::INFINITY, None);
            }
            if let Some(best) = candidates.first().filter(|_| !self.run.is_closed()) {
                crate::tree::complete(self.run, self.reduction, self.relaxation, best)?;
            }
            if self.run.is_closed() || self.run.stop().is_some() {
                continue;
            }
            if ending == Ending::Limit {
                // One of the user's own limits in HiGHS was reached, or HiGHS's clock ran out a moment before ours.
                return Ok(Next::Finish(Some(if self.run.clock.remaining() < 0.05 {
                    Status::TimeLimit
                } else {
                    Status::NodeLimit
                })));
            }
            if !self.refine(&candidates)? {
                return Ok(Next::Tree);
            }
        }
    }

    /// Says whether the root LP had a solution.
    fn cut_root(&mut self) -> Result<bool> {
        let clock = self.run.clock.clone();
        let (run, domain, mut rounding) =
            (&mut *self.run, self.relaxation.domain(), Rounding::new(self.reduction, &clock));
        let root = cut_root(self.relaxation, &mut run.separator, &run.clock, |point| {
            rounding.improve_if_due(point, &domain, &mut run.incumbent).map(|()| run.incumbent.value)
        })?;
        run.report(self.relaxation.round_bound(root.bounds.1), None);
        self.relaxation.local_rows(&domain, &mut self.cuts);
        self.cuts.extend(root.cuts);

        self.breakpoints = (0..self.relaxation.ladder_sites().len())
            .map(|site| self.relaxation.ladder_breakpoints(site, LADDER_STEPS))
            .collect();
        Ok(root.point.is_some())
    }

    /// Cuts the candidates off, and says whether HiGHS will notice that for the best of them.
    fn refine(&mut self, candidates: &[Vec<f64>]) -> Result<bool> {
        let mut is_noticed = false;
        for (rank, point) in candidates.iter().enumerate() {
            let cuts = self.run.separator.enforce(self.relaxation, point)?;
            let violation =
                |row: &Row| scale_to(1.0, row.entries.iter().map(|entry| entry.1)) * row.violation(point);
            is_noticed |= rank == 0 && cuts.iter().any(|cut| violation(&cut.row) > 3.0 * TOLERANCE);
            self.cuts.extend(cuts.into_iter().map(|cut| cut.row));
            if rank < MOST_NEW_STEPS {
                self.breakpoints
                    .iter_mut()
                    .zip(self.relaxation.ladder_sites())
                    .for_each(|(steps, (_, t))| steps.push(point[t]));
            }
        }
        Ok(is_noticed)
    }

    fn model(&self, laddered: &Relaxation, cost_scale: f64) -> Result<Highs> {
        let cost: Vec<f64> = laddered.cost.iter().map(|cost| cost * cost_scale).collect();
        let mut highs = Highs::new(&cost, &laddered.lower, &laddered.upper)?;
        highs.set("small_matrix_value", &Setting::Real(1e-9))?;
        let known =
            self.run.options.debug_solution.as_ref().and_then(|values| self.reduction.project(values));
        let known = known.map(|values| laddered.complete(&values)).transpose()?;
        let mut matrix = Matrix::default();
        for (index, row) in laddered.rows.iter().chain(&self.cuts).enumerate() {
            if let Some(known) = known.as_ref().filter(|_| index >= self.relaxation.rows.len()) {
                laddered.require_kept(known, row, "a cut or ladder row")?;
            }
            let scale = scale_if_extreme(1.0, row.entries.iter().map(|entry| entry.1));
            matrix.push(&laddered.without_specks(row, 2e-9 / scale), scale);
        }
        highs.add_rows(&matrix)?;
        highs.set_integrality(&laddered.integer)?;
        highs.set_offset((laddered.offset - laddered.offset_error) * cost_scale)?;
        highs.set("threads", &Setting::Whole(self.run.options.threads as i32))?;
        highs.set(
            "mip_rel_gap",
            &Setting::Real(self.run.options.gap * if self.is_plain { 0.98 } else { 0.5 }),
        )?;
        highs.set("mip_abs_gap", &Setting::Real(0.0))?;
        self.run.settings.iter().try_for_each(|(name, value)| highs.set(name, value))?;
        if let Some(start) =
            self.run.incumbent.values.as_ref().and_then(|values| self.reduction.project(values))
        {
            highs.set_start(&laddered.complete(&start)?);
        }
        Ok(highs)
    }

    /// One solve by HiGHS. Returns its candidates, the best first.
    fn solve(&mut self) -> Result<(Ending, Vec<Vec<f64>>)> {
        let mut laddered = self.relaxation.clone();
        self.breakpoints.iter().enumerate().for_each(|(site, steps)| laddered.post_ladder(site, steps));
        let cost_scale = scale_if_extreme(1024.0, laddered.cost.iter().copied());
        let mut highs = match self.model(&laddered, cost_scale) {
            Err(Error::Solver(_)) if self.run.settings.is_empty() => return Ok((Ending::Failed, Vec::new())),
            highs => highs?,
        };
        log::debug!(
            "HiGHS solves {} columns and {} rows",
            laddered.column_count(),
            laddered.rows.len() + self.cuts.len()
        );
        let is_exact = self.is_plain || laddered.cost.iter().all(|cost| *cost == 0.0);
        let (seconds, earlier_nodes, margin) = (
            self.run.clock.remaining(),
            self.run.nodes,
            if is_exact { 0.0 } else { 2.0 * TOLERANCE / cost_scale },
        );
        let Self { reduction, relaxation, .. } = *self;
        let mut watch = Watch {
            run: self.run,
            reduction,
            relaxation,
            cost_scale,
            margin,
            earlier_nodes,
            candidates: Vec::new(),
            error: None,
        };
        let ending = highs.run_watched(seconds, &mut watch)?;
        let (mut bound, nodes, best) = highs.mip_result();
        if let Some((point, objective)) = best {
            watch.solution(&point);
            // Rounding its integers moves the value of HiGHS's own solution a little.
            let moved = watch.run.incumbent.value * cost_scale - objective;
            bound += if self.is_plain && moved.abs() <= 1e-9 * objective.abs() + 1e-9 { moved } else { 0.0 };
        }
        if matches!(ending, Ending::Optimal | Ending::Limit) {
            watch.report(bound, nodes);
        }
        watch.error.map_or(Ok((ending, watch.candidates)), Err)
    }
}
