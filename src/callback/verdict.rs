//! What a host's claim is worth: on the true functions, before the judge, and beside what polarcut's own search found.

use super::functions::Functions;
use super::host::Claim;
use super::side_search::SideSearch;
use crate::numerics::tolerance::{BOUND_ROUNDING, CLOSED_GAP, DISTANCE, LP_RESOLUTION, SOLVER_INFINITY};
use crate::numerics::{Result, Status, require};
use crate::problem::{Judge, Options, Outcome};
use crate::search::outcome_of;

/// What a solver's tolerances can move a value by, as a share of its size.
const TOLERATED: f64 = 1e-5;
/// Rounding may move the objective by at most this share of the least cost of an integer.
const ROUNDED_SHARE: f64 = 1e-3;
/// A solver resolves a function to about this share of its range.
const RESOLUTION: f64 = 1e-7;
/// Mending a solution may take as long as the solve did, or these seconds.
const LEAST_MENDING: f64 = 1.0;

/// A solution that has passed.
struct Solution {
    objective: f64,
    values: Vec<f64>,
    violation: f64,
    /// How far the host's tolerances can keep its bound from the objective.
    noise: f64,
}

impl Functions {
    /// Whether every function holds as well as the host's tolerances allow.
    pub(super) fn tolerates(&self, point: &[f64], excuses_ladders: bool) -> Result<bool> {
        let mut excesses =
            self.links().filter(|tie| !(excuses_ladders && tie.has_ladder)).map(|tie| tie.excess(point));
        let is_small = |(excess, size): (f64, f64)| excess <= self.leniency * TOLERATED * size;
        excesses.try_fold(true, |holds, own| Ok(holds && is_small(own?)))
    }

    /// By how much rounding can set two equal objectives apart, which shows where they are 0.
    fn rounding(&self) -> f64 {
        let priced = self.ties.iter().map(|tie| tie.price * tie.range);
        let integers = self.declared.iter().zip(&self.objective.costs).filter(|own| own.0.integer);
        BOUND_ROUNDING * priced.chain(integers.map(|own| own.1.abs())).sum::<f64>()
    }

    /// Whether the host can tell the functions' values apart. If not, its bound means nothing.
    fn is_resolved(&self, solution: Option<&(f64, Vec<f64>)>) -> Result<bool> {
        self.links().try_fold(true, |is_resolved, tie| {
            let Some((objective, point)) = solution else {
                return Ok(is_resolved && tie.range * LP_RESOLUTION < 1.0);
            };
            let size = tie.excess(point)?.1;
            Ok(is_resolved
                && RESOLUTION * tie.range
                    <= if tie.price > 0.0 { size.max(objective.abs() / tie.price) } else { size })
        })
    }

    /// The host's solution with the true values of the functions, unless it is too far from those. Where a ladder has run
    /// out of steps it may be far, if it `is_judged` on the whole model next.
    fn settled(&self, (objective, point): &(f64, Vec<f64>), is_judged: bool) -> Result<Option<Solution>> {
        let (mut values, mut violation, costs) = (point.clone(), 0.0_f64, &self.objective.costs);
        self.complete(&mut values)?;
        values.iter_mut().zip(point).filter(|(new, _)| new.is_nan()).for_each(|(new, old)| *new = *old);
        let mut noise: f64 = self.ties.iter().map(|tie| DISTANCE * tie.price * tie.range.min(1.0)).sum();
        for tie in self.links() {
            let (excess, size) = tie.excess(point)?;
            violation = violation.max(if is_judged && tie.has_ladder { 0.0 } else { excess });
            let is_loose = self.leniency > 1.0 || tie.has_ladder;
            noise += if is_loose { self.leniency * DISTANCE * tie.price * size } else { 0.0 };
        }
        // At an objective near 0, rounding the integers alone can reopen the gap.
        let integers = (0..self.declared.len().min(costs.len()))
            .filter(|&j| self.declared[j].integer && costs[j] != 0.0);
        let rounding: f64 = integers.clone().map(|j| (costs[j] * (values[j] - point[j])).abs()).sum();
        noise += integers.map(|j| ROUNDED_SHARE * costs[j].abs()).fold(rounding, f64::min);
        let objective = objective
            + self.objective.sense.sign() * (self.objective.cost_of(&values) - self.objective.cost_of(point));
        Ok(self.tolerates(point, is_judged)?.then_some(Solution { objective, values, violation, noise }))
    }
}

