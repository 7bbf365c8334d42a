//! The solutions that earlier solves of a model leave to the next. Their cuts are not kept: a root finds the few that it
//! needs sooner than its LP sheds stale ones.

use std::collections::VecDeque;

use crate::numerics::Result;
use crate::problem::{Link, Problem};

const MOST_SOLUTIONS: usize = 32;

#[derive(Clone, Default)]
pub(super) struct Solutions(VecDeque<Vec<f64>>);

impl Solutions {
    pub fn keep(&mut self, values: &[f64]) {
        self.0.retain(|own| own != values);
        self.0.push_front(values.to_vec());
        self.0.truncate(MOST_SOLUTIONS);
    }

    /// `numbers` has a place for each declared column, and the model's others follow.
    pub fn renumber(&mut self, numbers: &[Option<usize>]) {
        for values in &mut self.0 {
            let mut places = numbers.iter();
            values.retain(|_| places.next().is_none_or(Option::is_some));
        }
    }

    /// Makes room for columns that were declared after the first `known`.
    pub fn insert_columns(&mut self, known: usize, count: usize) {
        for values in self.0.iter_mut().filter(|values| values.len() >= known) {
            values.splice(known..known, std::iter::repeat_n(0.0, count));
        }
    }

    /// The best that is a solution of the model as it now stands, with each z at its function's value.
    pub fn best_for(&self, problem: &Problem, links: &[Link]) -> Result<Option<Vec<f64>>> {
        let mut valued = Vec::new();
        for mut values in self.0.iter().cloned() {
            values.resize(problem.variables.len(), 0.0);
            links.iter().for_each(|link| values[link.z] = f64::NAN);
            links.iter().try_for_each(|link| link.complete(&mut values))?;
            for (value, own) in values.iter_mut().zip(&problem.variables) {
                *value = value.max(own.lower).min(own.upper);
            }
            let values = problem.with_auxiliaries(values);
            valued.push((problem.sense.sign() * problem.objective.value(&values)?, values));
        }
        valued.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, values) in valued {
            if problem.violation(&values)?.is_none() {
                return Ok(Some(values));
            }
        }
        Ok(None)
    }
}
