//! Gives a term of few variables the cuts of its exact hull, where its pieces' own cuts fall short of that.

use super::builder::Builder;
use crate::cuts::{Hull, MOST_HULL_VARIABLES, Role};
use crate::function::{Decomposition, Piece, Term};

/// All tables together take at most 32 MB.
const MOST_VALUES: usize = 1 << 22;

impl Decomposition {
    /// Polar cuts describe a submodular function's hull, level cuts a maximum's, and McCormick's rows one product's.
    pub(super) fn has_exact_cuts(&self) -> bool {
        matches!(self.curvature, "submodular" | "modular")
            || match &self.pieces[..] {
                [(_, Piece::Products { entries, .. })] => entries.len() == 1,
                pieces => matches!(pieces, [] | [(_, Piece::Maximum { .. })]),
            }
    }
}

impl Builder {
    /// `sign`·`term` is `constant` + `linear` + `posed`, whose columns have about unit range.
    pub(super) fn add_hull(&mut self, term: &Term, sign: f64, parts: &Decomposition, posed: &[(usize, f64)]) {
        let (k, range) = (term.variables.len(), posed.iter().map(|entry| entry.1.abs()).sum::<f64>());
        let is_wanted = self.layout().parameters.hull_cuts && !parts.has_exact_cuts() && range.is_normal();
        if !is_wanted || k > MOST_HULL_VARIABLES || self.hull_values + (1 << k) > MOST_VALUES {
            return;
        }
        self.hull_values += 1 << k;
        let entries =
            Vec::from_iter(posed.iter().chain(&parts.linear).map(|&(column, a)| (column, a / range)));
        let size = parts.constant.abs() / range + entries.iter().map(|entry| entry.1.abs()).sum::<f64>();
        let (own, constant) = (term.clone(), parts.constant);
        let function = move |set: usize| {
            let members: [bool; MOST_HULL_VARIABLES] = std::array::from_fn(|i| set >> i & 1 == 1);
            let value = own.function.value(&members[..k]).map_err(|error| error.at(own.describe()))?;
            Ok((sign * own.scale * value - constant) / range)
        };
        let hull = Hull::new(term.variables.clone(), entries, size, Box::new(function));
        self.add_generator(hull, Role::THROTTLED.optional());
    }
}
