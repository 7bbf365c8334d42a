//! The bounds of every column at one node.

/// A solution belongs to a node if its completion lies within these bounds.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Domain {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Whether some bounds have crossed.
    pub is_empty: bool,
}

impl Domain {
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        let is_empty = lower.iter().zip(&upper).any(|(lower, upper)| lower > upper);
        Self { lower, upper, is_empty }
    }

    #[inline]
    pub fn is_fixed(&self, column: usize) -> bool {
        self.lower[column] == self.upper[column]
    }

    /// The least and the greatest value of a·column.
    pub fn span(&self, (column, a): (usize, f64)) -> (f64, f64) {
        let ends = (a * self.lower[column], a * self.upper[column]);
        if a > 0.0 {
            ends
        } else if a < 0.0 {
            (ends.1, ends.0)
        } else {
            (0.0, 0.0)
        }
    }

    /// Intersects the column's range with another, and says whether it shrank.
    pub fn tighten(&mut self, column: usize, lower: f64, upper: f64) -> bool {
        let (old_lower, old_upper) = (self.lower[column], self.upper[column]);
        let (lower, upper) = (old_lower.max(lower), old_upper.min(upper));
        if lower > upper {
            self.is_empty = true;
            return false;
        }
        (self.lower[column], self.upper[column]) = (lower, upper);
        lower > old_lower || upper < old_upper
    }

    /// Keeps a·column at most this, and says whether its range shrank.
    pub(crate) fn cap(&mut self, (column, a): (usize, f64), most: f64, round: impl Fn(f64) -> f64) -> bool {
        let reach = round(most / a.abs());
        let (lower, upper) = if a > 0.0 { (f64::NEG_INFINITY, reach) } else { (-reach, f64::INFINITY) };
        self.tighten(column, lower, upper)
    }

    /// Whether the point lies within the bounds. NaN lies anywhere.
    pub fn contains(&self, point: &[f64]) -> bool {
        !point.iter().enumerate().any(|(j, &value)| value < self.lower[j] || value > self.upper[j])
    }
}
