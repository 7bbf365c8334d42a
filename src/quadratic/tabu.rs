//! Tabu search over single flips of a binary program. Rows are penalties, whose weights rise while they are broken.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::program::{ProductRow, QuadraticProgram};
use crate::function::Graph;
use crate::numerics::tolerance::BOUND_ROUNDING;
use crate::numerics::{Row, largest_size};

/// A flipped item rests for a random number of steps up to the first, and for the second share of the items besides.
const TENURE: (usize, f64) = (10, 0.04);
/// At each step, the weight of a broken row grows by this. At a solution, all shrink by the second.
const REWEIGHTING: (f64, f64) = (1.1, 0.9);
/// The range of a weight, as a multiple of its first value.
const WEIGHTS: (f64, f64) = (1e-2, 1e3);
/// Annealing cools between these shares of a typical flip's cost, and tries no flip beyond `COLDEST` temperatures.
const TEMPERATURES: (f64, f64) = (0.35, 0.04);
const COLDEST: f64 = 12.0;
const STEPS_PER_SWEEP: usize = 4;
/// Seconds for an item in a step, for an entry of a row, and for an item in a sweep of annealing.
const SECONDS: [f64; 3] = [0.8e-9, 4e-9, 1e-8];

struct Neighbourhood {
    program: Arc<QuadraticProgram>,
    graph: Graph,
    /// Each row's linear part, with an entry for each item that it has, and its products over those entries' places.
    rows: Vec<(Row, Option<Graph>)>,
    /// For each item, its rows and its places in them.
    uses: Vec<Vec<(usize, usize)>>,
    /// For each row, the weight at which its largest entry costs as much as a typical flip.
    units: Vec<f64>,
    rounding: f64,
}

#[derive(Clone)]
pub(crate) struct Tabu {
    shared: Arc<Neighbourhood>,
    /// 1 for an item that is off and −1 for one that is on: the step of its flip.
    steps: Vec<f64>,
    /// What each item adds to the objective, and what its flip would add to the weighted violations, over `pressure`.
    fields: Vec<f64>,
    penalties: Vec<f64>,
    /// The step until which each item rests.
    rests: Vec<f64>,
    /// Each entry is what its item adds to the row, given the others.
    rows: Vec<Row>,
    activities: Vec<f64>,
    weights: Vec<f64>,
    /// The factor on all weights.
    pressure: f64,
    broken: Vec<usize>,
    value: f64,
    scores: Vec<f64>,
    random: ChaCha8Rng,
    pub effort: f64,
}

/// The item whose flip costs least among those that are awake or would fall below `aspiration`. The search starts at `first`.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn cheapest(tabu: &mut Tabu, now: f64, aspiration: f64, first: usize) -> usize {
    let Tabu { steps, fields, penalties, rests, scores, pressure, .. } = tabu;
    let parts = steps.iter().zip(&*fields).zip(penalties.iter().zip(&*rests));
    for (score, ((step, field), (penalty, rest))) in scores.iter_mut().zip(parts) {
        let cost = step * field + *pressure * penalty;
        *score = if (*rest <= now) | (cost < aspiration) { cost } else { f64::MAX };
    }
    let (blocks, rest) = scores.as_chunks::<8>();
    let mut lanes = [f64::MAX; 8];
    for block in blocks {
        (0..8)
            .for_each(|lane| lanes[lane] = if block[lane] < lanes[lane] { block[lane] } else { lanes[lane] });
    }
    let least = lanes.iter().chain(rest).copied().fold(f64::MAX, f64::min);
    let find = |part: &[f64]| {
        let block = part
            .chunks(8)
            .position(|block| block.iter().fold(false, |has, score| has | (*score == least)))?;
        part[8 * block..].iter().position(|score| *score == least).map(|place| 8 * block + place)
    };
    find(&scores[first..]).map(|place| first + place).or_else(|| find(scores)).unwrap_or(first)
}

fn with_graph((row, products): &ProductRow) -> (Row, Option<Graph>) {
    let mut entries = BTreeMap::from_iter(row.entries.iter().copied());
    for &(i, j, q) in products {
        *entries.entry(i).or_default() += if i == j { q } else { 0.0 };
        entries.entry(j).or_default();
    }
    let entries = Vec::from_iter(entries);
    let place = |item: usize| entries.partition_point(|entry| entry.0 < item);
    let pairs = products.iter().filter(|own| own.0 != own.1).map(|&(i, j, q)| (place(i), place(j), q));
    let graph = Graph::new(entries.len(), pairs);
    (Row { entries, ..*row }, Some(graph))
}

