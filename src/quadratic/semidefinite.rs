//! The semidefinite bound with triangle inequalities, from a low-rank factor.
//!
//! The vectors only propose multipliers. The bound follows from those in double precision, by the least eigenvalue of the
//! dual matrix, so it holds wherever the method stops.

use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::knob;
use super::lagrangian::{Iterate, Lagrangian};
use super::node::{Finding, QuadraticBound, Subcube};
use super::program::QuadraticProgram;
use super::reading::MOST_DENSE_ITEMS;
use super::spectrum::Spectrum;
use super::spins::Spins;
use super::vectors::{Vector, dot, random_unit};
use crate::numerics::tolerance::{BOUND_ROUNDING, ULPS};
use crate::numerics::{Clock, Result, scale_to};

/// Seconds for a multiply-add of whole vectors, and for m³ in the eigenvalues.
const SECONDS: [f64; 2] = [1.1e-9, 0.35e-9];

#[derive(Clone)]
pub(crate) struct SemidefiniteBound {
    program: Arc<QuadraticProgram>,
    /// Brings the objective's entries near 1, for single precision.
    scale: f64,
    size: f64,
    spins: Spins,
    lagrangian: Lagrangian,
    spectrum: Spectrum,
    equation_count: usize,
    diagonal: Vec<f64>,
    /// The node's values after each round.
    values: Vec<f64>,
    random: ChaCha8Rng,
    effort: f64,
}

impl SemidefiniteBound {
    /// About the effort of its first call, if it can take the program.
    pub fn entry_effort(program: &QuadraticProgram) -> Option<f64> {
        let m = program.items.len() as f64 + 30.0;
        (program.is_binary() && program.items.len() <= MOST_DENSE_ITEMS).then_some(m * m * (600.0 * SECONDS[0] + m * SECONDS[1]))
    }

    pub fn new(program: Arc<QuadraticProgram>, _: &Clock) -> Result<Option<Self>> {
        let coefficients = program.products.iter().map(|product| product.2).chain(program.costs.iter().copied());
        Ok(Some(Self {
            scale: scale_to(8.0, coefficients),
            size: program.size(),
            spins: Spins::default(),
            lagrangian: Lagrangian::default(),
            spectrum: Spectrum::new(program.items.len() + 1),
            equation_count: 0,
            diagonal: Vec::new(),
            values: Vec::new(),
            random: ChaCha8Rng::seed_from_u64(0),
            effort: 0.0,
            program,
        }))
    }

    /// A node keeps its iterate in the places of the root.
    fn load(&mut self, node: &mut Subcube<Iterate>) {
        let Self { spins, lagrangian, random, .. } = self;
        spins.load(&self.program, &node.fixings);
        node.start.vectors.resize_with(node.fixings.len() + 1, || random_unit(random));
        lagrangian.now.clone_from(&node.start);
        lagrangian.now.vectors.truncate(1);
        lagrangian.now.vectors.extend(spins.items.iter().map(|&item| node.start.vectors[item + 1]));
        lagrangian.now.map(|place| spins.images[place]);
        lagrangian.load(spins, self.scale);
        lagrangian.operations += 10 * (self.program.products.len() + spins.entries.len());
        self.equation_count = self.spectrum.load(spins);
    }

    fn save(&mut self, node: &mut Subcube<Iterate>) {
        let (now, items) = (&mut self.lagrangian.now, &self.spins.items);
        let original = |place: usize| place.checked_sub(1).map_or(0, |place| items[place] + 1);
        now.vectors.iter().enumerate().for_each(|(place, vector)| node.start.vectors[original(place)] = *vector);
        node.start.triangles.clone_from(&now.triangles);
        node.start.products.clone_from(&now.products);
        node.start.tensions.clone_from(&now.tensions);
        node.start.map(|place| (original(place), 1.0));
    }

    /// The bound that the multipliers prove with the last diagonal.
    fn prove(&mut self) -> f64 {
        let (m, scale, matrix) = (self.spins.order(), self.scale, &mut self.spectrum.matrix);
        matrix.clone_from(&self.spins.matrix);
        let mut size = self.size;
        let constant = self.lagrangian.now.spread(&self.spins, |i, j, part| {
            matrix[i * m + j] += part / scale;
            matrix[j * m + i] += part / scale;
            size += 4.0 * part.abs() / scale;
        });
        self.diagonal.clear();
        self.diagonal.extend(self.lagrangian.diagonal.iter().map(|&y| f64::from(y) / scale));
        let least = self.spectrum.least_eigenvalue(&self.diagonal);
        self.effort += SECONDS[1] * (m * m * (m + 100 + 4 * self.equation_count)) as f64;
        let sum = constant / scale + self.diagonal.iter().sum::<f64>() + m as f64 * least;
        let bound = self.spins.constant + sum - BOUND_ROUNDING * (size + sum.abs()) - ULPS * self.spins.constant.abs();
        if bound.is_nan() { f64::NEG_INFINITY } else { bound }
    }

