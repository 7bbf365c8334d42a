//! Finds coverage and facility location in a linear model that has columns for its customers.
//!
//! A column y ≤ min(cap, w·x) that the objective pushes up is a `min` term. Columns that assign a customer to open sites are
//! a `max` term. The step applies only if it leaves binaries under a few rows, which the bound over levels can search.

use std::collections::BTreeSet;

use super::step::{Applied, WayBack};
use crate::function::{Expression, Function};
use crate::numerics::{Clock, Result, Row};
use crate::problem::{Constraint, Problem};

/// At least so many customers for each row that is left. Otherwise the rows are the model, and a MIP solver's subject.
const CUSTOMERS_PER_ROW: usize = 2;
/// Beyond this many rows, the bound over levels does not apply.
const MOST_ROWS_LEFT: usize = 200;

/// A column with its cost, and the site that must be open for it. The column is missing where a customer may go unserved.
type Choice = (Option<usize>, f64, Option<usize>);

enum Found {
    /// `sign`·column = min(cap, supply).
    Capped { column: usize, sign: f64, cap: f64, supply: Expression },
    /// The first choice that is open gets the demand. The cheapest come first.
    Assigned { demand: f64, choices: Vec<Choice> },
}

impl Found {
    fn columns(&self) -> Vec<usize> {
        match self {
            Self::Capped { column, .. } => vec![*column],
            Self::Assigned { choices, .. } => choices.iter().filter_map(|choice| choice.0).collect(),
        }
    }

    /// Its cost as a function of the sites, and the sites of which one must be open.
    fn cost(&self, costs: &[f64]) -> Result<(Expression, Option<Vec<usize>>)> {
        match self {
            Self::Capped { column, sign, cap, supply } => {
                let (sites, weights): (Vec<_>, Vec<_>) = supply.linear.iter().copied().unzip();
                Ok((sign * costs[*column] * Function::min(weights, supply.constant, *cap).on(&sites)?, None))
            }
            Self::Assigned { demand, choices } => {
                let sites = Vec::from_iter(choices.iter().map_while(|choice| choice.2));
                let most = choices[sites.len().min(choices.len() - 1)].1;
                let savings = Vec::from_iter(choices[..sites.len()].iter().map(|choice| most - choice.1));
                let cost =
                    -demand * Function::max(savings).on(&sites)? + Expression::linear([], demand * most);
                Ok((
                    cost,
                    (sites.len() == choices.len()).then(|| BTreeSet::from_iter(sites).into_iter().collect()),
                ))
            }
        }
    }
}

impl WayBack for Vec<Found> {
    fn restore(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        for found in self {
            match found {
                Found::Capped { column, sign, cap, supply } => {
                    values[*column] = sign * supply.value(&values)?.min(*cap) + 0.0
                }
                Found::Assigned { demand, choices } => {
                    let open = choices.iter().find(|choice| choice.2.is_none_or(|site| values[site] > 0.5));
                    open.and_then(|choice| choice.0).into_iter().for_each(|column| values[column] = *demand);
                }
            }
        }
        Ok(values)
    }

    fn restore_fixed(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        self.iter().flat_map(Found::columns).for_each(|column| values[column] = f64::NAN);
        Ok(values)
    }

    fn project(&self, mut values: Vec<f64>) -> Option<Vec<f64>> {
        self.iter().flat_map(Found::columns).for_each(|column| values[column] = 0.0);
        Some(values)
    }
}

/// The model's rows, each with no lower side if it has only one, and the rows of each column.
struct Reading<'a> {
    problem: &'a Problem,
    costs: Vec<f64>,
    rows: Vec<Row>,
    rows_of: Vec<Vec<usize>>,
}

