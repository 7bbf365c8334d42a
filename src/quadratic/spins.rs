//! A node of a binary program in the variables s = 2x − 1, with a further s₀ = 1 in the first place.
//!
//! The objective is then a constant plus s′Cs, and each side of a row is a form in s that is not negative.

use std::ops::Range;

use super::program::{Fixings, QuadraticProgram};
use crate::numerics::Row;

/// A row of whole numbers whose sides are this close is an equation.
const NARROW: f64 = 0.01;

#[derive(Clone)]
pub(super) struct Side {
    pub entries: Range<usize>,
    pub is_equation: bool,
}

#[derive(Clone, Default)]
pub(super) struct Spins {
    /// The item in each place after the first.
    pub items: Vec<usize>,
    /// For s₀ and then for each item, the place and the sign of the variable that it equals.
    pub images: Vec<(usize, f32)>,
    pub constant: f64,
    /// C by rows. Its diagonal is 0.
    pub matrix: Vec<f64>,
    /// Equally many at every node. One that cannot be broken here has no entries.
    pub sides: Vec<Side>,
    /// Each side's form has length 1.
    pub entries: Vec<(usize, f64)>,
}

fn is_equation(row: &Row) -> bool {
    let has_one_value = row.upper - row.lower < NARROW && row.lower.ceil() == row.upper.floor();
    has_one_value && row.entries.iter().all(|entry| entry.1.fract() == 0.0)
}

impl Spins {
    pub fn order(&self) -> usize {
        self.items.len() + 1
    }

    pub fn form(&self, side: usize) -> &[(usize, f64)] {
        &self.entries[self.sides[side].entries.clone()]
    }

    pub fn load(&mut self, program: &QuadraticProgram, fixings: &Fixings) {
        self.items.clear();
        self.images.clear();
        self.images.push((0, 1.0));
        for (item, fixing) in fixings.iter().enumerate() {
            self.items.extend(fixing.is_none().then_some(item));
            self.images.push(fixing.map_or((self.items.len(), 1.0), |on| (0, if on { 1.0 } else { -1.0 })));
        }
        self.load_objective(program);
        self.sides.clear();
        self.entries.clear();
        for row in &program.rows {
            if is_equation(row) {
                self.add_side(row, 1.0, row.lower.ceil(), true);
            } else {
                let sides =
                    [(1.0, row.lower), (-1.0, row.upper)].into_iter().filter(|side| side.1.is_finite());
                sides.for_each(|(sign, side)| self.add_side(row, sign, side, false));
            }
        }
    }

    fn load_objective(&mut self, program: &QuadraticProgram) {
        let (m, Self { images, matrix, .. }) = (self.order(), &mut *self);
        matrix.clear();
        matrix.resize(m * m, 0.0);
        let mut constant = 0.0;
        let mut add = |(i, first): (usize, f32), (j, second): (usize, f32), value: f64| {
            let value = f64::from(first * second) * value;
            if i == j {
                constant += value;
            } else {
                (matrix[i * m + j], matrix[j * m + i]) =
                    (matrix[i * m + j] + value / 2.0, matrix[j * m + i] + value / 2.0);
            }
        };
        let one = images[0];
        for (&image, cost) in images[1..].iter().zip(&program.costs).filter(|own| *own.0 != (0, -1.0)) {
            [one, image].into_iter().for_each(|factor| add(one, factor, cost / 2.0));
        }
        for (left, right, q) in
            program.products.iter().map(|&(i, j, q)| (images[i + 1], images[j + 1], q / 4.0))
        {
            if left != (0, -1.0) && right != (0, -1.0) {
                [(one, one), (one, left), (one, right), (left, right)]
                    .into_iter()
                    .for_each(|(a, b)| add(a, b, q));
            }
        }
        self.constant = program.constant + constant;
    }

    /// For `sign`·(row − `side`) ≥ 0.
    fn add_side(&mut self, row: &Row, sign: f64, side: f64, is_equation: bool) {
        let (start, mut offset, mut reach) = (self.entries.len(), -2.0 * sign * side, 0.0);
        for (&(place, turn), a) in row.entries.iter().map(|&(item, a)| (&self.images[item + 1], sign * a)) {
            if place == 0 {
                offset += a * f64::from(1.0 + turn);
            } else {
                self.entries.push((place, a));
                (offset, reach) = (offset + a, reach + a.abs());
            }
        }
        self.entries.push((0, offset));
        if reach == 0.0 || (offset >= reach && !is_equation) {
            self.entries.truncate(start);
        }
        let length = self.entries[start..].iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt();
        self.entries[start..].iter_mut().for_each(|entry| entry.1 /= length);
        self.sides.push(Side { entries: start..self.entries.len(), is_equation });
    }
}
