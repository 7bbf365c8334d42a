//! The one row propagator. In Σ aⱼ·xⱼ ≤ b, each part is at most b less the least values of the others.

use super::row::Row;
use super::tolerance::SUM_ROUNDING;

/// Whole numbers add up exactly below this.
const EXACT: f64 = 9e15;

/// Ranges that a row can narrow. An entry is a column with its coefficient, and stands for their product.
pub(crate) trait Ranges {
    /// The least and the greatest value of the entry.
    fn span(&self, entry: (usize, f64)) -> (f64, f64);

    /// Rules out the values of the entry above `most`, and says whether another pass is worth while.
    /// `size` is the sum of the sizes of the row's parts.
    fn cap(&mut self, entry: (usize, f64), most: f64, size: f64) -> bool;
}

/// Narrows the ranges by a row that may be broken by `tolerance`. Says whether another pass is worth while, or `None` if
/// the row cannot hold.
#[inline]
pub(crate) fn propagate_row(row: &Row, tolerance: f64, ranges: &mut impl Ranges) -> Option<bool> {
    let mut has_changed = false;
    for (sign, side) in [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(|side| side.1.is_finite()) {
        let entries = || row.entries.iter().map(|&(column, a)| (column, sign * a));
        let is_whole = |value: f64| value == value as i64 as f64;
        let (mut slack, mut size, mut widest, mut unbounded, mut is_exact) =
            (side, side.abs(), 0.0, 0, is_whole(side));
        for (low, high) in entries().map(|entry| ranges.span(entry)) {
            widest = if high - low > widest { high - low } else { widest };
            if low.is_finite() {
                (slack, size, is_exact) = (slack - low, size + low.abs(), is_exact & is_whole(low));
            } else {
                unbounded += 1;
            }
        }
        slack += tolerance + if is_exact && size < EXACT { 0.0 } else { SUM_ROUNDING * size };
        for entry in entries().take_while(|_| unbounded <= 1 && widest > slack) {
            let (low, high) = ranges.span(entry);
            let most = if low.is_finite() { low + slack } else { slack };
            if unbounded == usize::from(low.is_infinite()) && most < high {
                has_changed |= ranges.cap(entry, most, size);
            }
        }
        (unbounded > 0 || slack >= 0.0).then_some(())?;
    }
    Some(has_changed)
}
