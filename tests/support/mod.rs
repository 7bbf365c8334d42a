//! Seeded random problems, with an evaluation that shares no code with the product.
#![allow(dead_code)]

use std::sync::Arc;

use polarcut::{Constraint, Curvature, Expression, Function, Oracle, OracleResult, Problem, Sense, Variable};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub const KINDS: usize = 12;
type Formula = Arc<dyn Fn(&[bool]) -> f64 + Send + Sync>;

/// Neumaier's compensated sum.
fn total(values: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0_f64, 0.0);
    for value in values {
        let next = sum + value;
        lost += if sum.abs() >= value.abs() { (sum - next) + value } else { (value - next) + sum };
        sum = next;
    }
    sum + lost
}

fn chosen<'a>(weights: &'a [f64], set: &'a [bool]) -> impl Iterator<Item = f64> + 'a {
    weights.iter().zip(set).filter(|(_, chosen)| **chosen).map(|(weight, _)| *weight)
}

fn affine(weights: &[f64], offset: f64, set: &[bool]) -> f64 {
    total(chosen(weights, set).chain([offset]))
}

/// By Gaussian elimination.
fn log_det(mut matrix: Vec<Vec<f64>>) -> f64 {
    let Some(last) = matrix.pop() else { return 0.0 };
    let n = matrix.len();
    for row in &mut matrix {
        let share = row[n] / last[n];
        row.iter_mut().zip(&last).for_each(|(entry, other)| *entry -= share * other);
    }
    last[n].ln() + log_det(matrix)
}

pub fn sets(n: usize) -> impl Iterator<Item = Vec<bool>> {
    (0..1_usize << n).map(move |k| (0..n).map(|i| k >> i & 1 == 1).collect())
}

pub fn as_values(set: &[bool]) -> Vec<f64> {
    set.iter().map(|&chosen| f64::from(chosen)).collect()
}

pub struct FormulaOracle(pub usize, pub Curvature, pub Formula);

impl Oracle for FormulaOracle {
    fn arity(&self) -> usize {
        self.0
    }

    fn curvature(&self) -> Curvature {
        self.1
    }

    fn value(&self, set: &[bool]) -> OracleResult<f64> {
        Ok(self.2(set))
    }
}

pub struct Dice {
    pub random: ChaCha8Rng,
    /// Weights from 1e-9 to 1e9, huge offsets, repeated and fixed variables.
    pub is_hard: bool,
}

/// A sum of terms, as the product sees it and as formulas.
#[derive(Default)]
pub struct Sum {
    pub expression: Expression,
    parts: Vec<Formula>,
}

impl Sum {
    pub fn value(&self, set: &[bool]) -> f64 {
        total(self.parts.iter().map(|part| part(set)))
    }

    pub fn size(&self, set: &[bool]) -> f64 {
        self.parts.iter().map(|part| part(set).abs()).sum()
    }
}

