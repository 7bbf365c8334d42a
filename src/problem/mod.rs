//! The solver-neutral problem, the judge of its solutions, and the options and the outcome of a solve.

mod cone;
mod confine;
mod conic_program;
mod entropy;
mod formula;
mod fraction;
mod implied;
mod judge;
#[doc(hidden)]
mod link;
mod model;
mod on_off;
mod options;
mod other_cones;
mod outcome;
mod parameters;
mod polynomial;
mod rule;
mod stated;
mod statement;
mod units;
mod variable;

pub use cone::Cone;
pub(crate) use conic_program::{ConicAnswer, ConicProgram, best_completion};
pub use formula::{Formula, Formulas};
pub(crate) use formula::{Node, Operator, Parts};
pub(crate) use fraction::Fraction;
pub(crate) use implied::{Implied, Witness};
pub(crate) use judge::Judge;
pub use judge::Violation;
pub use link::Link;
pub(crate) use model::{Bilinear, CurveRow, Root, Switch};
pub use model::{Constraint, Problem, Sense};
pub use options::{Cuts, Driver, Goals, Options};
pub(crate) use outcome::Tally;
pub use outcome::{Outcome, Progress};
pub use parameters::{Parameter, Parameters};
pub use polynomial::Polynomial;
pub use rule::{Rule, StatedRow};
pub use stated::StatedModel;
pub(crate) use statement::Statement;
pub use variable::Variable;