    fn estimate(&mut self, sweeps: usize) -> f64 {
        self.spins.constant + self.lagrangian.settle(&self.spins, sweeps) / self.scale
    }

    /// The item whose vector is least decided, weighted by the force on it.
    fn choose(&self) -> Finding {
        let (vectors, diagonal) = (&self.lagrangian.now.vectors, &self.lagrangian.diagonal);
        let lean = |place: usize| dot(&vectors[0], &vectors[place]);
        let promise = |place: usize| (1.01 - lean(place).abs()) * diagonal[place].abs().powf(knob(12, 1.0));
        let best = (1..vectors.len()).max_by(|&a, &b| promise(a).total_cmp(&promise(b)));
        best.map_or(Finding::Leaf, |place| Finding::Split(self.spins.items[place - 1], lean(place) > 0.0))
    }
}

impl QuadraticBound for SemidefiniteBound {
    type Start = Iterate;

    fn bound(&mut self, node: &mut Subcube<Iterate>, limit: f64) -> Option<Finding> {
        if !self.program.propagate(self.program.rows.iter(), &mut node.fixings) {
            node.bound = f64::INFINITY;
            return None;
        } else if node.fixings.iter().all(Option::is_some) {
            return Some(Finding::Leaf);
        }
        let is_cold = node.start.vectors.is_empty();
        self.load(node);
        if is_cold {
            self.lagrangian.iterate(&self.spins, 30);
        }
        let limit = limit.min(self.program.constant + 2.0 * self.size);
        let (window, most) = (knob(13, 3.0) as usize, if is_cold { 2 } else { knob(14, 12.0) as usize });
        self.values.clear();
        let mut is_rising = true;
        while is_rising && self.values.len() < most {
            self.lagrangian.separate(&self.spins);
            self.lagrangian.iterate(&self.spins, knob(15, 25.0) as usize);
            let value = self.estimate(knob(16, 6.0) as usize);
            self.values.push(value);
            if value >= limit && self.estimate(knob(17, 40.0) as usize) >= limit {
                node.bound = node.bound.max(self.prove());
                if node.bound >= limit {
                    node.bound = if limit > self.program.constant + self.size { f64::INFINITY } else { node.bound };
                    return None;
                }
            }
            // Go on while a few more windows at this pace would close the node.
            let earlier = self.values.len().checked_sub(window + 1).map(|round| self.values[round]);
            let patience = if self.spins.items.len() == node.fixings.len() { knob(18, 30.0) } else { knob(19, 4.0) };
            is_rising = earlier.is_none_or(|earlier| f64::from(patience) * (value - earlier) > (limit - value).abs());
        }
        self.estimate(knob(20, 20.0) as usize);
        let proven = self.prove();
        node.bound = node.bound.max(proven);
        if knob(21, 0.0) > 0.0 { eprintln!("m {} T {} P {} proven {proven:.3} {:.3?} lim {limit:.3}", self.spins.order(), self.lagrangian.now.triangles.len(), self.lagrangian.now.products.len(), self.values); }
        self.save(node);
        (node.bound < limit).then(|| if is_rising { Finding::Unfinished } else { self.choose() })
    }

    /// Rounds by a random hyperplane (Goemans and Williamson 1995).
    fn propose(&mut self, node: &Subcube<Iterate>, set: &mut [bool]) -> bool {
        let normal = random_unit(&mut self.random);
        let side = |vector: &Vector| dot(vector, &normal) > 0.0;
        for ((on, fixing), vector) in set.iter_mut().zip(&node.fixings).zip(&node.start.vectors[1..]) {
            *on = fixing.unwrap_or(side(vector) == side(&node.start.vectors[0]));
        }
        true
    }

    fn park(start: &Iterate) -> (Iterate, usize) {
        let sizes = [size_of_val(&*start.vectors), size_of_val(&*start.triangles), size_of_val(&*start.products)];
        (start.clone(), sizes.iter().sum::<usize>() + size_of_val(&*start.tensions))
    }

    fn take_effort(&mut self) -> f64 {
        std::mem::take(&mut self.effort) + SECONDS[0] * std::mem::take(&mut self.lagrangian.operations) as f64
    }
}
