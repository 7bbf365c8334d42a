//! Replaces the variables that stand for fractions by ratio terms, and drops the rows and cones that they then satisfy.

use std::collections::{BTreeMap, BTreeSet};

use super::shares::{Shares, Uses, combined};
use super::step::{Applied, WayBack};
use crate::function::{Expression, Function};
use crate::numerics::tolerance::{DISTANCE, SUM_ROUNDING};
use crate::numerics::{Affine, Clock, Result, Row, largest_size, merge_entries};
use crate::problem::{Constraint, Problem};

/// Each row that stays gets a term over all of the denominator's binaries, so only a few may.
const MOST_KEPT_ROWS: usize = 8;
/// A row that rounded decimals break by less than this distance holds; the judge allows ten times as much.
const ROUNDED: f64 = 0.1 * DISTANCE;
/// Of the knapsack rows, the longest ones are used to bound a denominator.
const MOST_KNAPSACKS: usize = 3;

/// Bounds a denominator where one binary is decided.
struct Reach {
    weights: BTreeMap<usize, f64>,
    span: (f64, f64),
    offset: f64,
    knapsacks: Vec<Knapsack>,
}

/// A row's capacity; the binary, weight and size of each item that adds to q, the most efficient first; and all sizes.
type Knapsack = (f64, Vec<(usize, f64, f64)>, BTreeMap<usize, f64>);
/// Shares, with the rows and the cones that hold once they are ratios.
type Replaceable = (Shares, BTreeSet<usize>, Vec<usize>);

impl Reach {
    fn new(q: &Affine, knapsacks: &[&Row]) -> Self {
        let knapsack = |row: &&Row| {
            let sizes = BTreeMap::from_iter(row.entries.iter().copied());
            let item = |&(x, a): &(usize, f64)| (x, a, sizes.get(&x).copied().unwrap_or(0.0));
            let mut items = Vec::from_iter(q.entries.iter().filter(|entry| entry.1 > 0.0).map(item));
            items.sort_by(|a, b| (a.2 / a.1).total_cmp(&(b.2 / b.1)));
            (row.upper, items, sizes)
        };
        let (weights, span) = (q.entries.iter().copied().collect(), q.span_over_binaries());
        Self { weights, span, offset: q.offset, knapsacks: knapsacks.iter().map(knapsack).collect() }
    }

    fn by_bounds(&self, x: usize, value: f64) -> (f64, f64) {
        let a = self.weights.get(&x).copied().unwrap_or(0.0);
        (self.span.0 - a.min(0.0) + a * value, self.span.1 - a.max(0.0) + a * value)
    }

    fn by_knapsacks(&self, x: usize, value: f64) -> (f64, f64) {
        let (least, mut most) = self.by_bounds(x, value);
        for (capacity, items, sizes) in &self.knapsacks {
            let [a, size] = [&self.weights, sizes].map(|own| value * own.get(&x).unwrap_or(&0.0));
            let (mut room, mut total) = ((capacity - size).max(0.0), self.offset + a);
            for &(_, a, size) in items.iter().filter(|item| item.0 != x) {
                total += if size <= room { a } else { a * room / size };
                room -= size;
                if room < 0.0 {
                    break;
                }
            }
            most = most.min(total);
        }
        (least, most.max(least))
    }
}

impl Shares {
    fn term(&self, entries: &[(usize, f64)]) -> Result<Expression> {
        let (p, q) = (combined(&self.numerators, entries), &self.denominator);
        if p.entries.is_empty() && p.offset == 0.0 {
            return Ok(Expression::default());
        }
        let mut weights = BTreeMap::from_iter(q.entries.iter().map(|&(x, a)| (x, (0.0, a))));
        p.entries.iter().for_each(|&(x, c)| weights.entry(x).or_default().0 = c);
        let (variables, (above, below)): (Vec<_>, (Vec<_>, Vec<_>)) = weights.into_iter().unzip();
        Ok(Function::ratio(above, p.offset, below, q.offset).on(&variables)?.labelled("shares"))
    }

