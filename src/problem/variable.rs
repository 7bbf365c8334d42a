//! A decision variable.

use crate::numerics::{Result, require};

/// A decision variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// The name in solutions and messages.
    pub name: String,
    /// The lower bound, or minus infinity.
    pub lower: f64,
    /// The upper bound, or infinity.
    pub upper: f64,
    /// Whether only whole values are allowed.
    pub integer: bool,
    /// Whether polarcut added it. Reported solutions leave such variables out.
    pub auxiliary: bool,
}

impl Variable {
    /// A real variable between two bounds, which may be infinite.
    pub fn continuous(name: impl Into<String>, lower: f64, upper: f64) -> Self {
        Self { name: name.into(), lower, upper, integer: false, auxiliary: false }
    }

    /// A whole number between two bounds, which may be infinite.
    pub fn integer(name: impl Into<String>, lower: f64, upper: f64) -> Self {
        Self { integer: true, ..Self::continuous(name, lower, upper) }
    }

    /// A variable that is 0 or 1.
    pub fn binary(name: impl Into<String>) -> Self {
        Self::integer(name, 0.0, 1.0)
    }

    /// Whether it can take no value other than 0 and 1.
    pub fn is_binary(&self) -> bool {
        self.integer && self.lower > -1.0 && self.upper < 2.0
    }

    /// Refuses, by name, a variable that may not stand in a set function.
    pub fn require_binary(&self) -> Result<()> {
        let Variable { name, lower, upper, .. } = self;
        let kind = if self.integer { "an integer" } else { "a continuous" };
        let rule = "a set function takes only binaries";
        require!(self.is_binary(), "{name} is {kind} variable in [{lower}, {upper}], but {rule}");
        Ok(())
    }
}
