//! Maximises a linear function of the free items over the rows.
//!
//! A bound calls this for every plane, where a solver's fixed cost would be a hundred times the work.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::model::Selection;
use crate::numerics::tolerance::{LP_RESOLUTION, SUM_ROUNDING};
use crate::numerics::{BoxSimplex, Ranges, propagate_row};

/// The basis is inverted densely. Further rows are only propagated.
pub(crate) const MOST_ROWS: usize = 200;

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
    simplex: BoxSimplex,
    /// No solution that it has fixed away is worth more.
    pub dropped: f64,
}

impl Deref for RowLp {
    type Target = BoxSimplex;

    fn deref(&self) -> &BoxSimplex {
        &self.simplex
    }
}

impl DerefMut for RowLp {
    fn deref_mut(&mut self) -> &mut BoxSimplex {
        &mut self.simplex
    }
}

impl RowLp {
    pub fn new(selection: Arc<Selection>) -> Self {
        let m = selection.rows.len().min(MOST_ROWS);
        let columns =
            selection.columns.iter().map(|column| column.iter().copied().filter(|entry| entry.0 < m));
        let simplex = BoxSimplex::new(columns, m);
        Self { selection, free: Vec::new(), simplex, dropped: f64::NEG_INFINITY }
    }

    /// Propagates the rows, and takes the node. Says whether it may have a solution.
    pub fn load(&mut self, fixings: &mut [Option<bool>]) -> bool {
        let (rows, n, lp) = (&self.selection.rows, fixings.len(), &mut self.simplex);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for row in rows {
                lp.effort += 2.0 * BoxSimplex::SECONDS_PER_ENTRY * (5 + row.entries.len()) as f64;
                let Some(is_narrower) = propagate_row(row, 0.0, &mut Fixings(fixings)) else { return false };
                has_changed |= is_narrower;
            }
        }
        self.free.clear();
        for (item, fixing) in fixings.iter().enumerate() {
            self.free.extend(fixing.is_none().then_some(item));
            (lp.ranges[item], lp.point[item]) = ((0.0, f64::from(fixing.is_none())), 0.0);
        }
        let mut size = 20 + self.free.len() + 2 * lp.prices.len();
        for (row, range) in rows.iter().zip(&mut lp.ranges[n..]) {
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
        lp.set_moving(self.free.iter().copied(), size);
        lp.ranges[n..].iter().all(|(low, high)| low <= high)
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
