//! The bound on a log-determinant. Mirror ascent moves a point within the rows, and each point gives a plane.

use std::sync::Arc;

use super::bound::{Goal, SelectionBound};
use super::model::Selection;
use super::row_lp::RowLp;
use crate::function::{Kernel, Method};
use crate::numerics::tolerance::SUM_ROUNDING;
use crate::numerics::{Finding, Result, Subcube};

/// The least planes: at the root, and at another node for a factorisation and for linx. The most are `PATIENCE` times that.
const PLANES: (usize, [usize; 2]) = (20, [3, 5]);
const PATIENCE: usize = 6;
/// A factorisation stops once what is left to gain is under this multiple of what the relaxation exceeds the goal by.
const HOPE: f64 = 4.0;
/// Linx stops once its last three planes have closed less than this share of the gap.
const LEAST_PROGRESS: f64 = 0.5;
/// The step on the logits. A factorisation adapts it within this range.
const STEP: (f64, (f64, f64)) = (5.0, (0.1, 1e6));
/// Linx's scalings trail its point, and the two would swing about each other unless the logits shrank by this factor.
const FRICTION: f64 = 0.97;
/// The largest size of a logit, where items are few, and of a change in one. A saturated share is slow to come back.
const LARGEST_LOGIT: (f64, f64) = (6.0, 4.0);
/// Of Newton's method over the rows, to bring a point back within them.
const SWEEPS: usize = 4;
/// A branch is on an item with a large share. Its distance from 1 counts to this power: for a factorisation, and for linx.
const DOUBT: [f64; 2] = [0.3, 1.0];

#[derive(Clone, Default)]
pub(crate) struct Start {
    shares: Vec<f32>,
    /// For each place of the term.
    scalings: Vec<[f32; 2]>,
    step: f64,
    method: Option<Method>,
}

#[derive(Clone)]
struct Point {
    shares: Vec<f64>,
    logits: Vec<f64>,
}

impl Point {
    fn of(shares: &[f32]) -> Self {
        let shares = Vec::from_iter(shares.iter().map(|&share| f64::from(share)));
        Self { logits: shares.iter().map(|share| (share / (1.0 - share)).ln()).collect(), shares }
    }

    /// Shifts the logits along each row until it holds, and is tight if it has a price.
    fn project(&mut self, lp: &RowLp) {
        let (n, most) = (self.shares.len(), LARGEST_LOGIT.0 + (lp.free.len() as f64 / 100.0).ln_1p());
        let shift = |own: &mut Self, item: usize, step: f64| {
            own.logits[item] = (own.logits[item] + step).clamp(-most, most);
            own.shares[item] = 1.0 / (1.0 + (-own.logits[item]).exp());
        };
        lp.free.iter().for_each(|&item| shift(self, item, 0.0));
        let rows = lp.selection.rows.iter().zip(&lp.prices).zip(&lp.ranges[n..]);
        for ((row, &price), &(low, high)) in std::iter::repeat_n(rows, SWEEPS).flatten() {
            let entries = || row.entries.iter().filter(|own| lp.ranges[own.0].1 > 0.0);
            let activity: f64 = entries().map(|&(item, a)| a * self.shares[item]).sum();
            let slope: f64 = entries().map(|&(i, a)| a * a * self.shares[i] * (1.0 - self.shares[i])).sum();
            let target = if price == 0.0 {
                activity.max(low).min(high)
            } else {
                [low, high][usize::from(price > 0.0)]
            };
            if target != activity && slope > 0.0 {
                let step = ((target - activity) / slope).clamp(-LARGEST_LOGIT.1 / 2.0, LARGEST_LOGIT.1 / 2.0);
                entries().for_each(|&(item, a)| shift(self, item, step * a));
            }
        }
    }

    /// The step that the change in slopes since an earlier point suggests (Barzilai and Borwein 1988).
    fn secant(&self, slopes: &[f64], (earlier, old_slopes): &(Self, Vec<f64>), free: &[usize]) -> f64 {
        let along = |new: &[f64], old: &[f64]| {
            free.iter().map(|&i| (new[i] - old[i]) * (self.shares[i] - earlier.shares[i])).sum::<f64>()
        };
        along(&self.logits, &earlier.logits) / -along(slopes, old_slopes)
    }
}

#[derive(Clone)]
pub(crate) struct DeterminantBound {
    kernel: Arc<Kernel>,
    /// The root keeps the one with the best bound.
    methods: Vec<Method>,
}

impl DeterminantBound {
    /// With those of the methods that apply, and its entry effort.
    pub fn new(selection: &Selection, methods: &[Method]) -> Option<(Self, f64)> {
        let [term] = &selection.terms[..] else { return None };
        let kernel = term.function.kernel()?.clone();
        let methods =
            Vec::from_iter(methods.iter().copied().filter(|&own| kernel.plane_effort(own).is_some()));
        let entry = (PLANES.0 * methods.len()) as f64 * kernel.plane_effort(*methods.first()?)?;
        Some((Self { kernel, methods }, entry))
    }

