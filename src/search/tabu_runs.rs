//! Tabu search as a contender: runs from a good set, shaken and annealed in turn. It proves nothing.

use std::sync::Arc;

use super::item_tree::Items;
use super::race::{Contender, Lap};
use super::state::Search;
use crate::numerics::Result;
use crate::quadratic::Tabu;

/// A run ends after this many steps for each item without a gain, within the range.
const PATIENCE: (usize, usize, usize) = (10, 300, 10_000);
/// The shares of the items that are flipped between two runs, in turn.
const SHAKES: [f64; 4] = [0.1, 0.25, 0.05, 0.5];

pub(super) struct TabuRuns {
    items: Arc<Items>,
    tabu: Tabu,
    /// The last set that was at least as good as those before it, and its value.
    best: (Vec<bool>, f64),
    runs: usize,
}

impl TabuRuns {
    pub fn new(items: Arc<Items>, tabu: Tabu) -> Self {
        Self { best: (vec![false; items.program.items.len()], f64::INFINITY), items, tabu, runs: 0 }
    }
}

impl Contender for TabuRuns {
    fn name(&self) -> &'static str {
        "tabu search"
    }

    fn run(&mut self, search: &mut Search, turn: f64) -> Result<Lap> {
        let n = self.best.0.len();
        while self.tabu.effort < turn && search.limits.clock.stop().is_none() {
            let mut set = self.best.0.clone();
            let patience = (PATIENCE.0 * n).clamp(PATIENCE.1, PATIENCE.2);
            if self.runs % 2 == 1 {
                self.tabu.anneal(&mut set, patience);
            } else {
                self.tabu.shake(
                    &mut set,
                    (SHAKES[self.runs / 2 % SHAKES.len()] * n as f64) as usize * self.runs.min(1),
                );
            }
            let found = self.tabu.improve(&mut set, if self.runs % 2 == 1 { n } else { patience });
            self.runs += 1;
            if let Some(value) = found.filter(|value| *value <= self.best.1) {
                if value < search.best() {
                    self.tabu.effort +=
                        self.items.offer(&set, &mut search.incumbent, &search.limits.clock)?;
                }
                self.best = (set, value);
            }
        }
        Ok(Lap { effort: std::mem::take(&mut self.tabu.effort), bound: None, is_last: false })
    }
}
