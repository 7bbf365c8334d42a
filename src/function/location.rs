//! Sums over the rows of a matrix, whose columns are the variables: coverage, facility location and the p-median.

use std::sync::Arc;

use super::algebra::Function;
use super::composite::Composite;
use super::curve::Shape;
use super::customer::{Customer, Law};
use super::expression::Term;
use super::form::Form;
use super::kind::{Restricted, SetFunction, Summand, Tracker};
use super::market::{Market, Service};
use super::max::Max;
use super::piece::Decomposition;
use super::slot::Slot;
use crate::numerics::{Result, accurate_sum, require, require_finite, whole_divisor};

/// Stands for −ln(1 − p) at p = 1. In floating point, 1 − e⁻⁴⁰ is 1.
pub(crate) const CERTAIN: f64 = 40.0;

#[derive(Clone, Debug)]
struct Location {
    kind: &'static str,
    market: Arc<Market>,
}

impl Function {
    /// Σⱼ wⱼ·(1 − Π(1 − pⱼᵢ)) over the chosen i: the expected weight of the targets that are covered.
    ///
    /// `chances` has a row for each target j, of pairs (i, pⱼᵢ) with i < `n`. A chance of 1 is ordinary coverage, and a
    /// missing one is 0. The weights are 1 unless given.
    ///
    /// ```
    /// let chances = [vec![(0, 1.0)], vec![(0, 0.5), (1, 0.5)]];
    /// assert_eq!(polarcut::Function::coverage(2, chances, None).value(&[true, true])?, 1.75);
    /// # Ok::<(), polarcut::Error>(())
    /// ```
    pub fn coverage<R: IntoIterator<Item = (usize, f64)>>(
        n: usize,
        chances: impl IntoIterator<Item = R>,
        weights: Option<&[f64]>,
    ) -> Self {
        Self::of_rows("coverage", n, chances, weights, |mut entries, weight| {
            for (column, p) in &mut entries {
                require!(
                    (0.0..=1.0).contains(p),
                    "a chance lies between 0 and 1, but column {column} has {p}"
                );
                *p = CERTAIN.min(-(-*p).ln_1p());
            }
            Ok(Customer::of_sum(entries, Shape::Saturation, 0.0, weight))
        })
    }

    /// Σⱼ wⱼ·max bⱼᵢ over the chosen i: each customer j gets the benefit of its best site, and 0 without one.
    ///
    /// `benefits` has a row for each customer, as in [`coverage`](Self::coverage). None may be negative.
    pub fn facility<R: IntoIterator<Item = (usize, f64)>>(
        n: usize,
        benefits: impl IntoIterator<Item = R>,
        weights: Option<&[f64]>,
    ) -> Self {
        Self::of_rows("facility", n, benefits, weights, |entries, weight| {
            for (column, benefit) in &entries {
                require!(*benefit >= 0.0, "a benefit is at least 0, but column {column} has {benefit}");
            }
            Ok(Customer::best(entries, 0.0, weight))
        })
    }

    /// Σⱼ wⱼ·min cⱼᵢ over the chosen i: each customer j pays the cost of its nearest site.
    ///
    /// `costs` has a row for each customer, as in [`coverage`](Self::coverage), and a missing site cannot serve it.
    /// No customer pays more than `unserved`. Without that, every row must be whole, and its largest cost stands in.
    pub fn median<R: IntoIterator<Item = (usize, f64)>>(
        n: usize,
        costs: impl IntoIterator<Item = R>,
        weights: Option<&[f64]>,
        unserved: Option<f64>,
    ) -> Self {
        -Self::of_rows("median", n, costs, weights, |mut entries, weight| {
            require_finite("unserved", unserved)?;
            let (given, hint) = (entries.len(), "so it needs the cost of an unserved customer");
            require!(unserved.is_some() || given == n, "it has only {given} of {n} costs, {hint}");
            let most = unserved.or(entries.iter().map(|entry| entry.1).reduce(f64::max)).unwrap_or(0.0);
            entries.iter_mut().for_each(|entry| entry.1 = -entry.1);
            Ok(Customer::best(entries, -most, weight))
        })
    }

