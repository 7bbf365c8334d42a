//! The choice of a branch: on an aggregate while its error matters, otherwise by reliable pseudo-costs.

use super::node::{Branch, Node};
use crate::cuts::{Local, Split, gap_to};
use crate::numerics::tolerance::{INTEGRALITY, LP_RESOLUTION};
use crate::numerics::{Domain, Result, Row, largest_size};
use crate::problem::Bilinear;
use crate::relaxation::Program;
use crate::search::bound::node_lp::NodeLp;
use crate::search::bound::solver::{Answer, Verdict};
use crate::search::portfolio::subsolver::Turn;

/// A pseudo-cost with this many observations on each side needs no trial.
const RELIABLE: f64 = 2.0;
/// The mean pseudo-cost of the integers is known after this many observations.
const KNOWN: f64 = 4.0;
/// A sum whose error is this share of the gap is split in any case.
const LARGE_ERROR: f64 = 0.5;
/// A split's gain counts this many times, because the narrower sum also fixes variables.
const SUM_BONUS: f64 = 2.0;
/// Trials end after this many that do not beat the best candidate.
const LOOKAHEAD: usize = 4;
/// And at this effort for one node. On so slow an LP, nodes and dives are worth more.
const MOST_TRIAL_EFFORT: f64 = 0.5;
/// Beyond this size, whole numbers are too close together in floating point to branch between.
const LARGEST_WHOLE: f64 = 1e15;
/// Nodes split without a lead from the LP, before the search gives such nodes up as numerical trouble.
const MOST_BLIND_SPLITS: u64 = 100_000;
/// A path may split one sum for each free integer, and this many more. After that, trying the integers is shorter.
const SPARE_SPLITS: usize = 4;
/// A branch's gain counts as at least this share of the gap, or of the largest gain if that is less. Below it, two
/// gains that are both negligible would outscore a branch that nearly closes one child.
const LEAST_GAIN: f64 = 0.02;
/// The weight of a curve's error where no row with a multiplier holds that curve.
const UNPRICED: f64 = 0.01;
/// The upper branch goes first from this fraction on, because it tends to decide more.
const UP_FIRST: f64 = 0.3;

/// For each column and direction, the sum and count of the gains per unit of distance.
#[derive(Clone)]
struct PseudoCosts {
    columns: Vec<[(f64, f64); 2]>,
    /// Over all integers, and over all sums, whose distance is the error that a split removes.
    all: [(f64, f64); 2],
    is_sum: Vec<bool>,
}

impl PseudoCosts {
    fn new(integer: &[bool]) -> Self {
        let is_sum = integer.iter().map(|is_integer| !is_integer).collect();
        Self { columns: vec![[(0.0, 0.0); 2]; integer.len()], all: [(0.0, 0.0); 2], is_sum }
    }

    fn record(&mut self, branch: &Branch, gain: f64) {
        if branch.distance > 0.0 && gain.is_finite() {
            let side = usize::from(branch.lower.is_finite());
            let own = &mut self.columns[branch.column][side];
            for (sum, count) in [own, &mut self.all[usize::from(self.is_sum[branch.column])]] {
                (*sum, *count) = (*sum + gain.max(0.0) / branch.distance, *count + 1.0);
            }
        }
    }

    fn predict(&self, branch: &Branch) -> f64 {
        let own = self.columns[branch.column][usize::from(branch.lower.is_finite())];
        let (sum, count) = if own.1 > 0.0 { own } else { self.all[usize::from(self.is_sum[branch.column])] };
        branch.distance * if count > 0.0 { sum / count } else { 1.0 }
    }

    fn is_reliable(&self, column: usize) -> bool {
        self.columns[column].iter().all(|side| side.1 >= RELIABLE)
    }
}

/// Two branches that cover the node, the more promising one last, each with a bound.
pub(crate) type Children = [(Branch, f64); 2];

fn branches(column: usize, (below, above): (f64, f64), distances: [f64; 2]) -> [Branch; 2] {
    [
        Branch { column, lower: f64::NEG_INFINITY, upper: below, distance: distances[0] },
        Branch { column, lower: above, upper: f64::INFINITY, distance: distances[1] },
    ]
}

fn around(column: usize, value: f64) -> [Branch; 2] {
    let (below, above) = (value.floor(), value.floor() + 1.0);
    branches(column, (below, above), [value - below, above - value])
}

fn ordered([down, up]: [Branch; 2], bounds: [f64; 2], up_first: bool) -> Children {
    if up_first { [(down, bounds[0]), (up, bounds[1])] } else { [(up, bounds[1]), (down, bounds[0])] }
}

/// The bound of a branch, unless its LP fails.
fn trial(branch: &Branch, lp: &mut NodeLp, turn: &mut Turn) -> Result<Option<f64>> {
    let mut domain = lp.domain.clone();
    domain.tighten(branch.column, branch.lower, branch.upper);
    let verdict = lp.solve(Some(&domain), turn.incumbent.cutoff(), turn)?;
    Ok(matches!(verdict, Verdict::Solved | Verdict::Pruned).then(|| lp.bound()))
}

