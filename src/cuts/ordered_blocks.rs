//! Equal blocks among which rows assign items. Some optimal solution has them in the order of their first items, so an
//! item may join a block only if an earlier item can join the one before.

use super::local::Local;
use crate::numerics::{Domain, Row};

/// In items. A shallower cut is not worth a row.
const LEAST_VIOLATION: f64 = 0.02;

/// For each item, the binary that puts it into each block. At most one of those is 1.
pub(crate) struct OrderedBlocks(pub Vec<Vec<usize>>);

impl OrderedBlocks {
    /// The violated ones of xᵢₖ + xᵢ,ₖ₊₁ + … ≤ Σ_{j<i} xⱼ,ₖ₋₁, for each item i its deepest.
    pub fn cuts(&self, point: &[f64]) -> Vec<Row> {
        let (mut loads, mut cuts) = (vec![0.0; self.0.first().map_or(0, Vec::len)], Vec::new());
        for (item, cells) in self.0.iter().enumerate() {
            let excess = |k: usize| cells[k..].iter().map(|&x| point[x]).sum::<f64>() - loads[k - 1];
            let deepest = (1..cells.len()).rev().max_by(|&a, &b| excess(a).total_cmp(&excess(b)));
            if let Some(k) = deepest.filter(|&k| excess(k) > LEAST_VIOLATION) {
                // The first k − 1 items cannot be in block k − 1.
                let earlier = self.0[..item].iter().skip(k - 1).map(|own| (own[k - 1], 1.0));
                cuts.push(Row::at_least(earlier.chain(cells[k..].iter().map(|&x| (x, -1.0))).collect(), 0.0));
            }
            loads.iter_mut().zip(cells).take(item + 1).for_each(|(load, &x)| *load += point[x]);
        }
        cuts
    }
}

impl Local for OrderedBlocks {
    fn propagate(&self, domain: &mut Domain) {
        // The first block that no earlier item can join.
        let mut unused = 0;
        for cells in &self.0 {
            cells.iter().skip(unused + 1).for_each(|&x| _ = domain.tighten(x, 0.0, 0.0));
            unused += usize::from(cells.get(unused).is_some_and(|&x| domain.upper[x] > 0.5));
        }
    }
}
