//! Raises the root's Lagrangian bound without an LP, by the volume algorithm (Barahona and Anbil 2000).
//!
//! A master LP with few patterns has wild duals. These steps cost only pricing, and leave it a good centre.

use std::collections::VecDeque;

use super::block::Pattern;
use super::generation::Generation;
use crate::numerics::Result;

/// The first step as a share of Polyak's, and the longest.
const STRIDES: (f64, f64) = (0.3, 2.0);
/// The factors on it after a gain and after a loss.
const STRIDE_FACTORS: (f64, f64) = (1.3, 0.85);
/// The least and the greatest weight of the newest patterns in the average.
const NEWEST_SHARES: (f64, f64) = (0.03, 0.3);
/// It ends when this many steps have closed less than this share of the gap.
const PATIENCE: (usize, f64) = (25, 0.1);
/// The steps whose patterns the master gets.
const KEPT_STEPS: usize = 8;

pub(crate) struct Ascent {
    /// Of the links, as an average over the steps.
    activities: Vec<f64>,
    stride: f64,
    /// The centre's bound after each step.
    bounds: Vec<f64>,
    recent: VecDeque<Vec<Vec<Pattern>>>,
}

impl Default for Ascent {
    fn default() -> Self {
        Self { activities: Vec::new(), stride: STRIDES.0, bounds: Vec::new(), recent: VecDeque::new() }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Ascent {
    /// The bound's slope at the centre, were these the activities of the cheapest patterns.
    fn slope(generation: &Generation, activities: &[f64]) -> Vec<f64> {
        let links = generation.blocks.links.iter().zip(&generation.centre.duals).zip(activities);
        links.map(|((link, &dual), &activity)| link.slope(dual, activity)).collect()
    }

    /// One step towards `goal`, the value of a solution. Says whether another is worth taking.
    pub fn step(&mut self, generation: &mut Generation, goal: f64) -> Result<bool> {
        let (before, slope) = (generation.centre.bound, Self::slope(generation, &self.activities));
        let length = self.stride * (goal - before) / dot(&slope, &slope);
        let earlier = self.bounds.len().checked_sub(PATIENCE.0).map(|place| self.bounds[place]);
        let is_slow = earlier.is_some_and(|earlier| before - earlier <= PATIENCE.1 * (goal - earlier));
        if is_slow || !(slope.is_empty() || length.is_finite()) || !(goal - before).is_finite() {
            return self.recent.drain(..).try_for_each(|own| generation.learn(own)).map(|()| false);
        }
        let mut duals = generation.centre.duals.clone();
        duals.iter_mut().zip(&slope).for_each(|(dual, slope)| *dual += length * slope);
        let patterns = generation.cheapest_at(duals, goal)?;
        let (newest, has_gained) =
            (generation.blocks.activities(&patterns), generation.centre.bound > before);
        self.stride =
            STRIDES.1.min(self.stride * if has_gained { STRIDE_FACTORS.0 } else { STRIDE_FACTORS.1 });
        if self.activities.is_empty() {
            self.activities = newest;
        } else {
            // The share that makes the averaged slope shortest.
            let [old, new] = [&self.activities, &newest].map(|own| Self::slope(generation, own));
            let change = Vec::from_iter(old.iter().zip(&new).map(|(old, new)| old - new));
            let share =
                (dot(&old, &change) / dot(&change, &change)).max(NEWEST_SHARES.0).min(NEWEST_SHARES.1);
            self.activities.iter_mut().zip(newest).for_each(|(own, newest)| *own += share * (newest - *own));
        }
        self.bounds.push(generation.centre.bound);
        self.recent.truncate(KEPT_STEPS - 1);
        self.recent.push_front(patterns);
        Ok(true)
    }
}
