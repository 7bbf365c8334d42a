//! One function in a solver's model: its own relaxation, and the row that ties it to the solver's columns.

use crate::cuts::{Cut, Separator};
use crate::error::Result;
use crate::problem::{Expression, Problem, Variable, require_binary};
use crate::relaxation::{Layout, Relaxation, Row};
use crate::search::Domain;
use crate::sum::largest_size;

const LADDER_STEPS: usize = 32;
/// Solvers drop or mistreat coefficients this small beside the largest of their row.
const SPECK: f64 = 1e-8;

/// f(x) + `rest` ≤ `limit`. The relaxation minimises f over x.
pub(super) struct Block {
    pub relaxation: Relaxation,
    function: Expression,
    /// The solver's column for each of the relaxation's.
    pub columns: Vec<usize>,
    pub rest: Vec<(usize, f64)>,
    limit: f64,
    /// Whether the solver holds an equivalent row itself. Otherwise `rest` is ±z, and cuts must enforce the row.
    pub is_redundant: bool,
    /// What a unit of f costs in the minimised objective, as far as `rest` shows.
    pub price: f64,
}

impl Block {
    /// Splits `expression` ≤ `limit`. The added columns are numbered from the end of `declared`.
    pub fn new(expression: &Expression, limit: f64, declared: &[Variable], layout: Layout) -> Result<Self> {
        let mut columns: Vec<usize> =
            expression.terms.iter().flat_map(|term| term.variables.clone()).collect();
        columns.iter().try_for_each(|&x| require_binary(&declared[x]))?;
        columns.extend(expression.variables().filter(|&x| declared[x].is_binary()));
        columns.sort_unstable();
        columns.dedup();
        let place = |x: usize| columns.partition_point(|&other| other < x);
        let mut function = expression.simplified()?;
        let rest = function.linear.extract_if(.., |entry| !declared[entry.0].is_binary()).collect();
        function.linear.iter_mut().for_each(|entry| entry.0 = place(entry.0));
        function.terms.iter_mut().flat_map(|term| &mut term.variables).for_each(|x| *x = place(*x));

        let variables = columns.iter().map(|_| Variable::binary("")).collect();
        let problem = Problem { variables, objective: function, ..Problem::default() };
        let mut relaxation = Relaxation::new(&problem, layout)?;
        for site in (0..relaxation.ladder_sites().len()).filter(|_| !layout.branches) {
            relaxation.post_ladder(site, &relaxation.ladder_breakpoints(site, LADDER_STEPS));
        }
        columns.extend((declared.len()..).take(relaxation.column_count() - relaxation.variable_count));
        Ok(Self {
            relaxation,
            function: problem.objective,
            columns,
            rest,
            limit,
            is_redundant: true,
            price: 0.0,
        })
    }

    /// The least and the greatest f that the columns' bounds allow.
    pub fn span(&self) -> (f64, f64) {
        let Relaxation { cost, lower, upper, offset, offset_error, .. } = &self.relaxation;
        let costed =
            (0..cost.len()).filter(|&j| cost[j] != 0.0).map(|j| (cost[j] * lower[j], cost[j] * upper[j]));
        costed.fold((offset - offset_error, *offset), |(low, high), (a, b)| (low + a.min(b), high + a.max(b)))
    }

    pub fn range(&self) -> f64 {
        let (low, high) = self.span();
        high - low
    }

    /// A row of the relaxation over the solver's columns, scaled to a largest coefficient of 1.
    pub fn export(&self, row: &Row) -> Row {
        let size = largest_size(row.entries.iter().map(|entry| entry.1)).max(f64::MIN_POSITIVE);
        let mut row = self.relaxation.without_specks(row, SPECK * size);
        row.entries.iter_mut().for_each(|entry| entry.0 = self.columns[entry.0]);
        row.scaled(size.recip())
    }

