//! One cut that proves the minimum of a submodular objective F.
//!
//! An average s of greedy vertices satisfies F(x) ≥ s·x ≥ Σ min(sᵢ, 0). At the base of least norm that bound is
//! attained, by the set of its negative entries (Fujishige). Wolfe's algorithm finds that base.

use std::sync::Arc;

use ndarray::{Array1, ArrayView1};

use super::{Cut, Family, Literals, Submodular};
use crate::error::Result;
use crate::relaxation::{Relaxation, Row};
use crate::search::Minorant;
use crate::sum::largest_size;

/// The vertices in use may hold this many numbers.
const MOST_NUMBERS: usize = 10_000_000;

/// Σ weight·column ≥ g(literals) for a submodular g.
#[derive(Clone)]
pub(crate) struct SubmodularPart {
    pub columns: Vec<(usize, f64)>,
    pub literals: Literals,
    pub function: Arc<dyn Submodular>,
}

/// The objective as linear + Σ factor·g, over the problem's variables.
struct Objective<'a> {
    linear: &'a [f64],
    parts: Vec<(f64, &'a SubmodularPart, Vec<usize>)>,
}

impl<'a> Objective<'a> {
    fn of(relaxation: &'a Relaxation) -> Option<Self> {
        let (linear, added) = relaxation.cost.split_at(relaxation.variable_count);
        let (mut parts, mut explained) = (Vec::new(), vec![0; added.len()]);
        for part in relaxation.submodular_parts.iter().filter(|part| part.literals.iter().all(|l| !l.1)) {
            let factor = part.columns.first().map_or(0.0, |&(z, weight)| relaxation.cost[z] / weight);
            let matches =
                |&(z, weight): &(usize, f64)| (relaxation.cost[z] / weight - factor).abs() <= 1e-15 * factor;
            if factor > 0.0 && part.columns.iter().all(matches) {
                part.columns.iter().for_each(|&(z, _)| explained[z - linear.len()] += 1);
                parts.push((factor, part, part.literals.iter().map(|l| l.0).collect()));
            }
        }
        let is_binary =
            |x: usize| relaxation.integer[x] && relaxation.lower[x] == 0.0 && relaxation.upper[x] == 1.0;
        // Terms may share a column, whose cost is then no multiple of any one of them.
        let is_whole =
            !parts.is_empty() && added.iter().zip(explained).all(|(cost, n)| n == usize::from(*cost != 0.0));
        (is_whole && (0..linear.len()).all(is_binary)).then_some(Self { linear, parts })
    }

    /// The greedy vertex for `order`.
    fn vertex(&self, order: &[usize]) -> Result<Array1<f64>> {
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(position, &x)| rank[x] = position);
        let mut vertex = Array1::from(self.linear.to_vec());
        for (factor, part, columns) in &self.parts {
            let mut places: Vec<u32> = (0..columns.len() as u32).collect();
            places.sort_unstable_by_key(|&place| rank[columns[place as usize]]);
            let mut gains = vec![0.0; places.len()];
            part.function.chain(&places, &mut gains)?;
            places
                .iter()
                .zip(gains)
                .for_each(|(&place, gain)| vertex[columns[place as usize]] += factor * gain);
        }
        Ok(vertex)
    }
}

/// Affinely independent vertices with convex weights, and the Cholesky factor L of 1 + VᵀV by rows.
#[derive(Default)]
struct Corral {
    vertices: Vec<Array1<f64>>,
    weights: Vec<f64>,
    factor: Vec<Vec<f64>>,
}

impl Corral {
    fn solve_lower(&self, mut right: Vec<f64>) -> Vec<f64> {
        for (i, row) in self.factor.iter().enumerate() {
            right[i] = (right[i] - ArrayView1::from(&row[..i]).dot(&ArrayView1::from(&right[..i]))) / row[i];
        }
        right
    }

    /// Refuses a vertex in the affine hull of the others.
    fn add(&mut self, vertex: Array1<f64>) -> bool {
        let mut row = self.solve_lower(self.vertices.iter().map(|other| 1.0 + other.dot(&vertex)).collect());
        let length = 1.0 + vertex.dot(&vertex);
        let rest = length - row.iter().map(|entry| entry * entry).sum::<f64>();
        if rest <= 1e-14 * length {
            return false;
        }
        row.push(rest.sqrt());
        self.factor.push(row);
        self.weights.push(if self.vertices.is_empty() { 1.0 } else { 0.0 });
        self.vertices.push(vertex);
        true
    }

