//! An affine form.

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Affine {
    pub entries: Vec<(usize, f64)>,
    pub offset: f64,
}

impl Affine {
    pub fn value(&self, point: &[f64]) -> f64 {
        self.offset + self.slope(point)
    }

    /// Its change along a direction.
    pub fn slope(&self, direction: &[f64]) -> f64 {
        self.entries.iter().map(|&(v, a)| a * direction[v]).sum()
    }

    /// The sum of the squares of its coefficients.
    pub fn weight(&self) -> f64 {
        self.entries.iter().map(|entry| entry.1 * entry.1).sum()
    }

    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        let entries = self.entries.iter().map(|&(v, a)| (v, factor * a)).collect();
        Self { entries, offset: factor * self.offset }
    }

    #[must_use]
    pub fn renumbered(&self, number: impl Fn(usize) -> usize) -> Self {
        Self { entries: self.entries.iter().map(|&(v, a)| (number(v), a)).collect(), offset: self.offset }
    }
}