    /// Takes at least `least` planes, and returns their best bound, unless that closes the node.
    fn ascend(
        &self,
        (method, least): (Method, usize),
        node: &mut Subcube<Start>,
        lp: &mut RowLp,
        goal: &Goal,
    ) -> Result<Option<f64>> {
        let selection = lp.selection.clone();
        let (term, is_linx) = (&selection.terms[0], method == Method::Linx);
        let with =
            |own| Vec::from_iter((0..self.kernel.len()).filter(|&k| node.fixings[term.variables[k]] == own));
        let places = with(None);
        let (value, kernel) = self.kernel.given(&with(Some(true)), &places)?;
        let (effort, planes) = (kernel.plane_effort(method).unwrap_or(0.0), kernel.planes(method));
        let linear = selection.linear_value(node.fixings.iter().map(|fixing| *fixing == Some(true)));
        let settled = linear + term.scale * value + SUM_ROUNDING * (linear.abs() + term.scale * value.abs());
        let items = Vec::from_iter(places.iter().map(|&place| term.variables[place]));
        let mut scalings = Vec::from_iter(places.iter().map(|&place| node.start.scalings[place]));
        let (mut slopes, mut own) = (selection.profits.clone(), vec![0.0; places.len()]);
        let (mut point, mut last, mut bounds) = (Point::of(&node.start.shares), None, vec![f64::INFINITY]);
        lp.prices.fill(0.0);
        lp.effort += effort;
        point.project(lp);
        while goal.clock.stop().is_none() && bounds.len() <= PATIENCE * least {
            let x = Vec::from_iter(items.iter().map(|&item| point.shares[item]));
            let Some(constant) = planes.as_ref().and_then(|planes| planes.at(&x, &mut scalings, &mut own))
            else {
                break;
            };
            items
                .iter()
                .zip(&own)
                .for_each(|(&i, slope)| slopes[i] = selection.profits[i] + term.scale * slope);
            let constant = settled + term.scale * constant;
            let (most, count) = (constant + lp.solve(&slopes), bounds.len());
            lp.effort += effort;
            if goal.apply(most, lp, node).is_none() {
                return Ok(None);
            }
            let (best, step) = (most.min(bounds[count - 1]), &mut node.start.step);
            bounds.push(best);
            // A factorisation's plane touches the relaxation, so no plane can get below its value at the point.
            let at_point =
                constant + lp.free.iter().map(|&item| slopes[item] * point.shares[item]).sum::<f64>();
            let secant = last.as_ref().map(|last| term.scale * point.secant(&slopes, last, &lp.free));
            if let Some(secant) = secant.filter(|secant| *secant > 0.0) {
                *step = secant.clamp(*step / 4.0, *step * 2.0).clamp(STEP.1.0, STEP.1.1);
            }
            last = (!is_linx).then(|| (point.clone(), slopes.clone()));
            for &item in &lp.free {
                let change = (*step / term.scale * lp.reduced[item]).clamp(-LARGEST_LOGIT.1, LARGEST_LOGIT.1);
                point.logits[item] = point.logits[item] * if is_linx { FRICTION } else { 1.0 } + change;
            }
            point.project(lp);
            let is_hopeless = || match is_linx {
                true => bounds[count - 3] - best <= LEAST_PROGRESS * (best - goal.least),
                false => best - at_point <= HOPE * (at_point - goal.least),
            };
            if count >= least && is_hopeless() {
                break;
            }
        }
        lp.free.iter().for_each(|&item| node.start.shares[item] = point.shares[item] as f32);
        places.iter().zip(scalings).for_each(|(&place, own)| node.start.scalings[place] = own);
        Ok(bounds.pop())
    }

    /// Tries each method, and leaves the start of the best in the node. Says whether that is still open.
    fn begin(&self, node: &mut Subcube<Start>, lp: &mut RowLp, goal: &Goal) -> Result<bool> {
        let mut best = (f64::INFINITY, Start::default());
        for &method in &self.methods {
            let (shares, scalings) = (vec![0.5; node.fixings.len()], vec![[f32::NAN; 2]; self.kernel.len()]);
            node.start = Start { shares, scalings, step: STEP.0, method: Some(method) };
            if !lp.load(&mut node.fixings) {
                return Ok(false);
            }
            let Some(most) = self.ascend((method, PLANES.0), node, lp, goal)? else { return Ok(false) };
            best = if most <= best.0 { (most, node.start.clone()) } else { best };
        }
        node.start = best.1;
        Ok(true)
    }
}

impl SelectionBound for DeterminantBound {
    type Start = Start;

    fn bound(&mut self, node: &mut Subcube<Start>, lp: &mut RowLp, goal: &Goal) -> Result<Option<Finding>> {
        let Some(method) = node.start.method else {
            return Ok(self.begin(node, lp, goal)?.then_some(Finding::Unfinished));
        };
        let kind = usize::from(method == Method::Linx);
        if self.ascend((method, PLANES.1[kind]), node, lp, goal)?.is_none() {
            return Ok(None);
        }
        let score = |&item: &usize| {
            let share = f64::from(node.start.shares[item]);
            share * (1.0 - share).powf(DOUBT[kind])
        };
        let free = Vec::from_iter(lp.free.iter().copied().filter(|&item| node.fixings[item].is_none()));
        // Half the matrix is worth another visit.
        let is_halved = 2 * free.len() < lp.free.len();
        let item = free.into_iter().max_by(|a, b| score(a).total_cmp(&score(b))).filter(|_| !is_halved);
        Ok(Some(item.map_or(Finding::Unfinished, |item| Finding::Split(item, true))))
    }

    fn shares(start: &Start) -> Option<&[f32]> {
        Some(&start.shares)
    }

    fn bytes(start: &Start) -> usize {
        size_of_val(&*start.shares) + size_of_val(&*start.scalings)
    }
}
