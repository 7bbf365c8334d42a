//! The cuts of a node: rounds at fractional points, enforcement at integer ones, and tangents against rays.

use std::sync::Arc;

use super::cut_loop::Next;
use super::rounds::CutRounds;
use crate::cuts::{Effort, Family};
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Result, scale_to};
use crate::presolve::Presolved;
use crate::problem::{Cone, CurveRow, Parameters};
use crate::search::bound::conic::{program_of, rows_of};
use crate::search::bound::node_lp::NodeLp;
use crate::search::bound::solver::Subproblem;
use crate::search::portfolio::subsolver::Turn;

/// Rounds of enforcement at one node before it is split instead, and ten more for each square of a cone or curve.
const MOST_ENFORCEMENTS: usize = 200;
/// After this many of them, a conic solver is quicker.
const CREEPING: usize = 4;
/// A ray that leaves a cone is followed to ever larger multiples of this, up to 4⁵⁰.
const STRIDE: f64 = 4.0;
const MOST_STRIDES: i32 = 50;
/// A ray stays in a cone if its squares exceed the right side by less than this share,
const RAY_ROUNDING: f64 = 1e-8;
/// and if the objective falls by this share of its parts, which no such excess explains.
const LEAST_DESCENT: f64 = 1e-6;
/// The root's cuts are taken this far from the LP's point towards the centre, which moves this far the other way.
const CENTRE_SHARE: f64 = 0.6;
const CENTRE_DRIFT: f64 = 0.2;

pub(crate) struct Cutter {
    presolved: Arc<Presolved>,
    pub rounds: CutRounds,
    /// At this node: the rounds of enforcement that are left and done, and how far out its rays got tangents.
    enforcements: usize,
    enforced: usize,
    extent: f64,
    /// At the root, the best solution, which then drifts towards the LP's points; and that solution's value.
    centre: (Vec<f64>, f64),
}

impl Cutter {
    pub fn new(presolved: Arc<Presolved>, parameters: &Parameters) -> Self {
        let (rounds, centre) = (CutRounds::at_root(parameters), (Vec::new(), f64::INFINITY));
        Self { presolved, rounds, enforcements: 0, enforced: 0, extent: 0.0, centre }
    }

    pub fn enter(&mut self, is_root: bool) {
        self.rounds.leave(None, f64::INFINITY, is_root);
        let squares: usize =
            self.presolved.problem.cones.iter().map(|cone| cone.squares.len() + cone.forms.len()).sum();
        let parts = squares + self.presolved.problem.curves.len();
        (self.enforcements, self.enforced, self.extent) = (MOST_ENFORCEMENTS + 10 * parts, 0, 0.0);
    }

    /// Whether tangents are slow to settle this node's integer point.
    pub fn is_creeping(&self) -> bool {
        self.enforced >= CREEPING
    }

    /// Gives the LP the tangents at the root's conic optimum for good, which spares it many rounds.
    pub fn seed(&self, lp: &mut NodeLp, turn: &Turn) -> Result<()> {
        let NodeLp { relaxation, domain, solver, separator, .. } = lp;
        if !turn.parameters.conic_seed || !solver.has_warm_start() || relaxation.cuts.cones.is_empty() {
            return Ok(());
        }
        let root = Subproblem { relaxation, domain, cutoff: f64::INFINITY, clock: turn.clock };
        let costs = relaxation.program.objective.cost.iter().copied().enumerate();
        let answer = program_of(&root, &rows_of(&root)).solve(costs, DISTANCE, true, turn.clock);
        if let Some(point) = answer.and_then(|answer| answer.point) {
            let tangents = separator.support(relaxation, &point);
            solver.add_cuts(tangents.into_iter().map(|cut| cut.row).collect(), &[], false)?;
            solver.keep_cuts();
        }
        Ok(())
    }

    /// The next round at the LP's point. `split_gain` is what a split of a sum promises, if one is due.
    pub fn cut(
        &mut self,
        lp: &mut NodeLp,
        is_integral: bool,
        split_gain: Option<f64>,
        is_root: bool,
        turn: &Turn,
    ) -> Result<Next> {
        let (will_split, is_centred) = (split_gain.is_some(), is_root && turn.parameters.in_out);
        let enforces = is_integral && (is_root || !will_split) && self.enforcements > 0;
        if enforces {
            (self.enforcements, self.enforced) = (self.enforcements - 1, self.enforced + 1);
        }
        let is_rationed = !enforces || will_split;
        let mut rationed = || self.rounds.next(lp.bound(), turn.incumbent.value, split_gain);
        let effort = if is_rationed { rationed() } else { Some(Effort::Full) };
        let Some(effort) = effort else { return Ok(Next::Stop) };
        let is_cut_off = is_centred && self.cut_near_centre(lp, effort, turn)?;
        if !enforces {
            return Ok(if is_cut_off { Next::Resolve } else { Next::Separate(effort) });
        }
        let cuts = lp.separator.enforce(&lp.relaxation, &lp.answer.point)?;
        // Branching settles a term, but only tangents settle a cone.
        let tangents = cuts.iter().filter(|cut| !will_split && cut.family == Family::Cone).cloned().collect();
        Ok(if lp.add_cuts(cuts, false)? || lp.add_cuts(tangents, true)? { Next::Resolve } else { Next::Stop })
    }

