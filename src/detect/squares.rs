//! Completing squares: a pivoted LDLᵀ factorisation of a quadratic, which shows whether it is convex.
//!
//! Pivots that have kept most of their diagonal go first, so that rounding cannot make a singular matrix look
//! indefinite. Among those the sparsest goes first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::numerics::tolerance::VALUE_ROUNDING;
use crate::numerics::{Clock, Result, merge_entries};
use crate::problem::Polynomial;

/// An entry that elimination shrinks to this share of its parts is rounding error.
const CANCELLED: f64 = 1e-12;
/// Negative curvature of this share of the diagonal comes from data that was written with ten digits.
const INDEFINITE: f64 = 1e-8;

/// A polynomial as Σ weight·(affine form)² + `rest`.
pub(super) struct Squares {
    pub squares: Vec<(f64, Polynomial)>,
    pub rest: Polynomial,
}

/// A symmetric matrix less the squares that were taken out of it, kept as those two parts.
struct Elimination {
    original: Vec<Vec<(usize, f64)>>,
    /// The weight of each square, and its form without the pivot.
    taken: Vec<(f64, Vec<(usize, f64)>)>,
    /// For each place, the squares that hold it, with its coefficient there.
    uses: Vec<Vec<(usize, f64)>>,
    diagonal: Vec<f64>,
    /// The sum of the sizes of the parts of each diagonal entry.
    sizes: Vec<f64>,
    /// An estimate of the length of each row.
    lengths: Vec<usize>,
    is_done: Vec<bool>,
    sums: Vec<f64>,
    is_touched: Vec<bool>,
}

impl Elimination {
    fn new(len: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let (mut original, mut diagonal) = (vec![Vec::new(); len], vec![0.0; len]);
        for (i, j, q) in entries {
            if i == j {
                diagonal[i] += q;
            } else {
                original[i].push((j, q / 2.0));
                original[j].push((i, q / 2.0));
            }
        }
        Self {
            lengths: original.iter().map(Vec::len).collect(),
            sizes: diagonal.iter().map(|entry: &f64| entry.abs()).collect(),
            original,
            diagonal,
            taken: Vec::new(),
            uses: vec![Vec::new(); len],
            is_done: vec![false; len],
            sums: vec![0.0; len],
            is_touched: vec![false; len],
        }
    }

    /// Whether an entry is at most this share of what its two diagonal entries allow.
    fn is_below(&self, share: f64, i: usize, (j, value): (usize, f64)) -> bool {
        value.abs() <= share * self.sizes[i].sqrt() * self.sizes[j].sqrt()
    }

    /// What is left of a row off the diagonal, among the places that are not done.
    fn row(&mut self, place: usize) -> Vec<(usize, f64)> {
        let mut touched = Vec::new();
        let mut add = |entries: &[(usize, f64)], factor: f64| {
            for &(j, a) in entries {
                self.sums[j] += factor * a;
                if !std::mem::replace(&mut self.is_touched[j], true) {
                    touched.push(j);
                }
            }
        };
        add(&self.original[place], 1.0);
        self.uses[place].iter().for_each(|&(k, a)| add(&self.taken[k].1, -self.taken[k].0 * a));
        touched.iter().for_each(|&j| self.is_touched[j] = false);
        let mut row: Vec<_> = touched.into_iter().map(|j| (j, std::mem::take(&mut self.sums[j]))).collect();
        row.retain(|&(j, value)| {
            j != place && !self.is_done[j] && !self.is_below(VALUE_ROUNDING, place, (j, value))
        });
        row
    }

    fn take_square(&mut self, pivot: usize, mut row: Vec<(usize, f64)>) {
        let (weight, length) = (self.diagonal[pivot], row.len());
        for (j, a) in &mut row {
            let lost = *a * *a / weight;
            (*a, self.lengths[*j]) = (*a / weight, self.lengths[*j] + length - 1);
            (self.diagonal[*j], self.sizes[*j]) = (self.diagonal[*j] - lost, self.sizes[*j] + lost);
            self.uses[*j].push((self.taken.len(), *a));
        }
        self.is_done[pivot] = true;
        self.taken.push((weight, row));
    }

