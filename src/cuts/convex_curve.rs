//! z ≥ L(t) for a tangent L of a convex curve f of any sum t, and two ways to lift that.
//!
//! Where a binary b at 0 keeps the sum at t₀, the perspective adds (1 − b)·(f(t₀) − L(t₀)). Where the sum is t₀ + Σ wᵢxᵢ
//! with x ≥ 0, the bent cut adds xᵢ·(f − L)(t₀ + wᵢ) for each integer xᵢ whose unit step passes the point of contact.
//! That holds since f − L beyond that point, with 0 before it, is convex and so superadditive.

use super::curve_columns::{CurveColumns, Item, Line, items_of, reach};
use super::generator::{Family, Generator, Workspace};
use super::local::Local;
use crate::numerics::tolerance::{BOUND_ROUNDING, LP_RESOLUTION, SUM_ROUNDING};
use crate::numerics::{Domain, Result, Row, largest_size, last_where};
use crate::problem::Variable;

/// A point gets the flattest tangent that cuts it off, among those up to these multiples of an ordinary steepness.
const STEEPNESS: [f64; 4] = [1e2, 1e4, 1e6, 1e8];
/// An LP solver drops a coefficient below this share of its row's largest. On a column without bounds, its multipliers
/// then prove nothing.
const FAINT: f64 = 4e-9;
/// Where the first LP has tangents: as shares of a finite range, or else in units from the ordinary point.
const FIRST_SHARES: [f64; 5] = [0.0, 0.04, 0.25, 0.6, 1.0];
const FIRST_STEPS: [f64; 7] = [-8.0, -2.0, -0.8, 0.0, 2.0, 16.0, 256.0];

#[derive(Clone)]
pub(crate) struct ConvexCurve {
    columns: CurveColumns,
    /// An argument at which the curve is neither steep nor flat, and its steepness there.
    ordinary: (f64, f64),
}

impl ConvexCurve {
    pub fn new(columns: CurveColumns) -> Self {
        let mut own = Self { ordinary: (0.0, 1.0), columns };
        let candidates = [own.step(), 0.0, -own.step()].map(|t| own.columns.curve.nearest_in_range(t));
        let flattest = candidates.into_iter().min_by(|&a, &b| own.steepness(a).total_cmp(&own.steepness(b)));
        let at = flattest.unwrap_or_default();
        own.ordinary = (at, own.steepness(at));
        own
    }

    /// The argument's change for a unit of the column t.
    fn step(&self) -> f64 {
        self.columns.unit / self.columns.y.map_or(1.0, |y| y.1)
    }

    /// The sizes of the coefficients of the tangent's row.
    fn sizes(&self, at: f64) -> [f64; 3] {
        let (line, CurveColumns { unit, y, .. }) = (Line::tangent(&self.columns.curve, at), &self.columns);
        let slope = if line.intercept.is_finite() { line.slope * unit } else { f64::INFINITY };
        [1.0, slope, y.map_or(0.0, |y| line.intercept * y.1)].map(f64::abs)
    }

    fn steepness(&self, at: f64) -> f64 {
        largest_size(self.sizes(at))
    }

    /// The nearest argument at which the tangent is at most this many times as steep as usual, and nowhere faint.
    fn moderated(&self, at: f64, most: f64) -> f64 {
        let passes = |t: f64| {
            let (steepness, [_, sizes @ ..]) = (self.steepness(t), self.sizes(t));
            let is_felt =
                |(size, is_bounded): (f64, bool)| is_bounded || size == 0.0 || size > FAINT * steepness;
            steepness <= most * self.ordinary.1 && sizes.into_iter().zip(self.columns.is_bounded).all(is_felt)
        };
        let at = self.columns.curve.nearest_in_range(at);
        if passes(at) { at } else { last_where(self.ordinary.0, at, passes) }
    }

    fn tangent(&self, at: f64) -> Option<Line> {
        self.steepness(at).is_finite().then(|| Line::tangent(&self.columns.curve, at))
    }

    pub fn initial_rows(&self) -> Vec<Row> {
        let (lower, upper) = self.columns.curve.range;
        let spread = FIRST_SHARES.iter().map(|share| lower + share * (upper - lower));
        let around = FIRST_STEPS.iter().map(|steps| self.ordinary.0 + steps * self.step());
        let is_narrow = upper - lower <= FIRST_STEPS[6] * self.step();
        let points = if is_narrow { Vec::from_iter(spread) } else { around.collect() };
        let mut lines =
            Vec::from_iter(points.into_iter().filter_map(|t| self.tangent(self.moderated(t, STEEPNESS[0]))));
        lines.sort_by(|a, b| a.slope.total_cmp(&b.slope));
        lines.dedup_by_key(|line| line.slope);
        // An LP solver would take a faint slope for none.
        lines.retain(|line| {
            line.slope == 0.0 || (line.slope * self.columns.unit).abs() > STEEPNESS[2].recip()
        });
        lines.into_iter().map(|line| self.columns.above(line)).collect()
    }

