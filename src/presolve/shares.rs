//! Finds the continuous variables that stand for fractions over one denominator q, a positive sum of binaries.
//!
//! Models say so in two ways: by y·q = 1 with rows that make each uᵢ the product xᵢ·y, or by rotated cones xᵢ² ≤ uᵢ·q.

use std::collections::BTreeMap;

use crate::numerics::tolerance::{DECIMALS, SUM_ROUNDING};
use crate::numerics::{Affine, Row, merge_entries};
use crate::problem::{Cone, Problem};

/// Variables that equal their numerators over q or, unless they are `is_forced`, are at least that.
pub(super) struct Shares {
    pub denominator: Affine,
    pub numerators: BTreeMap<usize, Affine>,
    pub is_forced: bool,
}

/// The linear rows of a problem, with the rows and the cones in which each continuous variable stands.
pub(super) struct Uses<'a> {
    pub problem: &'a Problem,
    /// The linear part of each constraint, with the sides less its constant.
    pub rows: Vec<Row>,
    pub rows_of: Vec<Vec<usize>>,
    pub cones_of: Vec<Vec<usize>>,
}

impl Affine {
    /// The number by which it is a multiple of a form with a constant, if there is one.
    pub(super) fn multiple_of(&self, other: &Self) -> Option<f64> {
        let factor = self.offset / other.offset;
        let agrees = |(own, its): (&(usize, f64), &(usize, f64))| {
            own.0 == its.0 && (own.1 - factor * its.1).abs() <= SUM_ROUNDING * own.1.abs()
        };
        (self.entries.len() == other.entries.len() && self.entries.iter().zip(&other.entries).all(agrees))
            .then_some(factor)
    }
}

