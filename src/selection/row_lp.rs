//! Maximises a linear function of the free items over the rows, by the dual simplex method with long steps.
//!
//! A bound calls this for every plane, where a solver's fixed cost would be a hundred times the work. Every variable has
//! two bounds, so any basis is a warm start. The result is derived from the rows' prices, and so holds whatever they are.

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::model::Selection;
use crate::numerics::tolerance::{LP_RESOLUTION, SUM_ROUNDING};
use crate::numerics::{Ranges, propagate_row};

/// The basis is inverted densely. Further rows are only propagated.
pub(crate) const MOST_ROWS: usize = 200;
/// For each row: the pivots of one solve, and those after which the inverse has gathered too much error.
const PIVOTS: [usize; 2] = [10, 200];
/// The effort for each variable and coefficient in one pass, and for an entry of the inverse.
const SECONDS: [f64; 2] = [2e-9, 5e-10];

struct Fixings<'a>(&'a mut [Option<bool>]);

impl Ranges for Fixings<'_> {
    fn span(&self, (item, a): (usize, f64)) -> (f64, f64) {
        self.0[item].map_or((a.min(0.0), a.max(0.0)), |chosen| if chosen { (a, a) } else { (0.0, 0.0) })
    }

    fn cap(&mut self, (item, a): (usize, f64), _: f64, _: f64) -> bool {
        self.0[item].is_none() && self.0[item].replace(a < 0.0).is_none()
    }
}

/// The variables are the n items, and then each row's activity. Decided items count as 0.
#[derive(Clone)]
pub(crate) struct RowLp {
    pub(super) selection: Arc<Selection>,
    /// The free items.
    pub(super) free: Vec<usize>,
    pub(super) point: Vec<f64>,
    pub(super) reduced: Vec<f64>,
    /// One for each row.
    pub(super) prices: Vec<f64>,
    pub(super) ranges: Vec<(f64, f64)>,
    pub effort: f64,
    /// No solution that it has fixed away is worth more.
    pub dropped: f64,
    /// The columns, end to end, and where each starts.
    entries: Vec<(usize, f64)>,
    starts: Vec<usize>,
    /// The free items and the activities, and the effort of a pass over them.
    moving: (Vec<usize>, f64),
    basis: Vec<usize>,
    is_basic: Vec<bool>,
    /// By rows.
    inverse: Vec<f64>,
    pivots: usize,
    /// The leaving variable's row of the tableau, and the ratios in it.
    tableau: Vec<f64>,
    ratios: Vec<(u64, usize)>,
    activities: Vec<f64>,
}

impl RowLp {
    pub fn new(selection: Arc<Selection>) -> Self {
        let (n, m) = (selection.len(), selection.rows.len().min(MOST_ROWS));
        let (mut entries, mut starts) = (Vec::new(), vec![0]);
        for column in selection.columns.iter().cloned().chain((0..m).map(|row| vec![(row, -1.0)])) {
            entries.extend(column.into_iter().filter(|entry| entry.0 < m));
            starts.push(entries.len());
        }
        let ([point, reduced, tableau], [prices, activities]) =
            ([0; 3].map(|_| vec![0.0; n + m]), [0; 2].map(|_| vec![0.0; m]));
        let (free, moving, basis, is_basic, inverse, ratios) = Default::default();
        let (ranges, effort, dropped, pivots) = (vec![(0.0, 0.0); n + m], 0.0, f64::NEG_INFINITY, usize::MAX);
        Self {
            selection,
            free,
            point,
            reduced,
            prices,
            ranges,
            effort,
            dropped,
            entries,
            starts,
            moving,
            basis,
            is_basic,
            inverse,
            pivots,
            tableau,
            ratios,
            activities,
        }
    }

