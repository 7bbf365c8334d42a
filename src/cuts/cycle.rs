//! Σ_F (1 − d) + Σ_{C∖F} d ≥ 1 for a cycle C of products and an odd F ⊆ C: odd-cycle cuts, of which triangles are the shortest.
//!
//! With yᵢⱼ = xᵢ·xⱼ, dᵢⱼ = xᵢ + xⱼ − 2yᵢⱼ is 1 where the two ends differ, which happens evenly often around a cycle. The most
//! violated cut is a shortest path in two copies of the graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::generator::{Family, Generator, Workspace};
use crate::numerics::{Result, Row, merge_entries};

/// Shallower cuts are not worth a row.
const LEAST_VIOLATION: f64 = 0.02;
/// Added to every edge, so that the sparsest of equally violated cuts wins.
const EDGE_TOLL: f64 = 0.002;
/// Only variables with these values are searched: a cycle through an integral one is implied by McCormick's rows.
const FRACTIONAL: std::ops::Range<f64> = 0.01..0.99;

pub(crate) struct OddCycles {
    columns: Vec<usize>,
    /// For each place, its neighbours and the product's column.
    edges: Vec<Vec<(usize, usize)>>,
}

impl OddCycles {
    pub fn new(columns: &[usize], products: impl Iterator<Item = (usize, usize, usize)>) -> Self {
        let mut edges = vec![Vec::new(); columns.len()];
        for (i, j, y) in products {
            edges[i].push((j, y));
            edges[j].push((i, y));
        }
        Self { columns: columns.to_vec(), edges }
    }

    /// The formulation holds only the McCormick rows that the objective needs; cycles bring in the others.
    fn separate_products(&self, point: &[f64], work: &mut Workspace) {
        for (&x, edges) in self.columns.iter().zip(&self.edges) {
            for (other, y) in edges.iter().map(|&(place, y)| (self.columns[place], y)) {
                if point[y] - point[x] > LEAST_VIOLATION {
                    work.offer(Family::Mccormick, Row::at_least(vec![(x, 1.0), (y, -1.0)], 0.0));
                }
                if x < other && point[x] + point[other] - 1.0 - point[y] > LEAST_VIOLATION {
                    let row = Row::at_least(vec![(y, 1.0), (x, -1.0), (other, -1.0)], -1.0);
                    work.offer(Family::Mccormick, row);
                }
            }
        }
    }

    /// The cut of the shortest odd cycle through `source`. Vertex 2·place + parity is a place's copy.
    fn shortest_cycle(&self, source: usize, point: &[f64], is_fractional: &[bool]) -> Option<Row> {
        let mut distances = vec![1.0 - LEAST_VIOLATION; 2 * self.columns.len()];
        let mut arrivals = vec![(0, 0); distances.len()];
        // Nonnegative floats order as their bits do.
        let mut queue = BinaryHeap::from([Reverse((0_u64, 2 * source))]);
        distances[2 * source] = 0.0;
        loop {
            let Reverse((bits, vertex)) = queue.pop()?;
            if vertex == 2 * source + 1 {
                break;
            }
            if f64::from_bits(bits) > distances[vertex] {
                continue;
            }
            for &(place, y) in self.edges[vertex / 2].iter().filter(|edge| is_fractional[edge.0]) {
                let differ = point[self.columns[vertex / 2]] + point[self.columns[place]] - 2.0 * point[y];
                for (next, length) in
                    [(2 * place + vertex % 2, differ), (2 * place + 1 - vertex % 2, 1.0 - differ)]
                {
                    let distance = distances[vertex] + length.max(0.0) + EDGE_TOLL;
                    if distance < distances[next] {
                        (distances[next], arrivals[next]) = (distance, (vertex, y));
                        queue.push(Reverse((distance.to_bits(), next)));
                    }
                }
            }
        }
        let (mut entries, mut lower, mut vertex) = (Vec::new(), 0.5, 2 * source + 1);
        while vertex != 2 * source {
            let (previous, y) = arrivals[vertex];
            let half: f64 = if previous % 2 == vertex % 2 { 0.5 } else { -0.5 };
            let [head, tail] = [vertex, previous].map(|end| self.columns[end / 2]);
            entries.extend([(head, half), (tail, half), (y, -2.0 * half)]);
            (lower, vertex) = (lower + half.min(0.0), previous);
        }
        Some(Row::at_least(merge_entries(entries), lower))
    }
}

impl Generator for OddCycles {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        self.separate_products(point, work);
        let is_fractional: Vec<bool> = self.columns.iter().map(|&x| FRACTIONAL.contains(&point[x])).collect();
        for source in (0..self.columns.len()).filter(|&place| is_fractional[place]) {
            if work.clock.stop().is_some() {
                break;
            }
            if let Some(row) = self.shortest_cycle(source, point, &is_fractional) {
                work.offer(Family::Cycle, row);
            }
        }
        Ok(())
    }
}
