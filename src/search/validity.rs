//! Every cut and local row is checked at all 2ⁿ points, and a certificate on rows that tempt it.

use rand::Rng;

use super::bound::certificate::Certificate;
use super::propagate::propagator::Propagator;
use super::separate::root::averaged_cut;
use crate::cuts::Effort;
use crate::numerics::{Clock, Domain, Row};
use crate::presolve::Presolved;
use crate::problem::{Constraint, Cuts, Options, Problem, Tally};
use crate::relaxation::{Layout, Relaxation, Separator};
use crate::support::{Dice, KINDS, as_values, binaries, sets};

const SETTINGS: [Cuts; 3] = [Cuts::None, Cuts::Paper, Cuts::All];

struct Posed {
    dice: Dice,
    problem: Problem,
    relaxation: Relaxation,
    /// Every binary point, completed by the true values of the added columns.
    points: Vec<Vec<f64>>,
}

fn pose(seed: u64, cuts: Cuts) -> Posed {
    let mut dice = Dice::new(seed, seed % 4 == 3);
    let n = dice.random.random_range(2..=10);
    // Many convex terms share columns.
    let kinds = if seed % 50 == 49 { vec![2; 70] } else { vec![1 + seed as usize % (KINDS - 1)] };
    let sum = dice.sum_of(&kinds, n);
    let mut problem = binaries(n);
    problem.objective = sum.expression.clone();
    let problem = Presolved::new(&problem, &Default::default(), &Clock::default()).unwrap().problem;
    let options = Options { cuts, ..Options::default() };
    let layout = if seed % 5 == 2 { Layout::mip(&options) } else { Layout::tree(&options) };
    let relaxation = Relaxation::new(&problem, layout).unwrap();
    let points: Vec<_> = sets(n).map(|set| relaxation.complete(&as_values(&set)).unwrap()).collect();
    let size: f64 = relaxation.program.objective.cost.iter().map(|cost| cost.abs()).sum::<f64>()
        + relaxation.program.objective.offset.abs();
    for (set, point) in sets(n).zip(&points) {
        let costed = relaxation.program.objective.cost.iter().zip(point).filter(|(cost, _)| **cost != 0.0);
        let value = relaxation.program.objective.offset + costed.map(|(cost, x)| cost * x).sum::<f64>();
        let error = (value - sum.value(&set)).abs();
        assert!(error <= 1e-11 * size, "seed {seed}: the columns are worth {value} at {set:?}");
    }
    Posed { dice, problem, relaxation, points }
}

impl Posed {
    /// A cone's helper has no value, so it takes whichever of its bounds suits the row.
    fn assert_holds(&self, row: &Row, within: &Domain, context: &str) {
        let size: f64 = row.entries.iter().map(|entry| entry.1.abs()).sum();
        assert!(size.is_finite() && row.lower <= row.upper, "{context}: {row:?}");
        for point in self.points.iter().filter(|point| within.contains(point)) {
            let span = |&(column, a): &(usize, f64)| match point[column].is_nan() && self.is_helper(column) {
                true => self.relaxation.program.bounds.span((column, a)),
                false => (a * point[column], a * point[column]),
            };
            let (least, most) = row.entries.iter().map(span).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
            let holds = least <= row.upper + 1e-12 * size && most >= row.lower - 1e-12 * size;
            assert!(holds, "{context}: {row:?} removes {point:?}");
        }
    }

    fn is_helper(&self, column: usize) -> bool {
        !self.relaxation.cuts.cones.is_empty() && self.points.iter().all(|point| point[column].is_nan())
    }

    /// A point as an LP would give it: many entries at a bound, and the added columns low.
    fn lp_point(&mut self, domain: &Domain) -> Vec<f64> {
        let entry = |column: usize| {
            let share = self.dice.random.random_range(-0.5..1.5_f64).clamp(0.0, 1.0);
            let share = if self.relaxation.program.objective.cost[column] > 0.0
                && !self.relaxation.program.integer[column]
            {
                0.1 * share
            } else {
                share
            };
            domain.lower[column] + share * (domain.upper[column].min(1e3) - domain.lower[column])
        };
        (0..domain.lower.len()).map(entry).collect()
    }

