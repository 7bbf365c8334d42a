//! Solutions for problems with continuous variables: a dive to whole values, and the best completion of those.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::bound::{NodeBound, Verdict};
use super::bounder::Bounder;
use super::branching::Brancher;
use super::conic::best_completion;
use super::cutting::Cutter;
use super::incumbent::Incumbent;
use super::tightening::Tightener;
use crate::cuts::Effort;
use crate::numerics::{Domain, Result};
use crate::presolve::Presolved;

/// Dives get this share of the tree's LP work at first, and completions the other. A success doubles it, a failure halves it.
const SHARES: [f64; 2] = [0.3, 1.0];
const LEAST_SHARE: f64 = 0.03;
/// Rounds of cuts at each step of a dive.
const ROUNDS: usize = 1;
/// The share of the fractional integers that one step fixes: with a warm start, and without one.
const BATCHES: [f64; 2] = [0.08, 0.3];
/// An interior-point method ends this near a bound that it should reach.
const NEARLY_WHOLE: f64 = 1e-4;
/// Solves without a multiplier after which a cut leaves the LP. The tree is likely to need it again after the dive.
const CUT_LIFE: u32 = 20;

/// Work that a heuristic may spend, as a share of the LP's.
struct Allowance {
    share: f64,
    credit: f64,
}

impl Allowance {
    fn spend(&mut self, work: f64, has_paid: bool) {
        self.credit = self.credit.min(work) - work;
        self.share = (self.share * if has_paid { 2.0 } else { 0.5 }).clamp(LEAST_SHARE, 1.0);
    }
}

pub(super) struct Diver<'a> {
    presolved: &'a Presolved,
    /// For dives, and for completions.
    allowances: [Allowance; 2],
    /// Hashes of the integers that were completed.
    visited: HashSet<u64>,
}

/// The parts of a worker that a dive uses.
pub(super) struct Tools<'t, 'a, B> {
    pub lp: &'t mut Bounder<'a, B>,
    pub cutter: &'t mut Cutter<'a>,
    pub incumbent: &'t mut Incumbent<'a>,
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

impl<'a> Diver<'a> {
    pub fn new(presolved: &'a Presolved) -> Self {
        Self {
            presolved,
            allowances: SHARES.map(|share| Allowance { share, credit: 0.0 }),
            visited: HashSet::new(),
        }
    }

    pub fn earn(&mut self, work: f64) {
        self.allowances.iter_mut().for_each(|allowance| allowance.credit += allowance.share * work);
    }

    /// Local search moves only binaries, so it cannot serve a problem with other variables.
    pub fn wants_dive(&self) -> bool {
        self.allowances[0].credit >= 0.0
            && self.presolved.problem.variables.iter().any(|variable| !variable.integer)
    }

    /// Offers the best solution with the integers of the LP's point, and adds the tangents there. Says whether it did.
    pub fn complete<B: NodeBound>(
        &mut self,
        Tools { lp, cutter, incumbent }: &mut Tools<B>,
        insists: bool,
    ) -> Result<bool> {
        let problem = &self.presolved.problem;
        if problem.cones.is_empty()
            || !problem.rows_suffice()
            || !(insists || self.allowances[1].credit >= 0.0)
        {
            return Ok(false);
        }
        let mut hasher = DefaultHasher::new();
        let integers = problem.variables.iter().zip(&lp.answer.point).filter(|pair| pair.0.integer);
        integers.for_each(|(_, value)| (value.round() as i64).hash(&mut hasher));
        if !self.visited.insert(hasher.finish()) {
            return Ok(false);
        }
        let ((found, work, effort), before) =
            (best_completion(problem, &lp.answer.point, lp.clock)?, incumbent.value);
        if let Some(values) = &found {
            incumbent.offer_interior(self.presolved, values)?;
        }
        lp.answer.effort += effort;
        self.allowances[1].spend(work, incumbent.value < before);
        let Some(values) = found else { return Ok(false) };
        Ok(B::HAS_WARM_START
            && lp.add_cuts(
                cutter.separator.support(lp.relaxation, &lp.relaxation.complete(&values)?),
                false,
            )?)
    }

    /// Dives from the node's domain by the LP.
    pub fn dive<B: NodeBound>(
        &mut self,
        tools: &mut Tools<B>,
        bounds: &mut Tightener,
        brancher: &Brancher,
    ) -> Result<()> {
        let (before, earlier_work) = (tools.incumbent.value, std::mem::take(&mut tools.lp.answer.work));
        let mut other_branch = None;
        while tools.lp.clock.stop().is_none() {
            bounds.propagate()?;
            tools.lp.solver.enter_node(false);
            if bounds.node.is_empty || !Self::settle(tools, bounds)? {
                let Some(domain) = other_branch.take() else { break };
                bounds.node = domain;
                continue;
            }
            let point = &tools.lp.answer.point;
            let fractional = brancher.fractional(point, &bounds.node);
            if fractional.is_empty() {
                tools.incumbent.offer_presolved(self.presolved, point)?;
                self.complete(tools, true)?;
                break;
            }
            // Without a warm start, only a smaller program is a quicker one, so the zeros stay too.
            let stays = |j: usize| {
                (point[j] - point[j].round()).abs() < NEARLY_WHOLE
                    && (!B::HAS_WARM_START || point[j].round() == bounds.node.upper[j])
            };
            let (whole, mut fractional): (Vec<usize>, Vec<usize>) =
                (brancher.free(&bounds.node).filter(|&j| stays(j)).collect(), fractional);
            fractional.retain(|j| whole.binary_search(j).is_err());
            whole.into_iter().for_each(|j| _ = bounds.node.tighten(j, point[j].round(), point[j].round()));
            other_branch = (!fractional.is_empty()).then(|| {
                round_some_up(
                    &mut fractional,
                    BATCHES[usize::from(!B::HAS_WARM_START)],
                    point,
                    &mut bounds.node,
                )
            });
        }
        let work = std::mem::replace(&mut tools.lp.answer.work, earlier_work);
        self.allowances[0].spend(work.max(1.0), tools.incumbent.value < before);
        Ok(())
    }

    /// Solves and cuts, and says whether a better solution may lie in the domain.
    fn settle<B: NodeBound>(
        Tools { lp, cutter, incumbent }: &mut Tools<B>,
        bounds: &Tightener,
    ) -> Result<bool> {
        for round in 0..=ROUNDS {
            lp.solver.retire_cuts(CUT_LIFE)?;
            if lp.solve(&bounds.node, incumbent.cutoff())? != Verdict::Solved {
                return Ok(false);
            }
            if round == ROUNDS
                || !lp.add_cuts(
                    cutter.separator.separate(lp.relaxation, &lp.answer.point, Effort::Basic)?,
                    false,
                )?
            {
                break;
            }
        }
        Ok(true)
    }
}