impl Dice {
    pub fn new(seed: u64, is_hard: bool) -> Self {
        Self { random: ChaCha8Rng::seed_from_u64(seed), is_hard }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn weights(&mut self, len: usize, signed: bool) -> Vec<f64> {
        let (style, signed) = (self.random.random_range(0..4), signed && self.random.random());
        let weight = |_| {
            let size = match style {
                0 => self.random.random_range(0..4) as f64,
                1 | 2 if self.is_hard => 10_f64.powf(self.random.random_range(-9.0..9.0)),
                _ => self.random.random_range(0.0..10.0),
            };
            if signed && self.random.random() { -size } else { size }
        };
        (0..len).map(weight).collect()
    }

    /// An offset that keeps offset + weights·x at least zero, or positive.
    fn safe_offset(&mut self, weights: &[f64], may_vanish: bool) -> f64 {
        let deficit = -total(weights.iter().map(|weight| weight.min(0.0)));
        let margin =
            if self.is_hard { self.pick(&[0.0, 1e-9, 1.0, 1e9]) } else { self.pick(&[0.0, 0.5, 3.0]) };
        deficit * (1.0 + 1e-9) + if may_vanish || margin > 0.0 { margin } else { 0.1 }
    }

    pub fn function(&mut self, kind: usize, len: usize) -> (Function, Formula) {
        let w = self.weights(len, ![5, 9].contains(&kind));
        let shift =
            if self.is_hard { self.pick(&[0.0, -2.0, 1e9]) } else { self.random.random_range(-3.0..3.0) };
        match kind {
            0 => (Function::linear(w.clone(), shift), Arc::new(move |x| affine(&w, shift, x))),
            1 => {
                let (offset, power) =
                    (self.safe_offset(&w, true), self.pick(&[0.25, 1.0 / 3.0, 0.5, 0.5, 0.8, 1.0, 1.5, 2.0]));
                (
                    Function::power(w.clone(), offset, power),
                    Arc::new(move |x| affine(&w, offset, x).powf(power)),
                )
            }
            2 => {
                let offset = self.safe_offset(&w, false);
                (Function::log(w.clone(), offset), Arc::new(move |x| affine(&w, offset, x).ln()))
            }
            3 => {
                let shrink = self.pick(&[1.0, 4.0, 12.0]) / w.iter().map(|w| w.abs()).sum::<f64>().max(1.0);
                let (w, offset): (Vec<f64>, f64) = (w.iter().map(|w| w * shrink).collect(), shift.min(3.0));
                (Function::exp(w.clone(), offset), Arc::new(move |x| affine(&w, offset, x).exp()))
            }
            4 => {
                let cap = affine(&w, shift, &self.set(len)) + self.pick(&[0.0, 0.5]);
                (Function::min(w.clone(), shift, cap), Arc::new(move |x| affine(&w, shift, x).min(cap)))
            }
            5 => (Function::max(w.clone()), Arc::new(move |x| chosen(&w, x).fold(0.0, f64::max))),
            6 => {
                let above = match self.random.random_range(0..5) {
                    0 => vec![0.0; len],
                    1 => w.iter().map(|w| w * self.random.random_range(1.9..2.0)).collect(),
                    _ => self.weights(len, true),
                };
                let below = self.safe_offset(&w, false);
                let function = Function::ratio(above.clone(), shift, w.clone(), below);
                (function, Arc::new(move |x| affine(&above, shift, x) / affine(&w, below, x)))
            }
            7 => {
                let values = self.weights(len * len / 2, true);
                let entry = |q| (self.random.random_range(0..len), self.random.random_range(0..len), q);
                let entries: Vec<_> = values.into_iter().map(entry).collect();
                let function = Function::quadratic(len, entries.clone());
                (function, Arc::new(move |x| total(entries.iter().filter(|e| x[e.0] && x[e.1]).map(|e| e.2))))
            }
            8 => {
                let values = match self.random.random_range(0..3) {
                    0 => sets(len).map(|set| chosen(&w, &set).map(f64::abs).sum::<f64>().sqrt()).collect(),
                    _ => self.weights(1 << len, true),
                };
                let index = |x: &[bool]| x.iter().rev().fold(0, |index, &bit| 2 * index + usize::from(bit));
                (Function::table(values.clone()), Arc::new(move |x| values[index(x)]))
            }
            10 => {
                let kind = self.random.random_range(0..3);
                self.location(kind, len)
            }
            11 => self.determinant(len),
            _ => {
                let (sign, curvature) =
                    self.pick(&[(1.0, Curvature::Submodular), (-1.0, Curvature::Supermodular)]);
                let balance = move |x: &[bool]| {
                    (chosen(&w, x).count() * (len - chosen(&w, x).count())) as f64 + affine(&w, 0.0, x).sqrt()
                };
                let formula: Formula = Arc::new(move |x| shift.min(3.0) + sign * balance(x));
                (Function::oracle(FormulaOracle(len, curvature, formula.clone())), formula)
            }
        }
    }

    /// Coverage, facility location, or minus a p-median.
    pub fn location(&mut self, kind: usize, len: usize) -> (Function, Formula) {
        let (count, density) = (self.random.random_range(0..12), self.pick(&[0.3, 0.6, 1.0]));
        let mut row = |_| {
            let numbers =
                self.weights(len, false).into_iter().map(|w| if kind == 0 { (w / 3.0).min(1.0) } else { w });
            Vec::from_iter(numbers.enumerate().filter(|_| self.random.random_bool(density)))
        };
        let rows = Vec::from_iter((0..count).map(&mut row));
        let (weights, unserved) = (self.weights(count, false), (density < 1.0).then_some(7.0));
        let function = match kind {
            0 => Function::coverage(len, rows.clone(), Some(&weights)),
            1 => Function::facility(len, rows.clone(), Some(&weights)),
            _ => -Function::median(len, rows.clone(), Some(&weights), unserved),
        };
        let worth = move |row: &[(usize, f64)], x: &[bool]| {
            let open = row.iter().filter(|own| x[own.0]).map(|own| own.1);
            match kind {
                0 => -open.map(|p| (-p).ln_1p()).sum::<f64>().exp_m1(),
                1 => open.fold(0.0, f64::max),
                _ => {
                    -open.fold(unserved.unwrap_or(row.iter().map(|own| own.1).fold(0.0, f64::max)), f64::min)
                }
            }
        };
        (
            function,
            Arc::new(move |x| total(rows.iter().zip(&weights).map(|(row, weight)| weight * worth(row, x)))),
        )
    }

    /// Of a covariance matrix, or of a design.
    pub fn determinant(&mut self, len: usize) -> (Function, Formula) {
        let (d, ridge) = (self.random.random_range(1..6), self.pick(&[0.02, 0.3, 2.0]));
        let vectors = Vec::from_iter(
            (0..len).map(|_| Vec::from_iter((0..d).map(|_| self.random.random_range(-1.5..1.5)))),
        );
        let square = |n: usize, entry: &dyn Fn(usize, usize) -> f64| {
            Vec::from_iter((0..n).map(|i| Vec::from_iter((0..n).map(|j| entry(i, j)))))
        };
        if self.random.random() {
            let prior = square(d, &|i, j| ridge * if i == j { 1.0 } else { 0.4 });
            let function = Function::d_optimal(&prior, &vectors);
            let added = move |x: &[bool], i: usize, j: usize| {
                total(vectors.iter().zip(x).filter(|v| *v.1).map(|v| v.0[i] * v.0[j]))
            };
            return (function, Arc::new(move |x| log_det(square(d, &|i, j| prior[i][j] + added(x, i, j)))));
        }
        let units =
            Vec::from_iter((0..len).map(|_| if self.is_hard { self.pick(&[1e-4, 1.0, 1e5]) } else { 1.0 }));
        let product =
            |i: usize, j: usize| total(vectors[i].iter().zip(&vectors[j]).map(|(a, b): (&f64, &f64)| a * b));
        let matrix = square(len, &|i, j| units[i] * units[j] * (product(i, j) + ridge * f64::from(i == j)));
        let function = Function::logdet(&matrix);
        let formula = move |x: &[bool]| {
            let members = Vec::from_iter((0..len).filter(|&i| x[i]));
            log_det(square(members.len(), &|i, j| matrix[members[i]][members[j]]))
        };
        (function, Arc::new(formula))
    }

    pub fn set(&mut self, len: usize) -> Vec<bool> {
        (0..len).map(|_| self.random.random()).collect()
    }

    pub fn sum_of(&mut self, kinds: &[usize], n: usize) -> Sum {
        let mut sum = Sum::default();
        for &kind in kinds {
            let density = self.pick(&[0.6, 1.0]);
            let mut variables: Vec<usize> = (0..n).filter(|_| self.random.random_bool(density)).collect();
            // A repeated variable's weights are added, which rounds them, so those stay moderate.
            let was_hard = self.is_hard;
            if was_hard && n > 0 && self.random.random_bool(0.2) {
                variables.push(self.random.random_range(0..n));
                self.is_hard = false;
            }
            variables.truncate(if kind == 8 { 6 } else { usize::MAX });
            let (function, formula) = self.function(kind, variables.len());
            self.is_hard = was_hard;
            let scale = self.pick(&[-3.0, -1.0, -0.4, 0.4, 1.0, 3.0]);
            sum.expression = sum.expression + (scale * function).on(&variables).unwrap();
            sum.parts.push(Arc::new(move |x| {
                scale * formula(&variables.iter().map(|&v| x[v]).collect::<Vec<_>>())
            }));
        }
        sum
    }

    fn sum(&mut self, n: usize, most_terms: usize) -> Sum {
        let count = self.random.random_range(0..=most_terms);
        let kinds: Vec<usize> = (0..count).map(|_| self.random.random_range(0..KINDS)).chain([0]).collect();
        self.sum_of(&kinds, n)
    }
}

pub fn binaries(n: usize) -> Problem {
    let mut problem = Problem::default();
    problem.variables = (0..n).map(|i| Variable::binary(format!("x{i}"))).collect();
    problem
}

/// A problem, and what enumeration needs to judge an answer.
pub struct Case {
    pub problem: Problem,
    pub n: usize,
    pub objective: Sum,
    rows: Vec<(f64, Sum, f64)>,
    /// A costly variable y ≥ max(0, sum), continuous or whole.
    overflow: Option<(Sum, bool)>,
}

impl Case {
    pub fn random(seed: u64, is_hard: bool) -> Self {
        let mut dice = Dice::new(seed, is_hard);
        let n = dice.random.random_range(if is_hard { 0..=8 } else { 2..=9 });
        let (mut problem, mut objective) = (binaries(n), dice.sum(n, 3));
        problem.sense = dice.pick(&[Sense::Minimize, Sense::Maximize]);
        let mut anchor = dice.set(n);
        for (variable, &value) in
            problem.variables.iter_mut().zip(&anchor).filter(|_| is_hard && dice.random.random_bool(0.1))
        {
            (variable.lower, variable.upper) = (f64::from(value), f64::from(value));
        }
        let mut rows = Vec::new();
        for index in 0..dice.random.random_range(0..3) {
            let sum = dice.sum(n, 2);
            let nudge = if is_hard { dice.pick(&[0.0, 0.0, 1e-7, -1e-7]) } else { dice.pick(&[0.0, 0.1]) };
            let level = sum.value(&anchor) + nudge * sum.size(&anchor);
            let open = f64::INFINITY;
            let (lower, upper) = dice.pick(&[
                (-open, level),
                (level, open),
                (-open, level),
                (level, open),
                (level, level),
                (level - 4.0, level),
            ]);
            problem.constraints.push(Constraint::new(
                format!("c{index}"),
                lower,
                sum.expression.clone(),
                upper,
            ));
            rows.push((lower, sum, upper));
            anchor = if dice.random.random_bool(0.2) { dice.set(n) } else { anchor };
        }
        let mut overflow = None;
        problem.objective = objective.expression.clone();
        if !is_hard && dice.random.random_bool(0.3) {
            let (sum, is_whole) = (dice.sum(n, 1), dice.random.random());
            let mut y = Variable::continuous("y", 0.0, f64::INFINITY);
            y.integer = is_whole;
            let y = Expression::linear([(problem.add_variable(y), -1.0)], 0.0);
            problem.objective = problem.objective + -problem.sense.sign() * y.clone();
            problem.constraints.push(Constraint::new(
                "overflow",
                f64::NEG_INFINITY,
                sum.expression.clone() + y,
                0.0,
            ));
            overflow = Some((sum, is_whole));
        }
        objective.expression = Expression::default();
        let mut case = Self { problem, n, objective, rows, overflow };
        if let Some((best, _)) = case.optimum().filter(|_| is_hard && dice.random.random_bool(0.1)) {
            let shift = -case.problem.sense.sign() * best;
            case.problem.objective.constant += shift;
            case.objective.parts.push(Arc::new(move |_| shift));
        }
        case
    }

