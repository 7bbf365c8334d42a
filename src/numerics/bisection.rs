//! Bisection over the floating-point numbers themselves, which needs no scale and no finite ends.

/// Whole numbers in the order of the floating-point ones. It is its own inverse on the bits.
fn ordered(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// The last number from `first` towards `last` that passes the test, which `first` passes and `last` fails.
pub(crate) fn last_where(first: f64, last: f64, passes: impl Fn(f64) -> bool) -> f64 {
    let number = |place: i64| f64::from_bits(ordered(place) as u64);
    let [mut passed, mut failed] = [first, last].map(|end| ordered(end.to_bits() as i64));
    while passed.abs_diff(failed) > 1 {
        let middle = passed.midpoint(failed);
        *if passes(number(middle)) { &mut passed } else { &mut failed } = middle;
    }
    number(passed)
}
