//! z ≥ x·Σ qⱼxⱼ, cut by choosing for each product the McCormick row that is largest at the point.
//!
//! A knapsack w·x ≤ c times the center gives Σ wⱼ·x·xⱼ ≤ (c − w)·x. Any multiple μ ≥ 0 of that may be added first,
//! and the best μ is the critical ratio of a continuous knapsack over the products.

use std::sync::Arc;

use super::generator::{Family, Generator, Workspace};
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Result, Row};

/// A row over binaries with positive weights.
pub(crate) struct Capacity {
    pub weights: Vec<(usize, f64)>,
    pub limit: f64,
}

#[derive(Clone, Copy)]
struct Arm {
    x: usize,
    q: f64,
    weight: f64,
}

#[derive(Clone)]
pub(crate) struct Star {
    z: usize,
    center: usize,
    /// By increasing q/weight.
    arms: Arc<[Arm]>,
    /// What the center leaves of the capacity.
    room: f64,
}

/// The least and the greatest value that McCormick's rows allow a product.
fn envelope(center: f64, arm: f64) -> (f64, f64) {
    ((center + arm - 1.0).max(0.0), center.min(arm))
}

impl Star {
    /// For z ≥ `center`·Σ q·x over the arms (x, q).
    pub fn new(z: usize, center: usize, arms: &[(usize, f64)], capacity: Option<&Capacity>) -> Self {
        let mut arms: Vec<Arm> = arms.iter().map(|&(x, q)| Arm { x, q, weight: 0.0 }).collect();
        let mut room = 0.0;
        if let Some(Capacity { weights, limit }) = capacity {
            arms.extend(weights.iter().map(|&(x, weight)| Arm { x, q: 0.0, weight }));
            arms.sort_by_key(|arm| arm.x);
            arms.dedup_by(|later, earlier| {
                (later.x == earlier.x).then(|| earlier.weight = later.weight).is_some()
            });
            room = limit - arms.extract_if(.., |arm| arm.x == center).map(|own| own.weight).sum::<f64>();
        }
        if capacity.is_some() {
            arms.sort_by(|a, b| (a.q / a.weight).total_cmp(&(b.q / b.weight)));
        }
        Self { z, center, arms: arms.into(), room }
    }

    /// The cut for the multiplier μ that is tight at the point.
    fn row(&self, multiplier: f64, point: &[f64]) -> Row {
        let (mut entries, mut on_center, mut constant) = (Vec::new(), -multiplier * self.room, 0.0);
        for &Arm { x, q, weight } in self.arms.iter() {
            let (center, arm, q) = (point[self.center], point[x], q + multiplier * weight);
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

    fn best_multiplier(&self, point: &[f64]) -> f64 {
        let ends = |arm: &Arm| envelope(point[self.center], point[arm.x]);
        let mut room = self.room * point[self.center]
            - self.arms.iter().map(|arm| arm.weight * ends(arm).0).sum::<f64>();
        let critical = self.arms.iter().filter(|arm| arm.q < 0.0 && arm.weight > 0.0).find(|arm| {
            room -= arm.weight * (ends(arm).1 - ends(arm).0);
            room < -LP_RESOLUTION * self.room
        });
        critical.map_or(0.0, |arm| -arm.q / arm.weight)
    }
}

impl Generator for Star {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let (center, multiplier) = (point[self.center], self.best_multiplier(point));
        let least = |arm: &Arm| {
            let (q, (low, high)) = (arm.q + multiplier * arm.weight, envelope(center, point[arm.x]));
            q * if q > 0.0 { low } else { high }
        };
        if work.is_violated(
            self.arms.iter().map(least).sum::<f64>() - multiplier * self.room * center - point[self.z],
        ) {
            work.offer(Family::Mccormick, self.row(multiplier, point));
        }
        Ok(())
    }
}