    /// A node that holds a random point, and what propagation makes of it.
    fn node(&mut self) -> (Domain, Domain) {
        let inside = self.points[self.dice.random.random_range(0..self.points.len())].clone();
        let mut domain = self.relaxation.program.bounds.clone();
        for column in
            (0..self.relaxation.columns.variable_count).filter(|_| self.dice.random.random_bool(0.3))
        {
            domain.tighten(column, inside[column], inside[column]);
        }
        for &column in &self.relaxation.nodes.aggregates {
            let [below, above] = [(); 2].map(|()| self.dice.random.random::<f64>().powi(3));
            domain.tighten(column, inside[column] - below, inside[column] + above);
        }
        let mut propagated = domain.clone();
        Propagator::new(&self.problem, &self.relaxation)
            .run(&self.relaxation, &mut propagated, false, &mut Tally::default())
            .unwrap();
        (domain, propagated)
    }
}

#[test]
fn rows_and_global_cuts_hold_at_every_binary_point() {
    let mut separator = Separator::default();
    for (seed, cuts) in (0..300).flat_map(|seed| SETTINGS.map(|cuts| (seed, cuts))) {
        let mut posed = pose(seed, cuts);
        let (root, context) = (posed.relaxation.program.bounds.clone(), format!("seed {seed}, {cuts}"));
        posed.relaxation.program.rows.iter().for_each(|row| posed.assert_holds(row, &root, &context));
        for _ in 0..4 {
            let point = posed.lp_point(&root);
            let mut found = separator.separate(&posed.relaxation, &point, Effort::Full).unwrap();
            found.extend(separator.enforce(&posed.relaxation, &point).unwrap());
            found.extend(
                averaged_cut(&posed.relaxation, &mut separator, (0.0, 1.0), &Clock::default())
                    .unwrap()
                    .map(|averaged| averaged.0),
            );
            found.iter().for_each(|cut| posed.assert_holds(&cut.row, &root, &context));
        }
    }
    let families: Vec<&str> = separator.counts.0.keys().copied().collect();
    let expected = ["averaged", "cone", "cycle", "hull", "lifted", "mccormick", "nw", "polar", "tangent"];
    assert_eq!(families, expected);
}

#[test]
fn propagation_and_local_rows_keep_every_point_of_their_node() {
    let mut checked = 0;
    for seed in 0..600 {
        let mut posed = pose(seed, Cuts::All);
        let (node, propagated) = posed.node();
        for point in posed.points.iter().filter(|point| node.contains(point)) {
            let is_kept = !propagated.is_empty && propagated.contains(point);
            assert!(is_kept, "seed {seed}: {propagated:?} lacks {point:?}");
        }
        let rows = posed.relaxation.local_rows(&propagated);
        checked += rows.len();
        for row in &rows {
            posed.assert_holds(row, &node, &format!("seed {seed}"));
        }
    }
    assert!(checked > 100);
}

#[test]
fn dominance_keeps_the_optimum() {
    let mut fixed = 0;
    for seed in 0..600 {
        let posed = pose(seed, Cuts::All);
        let value = |point: &&Vec<f64>| {
            posed.problem.objective_value(&point[..posed.relaxation.columns.variable_count]).unwrap()
        };
        let mut domain = posed.relaxation.program.bounds.clone();
        fixed += Propagator::new(&posed.problem, &posed.relaxation)
            .run(&posed.relaxation, &mut domain, true, &mut Tally::default())
            .unwrap();
        let least = |points: Vec<&Vec<f64>>| points.iter().map(value).fold(f64::INFINITY, f64::min);
        let kept = least(posed.points.iter().filter(|point| domain.contains(point)).collect());
        assert_eq!(kept, least(posed.points.iter().collect()), "seed {seed}");
    }
    assert!(fixed > 100);
}

