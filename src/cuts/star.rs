//! z ≥ x·Σ qⱼxⱼ, cut by choosing for each product the McCormick row that is largest at the point.
//!
//! A knapsack w·x ≤ c times the center gives Σ wⱼ·x·xⱼ ≤ (c − w)·x. Any multiple μ ≥ 0 of that may be added first,
//! and the best μ is the critical ratio of a continuous knapsack over the products.

use std::sync::Arc;

use super::products::bound_product_gains;
use super::{Family, Generator, Role, Workspace};
use crate::error::Result;
use crate::problem::{Problem, merge_entries};
use crate::relaxation::{Relaxation, Row};

/// A row over binaries with positive weights.
pub(crate) struct Capacity {
    weights: Vec<(usize, f64)>,
    limit: f64,
}

impl Capacity {
    pub fn longest(problem: &Problem) -> Option<Self> {
        let is_item = |&(x, weight): &(usize, f64)| weight > 0.0 && problem.variables[x].is_binary();
        let linear =
            problem.constraints.iter().filter(|row| row.expression.terms.is_empty() && row.upper.is_finite());
        let row = linear
            .filter(|row| row.expression.linear.iter().all(is_item))
            .max_by_key(|row| row.expression.linear.len())?;
        let limit =
            row.upper - row.expression.constant + row.allowance() + 1e-14 * row.expression.constant.abs();
        Some(Self { weights: merge_entries(row.expression.linear.clone()), limit })
    }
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
    /// Returns the column z and its size.
    pub fn pose(center: usize, arms: Vec<(usize, f64)>, relaxation: &mut Relaxation) -> (usize, f64) {
        let size: f64 = arms.iter().map(|arm| arm.1.abs()).sum();
        let mut arms: std::collections::BTreeMap<_, _> =
            arms.into_iter().map(|(x, q)| (x, Arm { x, q: q / size, weight: 0.0 })).collect();
        let mut room = 0.0;
        if let Some(capacity) = &relaxation.capacity {
            capacity
                .weights
                .iter()
                .for_each(|&(x, weight)| arms.entry(x).or_insert(Arm { x, q: 0.0, weight }).weight = weight);
            room = capacity.limit - arms.remove(&center).map_or(0.0, |own| own.weight);
        }
        let mut arms: Vec<Arm> = arms.into_values().collect();
        arms.sort_by(|a, b| (a.q / a.weight).total_cmp(&(b.q / b.weight)));
        let arms: Arc<[Arm]> = arms.into();
        let (least, terms) = (arms.iter().map(|arm| arm.q.min(0.0)).sum::<f64>(), arms.clone());
        let z = relaxation.define("z", least - 1e-13, least + 1.0 + 1e-13, move |point| {
            Ok(point[center] * terms.iter().map(|arm| arm.q * point[arm.x]).sum::<f64>())
        });
        let star = Self { z, center, arms, room };
        relaxation.add_generator(star.clone(), Role::ALWAYS);
        relaxation.add_marginals(z, move |cost, domain, marginals| {
            star.arms
                .iter()
                .for_each(|arm| bound_product_gains(center, arm.x, cost * arm.q, domain, marginals));
            Ok(())
        });
        (z, size)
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
            room < -1e-9 * self.room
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
