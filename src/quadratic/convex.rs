//! The convex bound, by coordinate descent. Each item's own square is in perspective: dx²/y, where y says how far it is on.
//!
//! The products lie above their tangent at any point, and the rows can be added with any multipliers. What is left
//! falls apart by items, and each takes its least value. So the bound holds wherever the descent stops.

use std::sync::Arc;

use super::convexify::SWEEPS;
use super::node::QuadraticBound;
use super::penalties::Penalties;
use super::program::{Item, QuadraticProgram};
use super::reading::MOST_DENSE_ITEMS;
use crate::numerics::tolerance::{BOUND_ROUNDING, DISTANCE};
use crate::numerics::{Clock, Finding, Result, Subcube};

/// Descent ends once it can close no more than this share of the node's gap: at a fractional point, and at a whole one.
const SLACK: [f64; 2] = [0.3, 0.01];
/// In one call; and at a leaf, where no branch can make up for it.
const MOST_SWEEPS: [usize; 2] = [200, 5000];
/// An item this near to on or off counts as such.
const NEARLY_WHOLE: f64 = 1e-4;
/// In nodes, between two looks at the sleeping rows.
const WAKING: u64 = 16;
const NEWTON_STEPS: usize = 8;
/// Seconds for an item or an entry of a row in a sweep, for an entry of the matrix in a step, and in a sweep of the set-up.
const SECONDS: [f64; 3] = [6e-9, 0.25e-9, 1e-9];

/// The amounts and then how far each item is on; the slopes of the products and linear costs; the rows' shifts.
#[derive(Default)]
pub(crate) struct Descent {
    point: Vec<f64>,
    slopes: Vec<f64>,
    shifts: Vec<f64>,
}

impl Clone for Descent {
    fn clone(&self) -> Self {
        Self { point: self.point.clone(), slopes: self.slopes.clone(), shifts: self.shifts.clone() }
    }

    fn clone_from(&mut self, other: &Self) {
        self.point.clone_from(&other.point);
        self.slopes.clone_from(&other.slopes);
        self.shifts.clone_from(&other.shifts);
    }
}

struct Objective {
    program: Arc<QuadraticProgram>,
    hessian: Vec<f64>,
    costs: Vec<f64>,
    /// What rounding can have moved a bound by.
    rounding: f64,
    /// No point is worth more, so a higher bound proves that there is none.
    ceiling: f64,
}

#[derive(Clone)]
pub(crate) struct ConvexBound {
    objective: Arc<Objective>,
    penalties: Penalties,
    /// The items that are not off.
    open: Vec<usize>,
    /// For each of those, what being on adds to the bound.
    prices: Vec<f64>,
    is_whole: bool,
    calls: u64,
    effort: f64,
}

/// The (x, y) of least `item.square`·x²/y + g·x + f·y + (h·x² + k·y²)/2, by Newton's method on y, starting at `on`.
#[inline(always)]
fn perspective_step(item: &Item, (g, f): (f64, f64), (h, k): (f64, f64), on: f64) -> (f64, f64) {
    if item.least(g) + f >= 0.0 {
        return (0.0, 0.0);
    }
    let (d, mut y, mut bracket) = (item.square, on, (0.0, f64::INFINITY));
    let level = |y: f64| (-g / (2.0 * d + h * y).max(f64::MIN_POSITIVE)).clamp(item.range.0, item.range.1);
    for _ in 0..NEWTON_STEPS {
        let s = level(y);
        let slope = s * (d * s + g) + f + y * (h * s * s + k);
        let is_inside = item.range.0 < s && s < item.range.1;
        let curvature = k + h * s * s * if is_inside { 2.0 * d / (2.0 * d + h * y) } else { 1.0 };
        bracket = if slope < 0.0 { (y, bracket.1) } else { (bracket.0, y) };
        let next = (y - slope / curvature).min(1.0);
        let next = if bracket.0 <= next && next <= bracket.1 { next } else { bracket.0.midpoint(bracket.1) };
        if (next - std::mem::replace(&mut y, next)).abs() < DISTANCE {
            break;
        }
    }
    (y * level(y), y)
}

