//! What the cut families share. A [`Generator`] looks at a point and offers the rows that it violates.

use crate::numerics::{Clock, Result, Row};

macro_rules! families {
    ($($family:ident = $name:literal: $origin:literal,)+) => {
        /// The mathematical origin of a cut.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Family {
            $(#[doc = $origin] $family,)+
        }

        impl Family {
            /// The names under which results count the families.
            pub const NAMES: &[&str] = &[$($name),+];

            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }
    };
}

families! {
    Polar = "polar": "A vertex of a submodular function's base polytope, by Edmonds' greedy algorithm.",
    Nw = "nw": "A Nemhauser–Wolsey inequality for a supermodular function.",
    Tangent = "tangent": "A tangent of a convex function of w·x.",
    Lifted = "lifted": "A tangent whose heavy items are lifted.",
    Mccormick = "mccormick": "A sum of McCormick rows.",
    Cycle = "cycle": "An odd-cycle inequality on products.",
    Cover = "cover": "A lifted cover of a knapsack row, which may hold one term.",
    Cone = "cone": "An outer approximation of a cone, or of a convex curve of any sum.",
    Averaged = "averaged": "An average of polar cuts, near the minimum-norm base.",
    Hull = "hull": "A facet of the convex hull of a term with few variables.",
    Dual = "dual": "A bound on a block's price at the multipliers of column generation.",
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

    /// The role of a family whose switch has this value. While that is off, it only enforces.
    pub fn switched(self, is_on: bool) -> Self {
        Self { effort: self.effort.filter(|_| is_on), ..self }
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
    /// Of the calls to oracles so far.
    pub effort: f64,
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
