//! Nemhauser–Wolsey cuts for z ≥ −h(x), h submodular. With ρᵢ(S) = h(S + i) − h(S − i), for every set S:
//!
//!   h(x) ≤ h(S) − Σ_{i∈S} ρᵢ(N)·(1 − xᵢ) + Σ_{i∉S} ρᵢ(S)·xᵢ
//!   h(x) ≤ h(S) − Σ_{i∈S} ρᵢ(S)·(1 − xᵢ) + Σ_{i∉S} ρᵢ(∅)·xᵢ
//!
//! Both are tight at S. At a fractional point, S starts as a threshold set and improves by single flips. A function
//! that has a concave relaxation, as a log-determinant does, gives a tangent plane of that there instead.

use std::sync::{Arc, OnceLock};

use super::generator::{Family, Generator, Workspace};
use super::polar::order_support;
use crate::function::{Literals, Submodular};
use crate::numerics::Result;

/// Threshold sets that are tried for S, and then single flips. Each costs a pass over the function.
const THRESHOLDS: usize = 6;
/// Half of these lie on each side of the best threshold.
const FLIPS: usize = 8;

pub(crate) struct NemhauserWolsey {
    z: usize,
    literals: Literals,
    function: Arc<dyn Submodular>,
    /// ρ(N) and ρ(∅).
    extremes: OnceLock<Result<[Vec<f64>; 2]>>,
}

#[derive(Clone, Copy)]
enum Side {
    First,
    Second,
}

impl NemhauserWolsey {
    pub fn new(z: usize, literals: Literals, function: Arc<dyn Submodular>) -> Self {
        Self { z, literals, function, extremes: OnceLock::new() }
    }

    fn extremes(&self) -> Result<&[Vec<f64>; 2]> {
        let at = |chosen: bool| {
            let mut marginals = vec![0.0; self.literals.len()];
            self.function.marginals(&vec![chosen; marginals.len()], &mut marginals).map(|()| marginals)
        };
        self.extremes.get_or_init(|| Ok([at(true)?, at(false)?])).as_ref().map_err(Clone::clone)
    }

    /// Leaves the slopes of the inequality for `work.set` in `work.gains`.
    /// Returns its constant, and its bound on h at the point.
    fn inequality(&self, side: Side, work: &mut Workspace) -> Result<(f64, f64)> {
        let [at_full, at_empty] = self.extremes()?;
        self.function.marginals(&work.set, &mut work.gains)?;
        work.effort += self.function.effort();
        let (mut constant, mut activity) = (self.function.set_value(&work.set)?, 0.0);
        for (place, slope) in work.gains.iter_mut().enumerate() {
            match (side, work.set[place]) {
                (Side::First, true) => *slope = at_full[place],
                (Side::Second, false) => *slope = at_empty[place],
                _ => {}
            }
            constant -= if work.set[place] { *slope } else { 0.0 };
            activity += *slope * work.values[place];
        }
        Ok((constant, constant + activity))
    }

    /// Leaves the best set found in `work.set`, and returns its bound.
    fn search(&self, side: Side, ones: usize, work: &mut Workspace) -> Result<f64> {
        let choose_prefix = |length: usize, work: &mut Workspace| {
            work.set.fill(false);
            work.order[..length].iter().for_each(|&place| work.set[place as usize] = true);
        };
        let fractional = work.order.len() - ones;
        let steps = fractional.min(THRESHOLDS);
        let (mut best, mut best_length) = (f64::INFINITY, ones);
        for length in (0..=steps).map(|step| ones + step * fractional / steps.max(1)) {
            choose_prefix(length, work);
            let bound = self.inequality(side, work)?.1;
            if bound < best {
                (best, best_length) = (bound, length);
            }
        }
        choose_prefix(best_length, work);
        let start = best_length.saturating_sub(FLIPS / 2).max(ones);
        for position in start..(start + FLIPS).min(work.order.len()) {
            let place = work.order[position] as usize;
            work.set[place] ^= true;
            let bound = self.inequality(side, work)?.1;
            if bound < best {
                best = bound;
            } else {
                work.set[place] ^= true;
            }
        }
        Ok(best)
    }
}

impl Generator for NemhauserWolsey {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        work.values.clear();
        work.values.extend(self.literals.values(point));
        work.gains.resize(self.literals.len(), 0.0);
        work.set.resize(self.literals.len(), false);
        let ones = order_support(work);
        if let Some((constant, slopes)) =
            (ones < work.order.len()).then(|| self.function.plane_above(&work.values)).flatten()
        {
            let bound = constant + slopes.iter().zip(&work.values).map(|(slope, x)| slope * x).sum::<f64>();
            if work.is_violated(-bound - point[self.z]) {
                work.offer(
                    Family::Tangent,
                    self.literals.cut(self.z, slopes.iter().map(|slope| -slope), -constant),
                );
            }
            return Ok(());
        }
        for side in [Side::First, Side::Second] {
            let bound = self.search(side, ones, work)?;
            if work.is_violated(-bound - point[self.z]) {
                let (constant, _) = self.inequality(side, work)?;
                let row = self.literals.cut(self.z, work.gains.iter().map(|slope| -slope), -constant);
                work.offer(Family::Nw, row);
            }
        }
        Ok(())
    }
}