    /// The relaxation's rows, and the tie.
    pub fn rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        self.relaxation.local_rows(&self.relaxation.domain(), &mut rows);
        let mut rows: Vec<Row> =
            self.relaxation.rows.iter().chain(&rows).map(|row| self.export(row)).collect();
        let Relaxation { cost, offset, offset_error, .. } = &self.relaxation;
        let entries = cost.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect();
        let tie = Row::new(f64::NEG_INFINITY, entries, self.limit - offset + offset_error);
        let size = largest_size(cost.iter().copied());
        let mut tie = self.relaxation.without_specks(&tie, SPECK * size.min(1.0));
        tie.entries.iter_mut().for_each(|entry| entry.0 = self.columns[entry.0]);
        tie.entries.extend(&self.rest);
        // A solver's tolerance is absolute, so a tiny function is scaled up.
        rows.push(tie.scaled(if size > 0.0 { size.recip().clamp(1.0, 1e6) } else { 1.0 }));
        rows
    }

    pub fn gather(&self, point: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|&column| point[column]).collect()
    }

    fn room(&self, point: &[f64]) -> f64 {
        self.limit - self.rest.iter().map(|&(column, a)| a * point[column]).sum::<f64>()
    }

    /// As `gather`, but a single z takes up the tie's slack: a cut that the slack can absorb would move nothing.
    pub fn gather_tight(&self, point: &[f64]) -> Vec<f64> {
        let (mut own, cost) = (self.gather(point), &self.relaxation.cost);
        let mut costed = (self.relaxation.variable_count..cost.len()).filter(|&z| cost[z] != 0.0);
        if let (Some(z), None) = (costed.next(), costed.next()) {
            let level: f64 = cost.iter().zip(&own).map(|(cost, value)| cost * value).sum();
            own[z] += (self.room(point) - self.relaxation.offset - level).max(0.0) / cost[z];
        }
        own
    }

    /// By how much the true f breaks the row at the rounded point, and the size against which that is judged.
    pub fn excess(&self, point: &[f64]) -> Result<(f64, f64)> {
        let set: Vec<f64> =
            self.columns[..self.relaxation.variable_count].iter().map(|&x| point[x].round()).collect();
        let (value, size) = self.function.value_and_size(&set)?;
        Ok((value - self.room(point), size.max(self.range().clamp(1e-6, 1.0))))
    }

    /// Gives the added columns their true values, and z too unless it is on the safe side. NaN stands for none.
    pub fn complete(&self, point: &mut [f64]) -> Result<()> {
        let (binaries, added) = self.columns.split_at(self.relaxation.variable_count);
        if binaries.iter().any(|&x| point[x].is_nan()) {
            added.iter().for_each(|&column| point[column] = f64::NAN);
            return Ok(());
        }
        let own = self.relaxation.complete(&self.gather(point))?;
        self.columns.iter().zip(&own).for_each(|(&column, &value)| point[column] = value);
        if let ([(z, sign)], false) = (&self.rest[..], self.is_redundant) {
            let least = self.function.value(&own)? - self.limit;
            point[*z] = -sign * least.max(-sign * point[*z]);
        }
        Ok(())
    }

    /// The relaxation's bounds, with those of its aggregates taken from a node of the solver.
    pub fn domain(&self, bounds: &mut impl Iterator<Item = (f64, f64)>) -> Domain {
        let mut domain = self.relaxation.domain();
        for (&column, (lower, upper)) in self.relaxation.aggregates.iter().zip(bounds) {
            domain.tighten(column, lower - 1e-9, upper + 1e-9);
        }
        domain
    }

    /// If f is submodular and priced: the cut that proves the least value of `costs`·x + price·f, and its minimiser.
    pub fn averaged(
        &self,
        costs: &[f64],
        separator: &mut Separator,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Option<(Cut, Vec<f64>)>> {
        if self.price == 0.0 {
            return Ok(None);
        }
        let mut priced = self.relaxation.clone();
        (0..priced.variable_count).for_each(|x| priced.cost[x] += costs[self.columns[x]] / self.price);
        Ok(separator.average(&priced, 1e-7, must_stop)?.map(|found| (found.0, found.1.minimiser)))
    }
}