/// One step for each open item. Returns how many moved.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sweep(
    objective: &Objective,
    penalties: &mut Penalties,
    open: &[usize],
    node: &mut Subcube<Descent>,
) -> usize {
    let (n, Descent { point, slopes, .. }, mut moves) = (objective.costs.len(), &mut node.start, 0);
    for &i in open {
        let (item, row) = (&objective.program.items[i], &objective.hessian[i * n..][..n]);
        let h = row[i] + penalties.curvatures[i];
        let g = slopes[i] + penalties.slope(i) - h * point[i];
        let (x, y) = match node.fixings[i] {
            Some(false) => (0.0, 0.0),
            Some(true) if item.range.0 == item.range.1 => (item.range.0, 1.0),
            Some(true) => {
                ((-g / (2.0 * item.square + h).max(f64::MIN_POSITIVE)).clamp(item.range.0, item.range.1), 1.0)
            }
            None if item.is_binary() => [(-g / h.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0); 2].into(),
            None => {
                let (k, on) = (penalties.curvatures[n + i], point[n + i]);
                perspective_step(item, (g, item.charge + penalties.slope(n + i) - k * on), (h, k), on)
            }
        };
        let (step, turn) = (x - point[i], y - point[n + i]);
        (point[i], point[n + i]) = (x, y);
        if step != 0.0 {
            slopes.iter_mut().zip(row).for_each(|(slope, entry)| *slope += step * entry);
            penalties.step(i, step);
            moves += 1;
        }
        if turn != 0.0 {
            penalties.step(n + i, turn);
        }
    }
    moves
}

impl ConvexBound {
    /// The effort of setting one up, if the program is small enough.
    pub fn entry_effort(program: &QuadraticProgram) -> Option<f64> {
        let n = program.items.len();
        (n <= MOST_DENSE_ITEMS).then(|| {
            if program.is_binary() {
                SECONDS[2] * (SWEEPS + n) as f64 * (n as f64 + 20.0).powi(2)
            } else {
                0.0
            }
        })
    }

    pub fn new(program: Arc<QuadraticProgram>, clock: &Clock) -> Result<Option<Self>> {
        let (n, size) = (program.items.len(), program.size());
        let Some((hessian, costs)) = program.convexified(clock)? else { return Ok(None) };
        let reach = |i: usize| program.items[i].reach().max(f64::MIN_POSITIVE.cbrt());
        let bend = |i: usize| (hessian[i * n + i] + 2.0 * program.items[i].square) * reach(i).powi(2);
        // Where the objective is nearly linear, its slopes set the scale.
        let slope = |i: usize| costs[i].abs() * reach(i) + program.items[i].charge.abs();
        let floor = (0..n).map(|i| bend(i).max(0.1 * slope(i))).sum::<f64>() / n as f64;
        let of_amounts = (0..n).map(|i| bend(i).max(0.1 * floor) / reach(i).powi(2));
        let curvatures = Vec::from_iter(of_amounts.chain((0..n).map(|_| 0.1 * floor)));
        let rounding =
            BOUND_ROUNDING * (size + (0..n).map(bend).sum::<f64>()) + f64::EPSILON * program.constant.abs();
        let ceiling = program.constant + 2.0 * size;
        Ok(floor.is_normal().then(|| Self {
            penalties: Penalties::new(&program.rows, &curvatures),
            objective: Arc::new(Objective { program, hessian, costs, rounding, ceiling }),
            open: Vec::new(),
            prices: vec![0.0; n],
            is_whole: false,
            calls: 0,
            effort: 0.0,
        }))
    }

    /// Takes the node's start, and lists the items that can still move or that add to the bound.
    fn load(&mut self, node: &mut Subcube<Descent>) {
        let (n, start) = (self.prices.len(), &mut node.start);
        if start.point.is_empty() {
            start.point.resize(2 * n, 0.0);
            start.slopes.clone_from(&self.objective.costs);
            start.shifts.extend(self.penalties.shifts());
        }
        self.penalties.load(&start.point, &start.shifts);
        self.open.clear();
        self.open.extend((0..n).filter(|&i| node.fixings[i] != Some(false) || start.point[n + i] != 0.0));
    }

    /// The bound at the node's point, and about how much more descent could add to it.
    fn evaluate(&mut self, node: &Subcube<Descent>) -> (f64, f64) {
        let (Objective { program, costs, rounding, .. }, n) = (&*self.objective, self.prices.len());
        let (sides, mut size, mut error) = self.penalties.sides();
        let mut bound = -sides;
        self.is_whole = true;
        for &i in self.open.iter().filter(|&&i| node.fixings[i] != Some(false)) {
            let (item, x, y) = (&program.items[i], node.start.point[i], node.start.point[n + i]);
            let (pull, push) = (self.penalties.slope(i), self.penalties.slope(n + i));
            let (slope, charge) = (node.start.slopes[i] + pull, item.charge + push);
            self.prices[i] = item.least(slope) + charge;
            let least = if node.fixings[i].is_some() { self.prices[i] } else { self.prices[i].min(0.0) };
            bound += least - 0.5 * x * (node.start.slopes[i] - costs[i]);
            size += pull.abs() * item.reach() + push.abs();
            let own = if item.square * y > 0.0 { item.square * x * x / y } else { 0.0 };
            error += own + slope * x + charge * y - least;
            self.is_whole &= y.min(1.0 - y) < NEARLY_WHOLE;
        }
        (program.constant + bound - rounding - BOUND_ROUNDING * size, error)
    }