    /// In-out separation. Vertices jump from side to side, and tie in most entries, so cuts from between the point and
    /// a centre serve for longer (Ben-Ameur and Neto 2007). Says whether any cuts the point off.
    fn cut_near_centre(&mut self, lp: &mut NodeLp, effort: Effort, turn: &Turn) -> Result<bool> {
        let ((centre, value), point) = (&mut self.centre, &lp.answer.point);
        if std::mem::replace(value, turn.incumbent.value) > turn.incumbent.value
            && let Some(values) =
                turn.incumbent.values.as_ref().and_then(|values| self.presolved.project(values))
        {
            centre.resize(point.len(), f64::NAN);
            for ((mean, own), x) in centre.iter_mut().zip(lp.relaxation.complete(&values)?).zip(point) {
                *mean = [own, *mean].into_iter().find(|value| value.is_finite()).unwrap_or(*x);
            }
        } else if centre.is_empty() {
            centre.clone_from(point);
            return Ok(false);
        }
        let between =
            Vec::from_iter(point.iter().zip(&*centre).map(|(x, mean)| x + CENTRE_SHARE * (mean - x)));
        centre.iter_mut().zip(point).for_each(|(mean, x)| *mean += CENTRE_DRIFT * (x - *mean));
        lp.separate(Some(&between), effort)
    }

    /// Whether the LP's ray is one of the problem too.
    pub fn is_true_ray(&self, lp: &NodeLp) -> bool {
        let ray = &lp.answer.ray;
        let parts = || lp.relaxation.program.objective.cost.iter().zip(ray).map(|(cost, step)| cost * step);
        let is_steep = parts().sum::<f64>() < -LEAST_DESCENT * parts().map(f64::abs).sum::<f64>();
        let keeps = |own: &CurveRow| own.curve.growth_along(ray) <= own.sign * ray[own.level] && is_steep;
        self.presolved.problem.curves.iter().all(keeps)
            && self.presolved.problem.cones.iter().all(|cone| {
                let forms = cone.forms.iter().map(|form| form.slope(ray).powi(2));
                let squares: f64 = cone.squares.iter().map(|&(v, c)| c * ray[v] * ray[v]).chain(forms).sum();
                let room = ray[cone.left] * cone.right.map_or(0.0, |right| ray[right]);
                is_steep && squares <= room * (1.0 + RAY_ROUNDING)
            })
    }

    /// Cuts the LP's ray off by tangents at a point far along it, and says whether that worked.
    pub fn cut_ray(&mut self, lp: &mut NodeLp) -> Result<bool> {
        let (relaxation, domain, separator, ray) =
            (&*lp.relaxation, &lp.domain, &mut lp.separator, &lp.answer.ray);
        let squares = || self.presolved.problem.cones.iter().flat_map(Cone::squared_variables);
        let scale = scale_to(1.0, ray[..relaxation.columns.variable_count].iter().copied());
        let within = |j: usize, value: f64| value.clamp(domain.lower[j], domain.upper[j]);
        let along = |reach: f64| {
            Vec::from_iter(ray.iter().enumerate().map(|(j, step)| within(j, 0.0) + reach * scale * step))
        };
        self.enforcements = self.enforcements.saturating_sub(1);
        for reach in (0..if self.enforcements > 0 { MOST_STRIDES } else { 0 }).map(|k| STRIDE.powi(k)) {
            if separator.enforce(relaxation, &along(reach))?.iter().all(|cut| cut.row.activity(ray) >= 0.0) {
                continue;
            }
            // Going further makes the next ray differ by much.
            let mut far = along(STRIDE * reach);
            let mut cuts = separator.enforce(relaxation, &far)?;
            let extent = squares().map(|v| far[v].abs()).fold(0.0, f64::max);
            if extent > 2.0 * self.extent {
                // The other squares get tangents as far out, or each would need rays of its own.
                (self.extent, far) = (extent, along(0.0));
                for side in [-extent, extent] {
                    squares().for_each(|v| far[v] = within(v, side));
                    cuts.extend(separator.enforce(relaxation, &relaxation.with_forms(far.clone())?)?);
                }
            }
            return lp.solver.add_cuts(cuts.into_iter().map(|cut| cut.row).collect(), &[], false);
        }
        Ok(false)
    }
}
