//! The constraints of a model as solvers and their files state them.

use super::formula::Formula;
use super::polynomial::Polynomial;
use super::variable::Variable;
use crate::numerics::{Row, merge_entries};

/// `lower` ≤ `body` + `formula` ≤ `upper`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the line above says what each field is")]
pub struct StatedRow {
    pub name: String,
    pub lower: f64,
    pub body: Polynomial,
    pub formula: Option<Formula>,
    pub upper: f64,
}

impl StatedRow {
    /// One without a formula.
    pub fn new(name: String, lower: f64, body: Polynomial, upper: f64) -> Self {
        Self { name, lower, body, formula: None, upper }
    }

    pub(crate) fn as_linear(&self) -> Option<Row> {
        let (constant, entries) = (self.body.constant, || merge_entries(self.body.linear.clone()));
        self.is_linear().then(|| Row::new(self.lower - constant, entries(), self.upper - constant))
    }

    /// Whether it has neither products nor a formula.
    pub fn is_linear(&self) -> bool {
        self.body.products.is_empty() && self.formula.is_none()
    }
}

/// A constraint that is a choice between cases.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant says what its fields are")]
pub enum Rule {
    /// The row, which is linear, holds where the binary has this value.
    Indicator { binary: usize, value: bool, row: StatedRow },
    /// A special ordered set: only `width` neighbouring members may differ from 0.
    Ordered { name: String, width: usize, members: Vec<usize> },
    /// The variable is 0, or within these bounds. Its own bounds cover both.
    SemiContinuous { variable: usize, lower: f64, upper: f64 },
}

impl Rule {
    pub(crate) fn name<'a>(&'a self, variables: &'a [Variable]) -> &'a str {
        match self {
            Self::Indicator { row: StatedRow { name, .. }, .. } | Self::Ordered { name, .. } => name,
            Self::SemiContinuous { variable, .. } => &variables[*variable].name,
        }
    }

    pub(crate) fn variables(&self) -> Vec<usize> {
        match self {
            Self::Indicator { binary, row, .. } => {
                row.body.linear.iter().map(|entry| entry.0).chain([*binary]).collect()
            }
            Self::Ordered { members, .. } => members.clone(),
            Self::SemiContinuous { variable, .. } => vec![*variable],
        }
    }
}