impl<'a> Uses<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let empty = vec![Vec::new(); problem.variables.len()];
        let (mut rows, mut rows_of, mut cones_of) = (Vec::new(), empty.clone(), empty);
        let is_continuous = |v: &usize| !problem.variables[*v].integer;
        for (r, row) in problem.constraints.iter().enumerate() {
            let (entries, constant) = (merge_entries(row.expression.linear.clone()), row.expression.constant);
            entries.iter().map(|entry| entry.0).filter(is_continuous).for_each(|v| rows_of[v].push(r));
            rows.push(Row::new(row.lower - constant, entries, row.upper - constant));
        }
        for (c, cone) in problem.cones.iter().enumerate() {
            cone.variables().filter(is_continuous).for_each(|v| cones_of[v].push(c));
        }
        Self { problem, rows, rows_of, cones_of }
    }

    pub fn is_binary(&self, variable: usize) -> bool {
        self.problem.variables[variable].is_binary()
    }

    pub fn linear_row(&self, r: usize) -> Option<&Row> {
        self.problem.constraints[r].expression.terms.is_empty().then(|| &self.rows[r])
    }

    fn linear_rows_of(&self, variable: usize) -> impl Iterator<Item = &Row> {
        self.rows_of[variable].iter().filter_map(|&r| self.linear_row(r))
    }

    /// The κ·x for which short rows force u = κ·x·y, where x is a literal.
    fn product(&self, u: usize, y: usize) -> Option<Affine> {
        // Each side of a row as ±(u − κ·y + b·x) ≤ limit.
        let (mut sides, mut binaries) = (Vec::new(), Vec::new());
        for row in self.linear_rows_of(u).filter(|row| row.entries.len() <= 3) {
            let of = |v: usize| row.entries.iter().find(|entry| entry.0 == v).map_or(0.0, |entry| entry.1);
            let mut others = row.entries.iter().filter(|entry| entry.0 != u && entry.0 != y);
            let (other, a) = (others.next(), of(u));
            if others.next().is_none() && other.is_none_or(|entry| self.is_binary(entry.0)) {
                let (slope, b) = (-of(y) / a, other.map_or(0.0, |entry| entry.1 / a));
                binaries.extend(other.map(|entry| entry.0));
                sides.extend(
                    [(row.upper, a > 0.0), (row.lower, a < 0.0)].map(|(side, up)| (up, slope, b, side / a)),
                );
            }
        }
        let own = &self.problem.variables[u];
        sides.extend([(true, 0.0, 0.0, own.upper), (false, 0.0, 0.0, own.lower)]);
        let x = binaries.first().copied().filter(|first| binaries.iter().all(|x| x == first))?;
        let slope_at = |value: f64| {
            let is_tight = |&&(_, _, b, side): &&(bool, f64, f64, f64)| {
                (side - b * value).abs() <= SUM_ROUNDING * b.abs()
            };
            let tight = || sides.iter().filter(is_tight);
            let is_met =
                |slope: f64| tight().any(|low| !low.0 && (low.1 - slope).abs() <= SUM_ROUNDING * slope.abs());
            tight().find(|high| high.0 && is_met(high.1)).map(|high| high.1)
        };
        let (off, on) = (slope_at(0.0)?, slope_at(1.0)?);
        Some(Affine { entries: merge_entries(vec![(x, on - off)]), offset: off })
    }

    /// For an equation over y and its products with binaries.
    fn by_equation(&self, row: &Row) -> Option<Shares> {
        let is_fit = row.lower == row.upper && row.lower != 0.0 && row.entries.len() > 2;
        (is_fit && row.entries.iter().all(|entry| !self.problem.variables[entry.0].integer)).then_some(())?;
        let y = row.entries.iter().map(|entry| entry.0).max_by_key(|&v| self.rows_of[v].len())?;
        let one = Affine { entries: Vec::new(), offset: 1.0 };
        let numerator =
            |&(v, _): &(usize, f64)| Some((v, if v == y { one.clone() } else { self.product(v, y)? }));
        let numerators = row.entries.iter().map(numerator).collect::<Option<_>>()?;
        let denominator = combined(&numerators, &row.entries).scaled(row.lower.recip());
        Some(Shares { denominator, numerators, is_forced: true })
    }

    /// The sum of binaries that an equation makes of the variable.
    fn sum_of(&self, w: usize) -> Option<Affine> {
        let is_fit = |row: &&Row| {
            row.lower == row.upper
                && row.entries.len() > 1
                && row.entries.iter().all(|entry| entry.0 == w || self.is_binary(entry.0))
        };
        let row = self.linear_rows_of(w).find(is_fit)?;
        let a = row.entries.iter().find(|entry| entry.0 == w)?.1;
        let entries = row.entries.iter().filter(|entry| entry.0 != w).map(|&(x, b)| (x, -b / a)).collect();
        Some(Affine { entries, offset: row.lower / a })
    }

    /// For a cone that says u ≥ p/w, where p is a sum of binaries: u, p and w.
    pub fn fraction(
        &self,
        cone: &Cone,
        is_denominator: impl Fn(usize) -> bool,
    ) -> Option<(usize, Affine, usize)> {
        let right = cone.right.filter(|&right| right != cone.left && cone.forms.is_empty())?;
        cone.squares.iter().all(|square| self.is_binary(square.0)).then_some(())?;
        let (u, w) =
            [(cone.left, right), (right, cone.left)].into_iter().find(|pair| is_denominator(pair.1))?;
        let numerator = Affine { entries: merge_entries(cone.squares.clone()), offset: cone.constant };
        (!self.problem.variables[u].integer).then_some((u, numerator, w))
    }

    /// All candidates, the forced ones first; and the sum of binaries that each factor of a cone is, if it is one.
    pub fn shares(&self) -> (Vec<Shares>, BTreeMap<usize, Affine>) {
        let mut found =
            Vec::from_iter((0..self.rows.len()).filter_map(|r| self.by_equation(self.linear_row(r)?)));
        let factors =
            std::collections::BTreeSet::from_iter(self.problem.cones.iter().flat_map(Cone::factors));
        let sums = BTreeMap::from_iter(factors.into_iter().filter_map(|w| Some((w, self.sum_of(w)?))));
        let mut by_cones = BTreeMap::new();
        for cone in &self.problem.cones {
            let fraction = self.fraction(cone, |w| sums.contains_key(&w));
            if let Some((u, numerator, w)) = fraction.filter(|own| !sums.contains_key(&own.0)) {
                let new =
                    || Shares { denominator: sums[&w].clone(), numerators: [].into(), is_forced: false };
                by_cones.entry(w).or_insert_with(new).numerators.insert(u, numerator);
            }
        }
        found.extend(by_cones.into_values());
        found.retain(|own| own.denominator.is_positive());
        (found, sums)
    }
}

impl Affine {
    /// The least and the greatest value over binaries.
    pub(super) fn span_over_binaries(&self) -> (f64, f64) {
        self.entries.iter().fold((self.offset, self.offset), |(low, high), entry| {
            (low + entry.1.min(0.0), high + entry.1.max(0.0))
        })
    }

    fn is_positive(&self) -> bool {
        let (least, most) = self.span_over_binaries();
        least > DECIMALS * most
    }
}

/// The numerator of those entries that are shares.
pub(super) fn combined(numerators: &BTreeMap<usize, Affine>, entries: &[(usize, f64)]) -> Affine {
    let mut sum = Affine { entries: Vec::new(), offset: 0.0 };
    for (numerator, a) in entries.iter().filter_map(|&(v, a)| Some((numerators.get(&v)?, a))) {
        sum.entries.extend(numerator.entries.iter().map(|&(x, c)| (x, a * c)));
        sum.offset += a * numerator.offset;
    }
    Affine { entries: merge_entries(sum.entries), ..sum }
}
