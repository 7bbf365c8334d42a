//! Σ aᵢ·xᵢ·xⱼ = b·xⱼ: an equation of binaries with positive weights, times a variable (Adams and Sherali).
//!
//! It keeps products that cost something from all being 0. One without a column is at most either factor, and is 0 if
//! some equation excludes the pair.

use super::generator::{Family, Generator, Workspace};
use crate::numerics::tolerance::LP_RESOLUTION;
use crate::numerics::{Result, Row};

/// Shallower cuts are not worth a row.
const LEAST_VIOLATION: f64 = 0.01;

pub(crate) struct EquationProducts {
    equations: Vec<Row>,
    /// For each column: its equations with its weight in them, and its partners with the column of their product.
    uses: Vec<Vec<(usize, f64)>>,
    partners: Vec<Vec<(usize, usize)>>,
}

impl EquationProducts {
    /// `products` are (i, j, column). The equations' sides may lie a tolerance apart.
    pub fn new(equations: Vec<Row>, products: &[(usize, usize, usize)], columns: usize) -> Self {
        let (mut uses, mut partners) = (vec![Vec::new(); columns], vec![Vec::new(); columns]);
        for (place, row) in equations.iter().enumerate() {
            row.entries.iter().for_each(|&(x, a)| uses[x].push((place, a)));
        }
        products
            .iter()
            .flat_map(|&(i, j, y)| [(i, j, y), (j, i, y)])
            .for_each(|(i, j, y)| partners[i].push((j, y)));
        Self { equations, uses, partners }
    }
}

/// What is known of the product of one variable with another.
#[derive(Clone, Copy)]
enum Product {
    Unknown,
    Zero,
    Column(usize),
}

impl Generator for EquationProducts {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        let (mut products, mut reached) = (vec![Product::Unknown; self.uses.len()], Vec::new());
        for j in (0..self.uses.len()).filter(|&j| point[j] > LP_RESOLUTION && !self.partners[j].is_empty()) {
            let excluded = self.uses[j].iter().flat_map(|&(place, a)| {
                let row = &self.equations[place];
                row.entries
                    .iter()
                    .filter(move |entry| a + entry.1 > row.upper)
                    .map(|entry| (entry.0, Product::Zero))
            });
            let with_columns = self.partners[j].iter().map(|&(i, y)| (i, Product::Column(y)));
            let known = with_columns.chain(excluded).chain([(j, Product::Column(j))]);
            known.clone().for_each(|(i, product)| products[i] = product);
            reached
                .extend(self.partners[j].iter().flat_map(|partner| &self.uses[partner.0]).map(|own| own.0));
            reached.sort_unstable();
            reached.dedup();
            for row in reached.drain(..).map(|place| &self.equations[place]) {
                let above = row.entries.iter().filter_map(|&(i, a)| match products[i] {
                    Product::Unknown => Some((if point[i] < point[j] { i } else { j }, a)),
                    Product::Zero => None,
                    Product::Column(y) => Some((y, a)),
                });
                let entries = above.chain([(j, -row.lower)]);
                if entries.clone().map(|(column, a)| a * point[column]).sum::<f64>()
                    < -LEAST_VIOLATION * row.lower
                {
                    work.offer(Family::Rlt, Row::at_least(entries.collect(), 0.0));
                }
            }
            known.for_each(|(i, _)| products[i] = Product::Unknown);
        }
        Ok(())
    }
}