/// The solution as the judge finds it on the stated model: as it is, mended, or not at all. One that a looser tolerance
/// allows, or whose mending could break rows that polarcut cannot see, only has its violation reported.
fn judged(
    mut solution: Solution,
    side: &SideSearch,
    is_lenient: bool,
    seconds: f64,
) -> Result<Option<Solution>> {
    let Some((problem, is_whole)) = side.problem() else { return Ok(Some(solution)) };
    let mut point = solution.values[..side.columns].to_vec();
    point.resize(problem.variables.len(), 0.0);
    let point = problem.with_auxiliaries(point);
    let finding = Judge::new(problem)?.examine(&point)?;
    if finding.violation.is_none() || is_lenient || !is_whole {
        return Ok(Some(Solution { violation: solution.violation.max(finding.largest), ..solution }));
    }
    let options = Options { time_limit: Some(seconds.max(LEAST_MENDING)), ..Options::default() };
    let Outcome { objective, values, violation, .. } =
        outcome_of(problem, &options, Some(&point), f64::NEG_INFINITY, None)?;
    let Some(((objective, values), violation)) = objective.zip(values).zip(violation) else {
        return Ok(None);
    };
    solution.values[..side.columns].copy_from_slice(&values[..side.columns]);
    Ok(Some(Solution { objective, violation, ..solution }))
}

