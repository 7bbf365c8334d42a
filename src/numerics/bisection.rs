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

#[cfg(test)]
mod tests {
    use super::last_where;

    #[test]
    fn it_finds_the_boundary_at_any_scale_and_in_both_directions() {
        for boundary in [-3e200, -1.5, -f64::MIN_POSITIVE, 7.0, 1e300] {
            assert_eq!(last_where(f64::NEG_INFINITY, f64::INFINITY, |t| t <= boundary), boundary);
            assert_eq!(last_where(f64::INFINITY, f64::NEG_INFINITY, |t| t >= boundary), boundary);
        }
    }
}
