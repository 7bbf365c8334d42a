//! Tabu search as a subsolver: runs from a good set, shaken and annealed in turn.

use super::items::Items;
use crate::numerics::Result;
use crate::quadratic::Tabu;
use crate::search::portfolio::subsolver::{State, Subsolver, Turn};

/// A run ends after this many steps for each item without a gain, within the range.
const PATIENCE: (usize, usize, usize) = (10, 300, 10_000);
/// The shares of the items that are flipped between two runs, in turn.
const SHAKES: [f64; 4] = [0.1, 0.25, 0.05, 0.5];

pub(crate) struct TabuSearch {
    items: Items,
    tabu: Tabu,
    /// The last set that was at least as good as those before it, and its value.
    best: (Vec<bool>, f64),
    runs: usize,
}

impl TabuSearch {
    pub fn new(items: &Items) -> Self {
        let best = (vec![false; items.program.items.len()], f64::INFINITY);
        Self { items: items.clone(), tabu: Tabu::new(items.program.clone()), best, runs: 0 }
    }
}

impl Subsolver for TabuSearch {
    fn run(&mut self, turn: &mut Turn) -> Result<State> {
        let n = self.best.0.len();
        let patience = (PATIENCE.0 * n).clamp(PATIENCE.1, PATIENCE.2);
        while !turn.is_over() {
            let (mut set, anneals) = (self.best.0.clone(), self.runs % 2 == 1);
            if anneals {
                self.tabu.anneal(&mut set, patience);
            } else if self.runs > 0 {
                self.tabu.shake(&mut set, (SHAKES[self.runs / 2 % SHAKES.len()] * n as f64) as usize);
            }
            let found = self.tabu.improve(&mut set, if anneals { n } else { patience });
            turn.spent.effort += std::mem::take(&mut self.tabu.effort);
            self.runs += 1;
            if let Some(value) = found.filter(|value| *value <= self.best.1) {
                if value < turn.incumbent.value {
                    self.items.offer(&set, turn)?;
                }
                self.best = (set, value);
            }
        }
        Ok(State::Open)
    }
}
