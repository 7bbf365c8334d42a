//! Small models in whole numbers, as people write them, with an evaluation that shares no code with the product.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// An offset, and weights on variables. A variable may repeat.
#[derive(Clone, Debug, Default)]
pub struct Affine(pub f64, pub Vec<(usize, f64)>);

#[derive(Clone, Debug)]
pub enum Part {
    Linear(Affine),
    /// Its weights are thirds or sevenths, which the product sees rounded to ten digits.
    Rounded(Affine),
    Products(Vec<(usize, usize, f64)>),
    Root(Affine),
    Square(Affine),
    Log(Affine),
    Capped(Affine, f64),
    Ratio(Affine, Affine),
    Largest(Affine),
}

pub type Sum = Vec<(f64, Part)>;

/// Minimised. The variables are whole numbers within their ranges.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub ranges: Vec<(i32, i32)>,
    pub objective: Sum,
    pub rows: Vec<(f64, Sum, f64)>,
    /// Continuous variables y ≥ max(0, sum), each with its cost.
    pub overflows: Vec<(f64, Sum)>,
}

impl Affine {
    fn at(&self, x: &[f64]) -> f64 {
        self.0 + self.1.iter().map(|&(v, a)| a * x[v]).sum::<f64>()
    }
}

pub fn total(sum: &Sum, x: &[f64]) -> f64 {
    let value = |part: &Part| match part {
        Part::Linear(form) | Part::Rounded(form) => form.at(x),
        Part::Products(entries) => entries.iter().map(|&(i, j, q)| q * x[i] * x[j]).sum(),
        Part::Root(form) => form.at(x).sqrt(),
        Part::Square(form) => form.at(x).powi(2),
        Part::Log(form) => form.at(x).ln(),
        Part::Capped(form, cap) => form.at(x).min(*cap),
        Part::Ratio(above, below) => above.at(x) / below.at(x),
        Part::Largest(form) => form.1.iter().map(|&(v, a)| a * x[v]).fold(0.0, f64::max),
    };
    sum.iter().map(|(scale, part)| scale * value(part)).sum()
}

impl Model {
    /// The objective, if the point breaks no row by more than `slack`.
    pub fn value(&self, x: &[f64], slack: f64) -> Option<f64> {
        let holds =
            |(lower, sum, upper): &(f64, Sum, f64)| (lower - slack..=upper + slack).contains(&total(sum, x));
        let overflows =
            || self.overflows.iter().map(|(cost, sum)| cost * total(sum, x).max(0.0)).sum::<f64>();
        self.rows.iter().all(holds).then(|| total(&self.objective, x) + overflows())
    }

    pub fn optimum(&self) -> Option<f64> {
        let (mut x, mut best): (Vec<f64>, _) =
            (self.ranges.iter().map(|range| range.0.into()).collect(), None);
        loop {
            best = self.value(&x, 1e-11).into_iter().chain(best).reduce(f64::min);
            let Some(place) = (0..x.len()).find(|&v| x[v] < self.ranges[v].1.into()) else { return best };
            x[place] += 1.0;
            (0..place).for_each(|v| x[v] = self.ranges[v].0.into());
        }
    }
}

pub struct Author {
    pub random: ChaCha8Rng,
    binaries: usize,
    ranges: Vec<(i32, i32)>,
    /// Few pairs, so that quadratics share them.
    pairs: Vec<(usize, usize)>,
    /// Most coefficients are multiples of this.
    step: f64,
    is_polynomial: bool,
}

