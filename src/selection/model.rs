//! A selection: maximise a submodular function of binaries, which are the items, under linear rows.

use std::sync::Arc;

use crate::function::{Market, Term, Tracker};
use crate::numerics::tolerance::SUM_ROUNDING;
use crate::numerics::{Result, Row, accurate_sum, largest_size};
use crate::problem::{Constraint, Problem};

/// The effort of a gain in a term that does not count its own.
const SECONDS_PER_GAIN: f64 = 6e-9;

pub(crate) struct Selection {
    pub constant: f64,
    /// How far rounding can move a value, in which the constant may cancel against the terms.
    pub noise: f64,
    pub profits: Vec<f64>,
    /// With the scales at which they are maximised. All customers are in one.
    pub terms: Vec<Term>,
    /// The customers, if they make up all the terms.
    pub market: Option<Arc<Market>>,
    /// At unit scale and with their tolerances, the longest first.
    pub rows: Vec<Row>,
    /// For each item, its rows and coefficients.
    pub(super) columns: Vec<Vec<(usize, f64)>>,
    /// For each item, its terms and its places in them.
    uses: Vec<Vec<(usize, usize)>>,
}

fn widened(constraint: &Constraint) -> Row {
    let (mut row, allowance) =
        (constraint.linear_row(constraint.expression.constant), constraint.allowance());
    (row.lower, row.upper) = (row.lower - allowance, row.upper + allowance);
    if row.entries.iter().all(|entry| entry.1.fract() == 0.0) {
        (row.lower, row.upper) = (row.lower.ceil(), row.upper.floor());
    }
    let scale = row.unit_scale();
    row.scaled(scale)
}

impl Selection {
    /// For a minimised problem that has this form.
    pub fn of(problem: &Problem) -> Option<Self> {
        let (n, objective) = (problem.variables.len(), &problem.objective);
        let is_fit = problem.variables.iter().all(|own| own.is_binary() && own.lower < own.upper)
            && problem.maximises_submodular()
            && !objective.terms.is_empty();
        is_fit.then_some(())?;
        let (mut constants, mut customers, mut terms) = (vec![-objective.constant], Vec::new(), Vec::new());
        for term in &objective.terms {
            match term.function.customers(-term.scale) {
                Some((constant, own)) => {
                    constants.push(constant);
                    customers.extend(own.into_iter().map(|customer| customer.renumbered(&term.variables)));
                }
                None => terms.push(Term { scale: -term.scale, ..term.clone() }),
            }
        }
        let market = (!customers.is_empty()).then(|| Arc::new(Market::new(n, customers)));
        terms.extend(market.clone().map(Term::of_market));
        let mut rows = Vec::from_iter(problem.constraints.iter().map(widened));
        rows.sort_by_key(|row| std::cmp::Reverse(row.entries.len()));
        let (mut profits, mut columns, mut uses) = (vec![0.0; n], vec![Vec::new(); n], vec![Vec::new(); n]);
        objective.linear.iter().for_each(|&(item, cost)| profits[item] -= cost);
        for (number, row) in rows.iter().enumerate() {
            row.entries.iter().for_each(|&(item, a)| columns[item].push((number, a)));
        }
        for (number, term) in terms.iter().enumerate() {
            term.variables.iter().enumerate().for_each(|(place, &item)| uses[item].push((number, place)));
        }
        let of_kernels = terms.iter().filter_map(|term| Some(term.scale * term.function.kernel()?.noise));
        let noise = constants.iter().map(|own| SUM_ROUNDING * own.abs()).chain(of_kernels).sum();
        let market = market.filter(|_| terms.len() == 1);
        Some(Self { noise, constant: accurate_sum(constants), profits, terms, market, rows, columns, uses })
    }

    pub fn len(&self) -> usize {
        self.profits.len()
    }

    /// The constant, and the profits of the chosen items.
    pub(super) fn linear_value(&self, set: impl Iterator<Item = bool>) -> f64 {
        accurate_sum(
            self.profits.iter().zip(set).filter(|own| own.1).map(|own| *own.0).chain([self.constant]),
        )
    }

    pub fn value(&self, set: &[bool]) -> Result<f64> {
        let point = Vec::from_iter(set.iter().map(|&chosen| f64::from(chosen)));
        let add = |sum: f64, term: &Term| Ok(sum + term.value(&point)?);
        self.terms.iter().try_fold(self.linear_value(set.iter().copied()), add)
    }

    /// Whether no row keeps the item from taking this value.
    pub(super) fn may_take(&self, item: usize, value: bool) -> bool {
        let side = |&(row, a): &(usize, f64)| {
            if (a > 0.0) == value { self.rows[row].upper } else { self.rows[row].lower }
        };
        self.columns[item].iter().map(side).all(f64::is_infinite)
    }

    /// The sizes of the objective's parts, in the place of a relaxation's costs.
    pub fn sizes(&self) -> Vec<f64> {
        let customers = self.market.iter().flat_map(|market| &market.customers);
        let parts = customers.map(|own| own.largest_gain()).chain(self.profits.iter().copied());
        Vec::from_iter(parts.chain(self.market.is_none().then(|| largest_size(self.profits.iter().copied()))))
    }

    pub(super) fn track(&self, set: &[bool]) -> Result<Changes<'_>> {
        let own_set = |term: &Term| Vec::from_iter(term.variables.iter().map(|&item| set[item]));
        let trackers =
            self.terms.iter().map(|term| term.function.track(&own_set(term))).collect::<Result<_>>()?;
        Ok(Changes { selection: self, trackers, calls: set.len() })
    }
}

/// Follows the objective through single flips.
pub(super) struct Changes<'a> {
    selection: &'a Selection,
    trackers: Vec<Box<dyn Tracker + 'a>>,
    calls: usize,
}

impl Tracker for Changes<'_> {
    #[inline]
    fn change(&mut self, item: usize, chosen: bool) -> Result<f64> {
        let Selection { profits, terms, uses, .. } = self.selection;
        let mut change = if chosen { profits[item] } else { -profits[item] };
        for &(number, place) in &uses[item] {
            let term = &terms[number];
            change += term.scale
                * self.trackers[number].change(place, chosen).map_err(|own| own.at(term.describe()))?;
        }
        self.calls += uses[item].len();
        Ok(change)
    }

    fn flip(&mut self, item: usize, chosen: bool) -> Result<()> {
        self.selection.uses[item]
            .iter()
            .try_for_each(|&(number, place)| self.trackers[number].flip(place, chosen))
    }

    fn effort(&self) -> f64 {
        SECONDS_PER_GAIN * self.calls as f64 + self.trackers.iter().map(|own| own.effort()).sum::<f64>()
    }
}
