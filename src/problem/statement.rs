//! The nonlinear parts of a model as its author stated them, kept beside what detection made of them.
//!
//! A problem's fields are public. If its owner edits a derived part, the problem itself is the statement.

use std::collections::BTreeMap;

use super::cone::Cone;
use super::formula::{Formula, Formulas};
use super::polynomial::Polynomial;
use super::rule::{Rule, StatedRow};
use crate::function::Expression;

#[derive(Clone, Debug, Default)]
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
    /// What was derived from it, as it was then: the objective, the constraints by their places, and the first cones.
    /// A constraint has its sides and its tolerance.
    pub derived_objective: Expression,
    pub derived_rows: BTreeMap<usize, (Expression, [f64; 3])>,
    pub derived_cones: Vec<Cone>,
}
