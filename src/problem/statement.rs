//! The nonlinear parts of a model as its author stated them, kept beside what detection made of them.
//!
//! A problem's fields are public. If its owner edits a derived part, the problem itself is the statement.

use super::formula::{Formula, Formulas};
use super::polynomial::Polynomial;
use super::rule::{Rule, StatedRow};
use crate::function::Expression;

#[derive(Debug, Default)]
pub(crate) struct Statement {
    pub objective: Polynomial,
    pub objective_formula: Option<Formula>,
    pub formulas: Formulas,
    pub rules: Vec<Rule>,
    /// Variables whose defining equation the problem only bounds, each with its value, in the order of evaluation.
    pub repairs: Vec<(usize, Formula)>,
    /// The variables that detection added.
    pub helpers: std::ops::Range<usize>,
    /// Whether some of those stand for a choice, so that no equation gives their values.
    pub has_choices: bool,
    /// Whether rows that could not be taken are left out.
    pub is_relaxed: bool,
    /// Each with the absolute excess that it tolerates.
    pub rows: Vec<(StatedRow, f64)>,
    /// The constraints that stand for these rows and the objective, in increasing order.
    pub constraints: Vec<usize>,
    /// How many cones do; they come first.
    pub cones: usize,
    /// The constant of the derived objective, and its numbers of linear entries and terms.
    pub extent: (f64, usize, usize),
    /// Hashes of the derived objective and of the derived rows, by which the judge sees an edit.
    pub digests: [Option<u64>; 2],
}

impl Statement {
    pub fn derived(&self, constraint: usize) -> bool {
        self.constraints.binary_search(&constraint).is_ok()
    }

    /// What was added to the derived objective later, as a problem file does to its model's.
    pub fn added_to(&self, Expression { constant, linear, terms }: &Expression) -> Expression {
        let (linear, terms) = (linear[self.extent.1..].to_vec(), terms[self.extent.2..].to_vec());
        Expression { constant: constant - self.extent.0, linear, terms }
    }
}
