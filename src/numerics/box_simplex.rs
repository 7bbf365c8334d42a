//! The dual simplex method with long steps, for a few rows over variables that all have two bounds.
//!
//! Any basis is then a warm start, and a pivot takes one pass over the columns however many of them flip. The result is
//! derived from the rows' prices, and so holds whatever they are.

use std::collections::BinaryHeap;

use super::tolerance::{LP_RESOLUTION, SUM_ROUNDING};

/// For each row: the pivots of one solve, and those after which the inverse has gathered too much error.
const PIVOTS: [usize; 2] = [10, 200];
const SECONDS_PER_INVERSE_ENTRY: f64 = 5e-10;

/// It maximises. The variables are the n columns, which range from 0 on, and then each row's activity.
#[derive(Clone, Default)]
pub(crate) struct BoxSimplex {
    pub point: Vec<f64>,
    pub reduced: Vec<f64>,
    /// One for each row.
    pub prices: Vec<f64>,
    pub ranges: Vec<(f64, f64)>,
    pub effort: f64,
    /// The columns, end to end, and where each starts.
    entries: Vec<(usize, f64)>,
    starts: Vec<usize>,
    /// The columns that are not held at 0 and the activities, and the effort of a pass over them.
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

impl BoxSimplex {
    /// The effort for each variable and coefficient in one pass.
    pub const SECONDS_PER_ENTRY: f64 = 2e-9;

    pub fn new<C: Iterator<Item = (usize, f64)>>(columns: impl Iterator<Item = C>, rows: usize) -> Self {
        let (mut entries, mut starts) = (Vec::new(), vec![0]);
        for column in columns {
            entries.extend(column);
            starts.push(entries.len());
        }
        for row in 0..rows {
            entries.push((row, -1.0));
            starts.push(entries.len());
        }
        let ([point, reduced, tableau], [prices, activities]) =
            ([0; 3].map(|_| vec![0.0; starts.len() - 1]), [0; 2].map(|_| vec![0.0; rows]));
        let (ranges, pivots) = (vec![(0.0, 0.0); point.len()], usize::MAX);
        Self {
            point,
            reduced,
            prices,
            ranges,
            entries,
            starts,
            pivots,
            tableau,
            activities,
            ..Self::default()
        }
    }

    pub fn column(&self, variable: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[variable]..self.starts[variable + 1]]
    }

    pub fn column_mut(&mut self, variable: usize) -> &mut [(usize, f64)] {
        &mut self.entries[self.starts[variable]..self.starts[variable + 1]]
    }

    /// The other columns stay at 0. A pass over these takes `size` steps.
    pub fn set_moving(&mut self, columns: impl Iterator<Item = usize>, size: usize) {
        self.moving.0.clear();
        self.moving.0.extend(columns.chain(self.point.len() - self.prices.len()..self.point.len()));
        self.moving.1 = Self::SECONDS_PER_ENTRY * size as f64;
    }

    /// The pivots since the basis was last set, or the largest number if it must be set again.
    pub fn pivots(&self) -> usize {
        self.pivots
    }

    pub fn basis(&self) -> &[usize] {
        &self.basis
    }

    /// Inverts a basis afresh, by Gauss and Jordan. Activities make up for variables that are missing or dependent.
    pub fn set_basis(&mut self, wanted: &[usize]) {
        self.reset();
        let m = self.prices.len();
        let mut is_open = Vec::from_iter(self.basis.iter().map(|activity| !wanted.contains(activity)));
        for &variable in wanted {
            let entries =
                (0..m).filter(|&place| is_open[place]).map(|place| (place, self.entry(place, variable)));
            if let Some((place, entry)) = entries.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
                && entry.abs() > LP_RESOLUTION
                && !self.is_basic[variable]
            {
                is_open[place] = false;
                self.exchange(place, variable, entry);
                self.effort += SECONDS_PER_INVERSE_ENTRY * (3 * m * m) as f64;
            }
        }
    }

    /// Of the tableau.
    fn entry(&self, place: usize, variable: usize) -> f64 {
        let row = &self.inverse[place * self.prices.len()..];
        self.column(variable).iter().map(|&(k, a)| row[k] * a).sum()
    }

    fn exchange(&mut self, place: usize, entering: usize, entry: f64) {
        let (m, leaving) = (self.prices.len(), self.basis[place]);
        (self.basis[place], self.is_basic[leaving], self.is_basic[entering]) = (entering, false, true);
        self.inverse[place * m..][..m].iter_mut().for_each(|own| *own /= entry);
        for other in (0..m).filter(|&other| other != place) {
            let share = self.entry(other, entering);
            for k in 0..if share == 0.0 { 0 } else { m } {
                self.inverse[other * m + k] -= share * self.inverse[place * m + k];
            }
        }
    }

    fn reset(&mut self) {
        let (m, n) = (self.prices.len(), self.point.len() - self.prices.len());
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

    /// The most that these slopes give on the moving variables, or minus infinity if the rows have no point. The
    /// prices then prove that.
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
                self.pivots = usize::MAX;
                if is_refuted {
                    return f64::NEG_INFINITY;
                }
                self.prices = prices;
                return self.price(slopes);
            }
        }
        if self.pivots == before { bound } else { self.price(slopes) }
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
        self.effort += SECONDS_PER_INVERSE_ENTRY * (2 * m * m) as f64;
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
            self.effort += 10.0 * Self::SECONDS_PER_ENTRY;
        }
        (self.ratios, self.effort) = (heap.into_vec(), self.effort + 2.0 * self.moving.1);
        let Some(entering) = entering else { return false };
        let (step, leaving) = (self.reduced[entering] / self.tableau[entering], self.basis[place]);
        for &variable in self.moving.0.iter().filter(|&&variable| !self.is_basic[variable]) {
            self.reduced[variable] -= step * self.tableau[variable];
        }
        self.reduced[leaving] = -step;
        self.prices.iter_mut().zip(&self.inverse[own_row]).for_each(|(price, entry)| *price += step * entry);
        self.put(entering, 0.0);
        let end = std::mem::take(&mut self.point[leaving]);
        self.put(leaving, end);
        self.exchange(place, entering, self.tableau[entering]);
        self.pivots += 1;
        true
    }
}
