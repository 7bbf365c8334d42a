//! The cuts of a node: rounds at fractional points, enforcement at integer ones, and tangents against rays.

use super::bound::{NodeBound, Subproblem};
use super::bounder::Bounder;
use super::conic_bound::{program_of, rows_of};
use super::rounds::CutRounds;
use crate::cuts::{Effort, Family};
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Clock, Domain, Result, scale_to};
use crate::problem::{Cone, Cuts};
use crate::relaxation::Separator;

/// Rounds of enforcement at one node before it is split instead, and ten more for each square of a cone.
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

pub(super) struct Cutter<'a> {
    cones: &'a [Cone],
    pub separator: Separator,
    pub rounds: CutRounds,
    /// At this node: the rounds of enforcement that are left and done, and how far out its rays got tangents.
    enforcements: usize,
    enforced: usize,
    extent: f64,
    /// At the root, the best solution, which then drifts towards the LP's points.
    centre: Vec<f64>,
}

impl<'a> Cutter<'a> {
    pub fn new(cones: &'a [Cone], clock: &Clock) -> Self {
        Self {
            cones,
            separator: Separator::within(clock),
            rounds: CutRounds::at_root(),
            enforcements: 0,
            enforced: 0,
            extent: 0.0,
            centre: Vec::new(),
        }
    }

