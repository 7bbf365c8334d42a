//! The size that each variable is likely to have, whatever the units in which the model is stated.
//!
//! Bounds alone do not tell, as a big-M may be far too large. So a size is the most that the objective and the rows
//! push a variable from its anchor, within what limits it. The anchor is its value nearest to 0: timestamps lie far from
//! that, and still differ by little. A poor estimate costs accuracy, and never the truth of a bound.

use super::cone::Cone;
use super::implied::Implied;
use super::model::Problem;
use super::variable::Variable;
use crate::function::{Curved, Shape, Term};
use crate::numerics::tolerance::{DECIMALS, SUM_ROUNDING};
use crate::numerics::{Affine, Domain, Result, largest_size, merge_entries};

/// Sizes in this range are near enough to 1 for every solver. Others are scaled to its nearer end.
const ORDINARY: (f64, f64) = (1.0 / 32.0, 256.0);
/// A size gives way only to one this many times as large, so that circles of rows do not inflate it.
const REVISION: f64 = 256.0;
/// The range of the passes over all rows, each of which carries sizes one row further; and the entries that they visit.
const PASSES: (usize, usize) = (5, 24);
const MOST_VISITS: usize = 1_000_000;

/// `entries` + `constant` ≤ 0, with the binaries and the terms where they make the constant largest.
struct Side {
    entries: Vec<(usize, f64)>,
    constant: f64,
    /// The largest of the parts of the constant.
    size: f64,
}

struct Sizing<'a> {
    problem: &'a Problem,
    anchors: Vec<f64>,
    /// These, the sides, the forms and the sizes are measured from the anchors.
    bounds: Domain,
    sides: Vec<Side>,
    /// Those of the cones and of the risk terms.
    forms: Vec<Affine>,
    /// For each cone.
    diagonals: Vec<Vec<(usize, f64)>>,
    /// 0 while it is unknown.
    sizes: Vec<f64>,
}

/// The least and the greatest of a term's values at a few sets.
fn sampled_range(term: &Term) -> Result<(f64, f64)> {
    let mut range = (0.0_f64, 0.0_f64);
    if !term.is_general() && term.function.check_domain().is_ok() {
        for pattern in [[false; 2], [true; 2], [true, false]] {
            let set = Vec::from_iter((0..term.variables.len()).map(|place| pattern[place % 2]));
            let value = term.scale * term.function.value(&set).map_err(|error| error.at(term.describe()))?;
            range = (range.0.min(value), range.1.max(value));
        }
    }
    Ok(range)
}

/// Each squared variable's coefficient on the diagonal of the cone's matrix.
fn diagonal(cone: &Cone) -> Vec<(usize, f64)> {
    let in_forms = cone.forms.iter().flat_map(|form| &form.entries).map(|&(v, a)| (v, a * a));
    merge_entries(cone.squares.iter().copied().chain(in_forms).collect())
}

/// The value of a form at the anchors, or 0 if that is rounding error.
fn at_anchors(entries: &[(usize, f64)], offset: f64, anchors: &[f64]) -> f64 {
    let parts = || entries.iter().map(|&(v, a)| a * anchors[v]).chain([offset]);
    Some(parts().sum::<f64>()).filter(|sum| sum.abs() > SUM_ROUNDING * largest_size(parts())).unwrap_or(0.0)
}

impl<'a> Sizing<'a> {
    fn new(problem: &'a Problem) -> Result<Self> {
        let sizes = problem.variables.iter().map(|variable| f64::from(variable.is_binary())).collect();
        let Domain { lower, upper, .. } = Implied::new(problem).bounds;
        let anchor = |(v, own): (usize, &Variable)| {
            if own.is_binary() { 0.0 } else { lower[v].max(upper[v].min(0.0)) }
        };
        let anchors = Vec::from_iter(problem.variables.iter().enumerate().map(anchor));
        let [lower, upper] = [lower, upper]
            .map(|bounds| bounds.iter().zip(&anchors).map(|(bound, anchor)| bound - anchor).collect());
        let forms = problem.terms().filter_map(Term::forms).flatten();
        let forms = forms.chain(problem.cones.iter().flat_map(|cone| cone.forms.iter().cloned()));
        let forms = forms
            .map(|form| Affine { offset: at_anchors(&form.entries, form.offset, &anchors), ..form })
            .collect();
        let (bounds, diagonals) = (Domain::new(lower, upper), problem.cones.iter().map(diagonal).collect());
        let mut sizing = Self { problem, anchors, bounds, sides: Vec::new(), forms, diagonals, sizes };
        for row in &problem.constraints {
            let (mut entries, constant) =
                (merge_entries(row.expression.linear.clone()), row.expression.constant);
            let binaries = entries.extract_if(.., |entry| problem.variables[entry.0].is_binary());
            let mut ranges = Vec::from_iter(binaries.map(|(_, a)| (a.min(0.0), a.max(0.0))));
            if !entries.is_empty() {
                for term in &row.expression.terms {
                    ranges.push(sampled_range(term)?);
                }
                sizing.add_sides(&entries, &ranges, (row.lower - constant, row.upper - constant));
            }
        }
        Ok(sizing)
    }

