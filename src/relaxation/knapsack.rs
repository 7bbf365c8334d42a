//! What knapsack rows add to a relaxation: cover cuts, and their products with variables.

use std::sync::Arc;

use super::builder::Builder;
use super::relaxed::Relaxation;
use crate::cuts::{Capacity, Knapsack, Role, Star};
use crate::numerics::Row;
use crate::problem::Cuts;

impl Builder {
    /// The finished relaxation. `rows` hold at every solution, with their entries in order; they are not posed.
    /// Those without a term get covers only if `covers_linear_rows`, because a host finds those itself.
    pub fn finish(mut self, rows: impl Iterator<Item = Row>, covers_linear_rows: bool) -> Relaxation {
        let mut capacity: Option<Capacity> = None;
        let (has_cuts, on) = (self.layout().cuts == Cuts::All, self.layout().parameters);
        for Row { mut entries, lower, upper } in rows.take_while(|_| has_cuts) {
            let program = &self.built.program;
            let is_binary = |x: usize| {
                program.integer[x] && program.bounds.lower[x] > -1.0 && program.bounds.upper[x] < 2.0
            };
            let others: Vec<_> = entries.extract_if(.., |entry| !is_binary(entry.0)).collect();
            let piece = match others[..] {
                [] => None,
                [(z, factor)] if factor > 0.0 && self.sums.contains_key(&z) => {
                    Some((factor, self.sums[&z].clone()))
                }
                _ => continue,
            };
            let is_capacity =
                piece.is_none() && upper.is_finite() && entries.iter().all(|entry| entry.1 > 0.0);
            if is_capacity && capacity.as_ref().is_none_or(|longest| longest.weights.len() <= entries.len()) {
                capacity = Some(Capacity { weights: entries.clone(), limit: upper });
            }
            let sides = [(1.0, upper), (-1.0, if piece.is_none() { -lower } else { f64::INFINITY })];
            for (sign, limit) in
                sides.into_iter().filter(|side| side.1.is_finite() && (covers_linear_rows || piece.is_some()))
            {
                let entries: Vec<_> = entries.iter().map(|&(x, a)| (x, sign * a)).collect();
                let Some(knapsack) = Knapsack::of(&entries, piece.clone(), limit) else { continue };
                if piece.is_some() && on.knapsack_propagation {
                    self.add_local(knapsack.clone(), &[]);
                }
                self.add_generator(knapsack, Role::THROTTLED.optional().switched(on.cover_cuts));
            }
        }
        for (z, center, arms, place) in self.stars.iter().filter(|_| on.star_capacity && capacity.is_some()) {
            self.built.cuts.generators[*place].0 = Arc::new(Star::new(*z, *center, arms, capacity.as_ref()));
        }
        self.built
    }
}