    fn squares(&self) -> impl Iterator<Item = usize> + use<'a> {
        self.cones.iter().flat_map(Cone::squared_variables)
    }

    pub fn enter(&mut self, is_root: bool) {
        self.rounds.leave(None, f64::INFINITY, is_root);
        let squares: usize = self.cones.iter().map(|cone| cone.squares.len() + cone.forms.len()).sum();
        (self.enforcements, self.enforced, self.extent) = (MOST_ENFORCEMENTS + 10 * squares, 0, 0.0);
    }

    /// Whether tangents are slow to settle this node's integer point.
    pub fn is_creeping(&self) -> bool {
        self.enforced >= CREEPING
    }

    /// Gives the LP the tangents at the root's conic optimum for good, which spares it many rounds.
    pub fn seed<B: NodeBound>(&mut self, lp: &mut Bounder<B>, domain: &Domain) -> Result<()> {
        let (relaxation, clock) = (lp.relaxation, lp.clock);
        if !B::HAS_WARM_START || relaxation.cuts.cones.is_empty() {
            return Ok(());
        }
        let root = Subproblem { relaxation, domain, cutoff: f64::INFINITY, clock };
        let program = program_of(&root, &rows_of(&root));
        let answer = program.solve(
            relaxation.program.objective.cost.iter().copied().enumerate(),
            DISTANCE,
            true,
            clock,
        );
        if let Some(point) = answer.and_then(|answer| answer.point) {
            lp.solver.add_cuts(
                self.separator.support(relaxation, &point).into_iter().map(|cut| cut.row).collect(),
                &[],
                false,
            )?;
            lp.solver.keep_cuts();
        }
        Ok(())
    }

    /// One round at the LP's point. Says whether it added cuts.
    pub fn cut<B: NodeBound>(
        &mut self,
        lp: &mut Bounder<B>,
        is_integral: bool,
        split_gain: Option<f64>,
        is_root: bool,
        incumbent: f64,
    ) -> Result<bool> {
        let will_split = split_gain.is_some();
        let enforces = is_integral && (is_root || !will_split) && self.enforcements > 0;
        if !enforces {
            let Some(effort) = self.rounds.next(lp.bound(), incumbent, split_gain) else { return Ok(false) };
            if is_root && self.cut_near_centre(lp, effort)? {
                return Ok(true);
            }
            return lp.add_cuts(self.separator.separate(lp.relaxation, &lp.answer.point, effort)?, false);
        }
        (self.enforcements, self.enforced) = (self.enforcements - 1, self.enforced + 1);
        if will_split && self.rounds.next(lp.bound(), incumbent, split_gain).is_none() {
            return Ok(false);
        }
        if is_root {
            self.cut_near_centre(lp, Effort::Full)?;
        }
        let cuts = self.separator.enforce(lp.relaxation, &lp.answer.point)?;
        // Branching settles a term, but only tangents settle a cone.
        let tangents = cuts.iter().filter(|cut| !will_split && cut.family == Family::Cone).cloned().collect();
        Ok(lp.add_cuts(cuts, false)? || lp.add_cuts(tangents, true)?)
    }

    /// Moves the centre to a new solution, which has NaN where it has no value.
    pub fn recentre(&mut self, solution: Vec<f64>, point: &[f64]) {
        self.centre.resize(point.len(), f64::NAN);
        for ((mean, own), x) in self.centre.iter_mut().zip(solution).zip(point) {
            *mean = [own, *mean, *x].into_iter().find(|value| value.is_finite()).unwrap_or(*x);
        }
    }

    /// Vertices jump from side to side, and tie in most entries. Cuts from between the point and a centre
    /// serve for longer (Ben-Ameur and Neto 2007). Says whether any cuts the point off.
    fn cut_near_centre<B: NodeBound>(&mut self, lp: &mut Bounder<B>, effort: Effort) -> Result<bool> {
        let point = &lp.answer.point;
        if self.centre.is_empty() || lp.relaxation.layout.cuts != Cuts::All {
            self.centre.clone_from(point);
            return Ok(false);
        }
        let between =
            Vec::from_iter(point.iter().zip(&self.centre).map(|(x, mean)| x + CENTRE_SHARE * (mean - x)));
        self.centre.iter_mut().zip(point).for_each(|(mean, x)| *mean += CENTRE_DRIFT * (x - *mean));
        lp.add_cuts(self.separator.separate(lp.relaxation, &between, effort)?, false)
    }

    /// Whether the LP's ray is one of the problem too.
    pub fn is_true_ray<B>(&self, lp: &Bounder<B>) -> bool {
        let ray = &lp.answer.ray;
        let parts = || lp.relaxation.program.objective.cost.iter().zip(ray).map(|(cost, step)| cost * step);
        let is_steep = parts().sum::<f64>() < -LEAST_DESCENT * parts().map(f64::abs).sum::<f64>();
        self.cones.iter().all(|cone| {
            let squares: f64 = cone
                .squares
                .iter()
                .map(|&(v, c)| c * ray[v] * ray[v])
                .chain(cone.forms.iter().map(|form| form.slope(ray).powi(2)))
                .sum();
            is_steep
                && squares
                    <= ray[cone.left] * cone.right.map_or(0.0, |right| ray[right]) * (1.0 + RAY_ROUNDING)
        })
    }

    /// Cuts the LP's ray off by tangents at a point far along it, and says whether that worked.
    pub fn cut_ray<B: NodeBound>(&mut self, lp: &mut Bounder<B>, domain: &Domain) -> Result<bool> {
        let (relaxation, ray) = (lp.relaxation, &lp.answer.ray);
        let scale = scale_to(1.0, ray[..relaxation.columns.variable_count].iter().copied());
        let within = |j: usize, value: f64| value.clamp(domain.lower[j], domain.upper[j]);
        let along = |reach: f64| {
            Vec::from_iter(ray.iter().enumerate().map(|(j, step)| within(j, 0.0) + reach * scale * step))
        };
        self.enforcements = self.enforcements.saturating_sub(1);
        for reach in (0..if self.enforcements > 0 { MOST_STRIDES } else { 0 }).map(|k| STRIDE.powi(k)) {
            if self
                .separator
                .enforce(relaxation, &along(reach))?
                .iter()
                .all(|cut| cut.row.activity(ray) >= 0.0)
            {
                continue;
            }
            // Going further makes the next ray differ by much.
            let mut far = along(STRIDE * reach);
            let mut cuts = self.separator.enforce(relaxation, &far)?;
            let extent = self.squares().map(|v| far[v].abs()).fold(0.0, f64::max);
            if extent > 2.0 * self.extent {
                // The other squares get tangents as far out, or each would need rays of its own.
                (self.extent, far) = (extent, along(0.0));
                for side in [-extent, extent] {
                    self.squares().for_each(|v| far[v] = within(v, side));
                    cuts.extend(self.separator.enforce(relaxation, &relaxation.with_forms(far.clone())?)?);
                }
            }
            return lp.solver.add_cuts(cuts.into_iter().map(|cut| cut.row).collect(), &[], false);
        }
        Ok(false)
    }
}