pub(super) fn verdict(
    mut claim: Claim,
    gaps: (f64, f64),
    functions: &Functions,
    side: Option<&SideSearch>,
) -> Result<Outcome> {
    // A host may also call a model infeasible whose solutions all miss the cutoff.
    let cutoff = claim.cutoff.filter(|cutoff| cutoff.abs() < SOLVER_INFINITY);
    if cutoff.is_some() && matches!(claim.status, Status::Cutoff | Status::Infeasible) {
        (claim.status, claim.bound, claim.solution) = (Status::Cutoff, cutoff, None);
    } else if side.is_some_and(|side| side.has_proven) {
        claim.status = Status::Optimal;
    }
    let (sign, mut status) = (functions.objective.sense.sign(), claim.status);
    let columns = side.map_or(0, |side| side.columns).max(functions.declared.len());
    let given = claim.solution.as_ref().map_or(columns, |solution| solution.1.len());
    require!(given >= columns, "the solution has {given} values, but the model has {columns} columns");
    let is_resolved = functions.is_resolved(claim.solution.as_ref())?;
    let is_judged = functions.leniency <= 1.0 && side.and_then(SideSearch::problem).is_some_and(|own| own.1);
    let mut solution =
        claim.solution.as_ref().map(|own| functions.settled(own, is_judged)).transpose()?.flatten();
    if let Some(side) = side
        && let Some(own) = solution.take()
    {
        solution = judged(own, side, functions.leniency > 1.0, claim.seconds)?;
    }
    let (objective, nothing) = (solution.as_ref().map(|own| own.objective), Outcome::new(status, None, None));
    let (own, own_bound) =
        (side.map_or(&nothing, |side| &side.outcome), side.and_then(|side| side.bound_beside(objective)));
    // A repair may improve a solution past the bound, which then held only within the host's tolerances.
    let better = |hosts: Option<f64>, own: Option<f64>| {
        let bounds = hosts.filter(|_| is_resolved).into_iter().chain(own);
        let bounds = bounds.filter(|bound| bound.abs() < SOLVER_INFINITY);
        let best = bounds.map(|bound| sign * bound).reduce(f64::max).filter(|_| status != Status::Unbounded);
        best.map(|best| sign * objective.map_or(best, |objective| best.min(sign * objective)))
    };
    let bound = better(claim.bound, own_bound);
    let root_bound = better(claim.root_bound.or(claim.bound), own_bound.and(own.root_bound));
    let is_closed = solution.as_ref().zip(bound).is_some_and(|(Solution { objective, noise, .. }, bound)| {
        (objective - bound).abs() <= (gaps.0 + TOLERATED) * objective.abs() + gaps.1 + noise + CLOSED_GAP
    });
    // The own search closes an absolute gap that follows the model's scale.
    let is_own_optimum = own.status == Status::Optimal
        && own_bound.is_some()
        && objective.zip(own.objective).is_some_and(|(hosts, own)| sign * hosts <= sign * own);
    // No candidate shows a ray, so the tangents that would cut it off never come.
    let is_false_ray =
        status == Status::Unbounded && functions.links().any(|tie| tie.function.has_general_term());
    if is_false_ray {
        log::warn!(
            "the host's LP is unbounded, which a risk or a curve may forbid; give its variables bounds"
        );
    }
    let is_unproven = is_false_ray
        || (matches!(status, Status::Infeasible | Status::Unbounded | Status::Cutoff) && !is_resolved);
    if is_unproven || (status == Status::Optimal && !is_closed && !is_own_optimum) {
        status = Status::NumericalTrouble;
    }
    let (violation, values) = solution.map(|own| (own.violation + 0.0, own.values)).unzip();
    let mut outcome = Outcome { root_bound, violation, values, ..Outcome::new(status, objective, bound) };
    // A user who has tightened the host's tolerance wants no solution that needs the usual one.
    let is_fine =
        functions.leniency >= 1.0 || own.violation.is_none_or(|own| own <= functions.leniency * DISTANCE);
    if let Some(side) = side.filter(|side| is_fine && refutes(side, &outcome, functions.rounding())) {
        log::warn!("the host's answer holds only within its tolerances, so the result is polarcut's own");
        let answers = [Status::Optimal, Status::Infeasible, Status::Unbounded, Status::Cutoff, Status::Local];
        let is_limit = !answers.contains(&status);
        let unfinished = if is_limit { status } else { Status::NumericalTrouble };
        outcome = Outcome { status: if is_finished(own) { own.status } else { unfinished }, ..own.clone() };
        outcome.values.iter_mut().for_each(|values| values.truncate(side.columns));
    } else if let Some(side) =
        side.filter(|side| is_judged && status == Status::NumericalTrouble && side.beats(objective))
    {
        let values = own.values.as_ref().map(|values| values[..side.columns].to_vec());
        let bound =
            bound.zip(own.objective).map(|(bound, objective)| sign * (sign * bound).min(sign * objective));
        outcome = Outcome {
            root_bound,
            values,
            violation: own.violation,
            ..Outcome::new(status, own.objective, bound)
        };
    }
    (outcome.nodes, outcome.seconds, outcome.cuts) =
        (claim.nodes + own.nodes, claim.seconds, own.cuts.clone());
    let separator = functions.solve.as_ref().map(|solve| &solve.separator);
    outcome.separation_seconds = separator.map_or(0.0, |separator| separator.seconds);
    for (family, count) in separator.iter().flat_map(|separator| separator.counts.named()) {
        *outcome.cuts.entry(family).or_default() += count;
    }
    Ok(outcome)
}

fn is_finished(outcome: &Outcome) -> bool {
    matches!(outcome.status, Status::Optimal | Status::Infeasible)
}

/// Whether the own search has seen the whole model and refutes the host's outcome, as happens where the host's absolute
/// tolerances do not fit the model's units.
fn refutes(side: &SideSearch, host: &Outcome, rounding: f64) -> bool {
    let exceeds =
        |high: f64, low: f64, gap: f64| high - low > (gap + TOLERATED) * low.abs().min(high.abs()) + rounding;
    let [own, hosts] =
        [side.outcome.objective, host.objective].map(|value| side.minimised(value, f64::INFINITY));
    let misses_solution = match host.status {
        Status::Infeasible => own.is_finite(),
        Status::Unbounded => is_finished(&side.outcome),
        Status::NumericalTrouble => is_finished(&side.outcome) || (own.is_finite() && hosts.is_infinite()),
        Status::Optimal => exceeds(hosts - side.gaps.1, own, side.gaps.0 / (1.0 - side.gaps.0)),
        _ => false,
    };
    let has_false_bound = exceeds(side.minimised(host.bound, f64::NEG_INFINITY), own, 0.0);
    side.problem().is_some_and(|own| own.1) && (misses_solution || has_false_bound)
}