#[test]
fn enforcement_is_tight_at_integer_points() {
    for (seed, cuts) in
        (0..300).filter(|seed| seed % 4 != 3).flat_map(|seed| SETTINGS.map(|cuts| (seed, cuts)))
    {
        let mut posed = pose(seed, cuts);
        let exact = posed.points.swap_remove(posed.dice.random.random_range(0..posed.points.len()));
        let relaxation = &posed.relaxation;
        // Conic forms are enforced through helper columns, which only an LP can fill in.
        if exact.iter().any(|value| value.is_nan()) {
            continue;
        }
        assert!(Separator::default().enforce(relaxation, &exact).unwrap().is_empty(), "seed {seed}, {cuts}");
        for z in (relaxation.columns.variable_count..exact.len()).filter(|&z| {
            relaxation.program.objective.cost[z] > 0.0 && exact[z] > relaxation.program.bounds.lower[z] + 0.01
        }) {
            let mut low = exact.clone();
            low[z] -= 0.01;
            let cuts = Separator::default().enforce(relaxation, &low).unwrap();
            let rows = relaxation.program.rows.iter().chain(cuts.iter().map(|cut| &cut.row));
            let lift = |row: &Row| {
                Some(row.violation(&low) / row.entries.iter().find(|entry| entry.0 == z)?.1.abs())
            };
            let highest = rows.filter_map(lift).fold(0.0, f64::max);
            assert!((highest - 0.01).abs() < 1e-9, "seed {seed}: column {z} is lifted by {highest}");
        }
    }
}

#[test]
fn covers_hold_at_every_point_of_their_knapsack() {
    let mut covers = 0;
    for seed in 0..1500 {
        let (mut dice, n) = (Dice::new(seed, seed % 4 == 3), 10);
        let kinds = [vec![0], vec![1], vec![0, 1], vec![0, 2], vec![0, 3], vec![0, 4]];
        let (sum, mut problem) = (dice.sum_of(&kinds[seed as usize % 6], n), binaries(n));
        let limit = sum.value(&dice.set(n));
        problem.constraints.push(Constraint::new("c", f64::NEG_INFINITY, sum.expression.clone(), limit));
        let problem = Presolved::new(&problem, &Default::default(), &Clock::default()).unwrap().problem;
        let relaxation = Relaxation::new(&problem, Layout::tree(&Options::default())).unwrap();
        let fitting = sets(n).filter(|set| sum.value(set) <= limit);
        let points = fitting.map(|set| relaxation.complete(&as_values(&set)).unwrap()).collect();
        let (root, mut separator) = (relaxation.program.bounds.clone(), Separator::default());
        let mut posed = Posed { dice, problem, relaxation, points };
        for _ in 0..10 {
            let point = posed.lp_point(&root);
            let cuts = separator.separate(&posed.relaxation, &point, Effort::Full).unwrap();
            cuts.iter().for_each(|cut| posed.assert_holds(&cut.row, &root, &format!("seed {seed}")));
        }
        let (node, propagated) = posed.node();
        let mut inside = posed.points.iter().filter(|point| node.contains(point));
        assert!(inside.all(|point| !propagated.is_empty && propagated.contains(point)), "seed {seed}");
        covers += separator.counts.0.get("cover").unwrap_or(&0);
    }
    assert!(covers > 500, "{covers}");
}

/// x ≥ 1 and x − a·y ≤ 0 hold at y = 1/a, however small a is.
#[test]
fn a_tiny_coefficient_of_an_open_column_proves_nothing() {
    for (a, most, is_infeasible) in [(1e-13, f64::INFINITY, false), (1e-16, 1e17, false), (1e-13, 1e6, true)]
    {
        let rows = [Row::at_least(vec![(0, 1.0)], 1.0), Row::at_least(vec![(0, -1.0), (1, a)], 0.0)];
        let (domain, mut certificate) = (Domain::new(vec![0.0; 2], vec![9.0, most]), Certificate::default());
        certificate.compute((&[0.0; 2], 0.0), rows.iter().zip([1.0; 2]), &domain, &[0.0; 2]);
        assert_eq!(certificate.bound > 0.0, is_infeasible, "{a}, {most}");
    }
}
