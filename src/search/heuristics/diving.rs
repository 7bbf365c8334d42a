//! Solutions for problems with continuous variables: a dive to whole values, and the best completion of those.

use std::collections::HashSet;
use std::sync::Arc;

use super::budget::{Budget, CHEAP};
use crate::numerics::{Domain, Result};
use crate::presolve::Presolved;
use crate::problem::best_completion;
use crate::relaxation::Relaxation;
use crate::search::bound::node_lp::NodeLp;
use crate::search::bound::solver::Verdict;
use crate::search::branch::brancher::Brancher;
use crate::search::portfolio::subsolver::Turn;
use crate::search::propagate::domains::Domains;
use crate::search::separate::cut_loop::CutLoop;

/// The first and the least share of the LP's effort for dives.
const SHARES: (f64, f64) = (0.3, 0.08);
/// Rounds of cuts at each step of a dive.
const ROUNDS: usize = 1;
/// The share of the fractional integers that one step fixes: with a warm start, and without one.
const BATCHES: [f64; 2] = [0.08, 0.3];
/// The most steps: once, and for each free integer. A dive over unbounded integers could go on for ever.
const STEPS: (usize, usize) = (100, 4);
/// An interior-point method ends this near a bound that it should reach.
const NEARLY_WHOLE: f64 = 1e-4;
/// Solves without a multiplier after which a cut leaves the LP. The tree is likely to need it again after the dive.
const CUT_LIFE: u32 = 20;
/// Rounds of tangents once the concave curves are pinned.
const PINNED_ROUNDS: usize = 30;

pub(crate) struct Diver {
    presolved: Arc<Presolved>,
    dives: Budget,
    completions: Budget,
    /// Whether a dive has found a better solution.
    has_found: bool,
    /// The integers that were completed, each by the values that are not 0.
    visited: HashSet<Vec<(usize, i64)>>,
}

/// Rounds up the integer that is nearest its upper neighbour, and a few more. Returns the domain with it rounded down.
fn round_some_up(fractional: &mut [usize], batch: f64, point: &[f64], domain: &mut Domain) -> Domain {
    let rest = |j: usize| point[j].ceil() - point[j];
    fractional.sort_by(|&a, &b| rest(a).total_cmp(&rest(b)));
    let mut other = domain.clone();
    other.tighten(fractional[0], f64::NEG_INFINITY, point[fractional[0]].floor());
    for &j in fractional[1..].iter().take((batch * fractional.len() as f64) as usize) {
        if rest(j) < 0.5 {
            domain.tighten(j, point[j].ceil(), f64::INFINITY);
        } else if point[j] > 1.0 {
            // Unlike a small binary, a count loses little by rounding down.
            domain.tighten(j, f64::NEG_INFINITY, point[j].floor());
        }
    }
    domain.tighten(fractional[0], point[fractional[0]].ceil(), f64::INFINITY);
    other
}

impl Diver {
    pub fn new(presolved: Arc<Presolved>) -> Self {
        let (dives, completions) = (Budget::new("diving", SHARES), Budget::new("completion", CHEAP));
        Self { presolved, dives, completions, has_found: false, visited: HashSet::new() }
    }

    pub fn earn(&mut self, effort: f64) {
        self.dives.earn(effort);
        self.completions.earn(effort);
    }

    /// Local search is cheaper, but it moves only binaries, and may find nothing under equations.
    pub fn wants_dive(&self, turn: &Turn) -> bool {
        let is_needed = turn.incumbent.values.is_none() || self.has_found;
        turn.parameters.diving
            && self.dives.is_due()
            && (is_needed || self.presolved.problem.variables.iter().any(|own| !own.integer))
    }

    /// Offers the best solution with the integers of the LP's point, and adds the tangents there. Says whether it did.
    pub fn complete(&mut self, lp: &mut NodeLp, insists: bool, turn: &mut Turn) -> Result<bool> {
        let problem = &self.presolved.problem;
        let is_fit = turn.parameters.completion && !problem.cones.is_empty() && problem.rows_suffice();
        let integers = (0..problem.variables.len()).filter(|&v| problem.variables[v].integer);
        let key = integers.map(|v| (v, lp.answer.point[v].round() as i64)).filter(|own| own.1 != 0);
        if !(is_fit && (insists || self.completions.is_due()) && self.visited.insert(key.collect())) {
            return Ok(false);
        }
        let found = self.completions.spend(turn, |turn| {
            let found = best_completion(problem, &lp.answer.point, turn.clock, &mut turn.spent.effort)?;
            found
                .map(|values| turn.incumbent.offer_interior(&self.presolved, &values).map(|_| values))
                .transpose()
        })?;
        let Some(values) = found.filter(|_| lp.solver.has_warm_start()) else { return Ok(false) };
        let tangents = lp.separator.support(&lp.relaxation, &lp.relaxation.complete(&values)?);
        lp.add_cuts(tangents, false)
    }

