//! Σ_{i∈C} xᵢ + Σ_{i∉C} αᵢxᵢ ≤ |C| − 1: lifted covers of a·x + g(w·x) ≤ b (Atamtürk and Narayanan 2009).
//!
//! Here a, w ≥ 0, g rises, and the cover C is a set that breaks the row. The other items are lifted one at a time, each with the
//! largest valid coefficient, which a dynamic program over the inequality's value finds.

use std::sync::Arc;

use super::generator::{Family, Generator, Workspace};
use super::local::Local;
use crate::function::{Aggregate, Literals};
use crate::numerics::tolerance::{BOUND_ROUNDING, INTEGRALITY};
use crate::numerics::{Domain, Result, Row};

/// Covers of many items are weak, and slow to lift.
const LARGEST_SUPPORT: usize = 24;
/// In items. Lifting takes time in proportion to it.
const LONGEST_ROW: usize = 500;
/// The loads that the dynamic program keeps for each value. More would hardly raise a coefficient.
const LONGEST_FRONT: usize = 12;
/// In items. A shallower cut is not worth a row.
const LEAST_VIOLATION: f64 = 0.05;

/// a·x and w·x.
type Load = (f64, f64);

fn plus(first: Load, second: Load) -> Load {
    (first.0 + second.0, first.1 + second.1)
}

#[derive(Clone)]
pub(crate) struct Knapsack {
    literals: Literals,
    loads: Arc<[Load]>,
    /// g is this multiple of the piece.
    piece: Option<(f64, Arc<Aggregate>)>,
    limit: f64,
}

/// For each value v of the inequality, loads such that every set of that value has at least one of them.
struct Fronts(Vec<Vec<Load>>);

impl Fronts {
    fn add(&mut self, coefficient: usize, load: Load, knapsack: &Knapsack) {
        let known = self.0.len();
        self.0.resize(known + coefficient, Vec::new());
        for value in (0..known).rev().filter(|_| coefficient > 0) {
            let (low, high) = self.0.split_at_mut(value + coefficient);
            let front = &mut high[0];
            front
                .extend(low[value].iter().map(|&other| plus(other, load)).filter(|&sum| knapsack.holds(sum)));
            front.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            front.dedup_by(|later, earlier| later.1 >= earlier.1);
            // One load that is below all the rest stands for them.
            if let Some(&last) = front.get(LONGEST_FRONT..).and_then(<[Load]>::last) {
                front.truncate(LONGEST_FRONT);
                front[LONGEST_FRONT - 1].1 = last.1;
            }
        }
        self.0.truncate(self.0.iter().rposition(|front| !front.is_empty()).map_or(0, |last| last + 1));
    }

    fn best_beside(&self, load: Load, knapsack: &Knapsack) -> Option<usize> {
        self.0.iter().rposition(|front| front.iter().any(|&other| knapsack.holds(plus(other, load))))
    }
}

impl Knapsack {
    /// For Σ `entries` + factor·piece ≤ `limit` over binaries, if complements make every part rise.
    pub fn of(entries: &[(usize, f64)], piece: Option<(f64, Arc<Aggregate>)>, limit: f64) -> Option<Self> {
        let mut items = std::collections::BTreeMap::new();
        if let Some((_, piece)) = &piece {
            (piece.range().1 > 0.0).then_some(())?;
            items.extend(
                piece.literals.iter().zip(&piece.weights).map(|((x, flipped), &w)| (x, (flipped, (0.0, w)))),
            );
        }
        let mut size = limit.abs() + piece.as_ref().map_or(0.0, |piece| piece.0);
        let mut limit = limit;
        for &(x, a) in entries {
            let (flipped, load) = items.entry(x).or_insert((a < 0.0, (0.0, 0.0)));
            (*flipped == (a < 0.0)).then_some(())?;
            (load.0, limit, size) = (a.abs(), limit - a.min(0.0), size + a.abs());
        }
        let loads: Arc<[Load]> = items.values().map(|item| item.1).collect();
        let is_cardinality = piece.is_none() && loads.iter().all(|load| load.0 == loads[0].0);
        let literals =
            Literals::new(&items.keys().copied().collect::<Vec<_>>(), items.values().map(|item| item.0));
        (!is_cardinality && (piece.is_some() || loads.len() <= LONGEST_ROW)).then_some(Self {
            literals,
            loads,
            piece,
            limit: limit + 10.0 * BOUND_ROUNDING * size,
        })
    }

