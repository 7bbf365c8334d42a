//! Compensated summation: weights of 1e9 and 1e-9 meet in one term, and may cancel.

/// Larger numbers round by too much of a whole step.
const LARGEST_WHOLE: f64 = 1e9;

/// A running sum that carries its rounding error along (Knuth's two-sum).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    #[must_use]
    pub fn plus(self, value: f64) -> Self {
        let rounded = self.rounded + value;
        let absorbed = rounded - self.rounded;
        Self { rounded, error: self.error + (self.rounded - (rounded - absorbed)) + (value - absorbed) }
    }

    /// Adds a·b without rounding the product.
    #[must_use]
    pub fn plus_product(self, a: f64, b: f64) -> Self {
        let product = a * b;
        let sum = self.plus(product);
        if b == 0.0 || b == 1.0 { sum } else { sum.plus(a.mul_add(b, -product)) }
    }

    #[must_use]
    pub fn plus_all(self, values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(self, Self::plus)
    }

    pub fn value(self) -> f64 {
        self.rounded + self.error
    }
}

impl From<f64> for Sum {
    fn from(value: f64) -> Self {
        Self { rounded: value, error: 0.0 }
    }
}

pub(crate) fn accurate_sum(values: impl IntoIterator<Item = f64>) -> f64 {
    Sum::default().plus_all(values).value()
}

pub(crate) fn largest_size(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

/// Sorts entries by variable, adds up repeats and drops zeros.
pub(crate) fn merge_entries(mut entries: Vec<(usize, f64)>) -> Vec<(usize, f64)> {
    entries.sort_by_key(|entry| entry.0);
    let repeats = entries.chunk_by(|a, b| a.0 == b.0);
    let merged = repeats.map(|same| (same[0].0, accurate_sum(same.iter().map(|entry| entry.1))));
    merged.filter(|entry| entry.1 != 0.0).collect()
}

/// The greatest common divisor of whole numbers.
pub(crate) fn common_divisor(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers.into_iter().fold(0.0, |mut divisor, number| {
        let mut rest = number.abs();
        while rest != 0.0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        divisor
    })
}

/// The same if all the numbers are whole, and small enough that sums of them are exact.
pub(crate) fn whole_divisor(numbers: impl IntoIterator<Item = f64>) -> Option<f64> {
    numbers.into_iter().try_fold(0.0, |divisor, number| {
        let is_whole = number.abs() <= LARGEST_WHOLE && number == number as i64 as f64;
        is_whole.then(|| if divisor == 1.0 { divisor } else { common_divisor([divisor, number]) })
    })
}

/// The power of two that brings the largest of the values near `target`. Scaling by it loses no digit.
pub(crate) fn scale_to(target: f64, values: impl IntoIterator<Item = f64>) -> f64 {
    let largest = largest_size(values);
    if largest > 0.0 { (target / largest).log2().round().min(900.0).exp2() } else { 1.0 }
}
