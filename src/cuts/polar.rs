//! Polar cuts z ≥ π·x for a submodular g, with π from Edmonds' greedy algorithm.
//!
//! Every order gives a valid cut. Decreasing x gives the most violated one, and these describe the convex hull.

use std::sync::Arc;

use super::generator::{Family, Generator, Workspace};
use crate::function::{Literals, Submodular};
use crate::numerics::Result;
use crate::numerics::tolerance::LP_RESOLUTION;

pub(crate) struct Polar {
    pub z: usize,
    pub literals: Literals,
    pub function: Arc<dyn Submodular>,
}

/// Puts the places at 1 into `work.order`, then the fractional ones by decreasing value.
/// Returns how many are at 1.
pub(super) fn order_support(work: &mut Workspace) -> usize {
    // Whether an entry is at 1 is a coin toss, so each place is written and then kept or not, with no branch.
    work.order.resize(work.values.len(), 0);
    work.keys.clear();
    let mut ones = 0;
    for (place, &value) in work.values.iter().enumerate() {
        work.order[ones] = place as u32;
        ones += usize::from(value >= 1.0 - LP_RESOLUTION);
        if (value > LP_RESOLUTION) & (value < 1.0 - LP_RESOLUTION) {
            // Integer keys sort faster than floats, and 32 bits order finely enough.
            work.keys.push(u64::from(((1.0 - value) * f64::from(u32::MAX)) as u32) << 32 | place as u64);
        }
    }
    work.order.truncate(ones);
    work.keys.sort_unstable();
    work.order.extend(work.keys.iter().map(|&key| key as u32));
    ones
}

/// Extends `work.order` by the places at 0.
pub(super) fn append_zeros(work: &mut Workspace) {
    let mut length = work.order.len();
    work.order.resize(work.values.len() + 1, 0);
    for (place, &value) in work.values.iter().enumerate() {
        work.order[length] = place as u32;
        length += usize::from(value <= LP_RESOLUTION);
    }
    work.order.truncate(length);
}

impl Polar {
    /// Leaves the coefficients of the most violated cut in `work.coefficients`, if there is one.
    pub fn find(&self, point: &[f64], work: &mut Workspace) -> Result<bool> {
        work.values.clear();
        work.values.extend(self.literals.values(point));
        let ones = order_support(work);
        let (ones, fractional) = work.order.split_at(ones);
        let known = self.function.extension(ones, fractional, &work.values);
        if known.is_some_and(|extension| !work.is_violated(extension - point[self.z])) {
            return Ok(false);
        }
        append_zeros(work);
        work.gains.resize(work.order.len(), 0.0);
        work.coefficients.resize(work.order.len(), 0.0);
        self.function.chain(&work.order, &mut work.gains)?;
        for (&place, &gain) in work.order.iter().zip(&work.gains) {
            work.coefficients[place as usize] = gain;
        }
        let activity = || work.coefficients.iter().zip(&work.values).map(|(a, x)| a * x).sum::<f64>();
        Ok(known.is_some() || work.is_violated(activity() - point[self.z]))
    }
}

impl Generator for Polar {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        if self.find(point, work)? {
            let row = self.literals.cut(self.z, work.coefficients.iter().copied(), 0.0);
            work.offer(Family::Polar, row);
        }
        Ok(())
    }
}
