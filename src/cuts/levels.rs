//! max ≤ v + Σ (wᵢ − v)⁺·xᵢ for every level v, where max is the largest chosen weight.
//!
//! These Nemhauser–Wolsey cuts give the convex hull of z ≥ −max.

use super::generator::{Family, Generator, Workspace};
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Result, Row};

pub(crate) struct Levels {
    pub z: usize,
    /// Columns and weights, heaviest first.
    pub items: Vec<(usize, f64)>,
}

impl Levels {
    fn excesses(&self, level: f64) -> impl Iterator<Item = (usize, f64)> {
        self.items.iter().map(move |&(x, w)| (x, w - level)).take_while(|(_, excess)| *excess > 0.0)
    }

    pub fn row(&self, level: f64) -> Row {
        Row::at_least(self.excesses(level).chain([(self.z, 1.0)]).collect(), -level)
    }

    pub fn rows(&self) -> impl Iterator<Item = Row> {
        self.items.iter().skip(1).map(|item| item.1).chain([0.0]).map(|level| self.row(level))
    }
}

impl Generator for Levels {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        // The best level is the weight at which the point, heaviest first, has spent one unit.
        let mut spent = 0.0;
        let critical = self.items.iter().find(|&&(x, _)| {
            spent += point[x];
            spent >= 1.0 - LP_RESOLUTION
        });
        let level = critical.map_or(0.0, |item| item.1);
        let bound = level + self.excesses(level).map(|(x, excess)| excess * point[x]).sum::<f64>();
        if work.is_violated(-bound - point[self.z]) {
            work.offer(Family::Nw, self.row(level));
        }
        Ok(())
    }
}
