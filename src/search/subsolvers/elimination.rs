//! Bucket elimination, for binaries that each meet few others in rows and terms (Dechter 1999).
//!
//! Each row, product and term is a table. Adding up those of one variable and minimising over it leaves one table of its
//! neighbours. The work doubles with each neighbour, and does not depend on the quality of any relaxation.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::function::{Expression, Function};
use crate::numerics::Result;
use crate::numerics::tolerance::SUM_ROUNDING;
use crate::presolve::Presolved;
use crate::problem::Problem;
use crate::relaxation::Objective;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};

/// Of one variable when its turn comes, and of a row or a term.
const MOST_NEIGHBOURS: usize = 20;
const LONGEST_PART: usize = 12;
/// Of all tables together.
const MOST_VALUES: usize = 1 << 24;
/// For one value of a part, and for reading one of a table.
const SECONDS: [f64; 2] = [1e-7, 5e-9];

/// The first variable is the lowest bit of the index.
struct Table {
    variables: Vec<usize>,
    values: Vec<f64>,
}

impl Table {
    fn value(&self, point: &[f64]) -> f64 {
        self.values[self.variables.iter().rev().fold(0, |index, &x| 2 * index + usize::from(point[x] > 0.5))]
    }
}

/// A part of the objective, or a row with its sides.
type Part = (Expression, Option<(f64, f64)>);

fn parts_of(problem: &Problem) -> Result<Vec<Part>> {
    let linear = problem.objective.linear.iter().map(|&entry| Expression::linear([entry], 0.0));
    let mut costs = Vec::from_iter(linear);
    for term in &problem.objective.terms {
        let Some(products) = term.products() else {
            costs.push(Expression { terms: vec![term.clone()], ..Expression::default() });
            continue;
        };
        for (i, j, q) in products {
            costs.push(Function::quadratic(2, [(0, 1, q)]).on(&[i, j])?);
        }
    }
    let rows = problem.constraints.iter().map(|row| {
        (row.expression.clone(), Some((row.lower - row.allowance(), row.upper + row.allowance())))
    });
    Ok(costs.into_iter().map(|cost| (cost, None)).chain(rows).collect())
}

fn variables_of(expression: &Expression) -> Vec<usize> {
    BTreeSet::from_iter(expression.variables()).into_iter().collect()
}

/// The variable with the fewest neighbours goes first. None if the tables would be too large.
fn order_of(problem: &Problem) -> Option<Vec<usize>> {
    let mut neighbours = vec![BTreeSet::new(); problem.variables.len()];
    let mut join =
        |all: &[usize]| all.iter().for_each(|&x| neighbours[x].extend(all.iter().filter(|&&y| y != x)));
    problem.constraints.iter().for_each(|row| join(&variables_of(&row.expression)));
    for term in &problem.objective.terms {
        match term.products() {
            Some(products) => products.into_iter().for_each(|(i, j, _)| join(&[i, j])),
            None => join(&term.variables),
        }
    }
    let mut waiting = BTreeSet::from_iter(neighbours.iter().map(BTreeSet::len).zip(0..));
    let (mut order, mut values) = (Vec::new(), 0);
    while let Some((count, x)) = waiting.pop_first() {
        values += 1 << (count <= MOST_NEIGHBOURS && values <= MOST_VALUES).then_some(count)?;
        let own: BTreeSet<usize> = std::mem::take(&mut neighbours[x]);
        for &y in &own {
            waiting.remove(&(neighbours[y].len(), y));
            neighbours[y].extend(&own);
            neighbours[y].retain(|&other| other != x && other != y);
            waiting.insert((neighbours[y].len(), y));
        }
        order.push(x);
    }
    Some(order)
}

pub(crate) struct Elimination {
    presolved: Arc<Presolved>,
    order: Vec<usize>,
    /// Each variable's place in the order.
    places: Vec<usize>,
    /// The parts that are not yet tables.
    parts: Vec<Part>,
    /// For each place, the tables whose first variable has it. Those without any come last.
    buckets: Vec<Vec<Table>>,
    eliminated: usize,
}

