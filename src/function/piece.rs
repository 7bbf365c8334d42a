//! The decomposition of a function, after Atamtürk and Narayanan: a modular part, and pieces that each have cuts.

use std::sync::Arc;

use super::aggregate::Aggregate;
use super::literals::Literals;
use super::quotient::Quotient;
use super::submodular::Submodular;
use crate::numerics::largest_size;

/// A submodular function g of literals, with its least and its greatest value or bounds on them.
#[derive(Clone)]
pub(crate) struct Bounded {
    pub function: Arc<dyn Submodular>,
    pub literals: Literals,
    pub range: (f64, f64),
}

/// A function that is minimised. All but products are scaled to about unit range.
pub(crate) enum Piece {
    /// ψ(w·x) for a concave ψ.
    ConcaveOfSum(Arc<Aggregate>),
    /// −ψ(w·x) for a concave ψ.
    ConvexOfSum(Arc<Aggregate>),
    /// p/q, with values in [0, 1].
    Ratio { quotient: Arc<Quotient>, is_submodular: bool },
    /// c·x/q with c ≥ 0, which is submodular and has a rotated cone.
    RisingRatio(Arc<Quotient>),
    /// Σ q·xᵢ·xⱼ over entries (i, j, q), where i < j are places in `variables`.
    Products { variables: Vec<usize>, entries: Vec<(usize, usize, f64)> },
    /// `sign` times the largest chosen weight. The weights fall, and are those of the literals.
    Maximum { sign: f64, weights: Vec<f64>, largest: Bounded },
    /// g.
    Submodular(Bounded),
    /// −g.
    Supermodular(Bounded),
    /// A function whose 2ⁿ values are listed, and that equals `parts`.
    Tabulated { values: Arc<[f64]>, variables: Vec<usize>, parts: Box<Decomposition> },
}

/// `constant` + `linear`·x + Σ factor·piece, with positive factors.
pub(crate) struct Decomposition {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    pub pieces: Vec<(f64, Piece)>,
    /// `submodular`, `supermodular`, `modular` or `neither`.
    pub curvature: &'static str,
    pub description: String,
    /// The paper's own split, where that differs. It is used wherever terms take the paper's conic forms.
    pub conic: Option<Box<Decomposition>>,
}

impl Piece {
    /// A lower bound at binary points.
    fn least(&self) -> f64 {
        match self {
            Self::ConcaveOfSum(sum) | Self::ConvexOfSum(sum) => sum.range().0,
            Self::Ratio { .. } | Self::RisingRatio(_) => 0.0,
            Self::Products { entries, .. } => entries.iter().map(|entry| entry.2.min(0.0)).sum(),
            Self::Maximum { sign, weights, .. } => sign.min(0.0) * largest_size(weights.iter().copied()),
            Self::Submodular(g) => g.range.0,
            Self::Supermodular(g) => -g.range.1,
            Self::Tabulated { values, .. } => values.iter().copied().fold(f64::INFINITY, f64::min),
        }
    }
}

impl Decomposition {
    pub fn modular(linear: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        let (linear, description) = (linear.into_iter().collect(), "linear on binaries".into());
        Self { constant, linear, pieces: Vec::new(), curvature: "modular", description, conic: None }
    }

    pub fn of(constant: f64, factor: f64, piece: Piece) -> Self {
        Self { pieces: vec![(factor, piece)], ..Self::modular([], constant) }
    }

    pub fn described(self, curvature: &'static str, description: impl Into<String>) -> Self {
        Self { curvature, description: description.into(), ..self }
    }

    pub fn plus(mut self, other: Self) -> Self {
        self.constant += other.constant;
        self.linear.extend(other.linear);
        self.pieces.extend(other.pieces);
        self
    }

    /// A lower bound at binary points.
    pub fn least(&self) -> f64 {
        let pieces = self.pieces.iter().map(|(factor, piece)| factor * piece.least());
        self.constant + pieces.chain(self.linear.iter().map(|entry| entry.1.min(0.0))).sum::<f64>()
    }
}