    /// Takes squares out while one of the first `count` places has a diagonal left. Returns their pivots.
    fn run(&mut self, count: usize, clock: &Clock) -> Result<Vec<usize>> {
        let (mut order, mut least_share) = (Vec::new(), 0.1);
        while least_share > 0.05 * CANCELLED {
            let open = (0..count).filter(|&place| !self.is_done[place]);
            let mut queue: BinaryHeap<_> = open.map(|place| Reverse((self.lengths[place], place))).collect();
            while let Some(Reverse((length, place))) = queue.pop() {
                if length < self.lengths[place] {
                    queue.push(Reverse((self.lengths[place], place)));
                } else if self.diagonal[place] > least_share * self.sizes[place] {
                    clock.check()?;
                    let (weight, row) = (self.diagonal[place], self.row(place));
                    // A pivot that may be noise must not drive another diagonal entry below zero.
                    let fits = |&(j, a): &(usize, f64)| {
                        j >= count || a * a / weight <= self.diagonal[j] + 0.1 * INDEFINITE * self.sizes[j]
                    };
                    if least_share >= INDEFINITE || row.iter().all(fits) {
                        self.take_square(place, row);
                        order.push(place);
                    }
                }
            }
            least_share /= 10.0;
        }
        Ok(order)
    }
}

/// Takes the pivots out of every product. The inner error is a variable in which the polynomial is not convex.
pub(super) fn complete_squares(
    body: &Polynomial,
    pivots: &[usize],
    clock: &Clock,
) -> Result<Result<Squares, usize>> {
    // The pivots come first, then the other variables, and last the constant 1, which makes the quadratic homogeneous.
    let (mut variables, mut places) = (Vec::new(), std::collections::HashMap::new());
    let factors = body.products.iter().flat_map(|&(i, j, _)| [i, j]);
    for v in pivots.iter().copied().chain(factors).chain(body.linear.iter().map(|entry| entry.0)) {
        places.entry(v).or_insert_with(|| {
            variables.push(v);
            variables.len() - 1
        });
    }
    let (count, one) = (pivots.len(), variables.len());
    let products = body.products.iter().map(|&(i, j, q)| (places[&i], places[&j], q));
    let linear = body.linear.iter().map(|&(v, a)| (places[&v], one, a));
    let mut matrix = Elimination::new(one + 1, products.chain(linear).chain([(one, one, body.constant)]));
    let order = matrix.run(count, clock)?;

    let mut rest = Polynomial::default();
    for place in (0..=one).filter(|&place| !matrix.is_done[place]).collect::<Vec<_>>() {
        clock.check()?;
        let mut row = matrix.row(place);
        row.push((place, matrix.diagonal[place] / 2.0));
        matrix.is_done[place] = true;
        for (j, value) in row.into_iter().filter(|&entry| !matrix.is_below(CANCELLED, place, entry)) {
            if place == one {
                rest.constant = 2.0 * value;
            } else if j == one {
                rest.linear.push((variables[place], 2.0 * value));
            } else if place >= count {
                rest.products.push((variables[place], variables[j], 2.0 * value));
            } else if !matrix.is_below(INDEFINITE, place, (j, value)) {
                return Ok(Err(variables[place]));
            }
        }
    }
    let square = |(pivot, (weight, mut form)): (usize, (f64, Vec<(usize, f64)>))| {
        let constant = form.extract_if(.., |entry| entry.0 == one).map(|entry| entry.1).sum();
        let linear = form.into_iter().chain([(pivot, 1.0)]).map(|(place, a)| (variables[place], a));
        (weight, Polynomial { constant, linear: merge_entries(linear.collect()), products: Vec::new() })
    };
    Ok(Ok(Squares { squares: order.into_iter().zip(matrix.taken).map(square).collect(), rest }))
}