    /// Whether the row holds wherever the shares have their true values.
    fn satisfy(&self, row: &Row, reach: &Reach, uses: &Uses) -> bool {
        let (own, others): (Vec<_>, Vec<_>) =
            row.entries.iter().partition(|entry| self.numerators.contains_key(&entry.0));
        let p = combined(&self.numerators, &own);
        let slack = ROUNDED * largest_size(own.iter().map(|entry| entry.1)).min(1.0);
        let holds = |value: f64| row.lower - slack <= value && value <= row.upper + slack;
        if let Some(value) = p.multiple_of(&self.denominator).filter(|_| others.is_empty()) {
            return holds(value);
        }
        let mut all = p.entries.iter().chain(&others).map(|entry| entry.0);
        let x = all.next().unwrap_or(usize::MAX);
        if all.any(|other| other != x) {
            let (top, q) = (p.span_over_binaries(), reach.span);
            return others.is_empty()
                && [top.0 / q.0, top.0 / q.1, top.1 / q.0, top.1 / q.1].into_iter().all(holds);
        }
        let slope = |entries: &[(usize, f64)]| entries.first().map_or(0.0, |entry| entry.1);
        let holds_at = |value: f64| {
            let (top, rest) = (p.offset + slope(&p.entries) * value, slope(&others) * value);
            let within = |(least, most): (f64, f64)| holds(top / least + rest) && holds(top / most + rest);
            within(reach.by_bounds(x, value)) || within(reach.by_knapsacks(x, value))
        };
        others.iter().all(|entry| uses.is_binary(entry.0)) && holds_at(0.0) && holds_at(1.0)
    }

    /// The rows that must stay, if the shares can take their true values at some optimum.
    fn kept_rows(
        &self,
        uses: &Uses,
        sums: &BTreeMap<usize, Affine>,
        knapsacks: &[&Row],
        costs: &[f64],
    ) -> Option<Vec<usize>> {
        let reach = Reach::new(&self.denominator, knapsacks);
        let scales = BTreeMap::from_iter(
            sums.iter().filter_map(|(&w, sum)| Some((w, sum.multiple_of(&self.denominator)?))),
        );
        for (&u, numerator) in &self.numerators {
            let variable = &uses.problem.variables[u];
            let is_met = |&c: &usize| {
                let found = uses
                    .fraction(&uses.problem.cones[c], |w| scales.contains_key(&w))
                    .filter(|own| own.0 == u);
                found.is_some_and(|(_, p, w)| {
                    let room = numerator.clone().scaled(scales[&w] * (1.0 + SUM_ROUNDING));
                    let less = p.entries.iter().map(|&(x, c)| (x, -c));
                    let entries = merge_entries(room.entries.into_iter().chain(less).collect());
                    Affine { entries, offset: room.offset - p.offset }.span_over_binaries().0 >= 0.0
                })
            };
            let bounds = Row::new(variable.lower, vec![(u, 1.0)], variable.upper);
            ((self.is_forced || costs[u] >= 0.0)
                && self.satisfy(&bounds, &reach, uses)
                && uses.cones_of[u].iter().all(is_met))
            .then_some(())?;
        }
        let mut kept = Vec::new();
        let is_implied = |r: usize| uses.linear_row(r).is_some_and(|row| self.satisfy(row, &reach, uses));
        for r in self.rows(uses).into_iter().filter(|&r| !is_implied(r)) {
            let Row { lower, entries, upper } = &uses.rows[r];
            let mut own = entries.iter().filter(|entry| self.numerators.contains_key(&entry.0));
            let is_eased =
                self.is_forced || own.all(|entry| if entry.1 > 0.0 { lower } else { upper }.is_infinite());
            (is_eased && kept.len() < MOST_KEPT_ROWS).then(|| kept.push(r))?;
        }
        Some(kept)
    }

    fn rows(&self, uses: &Uses) -> BTreeSet<usize> {
        self.numerators.keys().flat_map(|&u| uses.rows_of[u].iter().copied()).collect()
    }
}

