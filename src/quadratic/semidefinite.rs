//! The semidefinite bound with triangle inequalities, from a low-rank factor.
//!
//! The vectors only propose multipliers. The bound follows from those in double precision, by the least eigenvalue of the
//! dual matrix, so it holds wherever the method stops.

use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::lagrangian::{Iterate, Lagrangian};
use super::node::QuadraticBound;
use super::program::QuadraticProgram;
use super::reading::MOST_DENSE_ITEMS;
use super::spectrum::Spectrum;
use super::spins::Spins;
use super::vectors::{Vector, dot, random_unit};
use crate::numerics::tolerance::{BOUND_ROUNDING, ULPS};
use crate::numerics::{Clock, Finding, Result, Subcube, scale_to};

/// Seconds for a multiply-add of whole vectors, and for m³ in the eigenvalues.
const SECONDS: [f64; 2] = [1.1e-9, 0.35e-9];
/// Steps of the multipliers between two searches for violated constraints.
const ROUND: usize = 30;
/// The most rounds in the first call, and in a later one.
const MOST_ROUNDS: [usize; 2] = [2, 12];
/// Sweeps for a glance at the bound, for one that is to close a node, and for one that is to stand.
const SWEEPS: [usize; 3] = [6, 40, 20];
/// Rounds go on while so many more windows at this pace would close the node: at the root, and below it.
const PATIENCE: [f64; 2] = [30.0, 3.0];
const WINDOW: usize = 3;
/// Items are decided at the price of this share of the gap, if some vector has this product with the first.
const FIXING_PRICE: f64 = 0.3;
const LEANING: f32 = 0.9;
/// A node is bounded again once this share of its items is decided.
const SHRUNK: f64 = 0.1;
/// Triangles slow the multipliers of a row's products down, so beside those they must close this share of the root's gap.
const PAYING_SHARE: f64 = 0.2;