    fn of_rows<R: IntoIterator<Item = (usize, f64)>>(
        kind: &'static str,
        n: usize,
        rows: impl IntoIterator<Item = R>,
        weights: Option<&[f64]>,
        customer: impl Fn(Vec<(usize, f64)>, f64) -> Result<Customer>,
    ) -> Self {
        Self::checked(n, || {
            require!(u32::try_from(n).is_ok(), "{n} variables are too many");
            let (mut customers, mut last_rows) = (Vec::new(), vec![usize::MAX; n]);
            for (row, entries) in rows.into_iter().map(Vec::from_iter).enumerate() {
                let weight = weights.and_then(|weights| weights.get(row)).copied().unwrap_or(1.0);
                let checked = require_finite("its numbers", entries.iter().map(|own| own.1).chain([weight]));
                let built = checked.and_then(|()| {
                    require!(weight >= 0.0, "its weight is {weight}, but must be at least 0");
                    for &(column, _) in &entries {
                        require!(
                            column < n,
                            "there are {n} variables, counted from 0, so no column {column}"
                        );
                        let last = std::mem::replace(&mut last_rows[column], row);
                        require!(last != row, "column {column} is given twice");
                    }
                    customer(entries, weight)
                });
                customers.push(built.map_err(|error| error.at(format!("row {row}")))?);
            }
            let (count, given) = (customers.len(), weights.map_or(customers.len(), <[f64]>::len));
            require!(given == count, "there are {given} weights, but the matrix has {count} rows");
            Ok(Location { kind, market: Market::new(n, customers).into() })
        })
    }
}

impl Term {
    /// The customers' sum, as a term of all the items.
    pub(crate) fn of_market(market: Arc<Market>) -> Self {
        let variables = (0..market.item_count).collect();
        Self::new(Arc::new(Location { kind: "customers", market }), variables)
    }
}

impl SetFunction for Location {
    fn kind(&self) -> &'static str {
        self.kind
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        Ok(self.market.value(set))
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        if slots.iter().copied().eq((0..len).map(Slot::Free)) {
            return Restricted::to(self.clone());
        }
        let (constants, customers): (Vec<f64>, _) =
            self.market.customers.iter().map(|customer| customer.restrict(slots)).unzip();
        let rest = Self { kind: self.kind, market: Market::new(len, customers).into() };
        Restricted { constant: constants.into_iter().sum(), ..Restricted::to(rest) }
    }

    fn summands(&self) -> Option<(f64, Vec<Summand>)> {
        let summand = |customer: &Customer| {
            let (items, weights): (Vec<usize>, Vec<f64>) = customer.entries().unzip();
            let (constant, function): (f64, Arc<dyn SetFunction>) = match customer.law.clone() {
                Law::Best { floor } => {
                    (floor, Arc::new(Max { weights: weights.iter().map(|w| w - floor).collect() }))
                }
                Law::Sum { shape, base, .. } => (
                    -shape.value(base),
                    Arc::new(Composite { shape, form: Form { offset: base.into(), weights } }),
                ),
            };
            (customer.worth * constant, (customer.worth, function, items))
        };
        let (constants, summands): (Vec<f64>, _) = self.market.customers.iter().map(summand).unzip();
        Some((accurate_sum(constants), summands))
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let (constant, summands) = self.summands().unwrap_or_default();
        let mut whole = Decomposition::modular([], scale * constant);
        for (worth, function, places) in summands {
            let own = Vec::from_iter(places.iter().map(|&place| variables[place]));
            whole = whole.plus(function.decompose(scale * worth, &own)?);
        }
        let curvature = if scale > 0.0 { "submodular" } else { "supermodular" };
        Ok(whole.described(curvature, "a term for each row"))
    }

    fn customers(&self, scale: f64) -> Option<(f64, Vec<Customer>)> {
        let scaled = || self.market.customers.iter().map(|customer| customer.clone().scaled(scale)).collect();
        (scale > 0.0).then(|| (0.0, scaled()))
    }

    fn is_submodular(&self, scale: f64) -> bool {
        scale > 0.0
    }

    fn step(&self, scale: f64) -> Option<f64> {
        self.market.customers.iter().try_fold(0.0, |step, Customer { weights, worth, law, .. }| {
            let Law::Best { floor } = law else { return None };
            whole_divisor(weights.iter().chain([floor]).map(|weight| scale * worth * weight).chain([step]))
        })
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Ok(Box::new(Service::new(&self.market, set)))
    }
}
