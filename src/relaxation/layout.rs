//! Which formulation a relaxation uses.

use crate::cuts::Role;
use crate::problem::{Cuts, Options, Parameters};

/// What the user asked for, and what the solver can do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Layout {
    pub cuts: Cuts,
    pub parameters: Parameters,
    /// Whether the tree can branch on aggregates and hold local rows.
    pub branches: bool,
    /// Whether cuts can be added during the search.
    pub separates: bool,
    /// Whether the solver takes cones. Otherwise they are enforced by outer approximation.
    pub native_cones: bool,
    /// Whether rows and cones alone must be exact at integer points, as in a file.
    pub exact: bool,
    /// Whether the functions were found in rows for which the solver has a relaxation of its own.
    pub is_detected: bool,
}

impl Layout {
    /// For polarcut's own tree, or a solver that lets a plugin branch.
    pub fn tree(options: &Options) -> Self {
        let (cuts, parameters) = (options.cuts, options.techniques());
        Self { cuts, parameters, branches: true, separates: true, ..Self::default() }
    }

    /// For a linear solver that does its own branching.
    pub fn mip(options: &Options) -> Self {
        Self { branches: false, separates: false, ..Self::tree(options) }
    }

    /// For a model file.
    pub fn file(cuts: Cuts) -> Self {
        Self { native_cones: true, exact: true, ..Self::mip(&Options { cuts, ..Options::default() }) }
    }

    /// Whether terms take the paper's conic forms.
    pub(crate) fn is_conic(self) -> bool {
        self.cuts != Cuts::All || self.exact
    }

    /// The role of one of the paper's cut families, for a term that may have another relaxation.
    pub(crate) fn paper_role(self, has_other_relaxation: bool) -> Role {
        match self.cuts {
            Cuts::None => Role::INTEGER_ONLY,
            _ if has_other_relaxation => Role::THROTTLED,
            _ => Role::ALWAYS,
        }
    }
}
