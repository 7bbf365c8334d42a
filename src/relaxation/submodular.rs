//! Poses the pieces that are known by their marginal gains: submodular and supermodular functions, and maxima.

use super::builder::Builder;
use super::relaxed::PieceColumn;
use crate::cuts::{Levels, NemhauserWolsey, Role};
use crate::function::Bounded;
use crate::numerics::Row;
use crate::problem::Cuts;

/// Adds the column z = `sign`·g, without any cuts.
pub(super) fn define_by(sign: f64, g: &Bounded, builder: &mut Builder) -> usize {
    let range = if sign > 0.0 { g.range } else { (-g.range.1, -g.range.0) };
    let (Bounded { function, literals, .. }, g) = (g.clone(), g.clone());
    let z = builder.define("z", range, move |point| Ok(sign * function.set_value(&literals.set_at(point))?));
    builder.built.columns.pieces.push((z, PieceColumn::Set(sign, g.clone())));
    builder
        .add_marginals(z, move |cost, domain, marginals| marginals.add_submodular(&g, cost * sign, domain));
    z
}

/// z ≥ `sign`·g, by polar cuts for g and by Nemhauser–Wolsey cuts for −g.
pub(super) fn pose_bounded(sign: f64, g: &Bounded, role: Role, builder: &mut Builder) -> usize {
    let z = define_by(sign, g, builder);
    if sign > 0.0 {
        builder.add_polar(z, &g.literals, g.function.clone(), role);
    } else {
        builder.add_generator(NemhauserWolsey::new(z, g.literals.clone(), g.function.clone()), role);
    }
    z
}

pub(super) fn pose_maximum(sign: f64, weights: &[f64], largest: &Bounded, builder: &mut Builder) -> usize {
    let items: Vec<_> =
        largest.literals.iter().map(|literal| literal.0).zip(weights.iter().copied()).collect();
    let layout = builder.layout();
    if sign > 0.0 {
        let z = pose_bounded(sign, largest, layout.paper_role(layout.is_conic()), builder);
        let rows = items.iter().map(|&(x, w)| Row::at_least(vec![(z, 1.0), (x, -w)], 0.0));
        let rows = rows.filter(|_| layout.is_conic());
        rows.for_each(|row| builder.add_row(row));
        return z;
    }
    let levels = Levels { z: define_by(sign, largest, builder), items };
    if layout.exact {
        levels.rows().for_each(|row| builder.add_row(row));
    } else if layout.cuts == Cuts::All {
        builder.add_row(levels.row(weights.get(1).copied().unwrap_or(0.0)));
    }
    let z = levels.z;
    builder.add_generator(levels, layout.paper_role(false));
    z
}