/// The most that one flip can move the row.
fn largest_step((row, graph): &(Row, Option<Graph>)) -> f64 {
    let products =
        |place: usize| graph.iter().flat_map(move |own| own.neighbours(place)).map(|arc| arc.1.abs());
    largest_size(
        row.entries.iter().enumerate().map(|(place, entry)| entry.1.abs() + products(place).sum::<f64>()),
    )
}

impl Tabu {
    pub fn new(program: Arc<QuadraticProgram>) -> Self {
        let (n, size) = (program.items.len(), program.size());
        let linear = program.rows.iter().map(|row| (row.clone(), None));
        let (rows, mut uses) =
            (Vec::from_iter(linear.chain(program.product_rows.iter().map(with_graph))), vec![Vec::new(); n]);
        for (r, (row, _)) in rows.iter().enumerate() {
            row.entries.iter().enumerate().for_each(|(place, entry)| uses[entry.0].push((r, place)));
        }
        let typical = size / (n as f64 * program.products.len().max(n) as f64).sqrt();
        let typical = if size > 0.0 { typical } else { 1.0 };
        let units =
            Vec::from_iter(rows.iter().map(|row| typical / largest_step(row).max(f64::MIN_POSITIVE.sqrt())));
        let graph = Graph::new(n, program.products.iter().copied());
        Self {
            steps: vec![1.0; n],
            fields: program.costs.clone(),
            penalties: vec![0.0; n],
            rests: vec![0.0; n],
            rows: rows.iter().map(|row| row.0.clone()).collect(),
            activities: vec![0.0; units.len()],
            weights: units.clone(),
            pressure: 1.0,
            broken: Vec::new(),
            value: program.constant,
            scores: vec![0.0; n],
            random: ChaCha8Rng::seed_from_u64(0),
            effort: 0.0,
            shared: Arc::new(Neighbourhood {
                program,
                graph,
                rows,
                uses,
                units,
                rounding: BOUND_ROUNDING * size,
            }),
        }
    }

    /// Adds `weight` times what each flip in the row would add to its violation.
    fn charge(&mut self, r: usize, weight: f64) {
        let (row, activity) = (&self.rows[r], self.activities[r]);
        let violation = |level: f64| (row.lower - level).max(level - row.upper).max(0.0);
        let now = violation(activity);
        for &(item, a) in &row.entries {
            self.penalties[item] += weight * (violation(activity + a * self.steps[item]) - now);
        }
        self.effort += SECONDS[1] * (row.entries.len() + 2) as f64;
    }

    fn is_broken(&self, r: usize) -> bool {
        !(self.rows[r].lower..=self.rows[r].upper).contains(&self.activities[r])
    }

    fn flip_objective(&mut self, item: usize) {
        let step = self.steps[item];
        self.value += step * self.fields[item];
        self.shared.graph.spread(item, step, &mut self.fields);
        self.steps[item] = -step;
    }

    fn flip_in_row(&mut self, (r, place): (usize, usize), step: f64) {
        let entries = &mut self.rows[r].entries;
        self.activities[r] += entries[place].1 * step;
        if let Some(graph) = &self.shared.rows[r].1 {
            graph.neighbours(place).for_each(|(other, q)| entries[other].1 += step * q);
        }
    }

    fn flip(&mut self, item: usize) {
        let step = self.steps[item];
        for k in 0..self.shared.uses[item].len() {
            let r = self.shared.uses[item][k].0;
            self.charge(r, -self.weights[r]);
        }
        self.flip_objective(item);
        for k in 0..self.shared.uses[item].len() {
            let (r, place) = self.shared.uses[item][k];
            self.flip_in_row((r, place), step);
            self.charge(r, self.weights[r]);
            if self.is_broken(r) && !self.broken.contains(&r) {
                self.broken.push(r);
            }
        }
    }

