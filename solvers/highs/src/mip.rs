//! The `mip` driver: root cuts, then HiGHS's MIP solver on an ever tighter master problem until its bound meets a solution.
//!
//! HiGHS's bound rests on its tolerances. Wherever those could matter, the tree takes over, as it proves every bound.

use polarcut::internal::{Master, Search};
use polarcut::{Error, Problem, Result, Status};

use crate::ffi::instance::{Ending, Highs, Matrix, Setting, on_own_thread};
use crate::ffi::mip::Watcher;
use crate::lp::Lp;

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
/// After this many solves the cuts are creeping, and the tree takes over.
const MOST_SOLVES: usize = 40;
/// After this many solves without a solution, and at each doubling, the tree gets a try with this many nodes for each.
const FRUITLESS_SOLVES: usize = 4;
const NODES_PER_SOLVE: u64 = 1000;
/// On a model without terms that HiGHS may get wrong or never finish, the tree gets this many nodes first.
const CAREFUL_NODES: u64 = 2000;
/// The share of the requested gap that HiGHS is to close: with terms, which leave a gap of their own, and without.
const GAP_SHARES: [f64; 2] = [0.5, 0.98];
/// In seconds: HiGHS's clock may run out this long before ours.
const CLOCK_SKEW: f64 = 0.05;

pub(crate) fn is_plain(problem: &Problem) -> bool {
    problem.terms().next().is_none() && problem.cones.is_empty()
}

/// Whether no two coefficients of one row are so far apart that one is within HiGHS's tolerance of the other.
pub(crate) fn is_well_scaled(master: &Master) -> bool {
    let is_narrow = |values: &mut dyn Iterator<Item = f64>| {
        let sizes = values.map(f64::abs).filter(|size| *size > 0.0);
        let (least, most) =
            sizes.fold((f64::INFINITY, 0.0_f64), |(least, most), size| (least.min(size), most.max(size)));
        TOLERANCE * most <= least
    };
    is_narrow(&mut master.program().objective.cost.iter().copied())
        && master.program().rows.iter().all(|row| is_narrow(&mut row.entries.iter().map(|entry| entry.1)))
}

/// HiGHS's tolerances are absolute, so numbers far from 1 are scaled, and others left as the user gave them.
fn scale_if_extreme(unit_scale: f64, target: f64) -> f64 {
    if (TOLERANCE..=1.0).contains(&unit_scale) { 1.0 } else { unit_scale * target }
}

pub(crate) fn search(search: &mut Search, settings: &[(String, Setting)]) -> Result<Option<Status>> {
    let mut master = Master::new(search)?;
    let (is_plain, is_well_scaled, program) =
        (is_plain(search.problem()), is_well_scaled(&master), master.program());
    if program.integer.contains(&true) && !program.bounds.is_empty && (is_plain || is_well_scaled) {
        if (!is_well_scaled || Master::has_endless_equations(search))
            && let Some(stop) = try_tree(search, CAREFUL_NODES)?
        {
            return Ok(stop);
        }
        if !is_well_scaled {
            log::warn!(
                "coefficients of one row are more than 1e6 apart, so the result holds within HiGHS's tolerances"
            );
        }
        // Odd cycles are worth a root of polarcut's own. Other exact forms gain less than HiGHS's presolve loses.
        let has_products = search.problem().terms().any(|term| term.products().is_some());
        if ((master.is_linear() && !has_products) || is_plain || master.cut_root::<Lp>(search)?)
            && let Some(stop) = refine(search, &mut master, settings)?
        {
            return Ok(stop);
        }
    }
    log::debug!("the tree driver takes over");
    search.tree::<Lp>()
}

/// Gives the tree this many nodes. Returns how the search ended, if it did.
fn try_tree(search: &mut Search, nodes: u64) -> Result<Option<Option<Status>>> {
    let limit = search.limits.nodes;
    search.limits.nodes = limit.min(search.standing.nodes + nodes);
    let stop = search.tree::<Lp>()?;
    search.limits.nodes = limit;
    Ok((search.is_closed() || search.stop().is_some() || stop == Some(Status::Unbounded)).then_some(stop))
}

/// Solves and cuts in turn. Returns how the search ended, unless the tree must finish it.
fn refine(
    search: &mut Search,
    master: &mut Master,
    settings: &[(String, Setting)],
) -> Result<Option<Option<Status>>> {
    let is_over = |search: &Search| search.is_closed() || search.stop().is_some();
    for solves in 0..MOST_SOLVES {
        if is_over(search) {
            break;
        }
        // Without a solution to close on, each solve may remove only its own few candidates.
        if solves >= FRUITLESS_SOLVES
            && solves.is_power_of_two()
            && !search.has_solution()
            && let Some(stop) = try_tree(search, NODES_PER_SOLVE * solves as u64)?
        {
            return Ok(Some(stop));
        }
        let proven = search.standing.bound;
        let (ending, candidates) = solve(search, master, settings)?;
        if (ending == Ending::Infeasible && search.has_solution())
            || matches!(ending, Ending::Unbounded | Ending::Failed)
        {
            search.standing.bound = proven;
            return Ok(None);
        }
        if ending == Ending::Infeasible {
            search.report(f64::INFINITY, None);
        }
        if let Some(best) = candidates.first().filter(|_| !search.is_closed()) {
            master.complete::<Lp>(search, best)?;
        }
        if ending == Ending::Limit && !is_over(search) {
            // One of the user's own limits in HiGHS was reached, or its clock ran out.
            return Ok(Some(Some(if search.limits.clock.remaining() < CLOCK_SKEW {
                Status::TimeLimit
            } else {
                Status::NodeLimit
            })));
        }
        if is_over(search) || master.refine(search, &candidates)? <= 3.0 * TOLERANCE {
            break;
        }
    }
    Ok(is_over(search).then(|| search.stop()))
}

