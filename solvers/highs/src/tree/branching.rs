//! The choice of a branch: on an aggregate while its error matters, otherwise by reliable pseudo-costs.

use polarcut::Result;
use polarcut::internal::{Split, gap_to};

use super::queue::Branch;
use super::worker::Worker;
use crate::lp::Verdict;

/// A pseudo-cost with this many observations on each side needs no trial.
const RELIABLE: f64 = 2.0;
/// Trials end after this many that do not beat the best candidate.
const LOOKAHEAD: usize = 4;
/// Beyond this size, whole numbers are too close together in floating point to branch between.
const LARGEST_WHOLE: f64 = 1e15;

/// For each column and direction, the sum and count of the gains per unit of distance.
#[derive(Clone)]
pub(super) struct PseudoCosts {
    columns: Vec<[(f64, f64); 2]>,
    all: (f64, f64),
}

impl PseudoCosts {
    pub fn new(columns: usize) -> Self {
        Self { columns: vec![[(0.0, 0.0); 2]; columns], all: (0.0, 0.0) }
    }

    pub fn record(&mut self, branch: &Branch, gain: f64) {
        if branch.distance > 0.0 && gain.is_finite() {
            let side = usize::from(branch.lower.is_finite());
            for (sum, count) in [&mut self.columns[branch.column][side], &mut self.all] {
                (*sum, *count) = (*sum + gain.max(0.0) / branch.distance, *count + 1.0);
            }
        }
    }

    fn predict(&self, branch: &Branch) -> f64 {
        let own = self.columns[branch.column][usize::from(branch.lower.is_finite())];
        let (sum, count) = if own.1 > 0.0 { own } else { self.all };
        branch.distance * if count > 0.0 { sum / count } else { 1.0 }
    }

    fn is_reliable(&self, column: usize) -> bool {
        self.columns[column].iter().all(|side| side.1 >= RELIABLE)
    }
}

/// Two branches that cover the node, the more promising one last, each with a bound.
pub(super) type Children = [(Branch, f64); 2];

fn branches(column: usize, (below, above): (f64, f64), distances: [f64; 2]) -> [Branch; 2] {
    [
        Branch { column, lower: f64::NEG_INFINITY, upper: below, distance: distances[0] },
        Branch { column, lower: above, upper: f64::INFINITY, distance: distances[1] },
    ]
}

fn around(column: usize, value: f64) -> [Branch; 2] {
    branches(
        column,
        (value.floor(), value.floor() + 1.0),
        [value - value.floor(), value.floor() + 1.0 - value],
    )
}

fn ordered([down, up]: [Branch; 2], bounds: [f64; 2], up_first: bool) -> Children {
    if up_first { [(down, bounds[0]), (up, bounds[1])] } else { [(up, bounds[1]), (down, bounds[0])] }
}

impl Worker<'_> {
    /// The split of the aggregate with the largest error, if errors make up much of the gap.
    pub fn split_aggregate(&self, bound: f64) -> Option<Children> {
        let splits = self.relaxation.splits(&self.lp.point, &self.domain, &self.lp.duals);
        let Split { column, at, .. } = Split::most_urgent(splits, bound, self.incumbent.value)?;
        Some(ordered(branches(column, (at, at), [0.0; 2]), [bound; 2], self.lp.point[column] > at))
    }

    /// The fractional column whose two branches promise most.
    pub fn split_fractional(&mut self, fractional: &[usize], bound: f64) -> Result<Children> {
        let floor = 1e-6 * gap_to(self.incumbent.value, bound) + f64::MIN_POSITIVE.sqrt();
        let score = |gains: [f64; 2]| gains[0].max(floor) * gains[1].max(floor);
        let predicted = |&column: &usize| {
            let pair = around(column, self.lp.point[column]);
            (score(pair.map(|branch| self.pseudo_costs.predict(&branch))), pair)
        };
        let mut candidates: Vec<_> = fractional.iter().map(predicted).collect();
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut best, mut misses) = ((-1.0, candidates[0].1, [bound; 2]), 0);
        for &(mut value, pair) in &candidates {
            let mut bounds = [bound; 2];
            if candidates.len() > 1 && !self.pseudo_costs.is_reliable(pair[0].column) {
                bounds = [self.try_branch(&pair[0], bound)?, self.try_branch(&pair[1], bound)?];
                value = score(bounds.map(|child| child - bound));
            }
            (best, misses) = if value > best.0 { ((value, pair, bounds), 0) } else { (best, misses + 1) };
            if misses >= LOOKAHEAD || bounds[0].max(bounds[1]) >= self.incumbent.cutoff() {
                break;
            }
        }
        Ok(ordered(best.1, best.2, best.1[0].distance > 0.3))
    }

    fn try_branch(&mut self, branch: &Branch, bound: f64) -> Result<f64> {
        let mut domain = self.domain.clone();
        domain.tighten(branch.column, branch.lower, branch.upper);
        let child = match self.lp.solve(&domain, self.incumbent.cutoff(), self.clock)? {
            Verdict::Solved | Verdict::Pruned => self.lp.certificate.bound.max(bound),
            Verdict::Unbounded | Verdict::Failed => bound,
        };
        self.pseudo_costs.record(branch, child.min(self.incumbent.value) - bound);
        Ok(child)
    }

    /// Where the LP gives no lead: the free integer with most at stake, so that every path ends at a leaf.
    pub fn split_blindly(&self, bound: f64) -> Option<Children> {
        let is_exact =
            |column: &usize| self.lp.point.get(*column).is_none_or(|value| value.abs() < LARGEST_WHOLE);
        let free =
            self.integers.iter().copied().filter(|&column| !self.domain.is_fixed(column)).filter(is_exact);
        let column = free.max_by(|&a, &b| self.stakes[a].total_cmp(&self.stakes[b]))?;
        let (lower, upper) = (self.domain.lower[column], self.domain.upper[column]);
        let value =
            self.lp.point.get(column).filter(|value| value.is_finite()).map_or(0.0, |value| value.round());
        let below = value.min(upper - 1.0).max(lower);
        Some(ordered(branches(column, (below, below + 1.0), [0.0; 2]), [bound; 2], value > below))
    }
}