/// Narrows the node to one child if the other has no better solution, and says whether it did. At the root, what that lets
/// reduced costs fix holds for the whole tree.
pub(crate) fn narrow_to_one(children: &Children, lp: &mut NodeLp, turn: &mut Turn) -> Result<bool> {
    let limit = lp.relaxation.program.objective.improvement_on(turn.incumbent.value);
    let [(later, _), (first, _)] = children;
    for (tried, other) in [(later, first), (first, later)] {
        let mut domain = lp.domain.clone();
        domain.tighten(tried.column, tried.lower, tried.upper);
        if lp.solve(Some(&domain), limit, turn)? == Verdict::Pruned {
            return Ok(lp.domain.tighten(other.column, other.lower, other.upper));
        }
    }
    Ok(false)
}

/// For each concave curve that is above its column, a split of its sum. An error that costs nothing here counts for little.
pub(crate) fn curve_splits(lp: &NodeLp) -> impl Iterator<Item = Split> {
    let (Answer { point, duals, .. }, relaxation) = (&lp.answer, &lp.relaxation);
    let curves = &relaxation.nodes.concave_curves;
    let priced = if curves.is_empty() { Vec::new() } else { relaxation.splits(point, &lp.domain, duals) };
    curves.iter().filter_map(|own| own.split(point, &lp.domain)).map(move |split| {
        let has_price = priced.iter().any(|own| own.z == split.z && own.error > 0.0);
        Split { error: split.error * if has_price { 1.0 } else { UNPRICED }, ..split }
    })
}

/// A split of the product's wider factor, as a share of the ranges at the root.
fn product_split(own: &Bilinear, point: &[f64], domain: &Domain, root: &Domain) -> Option<Split> {
    let error = (point[own.product] - point[own.left] * point[own.right]).abs();
    let share = |v: usize| (domain.upper[v] - domain.lower[v]) / (root.upper[v] - root.lower[v]);
    let column = if share(own.left) >= share(own.right) { own.left } else { own.right };
    Split::near(point, domain, column, own.product, error).filter(|_| error > LP_RESOLUTION)
}

/// At a whole point: splits for the curve or the product that is furthest from its value.
pub(crate) fn split_continuous(
    products: &[Bilinear],
    lp: &NodeLp,
    root: &Domain,
    bound: f64,
) -> Option<Children> {
    let point = &lp.answer.point;
    let products = products.iter().filter_map(|own| product_split(own, point, &lp.domain, root));
    let Split { column, at, .. } =
        products.chain(curve_splits(lp)).max_by(|a, b| a.error.total_cmp(&b.error))?;
    Some(ordered(branches(column, (at, at), [0.0; 2]), [bound; 2], point[column] > at))
}

#[derive(Clone)]
pub(crate) struct Brancher {
    integers: Vec<usize>,
    pseudo_costs: PseudoCosts,
    /// For each column, its largest share of the objective or of a row.
    stakes: Vec<f64>,
    blind_splits: u64,
}

impl Brancher {
    pub fn new(program: &Program) -> Self {
        let mut stakes = vec![0.0; program.column_count()];
        let objective = Row::new(0.0, program.objective.cost.iter().copied().enumerate().collect(), 0.0);
        for (row, scale) in program.rows.iter().chain([&objective]).map(|row| (row, row.unit_scale())) {
            row.entries
                .iter()
                .for_each(|&(column, a)| stakes[column] = (scale * a).abs().max(stakes[column]));
        }
        let integers = (0..stakes.len()).filter(|&column| program.integer[column]).collect();
        Self { integers, pseudo_costs: PseudoCosts::new(&program.integer), stakes, blind_splits: 0 }
    }

    /// Records what the branch that made a node gained at the node's first LP.
    pub fn learn(&mut self, node: &Node, bound: f64) {
        node.branch.iter().for_each(|branch| self.pseudo_costs.record(branch, bound - node.bound));
    }

    pub fn fractional(&self, point: &[f64], domain: &Domain) -> Vec<usize> {
        let is_inside = |j: usize| domain.lower[j] < point[j] && point[j] < domain.upper[j];
        let is_fractional = |j: usize| (point[j] - point[j].round()).abs() > INTEGRALITY;
        self.integers.iter().copied().filter(|&j| is_fractional(j) && is_inside(j)).collect()
    }

    pub fn free(&self, domain: &Domain) -> impl Iterator<Item = usize> {
        self.integers.iter().copied().filter(|&column| !domain.is_fixed(column))
    }