/// What one solve by HiGHS has seen.
struct Watch<'a, 'b> {
    search: &'a mut Search<'b>,
    master: &'a Master,
    cost_scale: f64,
    /// Taken off HiGHS's bound.
    margin: f64,
    earlier_nodes: u64,
    earlier_iterations: u64,
    candidates: Vec<Vec<f64>>,
    error: Option<Error>,
}

impl Watch<'_, '_> {
    fn report(&mut self, bound: f64, nodes: u64) {
        self.search.standing.nodes = self.earlier_nodes + nodes;
        self.search
            .report(self.master.program().objective.round_up(bound / self.cost_scale - self.margin), None);
    }
}

impl Watcher for Watch<'_, '_> {
    fn solution(&mut self, point: &[f64]) {
        let costs = &self.master.program().objective.cost;
        let point = &point[..costs.len()];
        self.error = self.error.take().or(Master::offer(self.search, point).err());
        let cost = |point: &[f64]| point.iter().zip(costs).map(|(x, cost)| x * cost).sum::<f64>();
        let place = self.candidates.partition_point(|other| cost(other) < cost(point));
        self.candidates.insert(place, point.to_vec());
        self.candidates.dedup();
        self.candidates.truncate(MOST_CANDIDATES);
    }

    fn must_stop(&mut self, bound: f64, nodes: u64, iterations: u64) -> bool {
        self.search.standing.iterations = self.earlier_iterations + iterations;
        self.report(bound, nodes);
        if nodes > 0 {
            self.search.standing.root_bound.get_or_insert(self.search.standing.bound);
        }
        self.error.is_some() || self.search.is_closed() || self.search.stop().is_some()
    }
}

fn model(search: &Search, master: &Master, cost_scale: f64) -> Result<(Highs, Option<Vec<f64>>)> {
    let (program, start) = master.posed(search)?;
    log::info!(
        "method    HiGHS's MIP solver on {} rows and {} columns",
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
        let mut posed = program.without_specks(row, 2.0 * NEGLIGIBLE / scale);
        if is_hairline && row.entries.iter().all(|entry| program.integer[entry.0]) {
            let room = HAIRLINE_ROOM / scale;
            (posed.lower, posed.upper) = (posed.lower - room, posed.upper + room);
        }
        matrix.push(&posed, scale);
    }
    highs.add_rows(&matrix)?;
    highs.set_integrality(&program.integer)?;
    highs.set_offset((program.objective.offset - program.objective.error) * cost_scale)?;
    highs.set("threads", &Setting::Whole(search.options.threads as i32))?;
    highs.set(
        "mip_rel_gap",
        &Setting::Real(search.options.gap * GAP_SHARES[usize::from(is_plain(search.problem()))]),
    )?;
    highs.set("mip_abs_gap", &Setting::Real(0.0))?;
    Ok((highs, start))
}

/// One solve by HiGHS. Returns its candidates, the best first.
fn solve(
    search: &mut Search,
    master: &Master,
    settings: &[(String, Setting)],
) -> Result<(Ending, Vec<Vec<f64>>)> {
    let (objective, is_plain) = (&master.program().objective, is_plain(search.problem()));
    let cost_scale = scale_if_extreme(objective.scale_to(1.0), LARGEST_COST);
    let (mut highs, start) = match model(search, master, cost_scale) {
        Err(Error::Solver(_)) => return Ok((Ending::Failed, Vec::new())),
        posed => posed?,
    };
    settings.iter().try_for_each(|(name, value)| highs.set(name, value))?;
    start.iter().for_each(|start| highs.set_start(start));
    let is_exact = is_plain || objective.cost.iter().all(|cost| *cost == 0.0);
    let margin = if is_exact { 0.0 } else { 2.0 * TOLERANCE / cost_scale };
    let (seconds, earlier_nodes) = (search.limits.clock.remaining(), search.standing.nodes);
    let earlier_iterations = search.standing.iterations;
    let mut watch = Watch {
        search,
        master,
        cost_scale,
        margin,
        earlier_nodes,
        earlier_iterations,
        candidates: Vec::new(),
        error: None,
    };
    let began = watch.search.limits.clock.seconds();
    let ending = on_own_thread(|| highs.run_watched(seconds, &mut watch))?;
    watch.search.standing.spend("HiGHS", watch.search.limits.clock.seconds() - began);
    let (mut bound, nodes, best) = highs.mip_result();
    if let Some((point, objective)) = best {
        watch.solution(&point);
        // Rounding its integers moves the value of HiGHS's own solution a little.
        let moved = watch.search.best() * cost_scale - objective;
        bound += if is_plain && moved.abs() <= NEGLIGIBLE * (objective.abs() + 1.0) { moved } else { 0.0 };
    }
    if matches!(ending, Ending::Optimal | Ending::Limit) {
        watch.report(bound, nodes);
    }
    watch.error.map_or(Ok((ending, watch.candidates)), Err)
}
