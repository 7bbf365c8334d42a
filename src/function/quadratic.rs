//! Σ q·xᵢ·xⱼ. The negative entries form a submodular function, the positive ones a supermodular one.

use super::algebra::Function;
use super::graph::Graph;
use super::kind::{Restricted, SetFunction, Tracker};
use super::piece::{Decomposition, Piece};
use super::slot::Slot;
use crate::numerics::{Result, accurate_sum, require, require_finite, whole_divisor};

type Entry = (usize, usize, f64);

#[derive(Debug)]
struct Quadratic {
    len: usize,
    /// After `restrict`: distinct, with i < j.
    entries: Vec<Entry>,
}

impl Function {
    /// Σ q·xᵢ·xⱼ over the entries (i, j, q), for `arity` variables. Repeats add up, and i = j is linear.
    pub fn quadratic(arity: usize, entries: impl Into<Vec<(usize, usize, f64)>>) -> Self {
        let entries = entries.into();
        Self::checked(arity, || {
            require_finite("entries", entries.iter().map(|entry| entry.2))?;
            for (k, &(i, j, _)) in entries.iter().enumerate() {
                let place = i.max(j);
                require!(
                    place < arity,
                    "entries[{k}] names place {place}, but the term has {arity} variables"
                );
            }
            Ok(Quadratic { len: arity, entries })
        })
    }
}

impl SetFunction for Quadratic {
    fn kind(&self) -> &'static str {
        "quadratic"
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(accurate_sum(self.entries.iter().filter(|&&(i, j, _)| set[i] && set[j]).map(|entry| entry.2)))
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        let (mut constants, mut linear, mut entries) = (Vec::new(), vec![0.0; len], Vec::new());
        for &(i, j, q) in &self.entries {
            match (slots[i], slots[j]) {
                (Slot::Fixed(false), _) | (_, Slot::Fixed(false)) => {}
                (Slot::Fixed(true), Slot::Fixed(true)) => constants.push(q),
                (Slot::Free(i), Slot::Free(j)) if i != j => entries.push((i.min(j), i.max(j), q)),
                (Slot::Free(i), _) | (_, Slot::Free(i)) => linear[i] += q,
            }
        }
        entries.sort_by_key(|&(i, j, _)| (i, j));
        let repeats = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let merged =
            repeats.map(|same| (same[0].0, same[0].1, accurate_sum(same.iter().map(|entry| entry.2))));
        let entries: Vec<Entry> = merged.filter(|entry| entry.2 != 0.0).collect();
        let rest =
            if entries.is_empty() { Restricted::default() } else { Restricted::to(Self { len, entries }) };
        Restricted { constant: accurate_sum(constants), linear, ..rest }
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let entries: Vec<Entry> = self.entries.iter().map(|&(i, j, q)| (i, j, scale * q)).collect();
        let positive = entries.iter().filter(|entry| entry.2 > 0.0).count();
        let curvature = match (positive, entries.len() - positive) {
            (0, _) => "submodular",
            (_, 0) => "supermodular",
            _ => "neither",
        };
        let split =
            format!("sign split: {} negative and {positive} positive products", entries.len() - positive);
        Ok(Decomposition::of(0.0, 1.0, Piece::Products { variables: variables.to_vec(), entries })
            .described(curvature, split))
    }

    fn is_submodular(&self, scale: f64) -> bool {
        self.products().into_iter().flatten().all(|product| scale * product.2 <= 0.0)
    }

    fn step(&self, scale: f64) -> Option<f64> {
        whole_divisor(self.products()?.iter().map(|product| scale * product.2))
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        let graph = Graph::new(self.len, self.entries.iter().copied());
        let fields = (0..self.len).map(|place| graph.field(place, set)).collect();
        Ok(Box::new(Fields { graph, fields }))
    }

    fn products(&self) -> Option<&[Entry]> {
        Some(&self.entries)
    }
}

/// For each variable, the sum of its entries with chosen variables.
struct Fields {
    graph: Graph,
    fields: Vec<f64>,
}

impl Tracker for Fields {
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64> {
        Ok(if chosen { self.fields[place] } else { -self.fields[place] })
    }

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()> {
        self.graph.spread(place, if chosen { 1.0 } else { -1.0 }, &mut self.fields);
        Ok(())
    }
}
