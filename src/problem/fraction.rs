//! An objective that is one quotient with a positive denominator.

use std::ops::Range;

use super::formula::Formula;
use crate::function::Expression;

/// The minimised objective is `offset` + numerator/denominator.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fraction {
    pub offset: f64,
    /// It can fall to the numerator, and no further.
    pub numerator: Expression,
    /// The same for the denominator and for its negative, as far as they can be posed.
    pub denominators: [Option<Expression>; 2],
    pub least_denominator: f64,
    /// The numerator and the denominator in the statement.
    pub formulas: [Formula; 2],
    /// The minimised objective of the problem when this was found.
    pub objective: Expression,
    /// The variable that stands for the quotient there, if any.
    pub level: Option<usize>,
    /// Whether the problem is whole without this. These variables and rows then pose the quotient, for other solvers.
    pub is_posed: bool,
    pub spare_variables: Range<usize>,
    pub spare_rows: Range<usize>,
}