    /// Givens rotations restore the triangle.
    fn remove(&mut self, index: usize) {
        self.vertices.remove(index);
        self.weights.remove(index);
        self.factor.remove(index);
        let mut rotations: Vec<(f64, f64)> = Vec::new();
        for row in &mut self.factor[index..] {
            for (k, &(cos, sin)) in (index..).zip(&rotations) {
                (row[k], row[k + 1]) = (cos * row[k] + sin * row[k + 1], cos * row[k + 1] - sin * row[k]);
            }
            let (excess, last) = (row.pop().unwrap_or(0.0), row.len() - 1);
            let radius = row[last].hypot(excess);
            rotations.push((row[last] / radius, excess / radius));
            row[last] = radius;
        }
    }

    /// Moves to the point of least norm in the convex hull, and drops the vertices that it does not need.
    fn settle(&mut self) {
        loop {
            let mut affine = self.solve_lower(vec![1.0; self.weights.len()]);
            for (i, row) in self.factor.iter().enumerate().rev() {
                let solved = affine[i] / row[i];
                affine[..i].iter_mut().zip(row).for_each(|(value, entry)| *value -= solved * entry);
                affine[i] = solved;
            }
            let total: f64 = affine.iter().sum();
            affine.iter_mut().for_each(|weight| *weight /= total);
            let leaving = (0..affine.len()).filter(|&i| affine[i] < 0.0);
            let first = leaving
                .map(|i| (self.weights[i] / (self.weights[i] - affine[i]), i))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let step = first.map_or(1.0, |first| first.0);
            self.weights
                .iter_mut()
                .zip(affine)
                .for_each(|(w, target)| *w = (*w + step * (target - *w)).max(0.0));
            let Some((_, index)) = first else { return };
            self.remove(index);
        }
    }

    fn point(&self) -> Array1<f64> {
        let (mut point, total) = (Array1::zeros(self.vertices[0].len()), self.weights.iter().sum::<f64>());
        self.vertices
            .iter()
            .zip(&self.weights)
            .for_each(|(vertex, weight)| point.scaled_add(weight / total, vertex));
        point
    }
}

impl Relaxation {
    /// For a submodular objective without constraints.
    pub(crate) fn averaged_cut(
        &self,
        gap: f64,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Option<(Cut, Minorant)>> {
        let Some(objective) = Objective::of(self).filter(|_| self.constraint_rows.is_empty()) else {
            return Ok(None);
        };
        let (cost, offset) = (&self.cost, self.offset - self.offset_error);
        let mut order: Vec<usize> = (0..self.variable_count).collect();
        let mut base = objective.vertex(&order)?;
        let unit = largest_size(base.iter().copied()).max(f64::MIN_POSITIVE) * (order.len() as f64).sqrt();
        let mut corral = Corral::default();
        corral.add(&base / unit);
        let (mut best, mut best_set) = (0.0, Vec::new());
        for _ in 0..20 * order.len() + 100 {
            order.sort_by(|&i, &j| base[i].total_cmp(&base[j]));
            let vertex = objective.vertex(&order)?;
            let (mut value, mut best_length) = (0.0, None);
            for (position, &x) in order.iter().enumerate() {
                value += vertex[x];
                if value < best {
                    (best, best_length) = (value, Some(position + 1));
                }
            }
            best_set = best_length.map_or(best_set, |length| order[..length].to_vec());
            let bound: f64 = base.iter().map(|entry| entry.min(0.0)).sum();
            let is_proven = best - bound <= 0.5 * gap * (best + offset).abs() + 1e-13 * unit;
            let is_full = corral.vertices.len() * order.len() > MOST_NUMBERS;
            if is_proven || is_full || must_stop() || !corral.add(vertex / unit) {
                break;
            }
            corral.settle();
            let next = corral.point() * unit;
            if !next.dot(&next).lt(&base.dot(&base)) {
                break;
            }
            base = next;
        }
        let mut point = vec![0.0; order.len()];
        best_set.into_iter().for_each(|x| point[x] = 1.0);
        let entries =
            cost.iter().enumerate().map(|(column, cost)| (column, cost - base.get(column).unwrap_or(&0.0)));
        let rounding = 1e-14 * (unit + cost.iter().map(|cost| cost.abs()).sum::<f64>());
        let row = Row::at_least(entries.filter(|entry| entry.1 != 0.0).collect(), -rounding);
        let bound = offset + base.iter().map(|entry| entry.min(0.0)).sum::<f64>() - rounding;
        Ok(Some((
            Cut { row, family: Family::Averaged },
            Minorant { bound, slopes: base.to_vec(), minimiser: point },
        )))
    }
}
