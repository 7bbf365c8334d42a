//! Turns LP points into solutions by rounding and local search.

use std::sync::Arc;

use super::budget::{Budget, CHEAP};
use super::local_search::{LocalSearch, Neighbourhood};
use super::swapping::Chooser;
use crate::numerics::{Domain, Result};
use crate::presolve::Presolved;
use crate::problem::Variable;
use crate::search::portfolio::subsolver::Turn;
use crate::selection::Swaps;

pub(crate) struct Rounding {
    presolved: Arc<Presolved>,
    pub budget: Budget,
    neighbourhood: Option<Neighbourhood>,
    /// If the problem is a sum over customers, whose swaps are far quicker.
    chooser: Option<Option<Chooser>>,
    last_start: Vec<f64>,
}

impl Rounding {
    pub fn new(presolved: Arc<Presolved>) -> Self {
        Self {
            presolved,
            budget: Budget::new("rounding", CHEAP),
            neighbourhood: None,
            chooser: None,
            last_start: Vec::new(),
        }
    }

    /// Searches from the rounded point over the binaries that the domain leaves free, if the budget allows.
    pub fn improve(&mut self, point: &[f64], domain: &Domain, turn: &mut Turn) -> Result<()> {
        if !turn.parameters.rounding || !self.budget.is_due() {
            return Ok(());
        }
        let problem = &self.presolved.problem;
        let rounded = |(x, variable): (usize, &Variable)| {
            let value = point[x].max(domain.lower[x]).min(domain.upper[x]);
            if variable.integer { value.round() } else { value }
        };
        let start: Vec<f64> = problem.variables.iter().enumerate().map(rounded).collect();
        if start == self.last_start {
            return Ok(());
        }
        self.last_start.clone_from(&start);
        let movable = Vec::from_iter(
            (0..start.len()).filter(|&x| problem.variables[x].is_binary() && !domain.is_fixed(x)),
        );
        self.budget.spend(turn, |turn| {
            let new = || Chooser::of(&self.presolved).filter(|own| own.selection.market.is_some());
            if let Some(chooser) =
                turn.parameters.swaps.then(|| self.chooser.get_or_insert_with(new).as_ref()).flatten()
            {
                return chooser.improve(Swaps::rounded(&chooser.selection, |x| point[x]), turn);
            }
            let neighbourhood = self.neighbourhood.get_or_insert_with(|| Neighbourhood::of(problem));
            let mut search = LocalSearch::new(problem, neighbourhood, start)?;
            search.improve(&movable, turn.clock)?;
            search.offer(&self.presolved, turn)
        })
    }
}