    /// The free item whose two branches promise most, by the curvature that each must overcome.
    fn choose(&self, node: &Subcube<Descent>) -> Finding {
        let (objective, n) = (&self.objective, self.prices.len());
        let promise = |i: usize| {
            let (item, x, y) = (&objective.program.items[i], node.start.point[i], node.start.point[n + i]);
            let level = if y > 0.0 { x / y } else { item.reach() };
            let curvature =
                (objective.hessian[i * n + i] + 2.0 * item.square) * level * level + objective.rounding;
            curvature * (y * (1.0 - y) + NEARLY_WHOLE * (y + NEARLY_WHOLE))
        };
        let free = self.open.iter().filter(|&&i| node.fixings[i].is_none()).map(|&i| (promise(i), i));
        let best = free.max_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or(Finding::Leaf, |(_, i)| Finding::Split(i, node.start.point[n + i] > 0.4))
    }
}

impl QuadraticBound for ConvexBound {
    type Start = Descent;

    fn bound(&mut self, node: &mut Subcube<Descent>, limit: f64) -> Option<Finding> {
        if !self.objective.program.propagate(self.penalties.rows(), &mut node.fixings) {
            node.bound = f64::INFINITY;
            return None;
        }
        let is_cold = node.start.point.is_empty();
        self.load(node);
        if is_cold {
            // Where the origin is optimal, a step along a flat direction only weakens the bound.
            node.bound = node.bound.max(self.evaluate(node).0);
        }
        let (is_leaf, mut bound) = (node.fixings.iter().all(Option::is_some), f64::NEG_INFINITY);
        let visits = (self.open.len() + self.penalties.entry_count) as f64;
        for _ in 0..MOST_SWEEPS[usize::from(is_leaf)] {
            self.penalties.advance();
            let moves = sweep(&self.objective, &mut self.penalties, &self.open, node);
            self.effort +=
                SECONDS[0] * (visits + 20.0) + SECONDS[1] * (moves * (self.prices.len() + 40)) as f64;
            let error;
            (bound, error) = self.evaluate(node);
            node.bound = if bound > self.objective.ceiling { f64::INFINITY } else { node.bound.max(bound) };
            if node.bound >= limit {
                return None;
            }
            let guess = 0.1 * bound.abs().max(self.objective.rounding / DISTANCE);
            let gap = if limit.is_finite() { limit - bound } else { guess };
            let is_due = self.is_whole || self.calls.is_multiple_of(WAKING) || self.calls < WAKING;
            if error <= SLACK[usize::from(self.is_whole)] * gap
                && !(is_due && self.penalties.wake(&node.start.point))
            {
                break;
            }
        }
        self.calls += 1;
        node.start.shifts.clear();
        node.start.shifts.extend(self.penalties.shifts());
        for &i in self.open.iter().filter(|&&i| bound + self.prices[i].abs() >= limit) {
            node.fixings[i].get_or_insert(self.prices[i] < 0.0);
        }
        // A leaf with amounts keeps its bound in the result, so one that has only just become a leaf needs a sharper one.
        let finding = self.choose(node);
        let is_rough = finding == Finding::Leaf && !is_leaf && !self.objective.program.is_binary();
        Some(if is_rough { Finding::Unfinished } else { finding })
    }

    fn propose(&mut self, node: &Subcube<Descent>, set: &mut [bool]) -> bool {
        let on = &node.start.point[set.len()..];
        if self.is_whole {
            set.iter_mut().zip(on).for_each(|(chosen, y)| *chosen = *y > 0.5);
        }
        self.is_whole
    }

    /// A cold start costs little beside the many nodes of a plunge.
    fn park(start: &mut Descent) -> usize {
        *start = Descent::default();
        0
    }

    fn take_effort(&mut self) -> f64 {
        std::mem::take(&mut self.effort)
    }
}