#[derive(Clone, Copy, PartialEq)]
enum Triangles {
    Untried,
    /// With the root's bound before them.
    OnTrial(f64),
    Kept(bool),
}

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
    triangles: Triangles,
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
        (program.is_binary() && program.items.len() <= MOST_DENSE_ITEMS)
            .then_some(m * m * (600.0 * SECONDS[0] + m * SECONDS[1]))
    }

    pub fn new(program: Arc<QuadraticProgram>, _: &Clock) -> Result<Option<Self>> {
        let coefficients =
            program.products.iter().map(|product| product.2).chain(program.costs.iter().copied());
        Ok(Some(Self {
            scale: scale_to(8.0, coefficients),
            size: program.size(),
            spins: Spins::default(),
            lagrangian: Lagrangian::default(),
            spectrum: Spectrum::new(program.items.len() + 1),
            equation_count: 0,
            triangles: Triangles::Untried,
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
        self.equation_count = self.spectrum.load(spins);
        self.spectrum.matrix.clone_from(&spins.matrix);
        self.spectrum.project(spins.order(), 0.0);
        lagrangian.load(spins, &self.spectrum.matrix, self.scale);
        lagrangian.operations += 10 * (self.program.products.len() + spins.entries.len())
            + self.equation_count * spins.matrix.len();
    }

    fn save(&mut self, node: &mut Subcube<Iterate>) {
        let (now, items) = (&mut self.lagrangian.now, &self.spins.items);
        let original = |place: usize| place.checked_sub(1).map_or(0, |place| items[place] + 1);
        now.vectors.iter().enumerate().for_each(|(place, own)| node.start.vectors[original(place)] = *own);
        node.start.triangles.clone_from(&now.triangles);
        node.start.products.clone_from(&now.products);
        node.start.tensions.clone_from(&now.tensions);
        node.start.tightness = now.tightness;
        node.start.map(|place| (original(place), 1.0));
    }

    /// The bound that the multipliers prove with the last diagonal, and the eigenvalue in it.
    fn prove(&mut self) -> (f64, f64) {
        let (m, scale, matrix) = (self.spins.order(), self.scale, &mut self.spectrum.matrix);
        matrix.clone_from(&self.spins.matrix);
        let mut size = self.size;
        let constant = self.lagrangian.now.spread(&self.spins, |i, j, part| {
            matrix[i * m + j] += part / scale;
            matrix[j * m + i] += part / scale;
            size += 4.0 * part.abs() / scale;
        });
        self.diagonal.clear();
        self.diagonal.extend(self.lagrangian.diagonal().map(|y| f64::from(y) / scale));
        let least = self.spectrum.least_eigenvalue(&self.diagonal);
        self.effort += SECONDS[1] * (m * m * (m + 100 + 4 * self.equation_count)) as f64;
        let sum = constant / scale + self.diagonal.iter().sum::<f64>() + m as f64 * least;
        let bound = self.spins.constant + sum
            - BOUND_ROUNDING * (size + sum.abs())
            - ULPS * self.spins.constant.abs();
        (if bound.is_nan() { f64::NEG_INFINITY } else { bound }, least)
    }

    /// After `prove`: decides the items whose other value would close this gap. Returns their share.
    fn decide(&mut self, fixings: &mut [Option<bool>], least: f64, gap: f64) -> f64 {
        let (m, vectors, mut count) = (self.spins.order(), &self.lagrangian.now.vectors, 0);
        if gap > 0.0 && vectors[1..].iter().any(|vector| dot(&vectors[0], vector).abs() > LEANING) {
            self.effort += SECONDS[1] * (m * m * (m / 4 + 20)) as f64;
            let rises = self.spectrum.rises(m, least, FIXING_PRICE * gap / m as f64);
            for (&item, [if_off, if_on]) in self.spins.items.iter().zip(rises.into_iter().flatten().skip(1)) {
                if if_off.max(if_on) >= gap {
                    (fixings[item], count) = (Some(if_off >= gap), count + 1);
                }
            }
        }
        f64::from(count) / (m - 1) as f64
    }

    /// Moves their trial on, once the root's bound has come to rest. Says whether the root needs further rounds.
    fn try_triangles(&mut self, bound: f64, limit: f64) -> bool {
        self.triangles = match self.triangles {
            Triangles::Untried => Triangles::OnTrial(bound),
            Triangles::OnTrial(before) => Triangles::Kept(
                limit > self.program.constant + self.size || bound - before > PAYING_SHARE * (limit - before),
            ),
            kept => kept,
        };
        matches!(self.triangles, Triangles::OnTrial(_))
    }

    fn estimate(&mut self, sweeps: usize) -> f64 {
        self.spins.constant + self.lagrangian.settle(&self.spins, sweeps) / self.scale
    }

    /// The item whose vector is least decided, weighted by the force on it.
    fn choose(&self, fixings: &[Option<bool>]) -> Finding {
        let (vectors, diagonal) = (&self.lagrangian.now.vectors, &self.diagonal);
        let lean = |place: usize| dot(&vectors[0], &vectors[place]);
        let promise = |place: usize| (1.01 - lean(place).abs()) * (diagonal[place].abs() as f32).sqrt();
        let best = (1..vectors.len())
            .filter(|place| fixings[self.spins.items[place - 1]].is_none())
            .max_by(|&a, &b| promise(a).total_cmp(&promise(b)));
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
            if self.spins.sides.iter().all(|side| side.is_equation) {
                self.triangles = Triangles::Kept(true);
            }
            self.lagrangian.iterate(&self.spins, ROUND);
        }
        let limit = limit.min(self.program.constant + 2.0 * self.size);
        let most = MOST_ROUNDS[usize::from(!is_cold)];
        self.values.clear();
        let mut is_rising = true;
        while is_rising && self.values.len() < most {
            let with_triangles = matches!(self.triangles, Triangles::OnTrial(_) | Triangles::Kept(true));
            self.lagrangian.separate(&self.spins, with_triangles);
            self.lagrangian.iterate(&self.spins, ROUND);
            let value = self.estimate(SWEEPS[0]);
            self.values.push(value);
            if value >= limit && self.estimate(SWEEPS[1]) >= limit {
                node.bound = node.bound.max(self.prove().0);
                if node.bound >= limit {
                    node.bound =
                        if limit > self.program.constant + self.size { f64::INFINITY } else { node.bound };
                    return None;
                }
            }
            let earlier = self.values.len().checked_sub(WINDOW + 1).map(|round| self.values[round]);
            let patience = PATIENCE[usize::from(self.spins.items.len() < node.fixings.len())];
            is_rising = earlier.is_none_or(|earlier| patience * (value - earlier) > (limit - value).abs());
        }
        self.estimate(SWEEPS[2]);
        let (proven, least) = self.prove();
        node.bound = node.bound.max(proven);
        self.save(node);
        (node.bound < limit).then_some(())?;
        let has_shrunk = self.decide(&mut node.fixings, least, limit - proven) >= SHRUNK;
        let is_unfinished = is_rising || has_shrunk || self.try_triangles(node.bound, limit);
        Some(if is_unfinished { Finding::Unfinished } else { self.choose(&node.fixings) })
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

    fn park(start: &mut Iterate) -> usize {
        *start = start.clone();
        let Iterate { vectors, triangles, products, tensions, .. } = start;
        size_of_val(&**vectors)
            + size_of_val(&**triangles)
            + size_of_val(&**products)
            + size_of_val(&**tensions)
    }

    fn take_effort(&mut self) -> f64 {
        std::mem::take(&mut self.effort) + SECONDS[0] * std::mem::take(&mut self.lagrangian.operations) as f64
    }
}
