//! Local search as a subsolver. It starts greedily, and then shakes the best solution and improves it, again and again.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::local_search::{LocalSearch, Neighbourhood};
use crate::numerics::Result;
use crate::presolve::Presolved;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};

/// In one shake. More would start the search afresh.
const MOST_FLIPS: usize = 12;

pub(crate) struct IteratedSearch {
    presolved: Arc<Presolved>,
    neighbourhood: Option<Neighbourhood>,
    random: ChaCha8Rng,
    /// Whether it ends with greedy's solution.
    is_greedy_only: bool,
}

impl IteratedSearch {
    pub fn new(presolved: Arc<Presolved>, is_greedy_only: bool) -> Self {
        Self { presolved, neighbourhood: None, random: ChaCha8Rng::seed_from_u64(0), is_greedy_only }
    }
}

impl Subsolver for IteratedSearch {
    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        let (problem, variables) = (&self.presolved.problem, &self.presolved.problem.variables);
        let is_movable = |&x: &usize| variables[x].is_binary() && variables[x].lower < variables[x].upper;
        let movable = Vec::from_iter((0..variables.len()).filter(is_movable));
        let neighbourhood = self.neighbourhood.get_or_insert_with(|| Neighbourhood::of(problem));
        while !turn.is_over() {
            let best = turn.incumbent.values.as_ref().and_then(|values| self.presolved.project(values));
            let origin = || variables.iter().map(|own| own.lower.max(own.upper.min(0.0))).collect();
            let mut start = best.filter(|_| !self.is_greedy_only).unwrap_or_else(origin);
            let flips = if self.is_greedy_only { 0 } else { self.random.random_range(2..=MOST_FLIPS) };
            for _ in 0..flips.min(movable.len()) {
                let x = movable[self.random.random_range(0..movable.len())];
                start[x] = 1.0 - start[x];
            }
            let mut search = LocalSearch::new(problem, neighbourhood, start)?;
            if self.is_greedy_only {
                search.greedy(&movable, turn.clock)?
            } else {
                search.improve(&movable, turn.clock)?
            }
            search.offer(&self.presolved, turn)?;
            if self.is_greedy_only || movable.is_empty() {
                return Ok(State::Finished);
            }
        }
        Ok(State::Open)
    }
}
