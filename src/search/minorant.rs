//! A linear function below the objective on every solution, found without an LP.

use super::Domain;

/// The objective is at least `bound` + Σ |slope| over the binaries that are set against their slope.
pub struct Minorant {
    pub bound: f64,
    pub(crate) slopes: Vec<f64>,
    /// A good point from which to search for solutions.
    pub minimiser: Vec<f64>,
}

impl Minorant {
    /// Fixes the variables whose other value would lift the bound above `limit`, and counts them.
    pub fn fix(&self, limit: f64, domain: &mut Domain) -> usize {
        let decided = self.slopes.iter().enumerate().filter(|(_, slope)| self.bound + slope.abs() > limit);
        decided
            .filter(|&(x, slope)| domain.tighten(x, f64::from(*slope < 0.0), f64::from(*slope < 0.0)))
            .count()
    }
}
