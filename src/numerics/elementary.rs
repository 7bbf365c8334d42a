//! Logarithms and exponentials without a branch or a call, so that a loop over them is vectorised.
//!
//! Each is within four units in the last place, and gives the same bits on every processor.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// ln 2 in two parts. The first has so few bits that its product with an exponent is exact.
const LN_2: (f64, f64) = (0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10);
/// Adding this leaves a number's nearest integer in the last bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// Within this range, eˣ is a normal number.
const EXPONENTS: (f64, f64) = (-708.0, 709.0);

/// Σ coefficientₖ·xᵏ.
#[inline(always)]
fn series<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = 0.0;
    for k in (0..N).rev() {
        sum = sum * x + coefficients[k];
    }
    sum
}

/// 1/(2k + 3), for the inverse hyperbolic tangent, and 1/(k + 2)!.
const COEFFICIENTS: ([f64; 10], [f64; 12]) = {
    let (mut odd, mut factorials, mut k) = ([0.0; 10], [0.5; 12], 0);
    while k < 11 {
        odd[k % 10] = 1.0 / (2 * (k % 10) + 3) as f64;
        factorials[k + 1] = factorials[k] / (k + 3) as f64;
        k += 1;
    }
    (odd, factorials)
};

/// For a positive normal x = 2ᵏ·m with m near 1: ln m = 2·artanh((m − 1)/(m + 1)).
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    let biased = x.to_bits().wrapping_add(1_f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let m = f64::from_bits(x.to_bits().wrapping_sub(biased << 52).wrapping_add(1_f64.to_bits()));
    let (k, s) = (f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0), (m - 1.0) / (m + 1.0));
    k * LN_2.0 + (2.0 * s + (2.0 * s * s * s * series(s * s, COEFFICIENTS.0) + k * LN_2.1))
}

/// ln(1 + x) for a finite x ≥ 0. The last part makes up for the rounding of 1 + x.
#[inline(always)]
pub(crate) fn ln_1p(x: f64) -> f64 {
    ln(1.0 + x) + (x - ((1.0 + x) - 1.0)) / (1.0 + x)
}

/// 2ᵏ and eʳ − 1, where x = k·ln 2 + r.
#[inline(always)]
fn exponential_parts(x: f64) -> (f64, f64) {
    let x = x.clamp(EXPONENTS.0, EXPONENTS.1);
    let rounded = x * LOG2_E + ROUNDER;
    let r = (x - (rounded - ROUNDER) * LN_2.0) - (rounded - ROUNDER) * LN_2.1;
    let power = f64::from_bits((rounded.to_bits() << 52).wrapping_add(1_f64.to_bits()));
    (power, r + r * r * series(r, COEFFICIENTS.1))
}

#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let (power, rest) = exponential_parts(x);
    power + power * rest
}

#[inline(always)]
pub(crate) fn exp_m1(x: f64) -> f64 {
    let (power, rest) = exponential_parts(x);
    (power - 1.0) + power * rest
}

#[cfg(test)]
mod tests {
    const ULPS: f64 = 4.0 * f64::EPSILON;

    #[test]
    fn they_agree_with_the_standard_library() {
        for x in (-68_000..68_000).map(|k| (f64::from(k) / 99.7).exp()) {
            let within = x.min(700.0);
            for (own, known) in [
                (super::ln(x), x.ln()),
                (super::ln_1p(x), x.ln_1p()),
                (super::exp(within), within.exp()),
                (super::exp(-within), (-within).exp()),
                (super::exp_m1(within), within.exp_m1()),
                (super::exp_m1(-x), (-x).exp_m1()),
            ] {
                assert!((own - known).abs() <= ULPS * known.abs(), "{own} is not {known} at {x}");
            }
        }
    }
}
