//! Tells whether the parts of a problem that were derived from its statement are still as they were.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::model::Problem;
use super::statement::Statement;
use crate::function::{Expression, Term};

fn feed(hasher: &mut DefaultHasher, linear: &[(usize, f64)], terms: &[Term], numbers: &[f64]) {
    linear.iter().for_each(|entry| (entry.0, entry.1.to_bits()).hash(hasher));
    for term in terms {
        (Arc::as_ptr(&term.function).cast::<()>(), term.scale.to_bits(), &term.variables).hash(hasher);
    }
    numbers.iter().for_each(|number| number.to_bits().hash(hasher));
}

impl Problem {
    /// Takes the statement from which the problem as it now stands was derived.
    pub(crate) fn keep_statement(&mut self, mut statement: Statement) {
        let Expression { constant, linear, terms } = &self.objective;
        (statement.extent, statement.cones) = ((*constant, linear.len(), terms.len()), self.cones.len());
        statement.digests = [self.digest_objective(&statement), self.digest_rows(&statement)];
        self.statement = Some(Arc::new(statement));
    }

    /// The statement, once if it has a nonlinear objective that still counts, and once if its rows still count.
    pub(super) fn current_statement(&self) -> [Option<&Statement>; 2] {
        let Some(statement) = self.statement.as_deref() else { return [None; 2] };
        let is_linear = statement.objective.products.is_empty() && statement.objective_formula.is_none();
        let has_objective = !is_linear && statement.digests[0] == self.digest_objective(statement);
        let has_rows = (is_linear || has_objective) && statement.digests[1] == self.digest_rows(statement);
        [has_objective, has_rows].map(|counts| counts.then_some(statement))
    }

    fn digest_objective(&self, Statement { extent, .. }: &Statement) -> Option<u64> {
        let (mut hasher, objective) = (DefaultHasher::new(), &self.objective);
        feed(&mut hasher, objective.linear.get(..extent.1)?, objective.terms.get(..extent.2)?, &[]);
        Some(hasher.finish())
    }

    fn digest_rows(&self, statement: &Statement) -> Option<u64> {
        let mut hasher = DefaultHasher::new();
        for &index in &statement.constraints {
            let row = self.constraints.get(index)?;
            let numbers = [row.lower, row.upper, row.tolerance, row.expression.constant];
            feed(&mut hasher, &row.expression.linear, &row.expression.terms, &numbers);
        }
        for cone in self.cones.get(..statement.cones)? {
            feed(&mut hasher, &cone.squares, &[], &[cone.constant]);
            (cone.left, cone.right).hash(&mut hasher);
        }
        Some(hasher.finish())
    }
}