    fn add_sides(&mut self, entries: &[(usize, f64)], ranges: &[(f64, f64)], (lower, upper): (f64, f64)) {
        for (sign, side) in [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite()) {
            let entries = Vec::from_iter(entries.iter().map(|&(v, a)| (v, sign * a)));
            let side = -at_anchors(&entries, -side, &self.anchors);
            self.sides.push(Side {
                entries,
                constant: ranges.iter().map(|range| (sign * range.0).max(sign * range.1)).sum::<f64>() - side,
                size: largest_size(ranges.iter().flat_map(|range| [range.0, range.1]).chain([side])),
            });
        }
    }

    /// How far from its anchor the bounds let a variable go in a direction.
    fn reach(&self, v: usize, direction: f64) -> f64 {
        self.bounds.span((v, direction.signum())).1.max(0.0)
    }

    /// How far from 0 a variable gets.
    fn extent(&self, v: usize) -> f64 {
        self.anchors[v].abs() + self.sizes[v]
    }

    fn full_reach(&self, v: usize) -> f64 {
        self.reach(v, 1.0).max(self.reach(v, -1.0))
    }

    /// A variable starts where its cost takes it, before a row or a square resists.
    fn follow_objective(&mut self) {
        let mut costs = vec![0.0; self.sizes.len()];
        let Problem { objective, sense, .. } = self.problem;
        objective.linear.iter().for_each(|&(v, cost)| costs[v] += sense.sign() * cost);
        let mut limits = Vec::from_iter(costs.iter().enumerate().map(|(v, cost)| self.reach(v, -cost)));
        for side in self.sides.iter().filter(|side| side.size > 0.0) {
            for &(v, a) in side.entries.iter().filter(|&&(v, a)| a * costs[v] < 0.0) {
                limits[v] = limits[v].min(side.size / a.abs());
            }
        }
        for (cone, diagonal) in self.problem.cones.iter().zip(&self.diagonals) {
            let room: f64 =
                cone.factors().map(|factor| self.anchors[factor] + self.reach(factor, 1.0)).product();
            let price = if cone.right.is_none() { costs[cone.left].max(0.0) } else { 0.0 };
            for &(v, c) in diagonal {
                limits[v] = limits[v].min((room / c).sqrt()).min(costs[v].abs() / (price * c));
            }
        }
        for (v, limit) in limits.into_iter().enumerate() {
            let wanted = if costs[v] != 0.0 && limit.is_finite() { limit } else { 0.0 };
            self.sizes[v] = self.sizes[v].max(wanted);
        }
    }

    /// Each cone, and its largest square at the sizes so far.
    fn squares(&self) -> impl Iterator<Item = (&Cone, f64)> {
        self.problem.cones.iter().zip(&self.diagonals).map(|(cone, diagonal)| {
            let offsets =
                cone.forms.iter().map(|form| at_anchors(&form.entries, form.offset, &self.anchors).powi(2));
            let own = cone.squares.iter().map(|&(v, c)| c * self.extent(v).powi(2));
            let moved = diagonal.iter().map(|&(v, c)| c * self.sizes[v].powi(2));
            (cone, largest_size(moved.chain(own).chain(offsets).chain([cone.constant])))
        })
    }

    /// The values to which the sides, the cones and the products can force each variable.
    fn pushes(&self) -> Vec<(usize, f64)> {
        let mut pushes = Vec::new();
        for side in &self.sides {
            let part = |&(v, a): &(usize, f64)| a.abs() * self.sizes[v].min(self.reach(v, a));
            for (&(v, a), other) in side.entries.iter().zip(largest_of_others(side.entries.iter().map(part)))
            {
                let excess = side.constant + other;
                if excess > DECIMALS * side.size {
                    pushes.push((v, (excess / a.abs()).min(self.reach(v, -a))));
                }
            }
        }
        // A square draws its form to 0.
        for form in self.forms.iter().filter(|form| form.offset != 0.0) {
            pushes.extend(
                form.entries.iter().map(|&(v, a)| (v, (form.offset / a).abs().min(self.full_reach(v)))),
            );
        }
        for (cone, squares) in self.squares() {
            let left = cone.left;
            let factors = match cone.right {
                None => vec![(left, squares)],
                Some(right) if right == left => vec![(left, squares.sqrt())],
                Some(right) => {
                    vec![(left, squares / self.extent(right)), (right, squares / self.extent(left))]
                }
            };
            let known = factors.into_iter().filter(|factor| factor.1.is_finite());
            pushes.extend(known.map(|(v, size)| (v, size.min(self.full_reach(v)))));
        }
        let products = self.problem.bilinears.iter();
        pushes.extend(products.map(|own| (own.product, self.extent(own.left) * self.extent(own.right))));
        for own in &self.problem.curves {
            pushes.push((own.level, self.size_of(&own.curve).min(self.full_reach(own.level))));
        }
        pushes
    }