    /// A submodular function to maximise, in any units, under a count, knapsacks, groups, conflicts or no row at all.
    pub fn selection(seed: u64, is_hard: bool) -> Self {
        let mut dice = Dice::new(seed, is_hard);
        let (n, unit) = (dice.random.random_range(5..=12), dice.pick(&[1.0, 1.0, 1e-7, 1e6]));
        let (mut problem, mut objective, all) = (binaries(n), Sum::default(), Vec::from_iter(0..n));
        let kinds: &[usize] =
            dice.pick(&[&[0][..], &[1], &[2], &[0, 1, 5], &[3], &[3], &[4], &[4, 1], &[3, 0], &[5, 5, 5]]);
        let mut add = |(function, formula): (Function, Formula), scale: f64| {
            objective.expression = objective.expression.clone() + (scale * function).on(&all).unwrap();
            objective.parts.push(Arc::new(move |x| scale * formula(x)));
        };
        for &kind in kinds {
            let w = dice.weights(n, false);
            let part: (Function, Formula) = match (kind, dice.random.random_range(0..5)) {
                (0..3, _) => dice.location(kind, n),
                (3, _) => dice.determinant(n),
                (4, inner) => {
                    let formula = if inner < 3 { dice.location(inner, n).1 } else { dice.determinant(n).1 };
                    (Function::oracle(FormulaOracle(n, Curvature::Submodular, formula.clone())), formula)
                }
                (_, 0) => (Function::sqrt(w.clone()), Arc::new(move |x| affine(&w, 0.0, x).sqrt())),
                (_, 1) => (Function::log(w.clone(), 0.5), Arc::new(move |x| affine(&w, 0.5, x).ln())),
                (_, 2) => {
                    (Function::min(w.clone(), 1.0, 9.0), Arc::new(move |x| affine(&w, 1.0, x).min(9.0)))
                }
                (_, 3) => (Function::max(w.clone()), Arc::new(move |x| chosen(&w, x).fold(0.0, f64::max))),
                _ => {
                    let function = -Function::exp(Vec::from_iter(w.iter().map(|w| -w)), 2.0);
                    (function, Arc::new(move |x| -(2.0 - affine(&w, 0.0, x)).exp()))
                }
            };
            add(part, unit * dice.pick(&[1.0, 1.0, 0.3, 4.0]));
        }
        let (costs, price) = (dice.weights(n, true), dice.pick(&[0.0, 0.0, -0.1, -1.0]));
        add((Function::linear(costs.clone(), 0.0), Arc::new(move |x| affine(&costs, 0.0, x))), unit * price);
        (problem.sense, problem.objective) = (Sense::Maximize, std::mem::take(&mut objective.expression));
        let (anchor, mut rows, open) =
            (Vec::from_iter((0..n).map(|_| dice.random.random_bool(0.35))), Vec::new(), f64::INFINITY);
        for index in 0..dice.pick(&[0, 1, 1, 1, 2, 3, 6]) {
            let weights = match dice.random.random_range(0..4) {
                0 => vec![1.0; n],
                1 => as_values(&dice.set(n)),
                style => dice.weights(n, style == 2),
            };
            let level = affine(&weights, 0.0, &anchor) + dice.pick(&[0.0, 0.0, 0.0, 1.0, -0.5]);
            let (lower, upper) = dice.pick(&[
                (-open, level),
                (-open, level),
                (-open, level),
                (level, level),
                (level, open),
                (level - 3.0, level),
            ]);
            let expression = Expression::linear(weights.iter().copied().enumerate(), 0.0);
            problem.constraints.push(Constraint::new(format!("c{index}"), lower, expression.clone(), upper));
            rows.push((
                lower,
                Sum { expression, parts: vec![Arc::new(move |x| affine(&weights, 0.0, x))] },
                upper,
            ));
        }
        Self { problem, n, objective, rows, overflow: None }
    }

    /// Whether the set meets every constraint within this share of its terms' sizes.
    pub fn is_feasible(&self, set: &[bool], tolerance: f64) -> bool {
        let within_bounds =
            self.problem.variables.iter().zip(as_values(set)).all(|(v, x)| v.lower <= x && x <= v.upper);
        within_bounds
            && self.rows.iter().all(|(lower, sum, upper)| {
                let slack = tolerance * sum.size(set).max(1e-3);
                (lower - slack..=upper + slack).contains(&sum.value(set))
            })
    }

    /// The set's best completion, and its objective as one to minimise.
    pub fn complete(&self, set: &[bool]) -> (f64, Vec<f64>) {
        let overflow = self.overflow.as_ref().map(|(sum, is_whole)| {
            let excess = sum.value(set).max(0.0);
            if *is_whole { (excess - 1e-13).ceil() } else { excess }
        });
        let value = self.problem.sense.sign() * self.objective.value(set) + overflow.unwrap_or(0.0);
        (value, as_values(set).into_iter().chain(overflow).collect())
    }

    pub fn optimum(&self) -> Option<(f64, Vec<f64>)> {
        sets(self.n)
            .filter(|set| self.is_feasible(set, 0.0))
            .map(|set| self.complete(&set))
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }
}
