//! What single linear rows imply: bounds on variables and on sums, and that a term is defined wherever they hold.

use std::collections::{BTreeSet, HashMap};

use super::model::Problem;
use super::variable::Variable;
use crate::function::{Argument, Term};
use crate::numerics::tolerance::{DECIMALS, DISTANCE, INTEGRALITY, SUM_ROUNDING};
use crate::numerics::{
    Domain, Ranges, Result, Row, accurate_sum, largest_size, merge_entries, propagate_row,
};

/// Over all rows. Bounds can creep for ever.
const MOST_PASSES: usize = 8;
/// The rows that are tried for one sum: those that share its first variables.
const MOST_ROWS: usize = 64;
/// A row whose coefficients are not whole is rounded to this many steps of its largest.
const STEPS: f64 = 4096.0;

/// The linear rows of a problem, and the bounds that they give.
pub(crate) struct Implied {
    rows: Vec<Row>,
    rows_of: Vec<Vec<usize>>,
    pub bounds: Domain,
}

/// Whole `weights` over a term's variables, whose sum is at least `floor` at every solution. The term's argument less
/// `multiple` times that excess lies within the term's domain at every binary point.
pub(crate) struct Witness {
    pub weights: Vec<f64>,
    pub floor: f64,
    pub multiple: f64,
}

struct VariableRanges<'a>(Domain, &'a [Variable]);

impl Ranges for VariableRanges<'_> {
    fn span(&self, entry: (usize, f64)) -> (f64, f64) {
        self.0.span(entry)
    }

    fn cap(&mut self, (v, a): (usize, f64), most: f64, size: f64) -> bool {
        let (is_integer, room) = (self.1[v].integer, INTEGRALITY + DECIMALS * size / a.abs());
        self.0.cap((v, a), most, |reach| if is_integer { (reach + room).floor() } else { reach })
    }
}

impl Implied {
    pub fn new(problem: &Problem) -> Self {
        let rows = problem.linear_rows().map(|row| row.linear_row(row.expression.constant));
        Self::of(&problem.variables, rows.collect())
    }

    /// Each row's entries are merged.
    pub fn of(variables: &[Variable], rows: Vec<Row>) -> Self {
        let (lower, upper) = variables.iter().map(|v| (v.lower, v.upper)).unzip();
        let mut rows_of = vec![Vec::new(); variables.len()];
        for (index, row) in rows.iter().enumerate() {
            row.entries.iter().for_each(|entry| rows_of[entry.0].push(index));
        }
        let mut ranges = VariableRanges(Domain::new(lower, upper), variables);
        for _ in 0..MOST_PASSES {
            if rows.iter().filter(|row| propagate_row(row, 0.0, &mut ranges) == Some(true)).count() == 0 {
                break;
            }
        }
        Self { rows, rows_of, bounds: ranges.0 }
    }

