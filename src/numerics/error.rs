//! The one error type of the library.

use super::status::Status;
use super::tolerance::LARGEST_NUMBER;

/// What can go wrong while stating or solving a problem.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is malformed, breaks a domain condition, or holds something unsupported.
    #[error("{0}")]
    Input(String),
    /// An oracle failed, panicked, returned no finite number, or lacks its declared curvature.
    #[error("{0}")]
    Oracle(String),
    /// The solver refused a call.
    #[error("{0}")]
    Solver(String),
    /// A cut, a local row or a bound removes [`Options::debug_solution`](crate::Options::debug_solution).
    #[error("{0}")]
    InvalidCut(String),
    /// A limit ended work that has no result yet. Public calls report this as a status instead.
    #[doc(hidden)]
    #[error("the work was stopped: {0}")]
    Stopped(Status),
}

/// A result with this library's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Names the file, term or constraint in which the error arose.
    #[must_use]
    pub fn at(mut self, place: impl std::fmt::Display) -> Self {
        if let Self::Input(cause) | Self::Oracle(cause) | Self::Solver(cause) | Self::InvalidCut(cause) =
            &mut self
        {
            *cause = format!("{place}: {cause}");
        }
        self
    }
}

/// Returns an [`Error::Input`] unless the condition holds.
#[doc(hidden)]
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Input(format!($($message)+)));
        }
    };
}
pub(crate) use crate::require;

pub(crate) fn require_finite(name: &str, values: impl IntoIterator<Item = f64>) -> Result<()> {
    for value in values {
        let is_usable = value.abs() <= LARGEST_NUMBER;
        require!(is_usable, "{name} must be finite and at most 1e100 in size, found {value:e}");
    }
    Ok(())
}
