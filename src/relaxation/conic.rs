//! The convex formulations of Atamtürk and Narayanan's Section 4. Each is exact at binary points.

use super::builder::Builder;
use crate::function::{Aggregate, Literals, Shape};
use crate::numerics::Row;
use crate::numerics::tolerance::ULPS;
use crate::problem::Cone;

/// Widens the bounds of a cone's factors. Where a cone is tight at such a bound, the rounding in a solver's
/// propagation can cut the point off.
pub(super) const ROOM: f64 = 1.001;

/// Poses z ≥ ±ψ(w·x) with cones, if its shape has such a form.
pub(super) fn pose_aggregate(piece: &Aggregate, z: usize, builder: &mut Builder) -> bool {
    let curve = &piece.curve;
    // u = t/top lies in [floor, 1], and `level` stands for φ(u).
    let top = curve.base + curve.width;
    let floor = curve.base / top;
    let shares = || piece.weights.iter().map(move |w| w * curve.width / top);
    let total = |builder: &mut Builder, unit: f64| {
        let u = builder.add_helper("u", floor * unit, unit);
        builder.add_row(piece.literals.equation(u, shares().map(|w| w * unit), floor * unit));
        u
    };
    let (level, level_at_zero, level_at_one) = match (&curve.shape, piece.sign > 0.0) {
        (Shape::Power(0.5), true) => {
            let level = builder.add_helper("s", 0.0, ROOM);
            let squares = squares_of(&piece.literals, shares(), builder);
            builder.add_cone(Cone::new(squares, floor, level, Some(level)));
            (level, floor.sqrt(), 1.0)
        }
        // Σ wᵢxᵢ⁴ ≤ s⁴ holds when xᵢ² ≤ vᵢ·s and Σ wᵢvᵢ² ≤ s². Each vᵢ is scaled by √wᵢ.
        (Shape::Power(0.25), true) => {
            let level = builder.add_helper("s", 0.0, ROOM);
            let squares = squares_of(&piece.literals, shares(), builder);
            let parts = squares.into_iter().map(|(x, w)| (vec![(x, w.sqrt())], 0.0));
            let mut outer = Vec::new();
            for (square, constant) in parts.chain((floor > 0.0).then(|| (vec![], floor.sqrt()))) {
                let v = builder.add_helper("v", 0.0, ROOM);
                builder.add_cone(Cone::new(square, constant, v, Some(level)));
                outer.push((v, 1.0));
            }
            builder.add_cone(Cone::new(outer, 0.0, level, Some(level)));
            (level, floor.sqrt().sqrt(), 1.0)
        }
        (Shape::Power(0.5), false) => {
            let (u, level) = (total(builder, 1.0), builder.add_helper("s", 0.0, ROOM));
            builder.add_cone(Cone::new(vec![(level, 1.0)], 0.0, u, None));
            (level, floor.sqrt(), 1.0)
        }
        // s³ ≤ u holds when w² ≤ u·s and s² ≤ w.
        (Shape::Power(exponent), false) if *exponent == 1.0 / 3.0 => {
            let u = total(builder, 1.0);
            let (w, level) = (builder.add_helper("w", 0.0, ROOM), builder.add_helper("s", 0.0, ROOM));
            builder.add_cone(Cone::new(vec![(w, 1.0)], 0.0, u, Some(level)));
            builder.add_cone(Cone::new(vec![(level, 1.0)], 0.0, w, None));
            (level, floor.cbrt(), 1.0)
        }
        (Shape::Power(2.0), false) => {
            let (u, level) = (total(builder, 1.0), builder.add_helper("s", 0.0, ROOM));
            builder.add_cone(Cone::new(vec![(u, 1.0)], 0.0, level, None));
            (level, floor * floor, 1.0)
        }
        // 1 ≤ s·u, with both sides scaled so that they range equally far around 1.
        (Shape::Reciprocal, false) => {
            let unit = floor.sqrt().recip();
            let (u, level) =
                (total(builder, unit), builder.add_helper("s", unit.recip() / ROOM, unit * ROOM));
            builder.add_cone(Cone::new(vec![], 1.0, level, Some(u)));
            (level, unit, unit.recip())
        }
        _ => return false,
    };
    // z runs from 0 to `end` while the level runs between its two values.
    let end = piece.sign * curve.value(1.0);
    let rise = level_at_one - level_at_zero;
    let direction = end * rise.signum();
    let rounding = 2.0 * ULPS * level_at_zero;
    let entries = vec![(z, rise.abs()), (level, -direction)];
    builder.add_row(Row::at_least(entries, -direction * level_at_zero - rounding));
    true
}

/// The weighted squares of literals. A cone takes columns, so a complement gets one of its own.
pub(super) fn squares_of(
    literals: &Literals,
    weights: impl Iterator<Item = f64>,
    builder: &mut Builder,
) -> Vec<(usize, f64)> {
    let mut squares = Vec::new();
    for ((column, flipped), weight) in literals.iter().zip(weights).filter(|(_, weight)| *weight > 0.0) {
        if flipped {
            let complement = builder.define("not", (0.0, 1.0), move |point| Ok(1.0 - point[column]));
            builder.add_row(Row::equal(vec![(column, 1.0), (complement, 1.0)], 1.0));
            squares.push((complement, weight));
        } else {
            squares.push((column, weight));
        }
    }
    squares
}
