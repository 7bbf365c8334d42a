//! Numbers as people read them.

/// Sizes that need no exponent.
const PLAIN: std::ops::Range<f64> = 1e-5..1e12;

/// With this many significant digits, and without trailing zeros.
pub fn readable(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || PLAIN.contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}
