//! The search over assignments as a subsolver: first fit, and then the best solution shaken and mended again and again.

use std::sync::Arc;

use crate::blocks::{AssignmentSearch, Blocks, Pattern};
use crate::numerics::Result;
use crate::presolve::Presolved;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};

/// What the judge takes for a variable.
const SECONDS_PER_VARIABLE: f64 = 1e-7;

/// The problem in both forms.
#[derive(Clone)]
pub(crate) struct Decomposed {
    pub presolved: Arc<Presolved>,
    pub blocks: Arc<Blocks>,
}

impl Decomposed {
    /// Offers the solution with each kind's patterns.
    pub fn offer(&self, patterns: &[Vec<Pattern>], turn: &mut Turn) -> Result<()> {
        turn.spent.effort += SECONDS_PER_VARIABLE * self.presolved.problem.variables.len() as f64;
        turn.incumbent.offer_vertex(&self.presolved, &self.blocks.point(patterns)?).map(drop)
    }

    /// Counts the search's effort, and offers its solution if that is better.
    pub fn collect(&self, search: &mut AssignmentSearch, turn: &mut Turn) -> Result<()> {
        turn.spent.effort += std::mem::take(&mut search.effort);
        let is_better = search.value().is_some_and(|value| is_below(value, turn.incumbent.value));
        if is_better { self.offer(&search.patterns(), turn) } else { Ok(()) }
    }

    /// Of the incumbent.
    pub fn patterns(&self, turn: &Turn) -> Option<Vec<Vec<Pattern>>> {
        self.blocks.patterns(&self.presolved.project(turn.incumbent.values.as_ref()?)?)
    }
}

/// Whether the first value is below the second by more than rounding.
fn is_below(value: f64, other: f64) -> bool {
    value + crate::numerics::tolerance::CLOSED_GAP * value.abs() < other
}

pub(crate) struct Assigning {
    model: Decomposed,
    search: AssignmentSearch,
    /// The incumbent's value when it was last looked at.
    known: f64,
}

impl Assigning {
    pub fn new(model: &Decomposed) -> Self {
        Self {
            model: model.clone(),
            search: AssignmentSearch::new(model.blocks.clone()),
            known: f64::INFINITY,
        }
    }
}

impl Subsolver for Assigning {
    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        if let Some(patterns) =
            (turn.incumbent.value < self.known).then(|| self.model.patterns(turn)).flatten()
        {
            self.search.adopt(&patterns, turn.clock)?;
        }
        loop {
            self.search.shake(turn.clock)?;
            self.model.collect(&mut self.search, turn)?;
            self.known = turn.incumbent.value;
            if turn.is_over() {
                return Ok(State::Open);
            }
        }
    }
}
