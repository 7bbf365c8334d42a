//! Sums of products of binaries.

use super::submodular::Submodular;
use crate::numerics::Result;

thread_local! {
    /// Scratch space, so that a chain allocates nothing.
    static FIELDS: std::cell::RefCell<Vec<f64>> = const { std::cell::RefCell::new(Vec::new()) };
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add_scaled(sums: &mut [f64], factor: f64, row: &[f64]) {
    sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry);
}

/// The products of a quadratic as adjacency lists. It is submodular if no weight is positive.
pub(crate) struct Graph {
    starts: Vec<usize>,
    others: Vec<u32>,
    weights: Vec<f64>,
    /// The whole matrix by rows, if at least a quarter of it is filled.
    matrix: Vec<f64>,
}

impl Graph {
    pub fn new(len: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut arcs: Vec<_> =
            entries.flat_map(|(i, j, q)| [(i as u32, j as u32, q), (j as u32, i as u32, q)]).collect();
        arcs.sort_unstable_by_key(|&(i, j, _)| (i, j));
        let starts = (0..=len).map(|place| arcs.partition_point(|arc| (arc.0 as usize) < place)).collect();
        let mut matrix = vec![0.0; if 4 * arcs.len() >= len * len { len * len } else { 0 }];
        if !matrix.is_empty() {
            arcs.iter().for_each(|&(i, j, q)| matrix[i as usize * len + j as usize] += q);
        }
        let (others, weights) = arcs.iter().map(|arc| (arc.1, arc.2)).unzip();
        Self { starts, matrix, others, weights }
    }

    pub fn neighbours(&self, place: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.starts[place]..self.starts[place + 1];
        self.others[range.clone()].iter().zip(&self.weights[range]).map(|(&other, &q)| (other as usize, q))
    }

    /// Adds `sign` times the variable's products to what each other variable would add.
    pub fn spread(&self, place: usize, sign: f64, fields: &mut [f64]) {
        match self.matrix.chunks_exact(fields.len()).nth(place) {
            Some(row) => add_scaled(fields, sign, row),
            None => self.neighbours(place).for_each(|(other, q)| fields[other] += sign * q),
        }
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
        FIELDS.with_borrow_mut(|fields| {
            fields.clear();
            fields.resize(order.len(), 0.0);
            for (&place, gain) in order.iter().zip(gains) {
                *gain = fields[place as usize];
                self.spread(place as usize, 1.0, fields);
            }
        });
        Ok(())
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        marginals.fill(0.0);
        (0..set.len()).filter(|&place| set[place]).for_each(|place| self.spread(place, 1.0, marginals));
        Ok(())
    }
}
