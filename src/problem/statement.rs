//! The quadratics of a model as its author stated them, kept beside what detection made of them.
//!
//! A [`Problem`]'s fields are public. If its owner edits a derived part, the problem itself is the statement.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::quadratic::{Polynomial, QuadraticRow};
use super::{Expression, Problem, Term};

#[derive(Debug, Default)]
pub(crate) struct Statement {
    pub objective: Polynomial,
    /// Each with the absolute excess that it tolerates.
    pub rows: Vec<(QuadraticRow, f64)>,
    /// The constraints that stand for these rows and the objective, in increasing order.
    pub constraints: Vec<usize>,
    /// How many cones do; they come first.
    pub cones: usize,
    /// The constant of the derived objective, and its numbers of linear entries and terms.
    extent: (f64, usize, usize),
    objective_digest: Option<u64>,
    rows_digest: Option<u64>,
}

fn feed(hasher: &mut DefaultHasher, linear: &[(usize, f64)], terms: &[Term], numbers: &[f64]) {
    linear.iter().for_each(|entry| (entry.0, entry.1.to_bits()).hash(hasher));
    for term in terms {
        (Arc::as_ptr(&term.function).cast::<()>(), term.scale.to_bits(), &term.variables).hash(hasher);
    }
    numbers.iter().for_each(|number| number.to_bits().hash(hasher));
}

impl Statement {
    /// Records the derived parts as they now stand, and joins the problem.
    pub fn attach(mut self, problem: &mut Problem) {
        let Expression { constant, linear, terms } = &problem.objective;
        (self.extent, self.cones) = ((*constant, linear.len(), terms.len()), problem.cones.len());
        self.objective_digest =
            self.digest_objective(problem).filter(|_| !self.objective.products.is_empty());
        self.rows_digest = self.digest_rows(problem);
        problem.statement = Some(Arc::new(self));
    }

    pub fn has_objective_of(&self, problem: &Problem) -> bool {
        self.objective_digest.is_some() && self.objective_digest == self.digest_objective(problem)
    }

    pub fn has_rows_of(&self, problem: &Problem) -> bool {
        let is_objective_kept = self.objective.products.is_empty() || self.has_objective_of(problem);
        is_objective_kept && self.rows_digest == self.digest_rows(problem)
    }

    pub fn derived(&self, constraint: usize) -> bool {
        self.constraints.binary_search(&constraint).is_ok()
    }

    /// What was added to the objective later, as a problem file does to its model's.
    pub fn added_objective(&self, problem: &Problem) -> Expression {
        let Expression { constant, linear, terms } = &problem.objective;
        Expression {
            constant: constant - self.extent.0,
            linear: linear[self.extent.1..].to_vec(),
            terms: terms[self.extent.2..].to_vec(),
        }
    }

    fn digest_objective(&self, problem: &Problem) -> Option<u64> {
        let (mut hasher, objective) = (DefaultHasher::new(), &problem.objective);
        let (linear, terms) = (objective.linear.get(..self.extent.1)?, objective.terms.get(..self.extent.2)?);
        feed(&mut hasher, linear, terms, &[]);
        Some(hasher.finish())
    }

    fn digest_rows(&self, problem: &Problem) -> Option<u64> {
        let mut hasher = DefaultHasher::new();
        for &index in &self.constraints {
            let row = problem.constraints.get(index)?;
            let numbers = [row.lower, row.upper, row.tolerance, row.expression.constant];
            feed(&mut hasher, &row.expression.linear, &row.expression.terms, &numbers);
        }
        for cone in problem.cones.get(..self.cones)? {
            feed(&mut hasher, &cone.squares, &[], &[cone.constant]);
            (cone.left, cone.right).hash(&mut hasher);
        }
        Some(hasher.finish())
    }
}
