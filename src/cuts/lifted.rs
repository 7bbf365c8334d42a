//! z ≥ −a − Σ cᵢxᵢ: lifted tangents for z ≥ −Σ ψₖ(wₖ·x), each ψ concave.
//!
//! Let a + s·t be the tangent of ψ at τ. On binaries, ψ(w·x) ≤ a + Σ cᵢxᵢ with cᵢ = s·wᵢ for wᵢ ≤ τ, and the
//! smaller cᵢ = ψ(wᵢ) − a for heavier items. The best τ is the largest root of Σ min(wᵢ, τ)·xᵢ = τ. At a
//! binary point that is w·x, so the cut is tight there.

use std::sync::Arc;

use super::generator::{Family, Generator, Workspace};
use crate::function::Aggregate;
use crate::numerics::{Result, Row};

pub(crate) struct Lifted {
    z: usize,
    /// Each piece with its positive share of z, and the places of its literals in `columns`.
    pieces: Vec<(f64, Arc<Aggregate>, Vec<u32>)>,
    columns: Vec<usize>,
}

/// The bound on one ψ.
struct Line<'a> {
    piece: &'a Aggregate,
    pivot: f64,
    slope: f64,
    intercept: f64,
}

impl Line<'_> {
    fn coefficient(&self, weight: f64) -> f64 {
        let Self { piece, pivot, slope, intercept } = self;
        if weight <= *pivot { slope * weight } else { piece.curve.value(weight) - intercept }
    }
}

/// Leaves the weights and values of the support in `work.gains` and `work.values`.
fn best_line<'a>(piece: &'a Aggregate, point: &[f64], work: &mut Workspace) -> Line<'a> {
    work.gains.clear();
    work.values.clear();
    for (value, &weight) in piece.literals.values(point).zip(&piece.weights).filter(|item| item.0 > 0.0) {
        work.gains.push(weight);
        work.values.push(value);
    }
    // Newton's method from the right on a concave, piecewise-linear function ends after finitely many steps.
    let mut pivot = f64::INFINITY;
    loop {
        let (mut light, mut heavy) = (0.0, 0.0);
        for (&weight, &value) in work.gains.iter().zip(&work.values) {
            if weight <= pivot { light += weight * value } else { heavy += value }
        }
        let next = light / (1.0 - heavy);
        if heavy >= 1.0 || next >= pivot {
            break;
        }
        pivot = next;
    }
    let slope = if pivot > 0.0 { piece.curve.slope(pivot) } else { 0.0 };
    Line { piece, pivot, slope, intercept: piece.curve.value(pivot) - slope * pivot }
}

impl Lifted {
    pub fn new(z: usize, pieces: Vec<(f64, Arc<Aggregate>)>) -> Self {
        let mut columns: Vec<usize> =
            pieces.iter().flat_map(|(_, piece)| piece.literals.iter().map(|l| l.0)).collect();
        columns.sort_unstable();
        columns.dedup();
        let with_places = |(share, piece): (f64, Arc<Aggregate>)| {
            let places =
                piece.literals.iter().map(|(x, _)| columns.partition_point(|&c| c < x) as u32).collect();
            (share, piece, places)
        };
        Self { z, pieces: pieces.into_iter().map(with_places).collect(), columns }
    }

    fn row(&self, point: &[f64], work: &mut Workspace) -> Row {
        let mut entries: Vec<_> = self.columns.iter().map(|&column| (column, 0.0)).collect();
        let mut constant = 0.0;
        for (share, piece, places) in &self.pieces {
            let line = best_line(piece, point, work);
            constant += share * line.intercept;
            for (((_, flipped), &weight), &place) in piece.literals.iter().zip(&piece.weights).zip(places) {
                let coefficient = share * line.coefficient(weight);
                constant += if flipped { coefficient } else { 0.0 };
                entries[place as usize].1 += if flipped { -coefficient } else { coefficient };
            }
        }
        entries.push((self.z, 1.0));
        Row::at_least(entries, -constant)
    }
}

impl Generator for Lifted {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let mut bound = 0.0;
        for (share, piece, _) in &self.pieces {
            let line = best_line(piece, point, work);
            let free: f64 = work.gains.iter().zip(&work.values).map(|(&w, x)| line.coefficient(w) * x).sum();
            bound += share * (line.intercept + free);
        }
        if work.is_violated(-bound - point[self.z]) {
            let row = self.row(point, work);
            work.offer(Family::Lifted, row);
        }
        Ok(())
    }
}
