//! F(x) ≥ s·x for an average s of the greedy vertices of a submodular objective F: one cut that proves its minimum.
//!
//! At the base of least norm the bound Σ min(sᵢ, 0) is attained, by the set of its negative entries (Fujishige).
//! Wolfe's algorithm finds that base.

use std::sync::Arc;

use ndarray::{Array1, ArrayView1};

use super::generator::{Cut, Family};
use crate::function::{Literals, Submodular};
use crate::numerics::tolerance::{SUM_ROUNDING, ULPS, VALUE_ROUNDING};
use crate::numerics::{Result, Row, largest_size};

/// The vertices in use may hold this many numbers.
const MOST_NUMBERS: usize = 10_000_000;
/// Wolfe's algorithm stops after this many vertices for each variable, and for five more. It seldom needs three.
const VERTICES_PER_VARIABLE: usize = 20;

/// A linear function below the objective: that is at least `bound` + Σ |slope| over the binaries set against their slope.
pub(crate) struct Minorant {
    pub bound: f64,
    pub slopes: Vec<f64>,
    /// A good point from which to search for solutions.
    pub minimiser: Vec<f64>,
}

/// Σ weight·column ≥ g(literals) for a submodular g.
#[derive(Clone)]
pub(crate) struct SubmodularPart {
    pub columns: Vec<(usize, f64)>,
    pub literals: Literals,
    pub function: Arc<dyn Submodular>,
}

/// The objective as linear + Σ factor·g. Variables are known by their places in `variables`.
struct Objective<'a> {
    variables: &'a [usize],
    linear: Vec<f64>,
    parts: Vec<(f64, &'a SubmodularPart, Vec<usize>)>,
}

impl<'a> Objective<'a> {
    /// If the parts make up the whole cost of every column but the `variables`.
    fn of(cost: &[f64], variables: &'a [usize], candidates: &'a [SubmodularPart]) -> Option<Self> {
        let (mut parts, mut claims) = (Vec::new(), vec![0; cost.len()]);
        for part in candidates.iter().filter(|part| part.literals.iter().all(|l| !l.1)) {
            let factor = part.columns.first().map_or(0.0, |&(z, weight)| cost[z] / weight);
            let matches = |&(z, weight): &(usize, f64)| (cost[z] / weight - factor).abs() <= ULPS * factor;
            if factor > 0.0 && part.columns.iter().all(matches) {
                part.columns.iter().for_each(|&(z, _)| claims[z] += 1);
                let places = part.literals.iter().map(|l| variables.binary_search(&l.0).ok());
                parts.push((factor, part, places.collect::<Option<_>>()?));
            }
        }
        variables.iter().for_each(|&x| claims[x] = usize::from(cost[x] != 0.0));
        // Terms may share a column, whose cost is then no multiple of any one of them.
        let is_whole =
            !parts.is_empty() && cost.iter().zip(claims).all(|(cost, n)| n == usize::from(*cost != 0.0));
        is_whole.then(|| Self { variables, linear: variables.iter().map(|&x| cost[x]).collect(), parts })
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
            let reached = places.iter().map(|&place| columns[place as usize]);
            reached.zip(gains).for_each(|(column, gain)| vertex[column] += factor * gain);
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
        if rest <= VALUE_ROUNDING * length {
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
            self.weights.iter_mut().zip(affine).for_each(|(w, end)| *w = (*w + step * (end - *w)).max(0.0));
            let Some((_, index)) = first else { return };
            self.remove(index);
        }
    }

    fn point(&self) -> Array1<f64> {
        let (mut point, total) = (Array1::zeros(self.vertices[0].len()), self.weights.iter().sum::<f64>());
        self.vertices.iter().zip(&self.weights).for_each(|(vertex, w)| point.scaled_add(w / total, vertex));
        point
    }
}

/// For `offset` + `cost`·columns, if that is a submodular function of the binary `variables`, which are in order.
/// The minorant is over their places. `must_stop` gets the share of the variables that it decides so far.
pub(crate) fn averaged_cut(
    (cost, offset): (&[f64], f64),
    variables: &[usize],
    parts: &[SubmodularPart],
    gap: f64,
    must_stop: &dyn Fn(f64) -> bool,
) -> Result<Option<(Cut, Minorant)>> {
    let Some(objective) = Objective::of(cost, variables, parts) else { return Ok(None) };
    let mut order: Vec<usize> = (0..variables.len()).collect();
    let mut base = objective.vertex(&order)?;
    let unit = largest_size(base.iter().copied()).max(f64::MIN_POSITIVE) * (order.len() as f64).sqrt();
    let mut corral = Corral::default();
    corral.add(&base / unit);
    let (mut best, mut best_set) = (0.0, Vec::new());
    for _ in 0..VERTICES_PER_VARIABLE * (order.len() + 5) {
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
        let is_proven = best - bound <= 0.5 * gap * (best + offset).abs() + SUM_ROUNDING * unit;
        let is_full = corral.vertices.len() * order.len() > MOST_NUMBERS;
        let decided =
            base.iter().filter(|entry| entry.abs() > best - bound).count() as f64 / order.len() as f64;
        if is_proven || is_full || must_stop(decided) || !corral.add(vertex / unit) {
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
    let mut entries: Vec<_> = cost.iter().copied().enumerate().collect();
    objective.variables.iter().zip(&base).for_each(|(&x, slope)| entries[x].1 -= slope);
    entries.retain(|entry| entry.1 != 0.0);
    let rounding = VALUE_ROUNDING * (unit + cost.iter().map(|cost| cost.abs()).sum::<f64>());
    let row = Row::at_least(entries, -rounding);
    let bound = offset + base.iter().map(|entry| entry.min(0.0)).sum::<f64>() - rounding;
    let minorant = Minorant { bound, slopes: base.to_vec(), minimiser: point };
    Ok(Some((Cut { row, family: Family::Averaged }, minorant)))
}
