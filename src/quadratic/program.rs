//! A quadratic program over items that are on or off.

use crate::numerics::{Ranges, Row, propagate_row};

/// Whether each item is on, where a node has decided that.
pub(crate) type Fixings = [Option<bool>];

/// A row's linear part, and its products as (i, j, q).
pub(crate) type ProductRow = (Row, Vec<(usize, usize, f64)>);

/// An amount x that is 0 while the item is off, and lies in `range` while it is on. A binary has the range [1, 1].
#[derive(Clone, Copy)]
pub(crate) struct Item {
    /// The problem's variable that says whether it is on. Without one it always is.
    pub binary: Option<usize>,
    pub range: (f64, f64),
    /// While it is on, it costs `square`·x² + `charge` besides its linear cost.
    pub square: f64,
    pub charge: f64,
}

/// Minimise `constant` + `costs`·x + Σ q·xᵢ·xⱼ + the items' own costs.
#[derive(Clone)]
pub(crate) struct QuadraticProgram {
    pub items: Vec<Item>,
    pub constant: f64,
    pub costs: Vec<f64>,
    /// (i, j, q) with i ≤ j. They are convex, unless every item is a binary. Then i < j, and items have no own costs.
    pub products: Vec<(usize, usize, f64)>,
    /// Over slots: slot i is the amount of item i, and slot n + i is 1 if it is on. Sides include the tolerance.
    pub rows: Vec<Row>,
    /// Over binaries. The bounds leave them out.
    pub product_rows: Vec<ProductRow>,
}

impl Item {
    pub fn is_binary(&self) -> bool {
        self.range == (1.0, 1.0) && self.binary.is_some() && self.square == 0.0 && self.charge == 0.0
    }

    /// The least of `slope`·x + `square`·x² while it is on.
    #[inline(always)]
    pub fn least(&self, slope: f64) -> f64 {
        let (low, high) = self.range;
        let x = if slope + 2.0 * self.square * low >= 0.0 {
            low
        } else if slope + 2.0 * self.square * high <= 0.0 {
            high
        } else {
            -0.5 * slope / self.square
        };
        x * (slope + self.square * x)
    }

    pub fn reach(&self) -> f64 {
        self.range.0.abs().max(self.range.1.abs())
    }
}

impl QuadraticProgram {
    pub fn is_binary(&self) -> bool {
        self.items.iter().all(Item::is_binary)
    }

    pub fn has_linear_objective(&self) -> bool {
        self.is_binary() && self.products.is_empty()
    }

    /// The sum of the largest sizes of the objective's parts, but for its constant.
    pub fn size(&self) -> f64 {
        let reach = |i: usize| self.items[i].reach();
        let own = |(item, cost): (&Item, &f64)| {
            item.reach() * (cost.abs() + item.square * item.reach()) + item.charge.abs()
        };
        self.products.iter().map(|&(i, j, q)| q.abs() * reach(i) * reach(j)).sum::<f64>()
            + self.items.iter().zip(&self.costs).map(own).sum::<f64>()
    }

    /// The second derivatives of the products, by rows.
    pub fn hessian(&self) -> Vec<f64> {
        let n = self.items.len();
        let mut hessian = vec![0.0; n * n];
        for &(i, j, q) in &self.products {
            hessian[i * n + j] += q;
            hessian[j * n + i] += q;
        }
        hessian
    }

    /// Decides the items that the rows force. Says whether the rows can still hold.
    pub fn propagate<'a>(&self, rows: impl Iterator<Item = &'a Row> + Clone, fixings: &mut Fixings) -> bool {
        let mut ranges = ItemRanges(&self.items, fixings);
        loop {
            match rows.clone().try_fold(false, |has, row| Some(has | propagate_row(row, 0.0, &mut ranges)?)) {
                Some(true) => {}
                passed => return passed.is_some(),
            }
        }
    }
}

struct ItemRanges<'a>(&'a [Item], &'a mut Fixings);

impl ItemRanges<'_> {
    /// The item in a slot, and the least and the greatest of a·slot while it is on.
    #[inline(always)]
    fn while_on(&self, (slot, a): (usize, f64)) -> (usize, f64, f64) {
        let n = self.0.len();
        let (item, (low, high)) = if slot < n { (slot, self.0[slot].range) } else { (slot - n, (1.0, 1.0)) };
        if a > 0.0 { (item, a * low, a * high) } else { (item, a * high, a * low) }
    }
}

impl Ranges for ItemRanges<'_> {
    #[inline(always)]
    fn span(&self, entry: (usize, f64)) -> (f64, f64) {
        let (item, low, high) = self.while_on(entry);
        self.1[item].map_or((low.min(0.0), high.max(0.0)), |on| if on { (low, high) } else { (0.0, 0.0) })
    }

    fn cap(&mut self, entry: (usize, f64), most: f64, _: f64) -> bool {
        let (item, low, _) = self.while_on(entry);
        let is_forced = self.1[item].is_none() && low.max(0.0) > most;
        if is_forced {
            self.1[item] = Some(low <= most);
        }
        is_forced
    }
}
