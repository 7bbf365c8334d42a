//! Solutions of a selection: greedy and shaken swaps as a subsolver, and swaps from a relaxation's rounded point.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::numerics::Result;
use crate::numerics::tolerance::SUM_ROUNDING;
use crate::presolve::Presolved;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};
use crate::selection::{Selection, Swaps};

/// In one shake.
const MOST_FORCED: usize = 4;

/// The problem in both forms.
#[derive(Clone)]
pub(crate) struct Chooser {
    pub presolved: Arc<Presolved>,
    pub selection: Arc<Selection>,
}

impl Chooser {
    pub fn of(presolved: &Arc<Presolved>) -> Option<Self> {
        Some(Self { presolved: presolved.clone(), selection: Selection::of(&presolved.problem)?.into() })
    }

    /// The best solution's items, unless there is none or presolve has removed it.
    pub fn best(&self, turn: &Turn) -> Option<Vec<bool>> {
        let values = self.presolved.project(turn.incumbent.values.as_ref()?)?;
        Some(values.into_iter().map(|value| value > 0.5).collect())
    }

    /// Shows the judge a set of this value, if that may be better.
    pub fn offer(&self, set: &[bool], value: f64, turn: &mut Turn) -> Result<()> {
        if -value - self.selection.noise - SUM_ROUNDING * value.abs() < turn.incumbent.value {
            let point = Vec::from_iter(set.iter().map(|&chosen| f64::from(chosen)));
            turn.incumbent.offer(self.presolved.restore(&point)?)?;
        }
        Ok(())
    }

    /// `counted` is the search's effort that the turn has already.
    fn report(&self, search: &Swaps, counted: &mut f64, turn: &mut Turn) -> Result<()> {
        turn.spent.effort += search.effort() - std::mem::replace(counted, search.effort());
        if search.is_feasible() { self.offer(&search.set, search.value, turn) } else { Ok(()) }
    }

    /// Fills and improves a set.
    pub fn improve(&self, set: Vec<bool>, turn: &mut Turn) -> Result<()> {
        let mut search = Swaps::new(&self.selection, set)?;
        search.fill(turn.clock)?;
        search.improve(turn.clock)?;
        self.report(&search, &mut 0.0, turn)
    }
}

pub(crate) struct SwapSearch {
    chooser: Chooser,
    random: ChaCha8Rng,
    needs_greedy: bool,
}

impl SwapSearch {
    pub fn new(chooser: Chooser, needs_greedy: bool) -> Self {
        Self { chooser, random: ChaCha8Rng::seed_from_u64(0), needs_greedy }
    }
}

impl Subsolver for SwapSearch {
    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        let (chooser, n, mut counted) = (&self.chooser, self.chooser.selection.len(), 0.0);
        let (is_greedy, random) = (std::mem::take(&mut self.needs_greedy), &mut self.random);
        let start = chooser.best(turn).filter(|_| !is_greedy).unwrap_or_else(|| vec![false; n]);
        let mut search = Swaps::new(&chooser.selection, start)?;
        search.fill(turn.clock)?;
        if !is_greedy {
            search.improve(turn.clock)?;
        }
        chooser.report(&search, &mut counted, turn)?;
        // Setting up again would cost as much as it did now.
        let least = if is_greedy { 0.0 } else { 2.0 * counted };
        while !is_greedy && (!turn.is_over() || (counted < least && turn.clock.stop().is_none())) {
            let forced =
                Vec::from_iter((0..random.random_range(1..=MOST_FORCED)).map(|_| random.random_range(0..n)));
            let is_better = search.shake(&forced, turn.clock)?;
            turn.spent.effort += search.effort() - std::mem::replace(&mut counted, search.effort());
            if is_better {
                chooser.report(&search, &mut counted, turn)?;
            }
        }
        Ok(State::Open)
    }
}