    /// Offers the best solution with the integers of the LP's whole point, and with its sums in the concave curves. The
    /// secants are exact there. The LP's answer stays as it is.
    pub fn pin_curves(&mut self, lp: &mut NodeLp, turn: &mut Turn) -> Result<()> {
        let Relaxation { program, nodes, .. } = &*lp.relaxation;
        if nodes.concave_curves.is_empty() || !turn.parameters.completion || !self.completions.is_due() {
            return Ok(());
        }
        let (mut domain, point) = (lp.domain.clone(), lp.answer.point.clone());
        let integers = (0..point.len()).filter(|&j| program.integer[j]).map(|j| (j, point[j].round()));
        for (j, value) in integers.chain(nodes.concave_curves.iter().map(|own| (own.0.t, point[own.0.t]))) {
            let value = value.max(domain.lower[j]).min(domain.upper[j]);
            domain.tighten(j, value, value);
        }
        let answer = std::mem::take(&mut lp.answer);
        lp.answer.point = point;
        let tried = self.completions.spend(turn, |turn| {
            for _ in 0..PINNED_ROUNDS {
                if lp.solve(Some(&domain), turn.incumbent.value, turn)? != Verdict::Solved
                    || turn.incumbent.offer_presolved(&self.presolved, &lp.answer.point)?
                {
                    break;
                }
                let cuts = lp.separator.enforce(&lp.relaxation, &lp.answer.point)?;
                if !lp.add_cuts(cuts, false)? {
                    break;
                }
            }
            Ok(())
        });
        lp.answer = answer;
        tried
    }

    /// Dives from the LP's domain.
    pub fn dive(
        &mut self,
        lp: &mut NodeLp,
        domains: &mut Domains,
        brancher: &Brancher,
        turn: &mut Turn,
    ) -> Result<()> {
        let mut dives = self.dives;
        dives
            .spend(turn, |turn| {
                if dive_to_whole_point(lp, domains, brancher, turn)? {
                    self.has_found |= turn.incumbent.offer_presolved(&self.presolved, &lp.answer.point)?;
                    self.pin_curves(lp, turn)?;
                    self.complete(lp, true, turn)?;
                }
                Ok(())
            })
            .map(|()| self.dives = dives)
    }
}

/// Rounds and solves in turn, and takes back at most the last rounding. Says whether it reached a whole point.
fn dive_to_whole_point(
    lp: &mut NodeLp,
    domains: &mut Domains,
    brancher: &Brancher,
    turn: &mut Turn,
) -> Result<bool> {
    let (cut_loop, is_warm) =
        (CutLoop { cut_life: CUT_LIFE, cutoff: None, may_pause: false }, lp.solver.has_warm_start());
    let mut other_branch = None;
    for _ in 0..STEPS.0 + STEPS.1 * brancher.free(&lp.domain).count() {
        domains.propagate(lp, turn)?;
        lp.solver.enter_node(false);
        if lp.domain.is_empty || cut_loop.run_briefly(lp, turn, ROUNDS)? != Some(Verdict::Solved) {
            let Some(domain) = other_branch.take() else { return Ok(false) };
            lp.domain = domain;
            continue;
        }
        let (point, domain) = (&lp.answer.point, &mut lp.domain);
        let mut fractional = brancher.fractional(point, domain);
        if fractional.is_empty() {
            return Ok(true);
        }
        // Without a warm start, only a smaller program is a quicker one, so the zeros stay too.
        let is_whole = |j: usize| (point[j] - point[j].round()).abs() < NEARLY_WHOLE;
        let stays = |&j: &usize| is_whole(j) && (!is_warm || point[j].round() == domain.upper[j]);
        let whole = Vec::from_iter(brancher.free(domain).filter(stays));
        fractional.retain(|j| whole.binary_search(j).is_err());
        whole.into_iter().for_each(|j| _ = domain.tighten(j, point[j].round(), point[j].round()));
        let batch = BATCHES[usize::from(!is_warm)];
        other_branch = (!fractional.is_empty()).then(|| round_some_up(&mut fractional, batch, point, domain));
    }
    Ok(false)
}