impl WayBack for Vec<Shares> {
    fn restore(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        for shares in self {
            let q = shares.denominator.value(&values);
            shares.numerators.iter().for_each(|(&u, numerator)| values[u] = numerator.value(&values) / q);
        }
        Ok(values)
    }

    fn project(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        self.iter().flat_map(|shares| shares.numerators.keys()).for_each(|&u| values[u] = 0.0);
        Some(values)
    }
}

/// The shares that can go, each with all its rows and those that stay.
fn replaceable(problem: &Problem, clock: &Clock) -> Result<Vec<Replaceable>> {
    if problem.variables.iter().all(|variable| variable.integer) || !problem.rows_suffice() {
        return Ok(Vec::new());
    }
    let (uses, mut costs) = (Uses::new(problem), vec![0.0; problem.variables.len()]);
    problem.objective.linear.iter().for_each(|&(v, cost)| costs[v] += cost);
    let ((candidates, sums), mut is_taken, mut found) = (uses.shares(), vec![false; costs.len()], Vec::new());
    let is_knapsack =
        |row: &&Row| row.upper.is_finite() && row.entries.iter().all(|&(x, a)| a > 0.0 && uses.is_binary(x));
    let mut knapsacks =
        Vec::from_iter((0..uses.rows.len()).filter_map(|r| uses.linear_row(r)).filter(is_knapsack));
    knapsacks.sort_by_key(|row| std::cmp::Reverse(row.entries.len()));
    knapsacks.truncate(MOST_KNAPSACKS);
    for shares in candidates {
        clock.check()?;
        if shares.numerators.keys().all(|&u| !is_taken[u])
            && let Some(kept) = shares.kept_rows(&uses, &sums, &knapsacks, &costs)
        {
            shares.numerators.keys().for_each(|&u| is_taken[u] = true);
            let rows = shares.rows(&uses);
            found.push((shares, rows, kept));
        }
    }
    Ok(found)
}

/// Each share stays behind, fixed at zero.
pub(super) fn shares_to_ratios(problem: &mut Problem, clock: &Clock) -> Result<Applied> {
    let (mut replaced, mut is_share) = (Vec::new(), vec![false; problem.variables.len()]);
    let mut is_dropped = vec![false; problem.constraints.len()];
    for (shares, rows, kept) in replaceable(problem, clock)? {
        let replace = |expression: &mut Expression| {
            shares.term(&expression.linear).map(|term| expression.absorb(term, 1.0))
        };
        replace(&mut problem.objective)?;
        kept.iter().try_for_each(|&r| replace(&mut problem.constraints[r].expression))?;
        rows.into_iter().for_each(|r| is_dropped[r] |= !kept.contains(&r));
        for &u in shares.numerators.keys() {
            (is_share[u], problem.variables[u].lower, problem.variables[u].upper) = (true, 0.0, 0.0);
        }
        replaced.push(shares);
    }
    let mut is_dropped = is_dropped.into_iter();
    problem.constraints.retain(|_| is_dropped.next() == Some(false));
    problem.cones.retain(|cone| !cone.factors().any(|v| is_share[v]));
    Ok(Applied::new(replaced.len(), replaced))
}

/// For a host that keeps the shares: rows which say that their cost is at least its ratio. Every solution satisfies them.
pub(crate) fn ratio_rows(problem: &Problem) -> Result<Vec<Constraint>> {
    let (minimised, mut rows) = (problem.minimised(), Vec::new());
    for (shares, ..) in replaceable(&minimised, &Clock::default())? {
        let own = minimised.objective.linear.iter().filter(|entry| shares.numerators.contains_key(&entry.0));
        let excess = shares.term(&minimised.objective.linear)?
            + Expression::linear(own.map(|&(u, cost)| (u, -cost)), 0.0);
        rows.push(Constraint::new("shares", f64::NEG_INFINITY, excess, 0.0));
    }
    Ok(rows)
}