    /// A curve's value where its variables have their sizes. An exponential has no typical one, so it gets the nearest to
    /// its scale.
    fn size_of(&self, curve: &Curved) -> f64 {
        let extent = |form: &Affine| {
            largest_size(form.entries.iter().map(|&(v, a)| a * self.extent(v)).chain([form.offset]))
        };
        match (&curve.shape, &curve.divisor) {
            (_, Some(divisor)) => curve.scale.abs() * extent(&curve.sum).max(extent(divisor)),
            (Shape::Exp, _) => curve.at(curve.nearest_in_range(0.0)).abs(),
            (Shape::Log, _) => curve.scale.abs(),
            _ => {
                let ends = [1.0, -1.0].map(|sign| curve.nearest_in_range(sign * extent(&curve.sum)));
                largest_size(ends.into_iter().map(|t| curve.at(t)).filter(|own| own.is_finite()))
            }
        }
    }

    /// The values at which each variable would matter as much as the rest of a row, and its bounds.
    fn balances(&self) -> Vec<(usize, f64)> {
        let mut balances = Vec::new();
        for side in &self.sides {
            let others = largest_of_others(side.entries.iter().map(|&(v, a)| a.abs() * self.sizes[v]));
            let balance = |(&(v, a), other): (&(usize, f64), f64)| (v, other.max(side.size) / a.abs());
            balances.extend(side.entries.iter().zip(others).map(balance));
        }
        balances.extend((0..self.sizes.len()).map(|v| (v, self.full_reach(v))));
        balances
    }

    /// For a rotated cone of which no factor has a size.
    fn even_factors(&self) -> Vec<(usize, f64)> {
        self.squares().map(|(cone, squares)| (cone.left, squares.sqrt())).collect()
    }

    /// Gives each variable the estimate that `choose` picks from its sorted ones, if it has no size or
    /// one that is `revision` times smaller. Says whether any changed.
    fn settle(
        &mut self,
        mut estimates: Vec<(usize, f64)>,
        choose: fn(&[(usize, f64)]) -> f64,
        revision: f64,
    ) -> bool {
        estimates.retain(|&(v, size)| size.is_normal() && !self.problem.variables[v].is_binary());
        let mut may_change = vec![false; self.sizes.len()];
        estimates
            .iter()
            .for_each(|&(v, size)| may_change[v] |= self.sizes[v] == 0.0 || size > revision * self.sizes[v]);
        estimates.retain(|estimate| may_change[estimate.0]);
        estimates.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut has_changed = false;
        for own in estimates.chunk_by(|a, b| a.0 == b.0) {
            let (size, estimate) = (&mut self.sizes[own[0].0], choose(own));
            if *size == 0.0 || estimate > revision * *size {
                (*size, has_changed) = (estimate, true);
            }
        }
        has_changed
    }
}

/// For each part, the largest of the others.
fn largest_of_others(parts: impl Iterator<Item = f64> + Clone) -> impl Iterator<Item = f64> {
    let (first, second) = parts
        .clone()
        .fold((0.0_f64, 0.0_f64), |(first, second), part| (first.max(part), second.max(first.min(part))));
    parts.map(move |part| if part == first { second } else { first })
}

impl Problem {
    /// For each variable, the power of two in which it has an ordinary size.
    pub(crate) fn units(&self) -> Result<Vec<f64>> {
        if self.variables.iter().all(|variable| variable.is_binary()) {
            return Ok(vec![1.0; self.variables.len()]);
        }
        let mut sizing = Sizing::new(self)?;
        sizing.follow_objective();
        // The median overlooks a tiny coefficient, which another variable would make up for, and a tiny side.
        let median = |own: &[(usize, f64)]| own[own.len() / 2].1;
        let least = |own: &[(usize, f64)]| own[0].1;
        let entries: usize = sizing.sides.iter().map(|side| side.entries.len()).sum();
        for _ in 0..(MOST_VISITS / entries.max(1)).clamp(PASSES.0, PASSES.1) {
            if !(sizing.settle(sizing.pushes(), median, REVISION)
                || sizing.settle(sizing.balances(), least, f64::INFINITY)
                || sizing.settle(sizing.even_factors(), least, f64::INFINITY))
            {
                break;
            }
        }
        let unit = |(v, &size): (usize, &f64)| {
            let anchor = sizing.anchors[v].abs();
            let size = if size > 0.0 { size.max(anchor.min(1.0)) } else { anchor };
            let size = if self.variables[v].integer { size.max(1.0) } else { size };
            let excess = size / size.clamp(ORDINARY.0, ORDINARY.1);
            if size.is_normal() { excess.log2().round().exp2() } else { 1.0 }
        };
        Ok(sizing.sizes.iter().enumerate().map(unit).collect())
    }
}
