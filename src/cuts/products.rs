//! Sums of products of binaries.

use std::sync::Arc;

use super::{Family, Generator, Role, Submodular, Workspace};
use crate::error::Result;
use crate::relaxation::{Relaxation, Row};
use crate::search::{Domain, Marginals};

/// The products of a quadratic as adjacency lists. It is submodular if no weight is positive.
pub(crate) struct Graph {
    starts: Vec<usize>,
    others: Vec<u32>,
    weights: Vec<f64>,
}

impl Graph {
    pub fn new(len: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut arcs: Vec<_> =
            entries.flat_map(|(i, j, q)| [(i as u32, j as u32, q), (j as u32, i as u32, q)]).collect();
        arcs.sort_unstable_by_key(|&(i, j, _)| (i, j));
        let starts = (0..=len).map(|place| arcs.partition_point(|arc| (arc.0 as usize) < place)).collect();
        Self {
            starts,
            others: arcs.iter().map(|arc| arc.1).collect(),
            weights: arcs.iter().map(|arc| arc.2).collect(),
        }
    }

    pub fn neighbours(&self, place: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.starts[place]..self.starts[place + 1];
        self.others[range.clone()].iter().zip(&self.weights[range]).map(|(&other, &q)| (other as usize, q))
    }

    /// What the variable adds to the set.
    pub fn field(&self, place: usize, set: &[bool]) -> f64 {
        self.neighbours(place).map(|(other, q)| if set[other] { q } else { 0.0 }).sum()
    }
}

impl Submodular for Graph {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        Ok((0..set.len()).filter(|&place| set[place]).map(|place| self.field(place, set)).sum::<f64>() / 2.0)
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        let mut set = vec![false; order.len()];
        for (&place, gain) in order.iter().zip(gains) {
            *gain = self.field(place as usize, &set);
            set[place as usize] = true;
        }
        Ok(())
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        marginals.iter_mut().enumerate().for_each(|(place, marginal)| *marginal = self.field(place, set));
        Ok(())
    }
}

/// Bounds the gains of `weight`·xᵢ·xⱼ.
pub(crate) fn bound_product_gains(
    i: usize,
    j: usize,
    weight: f64,
    domain: &Domain,
    marginals: &mut Marginals,
) {
    for (x, other) in [(i, j), (j, i)] {
        let ends = [weight * domain.lower[other], weight * domain.upper[other]];
        marginals.add(x, false, ends[0].min(ends[1]), ends[0].max(ends[1]));
    }
}

/// z ≥ x·Σ qⱼxⱼ, cut by choosing for each product the McCormick row that is largest at the point.
#[derive(Clone)]
pub(crate) struct Star {
    z: usize,
    center: usize,
    arms: Arc<[(usize, f64)]>,
}

impl Star {
    /// Returns the column z and its size.
    pub fn pose(center: usize, arms: Vec<(usize, f64)>, relaxation: &mut Relaxation) -> (usize, f64) {
        let size: f64 = arms.iter().map(|arm| arm.1.abs()).sum();
        let arms: Arc<[_]> = arms.into_iter().map(|(x, q)| (x, q / size)).collect();
        let (least, terms) = (arms.iter().map(|arm| arm.1.min(0.0)).sum::<f64>(), arms.clone());
        let z = relaxation.define("z", least - 1e-13, least + 1.0 + 1e-13, move |point| {
            Ok(point[center] * terms.iter().map(|&(x, q)| q * point[x]).sum::<f64>())
        });
        let star = Self { z, center, arms };
        for center_value in [0.0, 1.0] {
            relaxation.add_row(star.row(|_| (center_value, 0.5)));
        }
        relaxation.add_generator(star.clone(), Role::THROTTLED);
        relaxation.add_marginals(z, move |cost, domain, marginals| {
            star.arms.iter().for_each(|&(x, q)| bound_product_gains(center, x, cost * q, domain, marginals));
            Ok(())
        });
        (z, size)
    }

    /// The cut that is tight where the center and each arm have the given values.
    fn row(&self, values: impl Fn(usize) -> (f64, f64)) -> Row {
        let (mut entries, mut on_center, mut constant) = (Vec::new(), 0.0, 0.0);
        for &(x, q) in self.arms.iter() {
            let (center, arm) = values(x);
            if q > 0.0 && center + arm > 1.0 {
                entries.push((x, -q));
                (on_center, constant) = (on_center + q, constant - q);
            } else if q < 0.0 && arm < center {
                entries.push((x, -q));
            } else if q < 0.0 {
                on_center += q;
            }
        }
        entries.extend([(self.center, -on_center), (self.z, 1.0)]);
        Row::at_least(entries, constant)
    }
}

impl Generator for Star {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let center = point[self.center];
        let least = |&(x, q): &(usize, f64)| {
            q * if q > 0.0 { (center + point[x] - 1.0).max(0.0) } else { center.min(point[x]) }
        };
        if work.is_violated(self.arms.iter().map(least).sum::<f64>() - point[self.z]) {
            work.offer(Family::Mccormick, self.row(|x| (center, point[x])));
        }
        Ok(())
    }
}
