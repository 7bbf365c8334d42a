//! (x − x₀)·(y − y₀) has a known sign at each corner of a node's box: McCormick's rows for w = x·y.

use super::local::Local;
use crate::numerics::tolerance::ULPS;
use crate::numerics::{Domain, Row, largest_size};
use crate::problem::Bilinear;

impl Local for Bilinear {
    fn propagate(&self, _domain: &mut Domain) {}

    fn rows(&self, domain: &Domain, rows: &mut Vec<Row>) {
        let [xs, ys] = [self.left, self.right].map(|v| [domain.lower[v], domain.upper[v]]);
        let rounding = ULPS * largest_size(xs) * largest_size(ys);
        for (i, j, sign) in [(0, 0, 1.0), (1, 1, 1.0), (0, 1, -1.0), (1, 0, -1.0)] {
            let entries = vec![(self.left, -sign * ys[j]), (self.right, -sign * xs[i]), (self.product, sign)];
            rows.push(Row::at_least(entries, -sign * xs[i] * ys[j] - rounding));
        }
    }
}
