//! Completing squares: Gaussian elimination on a quadratic, which shows whether it is convex.

use std::collections::BTreeMap;

use super::Polynomial;

/// Stands for the constant 1, which makes a quadratic homogeneous. It sorts last.
const ONE: usize = usize::MAX;
/// An entry that elimination shrinks to this share of its parts is rounding error.
const CANCELLED: f64 = 1e-12;

/// A polynomial as Σ weight·(affine form)² + `rest`.
pub(super) struct Squares {
    pub squares: Vec<(f64, Polynomial)>,
    pub rest: Polynomial,
}

/// The upper triangle of a symmetric matrix. Each entry has its value and the size of its parts.
#[derive(Default)]
struct Triangle(BTreeMap<(usize, usize), (f64, f64)>);

impl Triangle {
    fn add(&mut self, i: usize, j: usize, value: f64) {
        let entry = self.0.entry((i.min(j), i.max(j))).or_default();
        *entry = (entry.0 + value, entry.1 + value.abs());
    }

    /// Removes the first row, and returns its entries that are no rounding error.
    fn take_first_row(&mut self, row: usize) -> Vec<(usize, f64)> {
        let later = self.0.split_off(&(row + 1, 0));
        let entries = std::mem::replace(&mut self.0, later).into_iter();
        entries
            .filter(|(_, (value, size))| value.abs() > CANCELLED * size)
            .map(|((_, j), (value, _))| (j, value))
            .collect()
    }
}

/// Takes the pivots out of every product. Returns a variable in which the polynomial is not convex, if there is one.
pub(super) fn complete_squares(body: &Polynomial, pivots: &[usize]) -> Result<Squares, usize> {
    // Pivots are renumbered to come first.
    let count = pivots.len();
    let ranks: BTreeMap<usize, usize> = pivots.iter().copied().zip(0..).collect();
    let rank = |v: usize| ranks.get(&v).copied().unwrap_or(v + count);
    let variable = |rank: usize| if rank < count { pivots[rank] } else { rank - count };
    let mut matrix = Triangle::default();
    body.products
        .iter()
        .for_each(|&(i, j, q)| matrix.add(rank(i), rank(j), if i == j { q } else { q / 2.0 }));
    body.linear.iter().for_each(|&(v, a)| matrix.add(rank(v), ONE, a / 2.0));
    matrix.add(ONE, ONE, body.constant);
    let (mut squares, mut rest) = (Vec::new(), Polynomial::default());
    for (pivot, &own) in pivots.iter().enumerate() {
        match matrix.take_first_row(pivot)[..] {
            [] => {}
            [(ONE, half)] => rest.linear.push((own, 2.0 * half)),
            [(first, weight), ref others @ ..] if first == pivot && weight > 0.0 => {
                let mut form = Polynomial { linear: vec![(own, 1.0)], ..Polynomial::default() };
                for (k, &(i, a)) in others.iter().enumerate() {
                    others[k..].iter().for_each(|&(j, b)| matrix.add(i, j, -a * b / weight));
                    if i == ONE {
                        form.constant = a / weight
                    } else {
                        form.linear.push((variable(i), a / weight))
                    }
                }
                squares.push((weight, form));
            }
            _ => return Err(own),
        }
    }
    for ((i, j), (value, _)) in
        matrix.0.into_iter().filter(|(_, (value, size))| value.abs() > CANCELLED * size)
    {
        match (i, j) {
            (ONE, ONE) => rest.constant = value,
            (_, ONE) => rest.linear.push((variable(i), 2.0 * value)),
            _ => rest.products.push((variable(i), variable(j), if i == j { value } else { 2.0 * value })),
        }
    }
    Ok(Squares { squares, rest })
}
