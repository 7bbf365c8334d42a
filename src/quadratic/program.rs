//! A quadratic program over items that are on or off.

use crate::numerics::Row;
use crate::numerics::tolerance::SUM_ROUNDING;

/// Whether each item is on, where a node has decided that.
pub(crate) type Fixings = [Option<bool>];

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

    /// The item in a slot, and the least and the greatest of a·slot while it is on.
    fn span(&self, (slot, a): (usize, f64)) -> (usize, f64, f64) {
        let n = self.items.len();
        let (item, (low, high)) =
            if slot < n { (slot, self.items[slot].range) } else { (slot - n, (1.0, 1.0)) };
        if a > 0.0 { (item, a * low, a * high) } else { (item, a * high, a * low) }
    }

    /// Decides the items that the rows force. Says whether the rows can still hold.
    pub fn propagate<'a>(&self, rows: impl Iterator<Item = &'a Row> + Clone, fixings: &mut Fixings) -> bool {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for row in rows.clone() {
                let (mut least, mut most, mut widest) = (0.0, 0.0, 0.0_f64);
                for (item, low, high) in row.entries.iter().map(|&entry| self.span(entry)) {
                    match fixings[item] {
                        Some(false) => {}
                        Some(true) => (least, most) = (least + low, most + high),
                        None => {
                            let (low, high) = (low.min(0.0), high.max(0.0));
                            (least, most, widest) = (least + low, most + high, widest.max(high - low));
                        }
                    }
                }
                let rounding = SUM_ROUNDING * (least.abs() + most.abs());
                let (room_up, room_down) = (row.upper - least + rounding, most - row.lower + rounding);
                if room_up < 0.0 || room_down < 0.0 {
                    return false;
                }
                for &entry in row.entries.iter().take_while(|_| widest > room_up.min(room_down)) {
                    let (item, low, high) = self.span(entry);
                    let forced = if low > room_up || -high > room_down {
                        Some(false)
                    } else {
                        (-low > room_up || high > room_down).then_some(true)
                    };
                    if fixings[item].is_none() && forced.is_some() {
                        (fixings[item], has_changed) = (forced, true);
                    }
                }
            }
        }
        true
    }
}
