//! Which of the host's nonlinear rows the ties say in full. Lazy rows then enforce those, and the host may drop them.
//!
//! Beside our cuts, such a row only slows the host: it linearises it again, or leaves the simplex method for it.

use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;

use super::tie::{Holder, Tie};
use crate::problem::{Problem, StatedModel};

/// The ranges of a function that lazy rows resolve under a host's absolute tolerances.
const RESOLVED: RangeInclusive<f64> = 1e-3..=1e7;

/// For each stated row that may still go, the places of its ties.
#[derive(Default)]
pub(super) struct Takeover(BTreeMap<usize, Vec<usize>>);

/// Detection names what it derives after the stated row, so each is named by its place.
pub(super) fn name_by_place(model: &mut StatedModel) {
    model.rows.iter_mut().enumerate().for_each(|(place, row)| row.name = place.to_string());
}

fn origin(name: &str) -> Option<usize> {
    name.split('_').next()?.parse().ok()
}

impl Takeover {
    /// The inequalities that detection has read exactly. Where it has taken a variable for its defined value, it has not.
    pub fn of(problem: &Problem) -> Self {
        let Some(statement) = problem.statement.as_deref() else { return Self::default() };
        let defined = HashSet::<usize>::from_iter(statement.repairs.iter().map(|repair| repair.0));
        let exact = statement.rows.iter().map(|own| &own.0).filter(|row| {
            let factors = row.body.products.iter().flat_map(|&(i, j, _)| [i, j]);
            let mut variables = row.body.linear.iter().map(|entry| entry.0).chain(factors);
            row.lower.is_finite() != row.upper.is_finite()
                && !variables.any(|v| defined.contains(&v))
                && !statement.formulas.variables(row.formula).iter().any(|v| defined.contains(v))
        });
        Self(exact.filter_map(|row| Some((origin(&row.name)?, Vec::new()))).collect())
    }

    pub fn is_open(&self, name: &str) -> bool {
        origin(name).is_some_and(|row| self.0.contains_key(&row))
    }

    /// A part of this name has become the tie at this place.
    pub fn tie(&mut self, name: &str, place: usize) {
        origin(name).and_then(|row| self.0.get_mut(&row)).into_iter().for_each(|ties| ties.push(place));
    }

    /// A part of this name has no tie, so its row stays.
    pub fn keep(&mut self, name: &str) {
        origin(name).and_then(|row| self.0.remove(&row));
    }

    /// Makes lazy rows hold the ties of the rows that can go, and returns the places of those rows.
    pub fn conclude(mut self, ties: &mut [Tie]) -> Vec<usize> {
        self.0.retain(|_, own| !own.is_empty() && own.iter().all(|&tie| RESOLVED.contains(&ties[tie].range)));
        self.0.values().flatten().for_each(|&tie| ties[tie].holder = Holder::InPlaceOfRow);
        self.0.into_keys().collect()
    }
}
