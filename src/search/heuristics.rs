//! Turns LP points into solutions by rounding and local search.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::incumbent::Incumbent;
use super::local_search::LocalSearch;
use super::rounds::Backoff;
use crate::numerics::{Clock, Domain, Result};
use crate::presolve::Presolved;
use crate::problem::Variable;

/// The LP's work, in nonzeros times pivots, that earns one kick for each entry of the problem.
const KICK_PRICE: f64 = 2000.0;
/// Kicks that can be saved up, so that one long LP solve is not followed by a long pause.
const MOST_CREDIT: f64 = 50.0;
/// In one kick. More would start the search afresh.
const MOST_FLIPS: usize = 12;
/// In LP points, between two roundings while those find nothing.
const LONGEST_PAUSE: f64 = 200.0;

/// Offers greedy's solution, which takes far fewer values of the terms than the first relaxation does.
pub(super) fn start_greedily(presolved: &Presolved, incumbent: &mut Incumbent, clock: &Clock) -> Result<()> {
    let variables = &presolved.problem.variables;
    let start = Vec::from_iter(variables.iter().map(|variable| variable.lower.max(variable.upper.min(0.0))));
    let is_movable = |&x: &usize| variables[x].is_binary() && variables[x].lower < variables[x].upper;
    let mut search = LocalSearch::new(&presolved.problem, &start)?;
    if let Some((_, values)) = search.greedy(&Vec::from_iter((0..start.len()).filter(is_movable)), clock)? {
        incumbent.crediting("greedy", |own| own.offer_presolved(presolved, values))?;
    }
    Ok(())
}

pub(super) struct Rounding<'a> {
    presolved: &'a Presolved,
    clock: &'a Clock,
    backoff: Backoff,
    search: Option<LocalSearch<'a>>,
    last_start: Vec<f64>,
    random: ChaCha8Rng,
    /// LP work that has not yet been matched by kicks.
    credit: f64,
    pub seconds: f64,
}

impl<'a> Rounding<'a> {
    pub fn new(presolved: &'a Presolved, clock: &'a Clock) -> Self {
        Self {
            presolved,
            clock,
            backoff: Backoff::up_to(LONGEST_PAUSE),
            search: None,
            last_start: Vec::new(),
            random: ChaCha8Rng::seed_from_u64(0),
            credit: 0.0,
            seconds: 0.0,
        }
    }

    /// Like [`Self::improve`], but ever more rarely while that finds nothing.
    pub fn improve_if_due(
        &mut self,
        point: &[f64],
        domain: &Domain,
        incumbent: &mut Incumbent,
    ) -> Result<()> {
        if self.backoff.is_due() {
            let has_paid = self.improve(point, domain, incumbent)?;
            self.backoff.record(has_paid);
        }
        Ok(())
    }

    /// Flips a few of the best solution's binaries and searches from there, for a small share of the LP's `work`.
    pub fn kick(&mut self, work: f64, domain: &Domain, incumbent: &mut Incumbent) -> Result<()> {
        let problem = &self.presolved.problem;
        let entries = (1 + problem.constraints.len() + problem.terms().count()) * problem.variables.len();
        self.credit += work / (KICK_PRICE * entries as f64);
        while self.credit >= 1.0 && self.clock.stop().is_none() {
            self.credit = self.credit.min(MOST_CREDIT) - 1.0;
            let Some(mut point) = incumbent.values.as_ref().and_then(|values| self.presolved.project(values))
            else {
                break;
            };
            let free: Vec<usize> = (0..point.len())
                .filter(|&x| problem.variables[x].is_binary() && !domain.is_fixed(x))
                .collect();
            for _ in 0..self.random.random_range(2..=MOST_FLIPS).min(free.len()) {
                let x = free[self.random.random_range(0..free.len())];
                point[x] = 1.0 - point[x];
            }
            self.improve(&point, domain, incumbent)?;
        }
        Ok(())
    }

    /// Searches from the rounded point over the binaries that the domain leaves free.
    pub fn improve(&mut self, point: &[f64], domain: &Domain, incumbent: &mut Incumbent) -> Result<bool> {
        let problem = &self.presolved.problem;
        let rounded = |(x, variable): (usize, &Variable)| {
            let value = point[x].max(domain.lower[x]).min(domain.upper[x]);
            if variable.integer { value.round() } else { value }
        };
        let start: Vec<f64> = problem.variables.iter().enumerate().map(rounded).collect();
        if start == self.last_start {
            return Ok(false);
        }
        let movable: Vec<usize> =
            (0..start.len()).filter(|&x| problem.variables[x].is_binary() && !domain.is_fixed(x)).collect();
        let search = match &mut self.search {
            Some(search) => search,
            none => none.insert(LocalSearch::new(problem, &start)?),
        };
        let began = self.clock.seconds();
        let found = search.improve(&start, &movable, self.clock)?;
        self.seconds += self.clock.seconds() - began;
        self.last_start = start;
        match found {
            Some((value, values)) if value < incumbent.value => {
                incumbent.crediting("local search", |own| own.offer_presolved(self.presolved, values))
            }
            _ => Ok(false),
        }
    }
}