impl Author {
    pub fn new(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let binaries = random.random_range(if seed.is_multiple_of(10) { 11..=13 } else { 3..=9 });
        let mut ranges = vec![(0, 1); binaries];
        for _ in 0..random.random_range(-2..=2_i32).min(11 - binaries as i32) {
            let lower = random.random_range(-3..=1);
            ranges.push((lower, lower + if binaries < 5 && ranges.len() == binaries { 120 } else { 4 }));
        }
        let count = *[2, 4, 2 * binaries, binaries * binaries].choose(&mut random).unwrap();
        let pairs = (0..count)
            .map(|_| (random.random_range(0..binaries), random.random_range(0..binaries)))
            .collect();
        let (step, is_polynomial) =
            (*[1.0, 1.0, 2.0, 3.0].choose(&mut random).unwrap(), random.random_bool(0.5));
        Self { random, binaries, ranges, pairs, step, is_polynomial }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn affine(&mut self, len: usize, (low, high): (i32, i32), step: f64) -> Affine {
        let (density, mut entries) = (self.pick(&[0.4, 0.8, 1.0]), Vec::new());
        for v in (0..len).chain([self.random.random_range(0..len)]) {
            if self.random.random_bool(density) {
                entries.push((v, step * f64::from(self.random.random_range(low..=high))));
            }
        }
        Affine(0.0, entries)
    }

    fn positive(&mut self, least: f64) -> Affine {
        let range = self.pick(&[(1, 1), (0, 3), (1, 9), (-3, 6)]);
        let form = self.affine(self.binaries, range, 1.0);
        Affine(least - form.1.iter().map(|entry| entry.1.min(0.0)).sum::<f64>(), form.1)
    }

    fn linear(&mut self) -> Part {
        let range = self.pick(&[(-6, 6), (1, 9), (-9, 0), (1, 1), (-2, 2)]);
        let mut form = self.affine(self.ranges.len(), range, self.step);
        // One variable breaks the common step, often with a weight that decides its value.
        if self.random.random_bool(0.4) {
            form.1.push((
                self.random.random_range(0..self.binaries),
                self.pick(&[1.0, -1.0, 16.0, 29.0, -29.0, 0.5]),
            ));
        }
        Part::Linear(form)
    }

    fn term(&mut self) -> Part {
        let least = self.pick(&[0.0, 0.0, 1.0, 4.0]);
        match if self.is_polynomial { 0 } else { self.random.random_range(0..8) } {
            0 => {
                let (low, high) = self.pick(&[(-3, 3), (-9, -1), (1, 5), (-2, -2)]);
                let mut pairs = self.pairs.clone();
                pairs.retain(|_| self.random.random_bool(0.6));
                let entry = |(i, j)| (i, j, self.step * f64::from(self.random.random_range(low..=high)));
                Part::Products(pairs.into_iter().map(entry).collect())
            }
            1 | 2 => Part::Root(self.positive(least)),
            3 => Part::Square(self.positive(least)),
            4 => Part::Log(self.positive(least + 1.0)),
            5 => Part::Capped(self.positive(0.0), self.pick(&[1.0, 3.0, 8.0])),
            6 => Part::Ratio(self.affine(self.binaries, (-3, 9), 1.0), self.positive(least + 1.0)),
            _ => Part::Largest(self.affine(self.binaries, (0, 9), 1.0)),
        }
    }

    fn sum(&mut self, terms: &[usize]) -> Sum {
        let mut sum = vec![(1.0, self.linear())];
        for _ in 0..self.pick(terms) {
            let is_repeat = self.random.random_bool(0.15);
            let part = if is_repeat { sum[sum.len() - 1].1.clone() } else { self.term() };
            sum.push((self.pick(&[1.0, 1.0, -1.0, -1.0, 2.0, 5.0, -4.0]), part));
        }
        sum
    }

    pub fn model(&mut self) -> Model {
        let mut model = Model {
            ranges: self.ranges.clone(),
            objective: self.sum(&[0, 1, 1, 2, 3, 4]),
            ..Model::default()
        };
        let mut anchor = Vec::new();
        for row in 0..self.pick(&[0, 0, 1, 1, 2, 2, 3, 5]) {
            if row == 0 || self.random.random_bool(0.1) {
                anchor = model
                    .ranges
                    .iter()
                    .map(|&(low, high)| self.random.random_range(low..=high).into())
                    .collect();
            }
            let unit = self.pick(&[0.0, 0.0, 0.0, 0.0, 1.0 / 3.0, 1.0 / 7.0]);
            let sum = match unit {
                0.0 => self.sum(&[0, 0, 0, 1, 2]),
                _ => vec![(1.0, Part::Rounded(self.affine(self.ranges.len(), (-5, 9), unit)))],
            };
            let (level, open) = (total(&sum, &anchor), f64::INFINITY);
            let sides =
                [(-open, 0.0), (-open, 0.0), (0.0, open), (0.0, 0.0), (-3.0, 0.0), (-open, 1.5), (1.0, 1.0)];
            let (lower, upper) = self.pick(&sides);
            model.rows.push((level + lower, sum, level + upper));
        }
        for _ in 0..self.pick(&[0, 0, 0, 1, 2]) {
            model.overflows.push((self.pick(&[0.5, 1.0, 3.0]), self.sum(&[0, 1])));
        }
        model
    }
}
