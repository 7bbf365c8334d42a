//! What the cut families share. A [`Generator`] looks at a point and offers the rows that it violates.

use crate::numerics::{Clock, Result, Row};

/// The mathematical origin of a cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Family {
    /// A vertex of a submodular function's base polytope, by Edmonds' greedy algorithm.
    Polar,
    /// A Nemhauser–Wolsey inequality for a supermodular function.
    Nw,
    /// A tangent of a convex function of w·x.
    Tangent,
    /// A tangent whose heavy items are lifted.
    Lifted,
    /// A sum of McCormick rows.
    Mccormick,
    /// An odd-cycle inequality on products.
    Cycle,
    /// A lifted cover of a knapsack row, which may hold one term.
    Cover,
    /// An outer approximation of a second-order cone.
    Cone,
    /// An average of polar cuts, near the minimum-norm base.
    Averaged,
    /// A facet of the convex hull of a term with few variables.
    Hull,
    /// The product of an equation with a variable.
    Rlt,
}

impl Family {
    pub const ALL: [Self; 11] = [
        Self::Polar,
        Self::Nw,
        Self::Tangent,
        Self::Lifted,
        Self::Mccormick,
        Self::Cycle,
        Self::Cover,
        Self::Cone,
        Self::Averaged,
        Self::Hull,
        Self::Rlt,
    ];

    /// The name under which results count this family.
    pub fn name(self) -> &'static str {
        match self {
            Self::Polar => "polar",
            Self::Nw => "nw",
            Self::Tangent => "tangent",
            Self::Lifted => "lifted",
            Self::Mccormick => "mccormick",
            Self::Cycle => "cycle",
            Self::Cover => "cover",
            Self::Cone => "cone",
            Self::Averaged => "averaged",
            Self::Hull => "hull",
            Self::Rlt => "rlt",
        }
    }
}

/// A valid inequality that the separated point violates.
#[derive(Clone, Debug)]
pub(crate) struct Cut {
    /// The inequality; its upper bound is infinite.
    pub row: Row,
    /// Where it comes from.
    pub family: Family,
}

pub(crate) trait Generator: Send + Sync {
    /// Offers the cuts that the point violates.
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()>;

    /// Offers the tangents that touch a solution, whose helper columns have no values.
    fn support(&self, _solution: &[f64], _work: &mut Workspace) {}
}

/// Which generators run at a fractional point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    /// Those without which the relaxation says little.
    Basic,
    /// Also those whose dense cuts do not always pay.
    Full,
}

/// When a generator runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Role {
    /// The least effort at which it runs at fractional points.
    pub effort: Option<Effort>,
    /// Whether exactness at integer points rests on it.
    pub enforces: bool,
}

impl Role {
    pub const ALWAYS: Self = Self { effort: Some(Effort::Basic), enforces: true };
    pub const THROTTLED: Self = Self { effort: Some(Effort::Full), enforces: true };
    pub const INTEGER_ONLY: Self = Self { effort: None, enforces: true };

    pub const fn optional(self) -> Self {
        Self { enforces: false, ..self }
    }
}

/// Buffers that generators reuse, and the cuts offered so far.
#[derive(Clone, Default)]
pub(crate) struct Workspace {
    /// The violation, on a term scaled to unit range, below which no cut is offered.
    pub tolerance: f64,
    /// Whether the point is integral, so that the cuts decide whether it is a solution.
    pub is_enforcing: bool,
    pub clock: Clock,
    pub offered: Vec<Cut>,
    pub values: Vec<f64>,
    pub gains: Vec<f64>,
    pub coefficients: Vec<f64>,
    pub order: Vec<u32>,
    pub keys: Vec<u64>,
    pub set: Vec<bool>,
}

impl Workspace {
    pub fn is_violated(&self, violation: f64) -> bool {
        violation > self.tolerance
    }

    pub fn offer(&mut self, family: Family, row: Row) {
        self.offered.push(Cut { row, family });
    }
}
