//! Σ q·xᵢ·xⱼ. The negative entries form a submodular function, the positive ones a supermodular one.

use std::sync::Arc;

use super::{Function, SetFunction, Slot, Tracker};
use crate::cuts::averaged::SubmodularPart;
use crate::cuts::cycle::OddCycles;
use crate::cuts::products::Graph;
use crate::cuts::star::Star;
use crate::cuts::{Literals, Role};
use crate::error::{Result, require, require_finite};
use crate::options::Cuts;
use crate::relaxation::{Relaxation, Relaxed, Row};
use crate::sum::accurate_sum;

/// With more products than this for each variable, one column per product makes the LP too slow.
const SPARSE_DEGREE: usize = 12;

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
                require!(
                    i.max(j) < arity,
                    "entries[{k}] names place {}, but the term has {arity} variables",
                    i.max(j)
                );
            }
            Ok(Quadratic { len: arity, entries })
        })
    }
}

impl Quadratic {
    /// One column for each product, under its McCormick rows.
    fn relax_by_pairs(
        entries: &[Entry],
        columns: &[usize],
        relaxation: &mut Relaxation,
    ) -> Vec<(usize, f64)> {
        let products: Vec<_> = entries
            .iter()
            .map(|&(i, j, q)| (relaxation.product(columns[i], columns[j], q > 0.0), q))
            .collect();
        if relaxation.layout.cuts == Cuts::All {
            let edges = entries.iter().zip(&products).map(|(&(i, j, _), &(y, _))| (i, j, y));
            relaxation.add_generator(OddCycles::new(columns, edges), Role::THROTTLED.optional());
        }
        products
    }

    /// The paper's split: polar cuts for the negative entries, Nemhauser–Wolsey cuts for the positive.
    fn relax_by_sign(entries: &[Entry], columns: &[usize], relaxation: &mut Relaxation) -> Vec<(usize, f64)> {
        let mut parts = Vec::new();
        for sign in [1.0, -1.0] {
            let part: Vec<Entry> = entries.iter().copied().filter(|entry| sign * entry.2 < 0.0).collect();
            let size: f64 = part.iter().map(|entry| entry.2.abs()).sum();
            if part.is_empty() {
                continue;
            }
            let graph =
                Arc::new(Graph::new(columns.len(), part.iter().map(|&(i, j, q)| (i, j, -q.abs() / size))));
            let (literals, role) = (Literals::plain(columns), relaxation.layout.paper_role(true));
            let z = relaxation.define_by(sign, (-1.0 - 1e-12, 0.0), &literals, graph.clone());
            let products =
                Self::relax_by_pairs(&part, columns, relaxation).into_iter().map(|(y, q)| (y, -q / size));
            relaxation.add_row(Row::at_least(products.chain([(z, 1.0)]).collect(), 0.0));
            if sign > 0.0 {
                relaxation.add_polar(z, literals, graph, role.optional());
            } else {
                relaxation.add_nw(z, literals, graph, role.optional());
            }
            parts.push((z, size));
        }
        parts
    }

    /// One column for each variable's half of its products, cut by sums of McCormick rows.
    fn relax_by_stars(
        entries: &[Entry],
        columns: &[usize],
        relaxation: &mut Relaxation,
    ) -> Vec<(usize, f64)> {
        let graph = Graph::new(columns.len(), entries.iter().copied());
        let mut stars = Vec::new();
        for (center, &column) in columns.iter().enumerate() {
            let arms: Vec<_> = graph.neighbours(center).map(|(other, q)| (columns[other], q / 2.0)).collect();
            if !arms.is_empty() {
                stars.push(Star::pose(column, arms, relaxation));
            }
        }
        stars
    }
}

impl SetFunction for Quadratic {
    fn kind(&self) -> &'static str {
        "quadratic"
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(accurate_sum(self.entries.iter().filter(|&&(i, j, _)| set[i] && set[j]).map(|entry| entry.2)))
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Function {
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
        let rest = Function::linear(linear, accurate_sum(constants));
        if entries.is_empty() { rest } else { Function::of(len, Self { len, entries }) + rest }
    }

    fn relax(&self, scale: f64, columns: &[usize], relaxation: &mut Relaxation) -> Result<Relaxed> {
        let entries: Vec<Entry> = self.entries.iter().map(|&(i, j, q)| (i, j, scale * q)).collect();
        let positive = entries.iter().filter(|entry| entry.2 > 0.0).count();
        let curvature = match (positive, entries.len() - positive) {
            (0, _) => "submodular",
            (_, 0) => "supermodular",
            _ => "neither",
        };
        let layout = relaxation.layout;
        let is_dense = entries.len() > SPARSE_DEGREE * self.len;
        let parts = match layout.cuts {
            Cuts::Paper => Self::relax_by_sign(&entries, columns, relaxation),
            Cuts::All if is_dense && layout.separates => Self::relax_by_stars(&entries, columns, relaxation),
            _ => Self::relax_by_pairs(&entries, columns, relaxation),
        };
        if layout.cuts == Cuts::All && positive == 0 {
            let function = Arc::new(Graph::new(self.len, entries.iter().copied()));
            let literals = Literals::plain(columns);
            relaxation.submodular_parts.push(SubmodularPart { columns: parts.clone(), literals, function });
        }
        let split =
            format!("sign split: {} negative and {positive} positive products", entries.len() - positive);
        Ok(Relaxed::new(curvature, split).plus(parts, 0.0).exact_if(true))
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