    /// Goes to the set, with fresh sums and weights.
    fn start_at(&mut self, set: &[bool]) {
        let shared = self.shared.clone();
        self.steps.fill(1.0);
        self.fields.clone_from(&shared.program.costs);
        (self.value, self.pressure) = (shared.program.constant, 1.0);
        (0..set.len()).filter(|&item| set[item]).for_each(|item| self.flip_objective(item));
        self.penalties.fill(0.0);
        self.rests.fill(0.0);
        self.weights.clone_from(&shared.units);
        self.broken.clear();
        for (r, (row, _)) in shared.rows.iter().enumerate() {
            self.rows[r].entries.clone_from(&row.entries);
            self.activities[r] = 0.0;
            let chosen = (0..row.entries.len()).filter(|&place| set[row.entries[place].0]);
            chosen.for_each(|place| self.flip_in_row((r, place), 1.0));
            self.charge(r, self.weights[r]);
            if self.is_broken(r) {
                self.broken.push(r);
            }
        }
        self.effort += SECONDS[0] * (shared.program.products.len() + 10 * set.len()) as f64;
    }

    fn reweigh(&mut self) {
        let mut broken = std::mem::take(&mut self.broken);
        broken.retain(|&r| self.is_broken(r));
        for &r in &broken {
            if self.pressure * self.weights[r] < WEIGHTS.1 * self.shared.units[r] {
                let more = (REWEIGHTING.0 - 1.0) * self.weights[r]
                    + WEIGHTS.0 * self.shared.units[r] / self.pressure;
                self.weights[r] += more;
                self.charge(r, more);
            }
        }
        if broken.is_empty() && !self.weights.is_empty() {
            self.pressure *= REWEIGHTING.1;
            if self.pressure < WEIGHTS.0 {
                let pressure = std::mem::replace(&mut self.pressure, 1.0);
                self.weights.iter_mut().chain(&mut self.penalties).for_each(|own| *own *= pressure);
            }
        }
        self.broken = broken;
    }

    /// Flips this many items at random.
    pub fn shake(&mut self, set: &mut [bool], count: usize) {
        (0..count).for_each(|_| set[self.random.random_range(0..set.len())] ^= true);
    }

    /// Leaves in the set what annealing makes of it in about the effort of this many steps. On a sparse graph that moves
    /// whole regions, which single best flips seldom do.
    pub fn anneal(&mut self, set: &mut [bool], steps: usize) {
        self.start_at(set);
        let (n, sweeps) = (set.len(), steps / STEPS_PER_SWEEP + 1);
        let typical = self.fields.iter().map(|field| field.abs()).sum::<f64>() / n as f64;
        for sweep in 0..sweeps {
            let temperature = typical
                * TEMPERATURES.0
                * (TEMPERATURES.1 / TEMPERATURES.0).powf(sweep as f64 / sweeps as f64);
            for item in 0..n {
                let cost = self.steps[item] * self.fields[item] + self.pressure * self.penalties[item];
                if cost < COLDEST * temperature
                    && self.random.random::<f32>() < ((-cost / temperature) as f32).exp()
                {
                    self.flip(item);
                    self.effort += SECONDS[0] * (20 + 2 * self.shared.program.products.len() / n) as f64;
                }
            }
            self.reweigh();
            self.effort += SECONDS[2] * n as f64;
        }
        set.iter_mut().zip(&self.steps).for_each(|(on, step)| *on = *step < 0.0);
    }

    /// Searches from the set until `patience` steps bring no better solution. Leaves the best in it, and returns its value.
    pub fn improve(&mut self, set: &mut [bool], patience: usize) -> Option<f64> {
        self.start_at(set);
        let (n, mut best, mut end) = (set.len(), f64::INFINITY, patience);
        let rest = self.random.random_range(0..=(TENURE.1 * 2.0 * n as f64) as usize);
        for now in 0.. {
            if self.broken.is_empty() && self.value < best - self.shared.rounding {
                set.iter_mut().zip(&self.steps).for_each(|(on, step)| *on = *step < 0.0);
                (best, end) = (self.value, now + patience);
            }
            if now >= end {
                break;
            }
            let aspiration =
                if self.weights.is_empty() { best - self.value - self.shared.rounding } else { f64::MIN };
            let first = self.random.random_range(0..n);
            let item = cheapest(self, now as f64, aspiration, first);
            self.flip(item);
            self.reweigh();
            self.rests[item] = (now + 2 + (rest + self.random.random_range(0..TENURE.0)).min(n / 3)) as f64;
            self.effort += SECONDS[0] * (2 * n + 60) as f64;
        }
        best.is_finite().then_some(best)
    }
}
