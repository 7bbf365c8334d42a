//! Cut families. A [`Generator`] looks at a point and offers the rows that it violates.

pub(crate) mod aggregate;
pub(crate) mod averaged;
pub(crate) mod cone;
pub(crate) mod cover;
pub(crate) mod cycle;
pub(crate) mod lifted;
mod literals;
pub(crate) mod nw;
pub(crate) mod polar;
pub(crate) mod products;
pub(crate) mod ratio;
mod separator;
pub(crate) mod star;

pub(crate) use literals::Literals;
pub use separator::{Effort, Separator};

use crate::error::Result;
use crate::relaxation::Row;
use crate::search::{Clock, Domain, gap_to};

/// The mathematical origin of a cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Family {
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
}

impl Family {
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
        }
    }
}

/// A valid inequality that the separated point violates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cut {
    /// The inequality; its upper bound is infinite.
    pub row: Row,
    /// Where it comes from.
    pub family: Family,
}

pub(crate) trait Generator: Send + Sync {
    /// Offers the cuts that the point violates.
    fn separate(&self, point: &[f64], work: &mut Workspace) -> Result<()>;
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

/// A submodular function of literals, with the value 0 at the empty set.
pub(crate) trait Submodular: Send + Sync {
    fn set_value(&self, set: &[bool]) -> Result<f64>;

    /// Writes to `gains[k]` what `order[k]` adds to the places before it.
    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()>;

    /// f(S + i) − f(S − i) for every place i.
    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        let (value, mut changed) = (self.set_value(set)?, set.to_vec());
        for (place, marginal) in marginals.iter_mut().enumerate() {
            changed[place] = !set[place];
            let difference = self.set_value(&changed)? - value;
            changed[place] = set[place];
            *marginal = if set[place] { -difference } else { difference };
        }
        Ok(())
    }

    /// The Lovász extension, if it is cheaper than a whole chain. `fractional` is in decreasing order.
    fn extension(&self, _ones: &[u32], _fractional: &[u32], _values: &[f64]) -> Option<f64> {
        None
    }
}

/// Where to cut a column's range in two, because column `z` is `error` too low.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    pub z: usize,
    pub error: f64,
    pub column: usize,
    pub at: f64,
}

impl Split {
    /// Narrower ranges are left to branching on variables.
    const NARROWEST: f64 = 1e-7;
    const ERROR_SHARE: f64 = 0.15;

    /// The split with the largest error, if errors make up much of the gap from `bound` to `incumbent`.
    pub fn most_urgent(splits: Vec<Self>, bound: f64, incumbent: f64) -> Option<Self> {
        let gap = gap_to(incumbent, bound);
        let total: f64 = splits.iter().map(|split| split.error).sum();
        splits
            .into_iter()
            .max_by(|a, b| a.error.total_cmp(&b.error))
            .filter(|_| total > (Self::ERROR_SHARE * gap).max(0.0))
    }

    /// Splits between the point and the middle, so that both parts shrink.
    pub(crate) fn near(point: &[f64], domain: &Domain, column: usize, z: usize, error: f64) -> Option<Self> {
        let (lower, upper) = (domain.lower[column], domain.upper[column]);
        let at = 0.9 * point[column].clamp(lower, upper) + 0.05 * (lower + upper);
        (error > 0.0 && upper - lower > Self::NARROWEST).then_some(Self { z, error, column, at })
    }
}

/// What a term gains from a node's bounds.
pub(crate) trait Local: Send + Sync {
    fn propagate(&self, domain: &mut Domain);

    /// Rows that hold within the domain: always equally many, on the same columns.
    fn rows(&self, _domain: &Domain, _rows: &mut Vec<Row>) {}

    fn split(&self, _point: &[f64], _domain: &Domain) -> Option<Split> {
        None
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