    fn level(&self, (linear, total): Load) -> f64 {
        let curved =
            self.piece.as_ref().map(|(factor, piece)| factor * piece.sign * piece.curve.value(total));
        linear + curved.unwrap_or(0.0)
    }

    fn holds(&self, load: Load) -> bool {
        self.level(load) <= self.limit
    }

    fn load_of(&self, places: &[usize]) -> Load {
        places.iter().fold((0.0, 0.0), |sum, &place| plus(sum, self.loads[place]))
    }

    /// Lifts the cover, given the items in `held`: first the support, then those items, then the rest.
    fn lift(&self, cover: &[usize], held: &[usize], others: &[usize], values: &[f64]) -> Option<Row> {
        let (mut fronts, mut coefficients) = (Fronts(vec![vec![(0.0, 0.0)]]), vec![0; values.len()]);
        for &place in cover {
            coefficients[place] = 1;
            fronts.add(1, self.loads[place], self);
        }
        let (base, mut late) = (self.load_of(held), Vec::new());
        let mut most = fronts.best_beside(base, self)?;
        for &place in others {
            match fronts.best_beside(plus(base, self.loads[place]), self) {
                Some(best) => coefficients[place] = most.saturating_sub(best),
                None => late.push(place),
            }
            fronts.add(coefficients[place], self.loads[place], self);
        }
        for (done, &place) in held.iter().enumerate() {
            coefficients[place] =
                fronts.best_beside(self.load_of(&held[done + 1..]), self)?.saturating_sub(most);
            most += coefficients[place];
            fronts.add(coefficients[place], self.loads[place], self);
        }
        late.extend((0..values.len()).filter(|&place| values[place] == 0.0));
        let activity =
            |coefficients: &[usize]| coefficients.iter().zip(values).map(|(&c, x)| c as f64 * x).sum::<f64>();
        for place in late {
            if values[place] == 0.0 && activity(&coefficients) < most as f64 + LEAST_VIOLATION {
                return None;
            }
            coefficients[place] =
                most.saturating_sub(fronts.best_beside(self.loads[place], self).unwrap_or(0));
            fronts.add(coefficients[place], self.loads[place], self);
        }
        let is_violated = activity(&coefficients) >= most as f64 + LEAST_VIOLATION;
        is_violated.then(|| self.literals.at_most(coefficients.iter().map(|&c| c as f64), most as f64))
    }
}

impl Generator for Knapsack {
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()> {
        if self.loads.len() > LONGEST_ROW {
            return Ok(());
        }
        let values: Vec<f64> =
            self.literals.values(point).map(|x| if x < INTEGRALITY { 0.0 } else { x }).collect();
        let mut support: Vec<usize> = (0..values.len()).filter(|&place| values[place] > 0.0).collect();
        if support.len() > LARGEST_SUPPORT || self.holds(self.load_of(&support)) {
            return Ok(());
        }
        support.sort_by(|&i, &j| values[j].total_cmp(&values[i]));
        let length = (1..support.len()).find(|&length| !self.holds(self.load_of(&support[..length])));
        let mut others = support.split_off(length.unwrap_or(support.len()));
        for place in (0..support.len()).rev() {
            let item = support.remove(place);
            let is_needed = self.holds(self.load_of(&support));
            if is_needed { support.insert(place, item) } else { others.insert(0, item) }
        }
        let ones = support.iter().take_while(|&&place| values[place] > 1.0 - INTEGRALITY).count();
        let mut splits = vec![ones.min(support.len().saturating_sub(1)), 0];
        splits.dedup();
        for (held, cover) in splits.into_iter().map(|split| support.split_at(split)) {
            if let Some(row) = self.lift(cover, held, &others, &values) {
                work.offer(Family::Cover, row);
            }
        }
        Ok(())
    }
}

impl Local for Knapsack {
    /// An item that does not fit beside those that are fixed stays out.
    fn propagate(&self, domain: &mut Domain) {
        let fixed = self.literals.fixings(domain).zip(self.loads.iter()).filter(|item| item.0 == Some(true));
        let base = fixed.fold((0.0, 0.0), |sum, item| plus(sum, *item.1));
        domain.is_empty |= !self.holds(base);
        for ((x, flipped), &load) in self.literals.iter().zip(self.loads.iter()) {
            if !domain.is_fixed(x) && !self.holds(plus(base, load)) {
                domain.tighten(x, f64::from(flipped), f64::from(flipped));
            }
        }
    }
}
