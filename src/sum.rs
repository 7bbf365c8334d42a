//! Compensated summation: weights of 1e9 and 1e-9 meet in one term, and may cancel.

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
        if b == 0.0 || b == 1.0 {
            self.plus(product)
        } else {
            self.plus(product).plus(a.mul_add(b, -product))
        }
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