impl Reading<'_> {
    fn capped(&self, number: usize) -> Option<Found> {
        let (row, variables) = (&self.rows[number], &self.problem.variables);
        let is_held_back =
            |&&(column, a): &&(usize, f64)| self.rows_of[column].len() == 1 && a * self.costs[column] < 0.0;
        let &(column, a) =
            row.entries.iter().filter(is_held_back).min_by_key(|own| variables[own.0].is_binary())?;
        let others = row.entries.iter().filter(|entry| entry.0 != column);
        let supply = Expression::linear(others.map(|&(site, b)| (site, -b / a.abs())), row.upper / a.abs());
        let (own, sign) = (&variables[column], a.signum());
        let (least, cap) = if a > 0.0 { (own.lower, own.upper) } else { (-own.upper, -own.lower) };
        let mut numbers = supply.linear.iter().map(|entry| entry.1).chain([cap, supply.constant]);
        let is_fit = row.lower == f64::NEG_INFINITY
            && least <= cap.min(supply.constant)
            && numbers.all(|number| number.is_finite() && (!own.integer || number.fract() == 0.0))
            && supply.linear.iter().all(|&(site, weight)| weight > 0.0 && variables[site].is_binary());
        is_fit.then_some(Found::Capped { column, sign, cap, supply })
    }

    /// For a row Σ a·y ≤ b·x, with a, b > 0 and a binary x, that x.
    fn site_of(&self, row: &Row) -> Option<usize> {
        let mut negative = row.entries.iter().filter(|entry| entry.1 < 0.0).map(|entry| entry.0);
        let site = negative.next().filter(|&site| self.problem.variables[site].is_binary())?;
        (negative.next().is_none() && (row.lower, row.upper) == (f64::NEG_INFINITY, 0.0)).then_some(site)
    }

    fn assigned(&self, number: usize, sites: &[Option<usize>]) -> Option<Found> {
        let Row { entries, lower, upper } = &self.rows[number];
        let a = entries.first()?.1;
        let (demand, is_equation) = (upper / a, lower == upper);
        (demand > 0.0 && demand.is_finite() && (is_equation || lower.is_infinite())).then_some(())?;
        let choice = |&(column, b): &(usize, f64)| {
            let (own, cost) = (&self.problem.variables[column], self.costs[column]);
            let links = Vec::from_iter(
                self.rows_of[column].iter().filter(|&&row| row != number).map(|&row| sites[row]),
            );
            let is_fit = b == a
                && (own.lower == 0.0 && own.upper >= demand && (!own.integer || demand.fract() == 0.0))
                && (is_equation || a > 0.0 || cost >= 0.0)
                && links.iter().all(|link| link.is_some_and(|site| site != column) && *link == links[0]);
            is_fit.then(|| (Some(column), cost, links.first().copied().flatten()))
        };
        let mut choices: Vec<Choice> = entries.iter().map(choice).collect::<Option<_>>()?;
        choices.iter().any(|choice| choice.2.is_some()).then_some(())?;
        choices.extend((!is_equation && a > 0.0).then_some((None, 0.0, None)));
        choices.sort_by(|a, b| a.1.total_cmp(&b.1));
        Some(Found::Assigned { demand, choices })
    }

    /// The customers, and for each row whether they take its place.
    fn customers(&self) -> Option<(Vec<Found>, Vec<bool>)> {
        let sites = Vec::from_iter(self.rows.iter().map(|row| self.site_of(row)));
        // How much each column takes at most, if it is a customer's.
        let (mut all, mut is_taken, mut demands) =
            (Vec::new(), vec![false; self.rows.len()], vec![None; self.costs.len()]);
        for (number, is_taken) in is_taken.iter_mut().enumerate() {
            if let Some(found) = self.assigned(number, &sites).or_else(|| self.capped(number)) {
                let demand = if let Found::Assigned { demand, .. } = found { demand } else { 0.0 };
                found.columns().into_iter().for_each(|column| demands[column] = Some(demand));
                *is_taken = true;
                all.push(found);
            }
        }
        // A row that opens a site must hold nothing else, and must not limit the site once it is open.
        for (number, Row { entries, .. }) in self.rows.iter().enumerate() {
            let most = |&(column, a): &(usize, f64)| {
                if a < 0.0 { demands[column].is_none().then_some(a) } else { Some(a * demands[column]?) }
            };
            if !is_taken[number] && entries.iter().any(|entry| demands[entry.0].is_some()) {
                is_taken[number] = entries
                    .iter()
                    .map(most)
                    .sum::<Option<f64>>()
                    .filter(|excess| *excess <= 0.0)
                    .map(|_| true)?;
            }
        }
        let is_left = |column: usize| demands[column].is_none();
        let mut in_terms = self.problem.terms().flat_map(|term| term.variables.iter().copied());
        let mut variables = self.problem.variables.iter().enumerate();
        let is_fit = in_terms.all(is_left)
            && variables.all(|(v, own)| !is_left(v) || own.is_binary() || own.lower == own.upper);
        is_fit.then_some((all, is_taken))
    }
}

/// The customers' columns stay behind, fixed at zero.
pub(super) fn gather_customers(problem: &mut Problem, _: &Clock) -> Result<Applied> {
    if !problem.maximises_submodular() {
        return Ok(Applied::default());
    }
    let (mut costs, mut rows_of) =
        (vec![0.0; problem.variables.len()], vec![Vec::new(); problem.variables.len()]);
    problem.objective.linear.iter().for_each(|&(column, cost)| costs[column] += cost);
    let one_sided = |(number, constraint): (usize, &Constraint)| {
        let mut row = constraint.linear_row(constraint.expression.constant);
        row.entries.iter().for_each(|entry| rows_of[entry.0].push(number));
        if row.upper == f64::INFINITY {
            row.entries.iter_mut().for_each(|entry| entry.1 = -entry.1);
            (row.lower, row.upper) = (f64::NEG_INFINITY, -row.lower);
        }
        row
    };
    let rows = problem.constraints.iter().enumerate().map(one_sided).collect();
    let reading = Reading { problem, costs, rows, rows_of };
    let Some((all, is_taken)) = reading.customers() else { return Ok(Applied::default()) };
    let (mut objective, mut covers) = (Expression::default(), BTreeSet::new());
    for found in &all {
        let (cost, cover) = found.cost(&reading.costs)?;
        objective.absorb(cost.labelled("a customer"), 1.0);
        covers.extend(cover);
    }
    let left = covers.len() + is_taken.iter().filter(|is_taken| !**is_taken).count();
    if left > MOST_ROWS_LEFT || all.len() < CUSTOMERS_PER_ROW * left {
        return Ok(Applied::default());
    }
    let mut is_taken = is_taken.into_iter();
    problem.constraints.retain(|_| is_taken.next() == Some(false));
    for sites in covers {
        let count = Expression::linear(sites.into_iter().map(|site| (site, 1.0)), 0.0);
        problem.constraints.push(Constraint::new("an open site", 1.0, count, f64::INFINITY));
    }
    for column in all.iter().flat_map(Found::columns) {
        (problem.variables[column].lower, problem.variables[column].upper) = (0.0, 0.0);
    }
    problem.objective.absorb(objective, 1.0);
    Ok(Applied::new(all.len(), all))
}