    pub(super) fn column(&self, variable: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[variable]..self.starts[variable + 1]]
    }

    /// Propagates the rows, and takes the node. Says whether it may have a solution.
    pub fn load(&mut self, fixings: &mut [Option<bool>]) -> bool {
        let (rows, n) = (&self.selection.rows, fixings.len());
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for row in rows {
                self.effort += 2.0 * SECONDS[0] * (5 + row.entries.len()) as f64;
                let Some(is_narrower) = propagate_row(row, 0.0, &mut Fixings(fixings)) else { return false };
                has_changed |= is_narrower;
            }
        }
        self.free.clear();
        for (item, fixing) in fixings.iter().enumerate() {
            self.free.extend(fixing.is_none().then_some(item));
            (self.ranges[item], self.point[item]) = ((0.0, f64::from(fixing.is_none())), 0.0);
        }
        let mut size = 20 + self.free.len() + 2 * self.prices.len();
        for (row, range) in rows.iter().zip(&mut self.ranges[n..]) {
            let (mut used, mut least, mut most) = (0.0, 0.0, 0.0);
            for &(item, a) in &row.entries {
                match fixings[item] {
                    Some(chosen) => used += if chosen { a } else { 0.0 },
                    None => (least, most, size) = (least + a.min(0.0), most + a.max(0.0), size + 1),
                }
            }
            let rounding = SUM_ROUNDING * (used.abs() + most - least);
            *range = (least.max(row.lower - used) - rounding, most.min(row.upper - used) + rounding);
        }
        self.moving.0.clear();
        self.moving.0.extend(self.free.iter().copied().chain(n..self.point.len()));
        self.moving.1 = SECONDS[0] * size as f64;
        self.ranges[n..].iter().all(|(low, high)| low <= high)
    }

    fn reset(&mut self) {
        let (m, n) = (self.prices.len(), self.selection.len());
        (self.basis, self.pivots) = ((n..n + m).collect(), 0);
        self.is_basic = (0..n + m).map(|variable| variable >= n).collect();
        self.inverse = (0..m * m).map(|k| if k % (m + 1) == 0 { -1.0 } else { 0.0 }).collect();
    }

    /// Prices the variables, and returns the bound that the prices give. Without slopes, a negative one refutes the rows.
    fn price(&mut self, slopes: &[f64]) -> f64 {
        let (mut bound, mut size) = (0.0, 0.0);
        for &variable in &self.moving.0 {
            let slope = slopes.get(variable).copied().unwrap_or(0.0);
            let parts = self.column(variable).iter().map(|&(row, a)| self.prices[row] * a);
            let (reduced, parts) =
                parts.fold((slope, slope.abs()), |own, part| (own.0 - part, own.1 + part.abs()));
            let (low, high) = self.ranges[variable];
            let end = if reduced > 0.0 { high } else { low };
            (bound, size) = (
                bound + reduced * end,
                size + if reduced < -SUM_ROUNDING * parts {
                    (parts * end).abs()
                } else {
                    parts * high.abs().max(low.abs())
                },
            );
            self.reduced[variable] = reduced;
        }
        self.effort += self.moving.1;
        bound + SUM_ROUNDING * size
    }

    /// The most that these slopes give on the free items, or minus infinity if the rows have no point.
    pub fn solve(&mut self, slopes: &[f64]) -> f64 {
        let m = self.prices.len();
        if self.pivots > PIVOTS[1] * m {
            self.reset();
        }
        self.prices.fill(0.0);
        for (&variable, row) in self.basis.iter().zip(self.inverse.chunks(m.max(1))) {
            if let Some(slope) = slopes.get(variable).filter(|_| self.ranges[variable].1 > 0.0) {
                self.prices.iter_mut().zip(row).for_each(|(price, entry)| *price += slope * entry);
            }
        }
        let (bound, before) = (self.price(slopes), self.pivots);
        self.activities.fill(0.0);
        for place in 0..self.moving.0.len() {
            let variable = self.moving.0[place];
            let (low, high) = self.ranges[variable];
            self.point[variable] = 0.0;
            if !self.is_basic[variable] {
                self.put(variable, if self.reduced[variable] > 0.0 { high } else { low });
            }
        }
        while let Some((place, excess)) = self.leaving().filter(|_| self.pivots - before <= PIVOTS[0] * m) {
            if !self.pivot(place, excess) {
                let ray = self.inverse[place * m..][..m].iter().map(|entry| -excess.signum() * entry);
                let prices = std::mem::replace(&mut self.prices, ray.collect());
                let is_refuted = self.price(&[]) < 0.0;
                (self.prices, self.pivots) = (prices, usize::MAX);
                return if is_refuted { f64::NEG_INFINITY } else { self.price(slopes) };
            }
        }
        if self.pivots == before { bound } else { self.price(slopes) }
    }

    /// A bound on the number of chosen items.
    pub fn most_chosen(mut self) -> f64 {
        let n = self.selection.len();
        let mut fixings = vec![None; n];
        if !self.load(&mut fixings) {
            return 0.0;
        }
        self.solve(&vec![1.0; n]) + fixings.iter().filter(|fixing| **fixing == Some(true)).count() as f64
    }

    /// Moves a variable that is not basic.
    #[inline]
    fn put(&mut self, variable: usize, value: f64) {
        let step = value - std::mem::replace(&mut self.point[variable], value);
        if step != 0.0 {
            let column = &self.entries[self.starts[variable]..self.starts[variable + 1]];
            column.iter().for_each(|&(row, a)| self.activities[row] += step * a);
        }
    }

    /// Computes the basic variables. Returns the place of the one that is furthest out of its range, and by how much.
    fn leaving(&mut self) -> Option<(usize, f64)> {
        let (m, mut worst) = (self.prices.len(), None::<(usize, f64)>);
        for (place, (&variable, row)) in self.basis.iter().zip(self.inverse.chunks(m.max(1))).enumerate() {
            let value = -row.iter().zip(&self.activities).map(|(a, b)| a * b).sum::<f64>();
            let (low, high) = self.ranges[variable];
            self.point[variable] = value.max(low).min(high);
            let excess = value - self.point[variable];
            if excess.abs() > worst.map_or(LP_RESOLUTION, |own| own.1.abs()) {
                worst = Some((place, excess));
            }
        }
        self.effort += SECONDS[1] * (2 * m * m) as f64;
        worst
    }

    /// Flips the variables whose reduced costs change sign on the way, and takes the next into the basis, if there is one.
    fn pivot(&mut self, place: usize, excess: f64) -> bool {
        let (m, mut ratios) = (self.prices.len(), std::mem::take(&mut self.ratios));
        let own_row = place * m..(place + 1) * m;
        ratios.clear();
        for &variable in self.moving.0.iter().filter(|&&variable| !self.is_basic[variable]) {
            let row = &self.inverse[own_row.clone()];
            let entry: f64 = self.column(variable).iter().map(|&(k, a)| row[k] * a).sum();
            self.tableau[variable] = entry;
            let is_low = self.point[variable] == self.ranges[variable].0;
            if entry.abs() > LP_RESOLUTION && (entry * excess > 0.0) == is_low {
                // The bits of a positive number order as it does, and the heap gives the largest first.
                ratios.push((!(self.reduced[variable] / entry).abs().to_bits(), variable));
            }
        }
        let (mut heap, mut left, mut entering) = (BinaryHeap::from(ratios), excess.abs(), None);
        while let Some((_, variable)) = heap.pop() {
            let (low, high) = self.ranges[variable];
            left -= self.tableau[variable].abs() * (high - low);
            if left <= LP_RESOLUTION {
                entering = Some(variable);
                break;
            }
            self.put(variable, if self.point[variable] == low { high } else { low });
            self.effort += 10.0 * SECONDS[0];
        }
        (self.ratios, self.effort) = (heap.into_vec(), self.effort + 2.0 * self.moving.1);
        let Some(entering) = entering else { return false };
        let (step, leaving) = (self.reduced[entering] / self.tableau[entering], self.basis[place]);
        for &variable in self.moving.0.iter().filter(|&&variable| !self.is_basic[variable]) {
            self.reduced[variable] -= step * self.tableau[variable];
        }
        self.reduced[leaving] = -step;
        self.prices
            .iter_mut()
            .zip(&self.inverse[own_row.clone()])
            .for_each(|(price, entry)| *price += step * entry);
        self.put(entering, 0.0);
        let end = std::mem::take(&mut self.point[leaving]);
        self.put(leaving, end);
        (self.basis[place], self.is_basic[leaving], self.is_basic[entering]) = (entering, false, true);
        self.inverse[own_row].iter_mut().for_each(|entry| *entry /= self.tableau[entering]);
        for other in (0..m).filter(|&other| other != place) {
            let share: f64 =
                self.column(entering).iter().map(|&(k, a)| self.inverse[other * m + k] * a).sum();
            for k in 0..if share == 0.0 { 0 } else { m } {
                self.inverse[other * m + k] -= share * self.inverse[place * m + k];
            }
        }
        self.pivots += 1;
        true
    }

    /// After a solve that gave the bound `most`: decides the items whose other value would bring that down to `least`.
    /// Returns how many.
    pub fn fix(&mut self, most: f64, least: f64, fixings: &mut [Option<bool>]) -> usize {
        let mut count = 0;
        for &item in &self.free {
            let other = most - self.reduced[item].abs() * (1.0 - LP_RESOLUTION);
            if other <= least && fixings[item].is_none() {
                self.dropped = self.dropped.max(other);
                (fixings[item], count) = (Some(self.reduced[item] > 0.0), count + 1);
            }
        }
        count
    }
}