    /// Offers the flattest row near this argument that cuts the point off. `lift` gets its point of contact and its line.
    fn offer(
        &self,
        (at, family): (f64, Family),
        point: &[f64],
        work: &mut Workspace,
        lift: impl Fn(f64, Line, &mut Row),
    ) {
        for most in STEEPNESS {
            let contact = self.moderated(at, most);
            let Some(line) = self.tangent(contact) else { return };
            let mut row = self.columns.above(line);
            lift(contact, line, &mut row);
            // At an integer point the caller decides when the curve holds closely enough.
            let tolerance = if work.is_enforcing { SUM_ROUNDING } else { work.tolerance };
            if row.violation(point) > tolerance * point[self.columns.z].abs().max(1.0) {
                return work.offer(family, row);
            } else if contact == at {
                return;
            }
        }
    }

    /// f − L at an argument, or less where that would make a row too steep.
    fn excess_over(&self, line: Line, t: f64) -> f64 {
        let (curve, most) = (&self.columns.curve, STEEPNESS[1] * self.ordinary.1);
        let value = if curve.nearest_in_range(t) == t { curve.at(t) } else { return 0.0 };
        let excess = (value - line.at(t)).min(most);
        (excess - SUM_ROUNDING * (excess + line.intercept.abs() + (line.slope * t).abs())).max(0.0)
    }
}

impl Generator for ConvexCurve {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let CurveColumns { t, unit, y, .. } = self.columns;
        let weight = y.map_or(1.0, |(y, unit)| unit * point[y].max(0.0));
        let at = Some(unit * point[t] / weight).filter(|at| !at.is_nan()).unwrap_or(self.ordinary.0);
        self.offer((self.columns.curve.nearest_in_range(at), Family::Cone), point, work, |_, _, _| {});
        Ok(())
    }
}

impl Local for ConvexCurve {
    /// Where the curve is too steep for a tangent, only bounds make it exact.
    fn propagate(&self, domain: &mut Domain) {
        let CurveColumns { curve, z, t, unit, .. } = &self.columns;
        let Some(divisor) = &curve.divisor else {
            let (lower, upper) = self.columns.range_in(domain);
            if lower <= upper && upper - lower <= LP_RESOLUTION * unit {
                let is_at_end = upper - curve.range.0 <= BOUND_ROUNDING * unit && lower <= curve.range.0;
                let least = curve.least_between(lower, if is_at_end { lower } else { upper });
                domain.is_empty |= least == f64::INFINITY;
                domain.tighten(*z, least.min(f64::MAX), f64::INFINITY);
            }
            return;
        };
        let is_shut = reach(divisor, domain).1 <= 0.0;
        if is_shut && curve.slope_at(f64::INFINITY) == f64::INFINITY {
            domain.tighten(*t, 0.0, 0.0);
        }
        if is_shut || reach(&curve.sum, domain).1 <= BOUND_ROUNDING * unit {
            domain.tighten(*z, 0.0, f64::INFINITY);
        }
    }
}

/// The perspective cuts of a curve whose sum is its offset where the binary is 0.
pub(crate) struct SwitchedCurve {
    pub tangents: ConvexCurve,
    pub binary: usize,
}

impl Generator for SwitchedCurve {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let (CurveColumns { curve, t, unit, .. }, share) = (&self.tangents.columns, point[self.binary]);
        let (off, share) = (curve.sum.offset, share.max(LP_RESOLUTION));
        if share < 1.0 - LP_RESOLUTION {
            let at = curve.nearest_in_range(off + (unit * point[*t] - off) / share);
            self.tangents.offer((at, Family::Cone), point, work, |_, line, row| {
                let lift = self.tangents.excess_over(line, off);
                row.entries.push((self.binary, lift));
                row.lower += lift;
            });
        }
        Ok(())
    }
}

/// The bent cuts, from the end of the sum that `sign` tells.
pub(crate) struct BentCurve {
    tangents: ConvexCurve,
    sign: f64,
    base: f64,
    /// The heaviest first.
    integers: Vec<Item>,
}

impl BentCurve {
    pub fn both(tangents: &ConvexCurve, variables: &[Variable]) -> impl Iterator<Item = Self> {
        [1.0, -1.0].into_iter().filter_map(|sign| {
            let (base, mut integers) = items_of(&tangents.columns.curve.sum, sign, variables)?;
            integers.retain(|item| item.is_integer);
            integers.sort_by(|a, b| b.weight.total_cmp(&a.weight));
            (!integers.is_empty()).then(|| Self { tangents: tangents.clone(), sign, base, integers })
        })
    }
}

impl Generator for BentCurve {
    /// The best point of contact is the light items' sum over the share that the heavy ones leave.
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let CurveColumns { curve, t, unit, .. } = &self.tangents.columns;
        let (mut light, mut share) = ((self.sign * (unit * point[*t] - self.base)).max(0.0), 1.0);
        for item in &self.integers {
            let distance = item.distance(point);
            if item.weight * share <= light || distance >= share {
                break;
            }
            (light, share) = ((light - item.weight * distance).max(0.0), share - distance);
        }
        if share < 1.0 {
            let at = curve.nearest_in_range(self.base + self.sign * light / share);
            self.tangents.offer((at, Family::Lifted), point, work, |contact, line, row| {
                let reached = self.sign * (contact - self.base);
                for item in self.integers.iter().take_while(|item| reached >= 0.0 && item.weight > reached) {
                    item.add_to(row, self.tangents.excess_over(line, self.base + self.sign * item.weight));
                }
            });
        }
        Ok(())
    }
}
