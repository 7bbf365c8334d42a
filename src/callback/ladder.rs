//! Enforces a concave curve of any sum in a host, by a piecewise-linear bound that gains a breakpoint at each false candidate.
//!
//! A host takes no new columns during a solve, so spare ones wait. A breakpoint τ makes one pair mean (t − τ)⁺ and t ≥ τ.
//! Lazy rows then tie it to its neighbours as in the incremental model, and all earlier rows still hold.

use crate::cuts::{ConcaveCurve, CurveColumns};
use crate::numerics::tolerance::{DISTANCE, SUM_ROUNDING};
use crate::numerics::{Row, last_where, merge_entries};

/// An error below this share of the curve's value is worth no step.
const LEAST_ERROR: f64 = 0.1 * DISTANCE;
/// A candidate within this share of its step from a breakpoint has hardly moved.
const CREEPING: f64 = 0.05;

#[derive(Clone, Copy)]
struct Breakpoint {
    at: f64,
    beyond: usize,
    is_reached: usize,
}

pub(super) struct Ladder {
    /// With the range that the model gives its sum. A convex curve has no steps, and only that range to enforce.
    pub columns: CurveColumns,
    spare: Vec<(usize, usize)>,
    /// In increasing order.
    breakpoints: Vec<Breakpoint>,
}

impl Ladder {
    pub fn new(columns: CurveColumns, spare: Vec<(usize, usize)>) -> Self {
        let mut ladder = Self { columns, spare, breakpoints: Vec::new() };
        if let Some(corner) = ConcaveCurve(ladder.columns.clone()).corner() {
            ladder.refine(corner);
        }
        ladder
    }

    fn ends(&self) -> [f64; 2] {
        <[f64; 2]>::from(self.columns.curve.range).map(|end| end / self.columns.unit)
    }

    fn value_at(&self, t: f64) -> f64 {
        self.columns.curve.at(self.columns.curve.nearest_in_range(t * self.columns.unit))
    }

    /// Whether the column is that of a concave curve, or of one of its steps.
    pub fn holds(&self, column: usize) -> bool {
        let is_step = |own: &Breakpoint| column == own.beyond || column == own.is_reached;
        !self.columns.curve.is_convex() && (column == self.columns.z || self.breakpoints.iter().any(is_step))
    }

    /// How far the point's column is below the curve, if a further breakpoint can be had.
    pub fn error(&self, point: &[f64]) -> f64 {
        let value = self.value_at(point[self.columns.t]);
        if self.spare.is_empty() { 0.0 } else { value - point[self.columns.z] - LEAST_ERROR * value.abs() }
    }

    /// Adds a breakpoint at a candidate's sum, and says whether it could.
    pub fn refine_at(&mut self, point: &[f64]) -> bool {
        let (t, z, [first, last]) = (point[self.columns.t], point[self.columns.z], self.ends());
        let all = || self.breakpoints.iter().map(|own| own.at);
        let ends = [
            all().filter(|at| *at < t).fold(first, f64::max),
            all().filter(|at| *at >= t).fold(last, f64::min),
        ];
        // Under a limit on z, candidates creep towards the sum at which the curve reaches it. That gets one too.
        let is_low = |t: f64| self.value_at(t) <= z;
        let near = ends
            .into_iter()
            .find(|end| (t - end).abs() < CREEPING * (ends[1] - ends[0]) && *end != first && *end != last);
        let level = near.and(ends.into_iter().find(|&end| is_low(end))).map(|end| last_where(end, t, is_low));
        level.is_some_and(|at| self.refine(at)) | self.refine(t)
    }

    fn refine(&mut self, at: f64) -> bool {
        let ([first, last], near) = (self.ends(), DISTANCE * at.abs().max(1.0));
        let is_new = first + near < at
            && at < last - near
            && self.breakpoints.iter().all(|own| (own.at - at).abs() > near);
        let Some((beyond, is_reached)) = is_new.then(|| self.spare.pop()).flatten() else { return false };
        let place = self.breakpoints.partition_point(|own| own.at < at);
        self.breakpoints.insert(place, Breakpoint { at, beyond, is_reached });
        true
    }

    /// Each has only a lower side.
    pub fn rows(&self) -> Vec<Row> {
        let (CurveColumns { t, z, .. }, [first, last]) = (&self.columns, self.ends());
        let at_least = |entries, side: f64| Row::at_least(merge_entries(entries), side);
        if self.columns.curve.is_convex() {
            return Vec::from_iter((first > 0.0).then(|| at_least(vec![(*t, 1.0)], first)));
        }
        let (mut rows, mut height, mut base) = (Vec::new(), vec![(*z, 1.0)], self.value_at(first));
        let mut size = base.abs();
        let points = || self.breakpoints.iter().map(Some);
        for (start, end) in [None].into_iter().chain(points()).zip(points().chain([None])) {
            let (from, to) = (start.map_or(first, |own| own.at), end.map_or(last, |own| own.at));
            // The step is filled to these entries less `shift`.
            let (own, shift) = start.map_or((*t, first), |own| (own.beyond, 0.0));
            let fill = |factor: f64| [(own, factor)].into_iter().chain(end.map(|end| (end.beyond, -factor)));
            let width = to - from;
            rows.push(at_least(fill(1.0).chain(end.map(|end| (end.is_reached, -width))).collect(), shift));
            let room = start.map(|start| (start.is_reached, width));
            rows.push(at_least(fill(-1.0).chain(room).collect(), if room.is_some() { 0.0 } else { -to }));
            let slope = if width > 0.0 { (self.value_at(to) - self.value_at(from)) / width } else { 0.0 };
            height.extend(fill(-slope));
            (base, size) = (base - slope * shift, size + self.value_at(to).abs() + (slope * shift).abs());
        }
        rows.push(at_least(height, base - SUM_ROUNDING * size));
        rows
    }

    /// Gives the steps their true values, once the sum has its own.
    pub fn complete(&self, point: &mut [f64]) {
        let t = point[self.columns.t];
        for own in self.breakpoints.iter().filter(|_| !t.is_nan()) {
            (point[own.beyond], point[own.is_reached]) = ((t - own.at).max(0.0), f64::from(t >= own.at));
        }
    }
}