impl Elimination {
    /// None unless all variables are binary, and all rows and terms short.
    pub fn of(presolved: &Arc<Presolved>) -> Option<Self> {
        let problem = &presolved.problem;
        let is_fit = problem.variables.iter().all(|own| own.is_binary() && own.lower < own.upper)
            && problem.held_variables().next().is_none()
            && problem.constraints.iter().all(|row| row.expression.variables().count() <= LONGEST_PART)
            && problem.terms().all(|term| {
                !term.function.is_costly()
                    && (term.function.products().is_some() || term.variables.len() <= LONGEST_PART)
            });
        let (order, places, parts, buckets, eliminated) = Default::default();
        is_fit.then(|| Self { presolved: presolved.clone(), order, places, parts, buckets, eliminated })
    }

    fn keep(&mut self, table: Table) {
        let first = table.variables.iter().map(|&x| self.places[x]).min();
        self.buckets[first.unwrap_or(self.order.len())].push(table);
    }

    /// A row's table is 0 where it holds, and infinite elsewhere.
    fn tabulate(&mut self, (expression, sides): Part, point: &mut [f64], turn: &mut Turn) -> Result<()> {
        let (variables, mut values) = (variables_of(&expression), Vec::new());
        for set in 0..1_usize << variables.len() {
            variables.iter().enumerate().for_each(|(bit, &x)| point[x] = (set >> bit & 1) as f64);
            let (value, size) = expression.value_and_size(point, |value| value)?;
            let rounding = SUM_ROUNDING * size;
            values.push(match sides {
                Some((lower, upper)) if (lower - rounding..=upper + rounding).contains(&value) => 0.0,
                Some(_) => f64::INFINITY,
                None => value - rounding,
            });
        }
        turn.spent.effort += SECONDS[0] * values.len() as f64;
        self.keep(Table { variables, values });
        Ok(())
    }

    fn eliminate_next(&mut self, turn: &mut Turn) {
        let (x, tables) = (self.order[self.eliminated], &self.buckets[self.eliminated]);
        let others =
            BTreeSet::from_iter(tables.iter().flat_map(|own| &own.variables).copied().filter(|&y| y != x));
        let mut sums = vec![0.0; 2 << others.len()];
        for table in tables {
            let stride =
                |y: &usize| table.variables.iter().position(|own| own == y).map_or(0, |bit| 1 << bit);
            let mut indices = vec![0];
            for step in [&x].into_iter().chain(&others).map(stride) {
                (0..indices.len()).for_each(|k| indices.push(indices[k] + step));
            }
            sums.iter_mut()
                .zip(indices)
                .for_each(|(sum, index): (&mut f64, usize)| *sum += table.values[index]);
        }
        turn.spent.effort += SECONDS[1] * (sums.len() * tables.len()) as f64;
        let values = sums.chunks(2).map(|pair| pair[0].min(pair[1])).collect();
        self.keep(Table { variables: others.into_iter().collect(), values });
        self.eliminated += 1;
    }

    /// The last variable is decided first.
    fn minimiser(&self, point: &mut [f64]) {
        for (&x, tables) in self.order.iter().zip(&self.buckets).rev() {
            let [without, with] = [0.0, 1.0].map(|value| {
                point[x] = value;
                tables.iter().map(|table| table.value(point)).sum::<f64>()
            });
            point[x] = f64::from(with < without);
        }
    }
}

impl Subsolver for Elimination {
    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        let presolved = self.presolved.clone();
        let (problem, mut point) = (&presolved.problem, vec![0.0; presolved.problem.variables.len()]);
        if self.buckets.is_empty() {
            let Some(order) = order_of(problem) else { return Ok(State::Finished) };
            self.places = vec![0; order.len()];
            order.iter().enumerate().for_each(|(place, &x)| self.places[x] = place);
            self.buckets.resize_with(order.len() + 1, Vec::new);
            (self.order, self.parts) = (order, parts_of(problem)?);
        }
        while !self.parts.is_empty() || self.eliminated < self.order.len() {
            match self.parts.pop() {
                Some(part) => self.tabulate(part, &mut point, turn)?,
                None => self.eliminate_next(turn),
            }
            if turn.is_over() {
                return Ok(State::Open);
            }
        }
        let least: f64 = self.buckets[self.order.len()].iter().map(|table| table.values[0]).sum();
        self.minimiser(&mut point);
        turn.incumbent.offer(presolved.restore(&point)?)?;
        turn.bound = Objective::granularity_of(problem).round_up(problem.objective.constant + least);
        Ok(State::Finished)
    }
}