    /// The split of the sum with the largest error, if errors make up much of the gap and no integer promises more.
    pub fn split_sum(&self, node: &Node, fractional: &[usize], lp: &NodeLp, turn: &Turn) -> Option<Children> {
        let (point, domain, costs) = (&lp.answer.point, &lp.domain, &self.pseudo_costs);
        let incumbent = turn.parameters.sum_branching.then_some(turn.incumbent.value)?;
        let splits = lp.relaxation.splits(point, domain, &lp.answer.duals);
        let Split { column, at, error, .. } = Split::most_urgent(splits, lp.bound(), incumbent)?;
        let pair = branches(column, (at, at), [error; 2]);
        let mean = |[down, up]: [Branch; 2]| (costs.predict(&down) * costs.predict(&up)).sqrt();
        let beats = |&x: &usize| costs.all[0].1 < KNOWN || mean(around(x, point[x])) > SUM_BONUS * mean(pair);
        let is_best = error > LARGE_ERROR * gap_to(incumbent, lp.bound()) || !fractional.iter().any(beats);
        let is_short = (node.split_sums as usize) < self.free(domain).count() + SPARE_SPLITS
            || lp.relaxation.nodes.concave_curves.iter().any(|own| own.0.t == column);
        (is_best && is_short).then(|| ordered(pair, [lp.bound(); 2], point[column] > at))
    }

    pub fn has_tried_split(&self) -> bool {
        self.pseudo_costs.all[1].1 > 0.0
    }

    /// Solves both children of a split, to learn what such splits gain.
    pub fn try_split(&mut self, children: &Children, lp: &mut NodeLp, turn: &mut Turn) -> Result<()> {
        for (branch, bound) in children {
            let gain = trial(branch, lp, turn)?.map_or(0.0, |own| own.min(turn.incumbent.value) - bound);
            self.pseudo_costs.record(branch, gain.min(branch.distance).max(0.0));
        }
        Ok(())
    }

    /// What a split is expected to gain in its worse child. From an error of `dominant` on, a few splits close the gap.
    pub fn promise(&self, children: &Children, dominant: f64) -> f64 {
        if children[0].0.distance > dominant {
            return f64::INFINITY;
        }
        children.iter().map(|child| self.pseudo_costs.predict(&child.0)).fold(f64::INFINITY, f64::min)
    }

    /// The fractional column whose two branches promise most. Unreliable ones get strong branching.
    pub fn split_fractional(
        &mut self,
        fractional: &[usize],
        lp: &mut NodeLp,
        turn: &mut Turn,
    ) -> Result<Children> {
        let (bound, last_trial) = (lp.bound(), turn.spent.effort + MOST_TRIAL_EFFORT);
        let may_try = turn.parameters.strong_branching && lp.solver.has_warm_start() && fractional.len() > 1;
        let branches = fractional.iter().flat_map(|&column| around(column, lp.answer.point[column]));
        let most = largest_size(branches.map(|branch| self.pseudo_costs.predict(&branch)));
        let floor = LEAST_GAIN * gap_to(turn.incumbent.value, bound).min(most) + f64::MIN_POSITIVE.sqrt();
        let score = |gains: [f64; 2]| gains[0].max(floor) * gains[1].max(floor);
        let predicted = |&column: &usize| {
            let pair = around(column, lp.answer.point[column]);
            (score(pair.map(|branch| self.pseudo_costs.predict(&branch))), pair)
        };
        let mut candidates: Vec<_> = fractional.iter().map(predicted).collect();
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut best, mut misses) = ((-1.0, candidates[0].1, [bound; 2]), 0);
        for &(mut value, pair) in &candidates {
            let mut bounds = [bound; 2];
            if may_try && turn.spent.effort < last_trial && !self.pseudo_costs.is_reliable(pair[0].column) {
                for (branch, child) in pair.iter().zip(&mut bounds) {
                    *child = trial(branch, lp, turn)?.map_or(bound, |own| own.max(bound));
                    self.pseudo_costs.record(branch, child.min(turn.incumbent.value) - bound);
                }
                value = score(bounds.map(|child| child - bound));
            }
            (best, misses) = if value > best.0 { ((value, pair, bounds), 0) } else { (best, misses + 1) };
            if misses >= LOOKAHEAD || bounds[0].max(bounds[1]) >= turn.incumbent.cutoff() {
                break;
            }
        }
        Ok(ordered(best.1, best.2, best.1[0].distance > UP_FIRST))
    }

    /// Where the LP gives no lead: the free integer with most at stake, so that every path ends at a leaf.
    pub fn split_blindly(&mut self, domain: &Domain, point: &[f64], bound: f64) -> Option<Children> {
        self.blind_splits += 1;
        let is_exact = |column: &usize| point.get(*column).is_none_or(|value| value.abs() < LARGEST_WHOLE);
        let free = self.free(domain).filter(is_exact).filter(|_| self.blind_splits <= MOST_BLIND_SPLITS);
        let column = free.max_by(|&a, &b| self.stakes[a].total_cmp(&self.stakes[b]))?;
        let (lower, upper) = (domain.lower[column], domain.upper[column]);
        let value = point.get(column).filter(|value| value.is_finite()).map_or(0.0, |value| value.round());
        let below = value.min(upper - 1.0).max(lower);
        Some(ordered(branches(column, (below, below + 1.0), [0.0; 2]), [bound; 2], value > below))
    }
}