    /// Notes a variable that is added after the rows.
    pub fn add_variable(&mut self, lower: f64, upper: f64) {
        self.rows_of.push(Vec::new());
        self.bounds.lower.push(lower);
        self.bounds.upper.push(upper);
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Forgets all but this many of the first variables and rows.
    pub fn truncate(&mut self, variables: usize, rows: usize) {
        for row in self.rows.drain(rows..) {
            row.entries.iter().for_each(|entry| _ = self.rows_of[entry.0].pop());
        }
        self.rows_of.truncate(variables);
        self.bounds.lower.truncate(variables);
        self.bounds.upper.truncate(variables);
    }

    pub fn add_row(&mut self, row: Row) {
        row.entries.iter().for_each(|entry| self.rows_of[entry.0].push(self.rows.len()));
        self.rows.push(row);
    }

    /// Each side of each row near these variables, as entries whose sum is at least a number.
    fn sides_near(
        &self,
        variables: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = (Vec<(usize, f64)>, f64)> {
        let mut near = BTreeSet::new();
        for &row in variables.flat_map(|v| &self.rows_of[v]) {
            if near.len() < MOST_ROWS && self.rows[row].entries.len() > 1 {
                near.insert(row);
            }
        }
        near.into_iter().map(|row| &self.rows[row]).flat_map(|row| {
            let sides = [(1.0, row.lower), (-1.0, -row.upper)].into_iter().filter(|side| side.1.is_finite());
            sides.map(|(sign, side)| (row.entries.iter().map(|&(v, a)| (v, sign * a)).collect(), side))
        })
    }

    pub fn equations_of(&self, variable: usize) -> impl Iterator<Item = &Row> {
        self.rows_of[variable].iter().map(|&row| &self.rows[row]).filter(|row| row.lower == row.upper)
    }

    /// A lower bound on a sum, from the bounds and a multiple of one row.
    pub fn least(&self, entries: &[(usize, f64)]) -> f64 {
        let by_bounds =
            |entries: &[(usize, f64)]| entries.iter().map(|&entry| self.bounds.span(entry).0).sum::<f64>();
        let own: HashMap<usize, f64> = entries.iter().copied().collect();
        let by_row = |(row, side): (Vec<(usize, f64)>, f64)| {
            let ratios = row.iter().filter_map(|(v, a)| Some(own.get(v)? / a)).filter(|ratio| *ratio > 0.0);
            let multiple = ratios.reduce(f64::min)?;
            let mut rest = merge_entries(
                row.iter().map(|&(v, a)| (v, -multiple * a)).chain(entries.iter().copied()).collect(),
            );
            rest.retain(|(v, a)| a.abs() > SUM_ROUNDING * own.get(v).map_or(0.0, |own| own.abs()));
            Some(by_bounds(&rest) + multiple * side)
        };
        self.sides_near(entries.iter().map(|entry| entry.0))
            .filter_map(by_row)
            .fold(by_bounds(entries), f64::max)
    }

    /// Whether a bound or a row rules out these values of some binaries.
    pub fn excludes(&self, values: &HashMap<usize, f64>) -> bool {
        let is_broken = |(row, side): (Vec<(usize, f64)>, f64)| {
            let most = row.iter().map(|&(v, a)| values.get(&v).map_or(self.bounds.span((v, a)).1, |x| a * x));
            let (most, size) =
                most.fold((0.0, side.abs()), |(most, size), part| (most + part, size + part.abs()));
            most < side - DECIMALS * size
        };
        values.iter().any(|(&v, x)| !(self.bounds.lower[v]..=self.bounds.upper[v]).contains(x))
            || self.sides_near(BTreeSet::from_iter(values.keys().copied()).into_iter()).any(is_broken)
    }

    /// None if the term is defined at every binary point. An error if the rows do not show that it is defined.
    pub fn witness(&self, term: &Term) -> Result<Option<Witness>> {
        let Err(refusal) = term.function.check_domain() else { return Ok(None) };
        let Some(argument) = term.function.argument() else { return Err(refusal) };
        // The point at which the argument is least may be the only one outside the domain.
        let signs =
            Vec::from_iter(argument.weights.iter().map(|w| f64::from(*w > 0.0) - f64::from(*w < 0.0)));
        let lowest = term.variables.iter().zip(&signs).filter(|pair| *pair.1 != 0.0);
        let lowest = lowest.map(|(&v, sign)| (v, f64::from(*sign < 0.0))).collect();
        let floor = 1.0 + signs.iter().map(|sign| sign.min(0.0)).sum::<f64>();
        let by_exclusion = self.excludes(&lowest).then_some((signs, floor));
        let places: HashMap<usize, usize> = term.variables.iter().copied().zip(0..).collect();
        let by_row = |(row, mut side): (Vec<(usize, f64)>, f64)| {
            let mut weights = vec![0.0; places.len()];
            for (v, a) in row {
                match places.get(&v) {
                    Some(&place) => weights[place] = a,
                    None => side -= self.bounds.span((v, a)).1,
                }
            }
            let largest = largest_size(weights.iter().copied());
            let is_whole = largest <= STEPS && weights.iter().all(|a| a.fract() == 0.0);
            let scale = if is_whole { 1.0 } else { STEPS / largest };
            (weights.iter().map(|a| (scale * a).ceil()).collect(), (scale * side - DISTANCE).ceil())
        };
        let mut candidates =
            by_exclusion.into_iter().chain(self.sides_near(term.variables.iter().copied()).map(by_row));
        let found = candidates.find_map(|(weights, floor)| Witness::of(&argument, weights, floor));
        found.map(Some).ok_or(refusal)
    }
}

impl Witness {
    /// The least value of the argument less a multiple of the excess is concave in the multiple. This finds its top.
    fn of(argument: &Argument, weights: Vec<f64>, floor: f64) -> Option<Self> {
        let all = || argument.weights.iter().copied().zip(weights.iter().copied());
        let pairs = || all().filter(|pair| pair.1 != 0.0);
        let chosen = pairs().filter(|&(w, a)| w < 0.0 || (w == 0.0 && a > 0.0));
        let mut slope = floor - chosen.map(|pair| pair.1).sum::<f64>();
        let mut corners = Vec::from_iter(pairs().map(|(w, a)| (w / a, a.abs())).filter(|own| own.0 > 0.0));
        corners.sort_by(|a, b| a.0.total_cmp(&b.0));
        (slope > 0.0).then_some(())?;
        let is_top = |corner: &&(f64, f64)| {
            slope -= corner.1;
            slope <= 0.0
        };
        let multiple = corners.iter().find(is_top).or(corners.last())?.0;
        let witness = Self { weights, floor, multiple };
        let rest = witness.rest(argument);
        let least = accurate_sum(rest.weights.iter().map(|w| w.min(0.0)).chain([rest.offset]));
        (if argument.is_strict { least > DECIMALS * rest.offset.abs() } else { least >= 0.0 })
            .then_some(witness)
    }

    /// The argument less the multiple of the excess.
    pub fn rest(&self, argument: &Argument) -> Argument {
        let weights =
            argument.weights.iter().zip(&self.weights).map(|(w, a)| w - self.multiple * a).collect();
        Argument { offset: argument.offset + self.multiple * self.floor, weights, ..*argument }
    }
}

impl Problem {
    /// Refuses a term that is undefined at a binary point which the rows are not seen to exclude.
    #[doc(hidden)]
    pub fn require_defined_terms(&self) -> Result<()> {
        let mut implied = None;
        for term in self.terms().filter(|term| term.function.check_domain().is_err()) {
            let implied = implied.get_or_insert_with(|| Implied::new(self));
            implied.witness(term).map_err(|error| error.at(term.describe()))?;
        }
        Ok(())
    }
}
