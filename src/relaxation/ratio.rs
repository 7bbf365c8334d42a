//! Poses ratios: by a box on which the tree branches, by linear rows where it cannot, or by the paper's rotated cone.

use std::sync::Arc;

use super::builder::Builder;
use super::conic::{ROOM, squares_of};
use super::submodular::{define_by, pose_bounded};
use crate::cuts::{RatioBox, Role, RotatedPolar};
use crate::function::{Bounded, Quotient};
use crate::numerics::Row;
use crate::numerics::tolerance::{BOUND_ROUNDING, SUM_ROUNDING, VALUE_ROUNDING};
use crate::problem::{Cone, Cuts};

/// Shares of a denominator that varies more than this would drown in a solver's tolerance.
const WIDEST_DENOMINATOR: f64 = 1e4;

/// For z ≥ p/q, normalised so that z lies in [0, 1] and q in [q₀, 1]. Returns the column z.
pub(super) fn pose_ratio(unit: &Arc<Quotient>, is_submodular: bool, builder: &mut Builder) -> usize {
    let mut define = |stem, range, part: fn((f64, f64)) -> f64| {
        let ratio = unit.clone();
        builder.define(stem, range, move |point| Ok(part(ratio.sums_at(point))))
    };
    let z = define("z", (0.0, 1.0), |(p, q)| p / q);
    let p = define("p", (-VALUE_ROUNDING, 1.0 + VALUE_ROUNDING), |sums| sums.0);
    let q = define("q", (unit.denominator_offset, 1.0 + VALUE_ROUNDING), |sums| sums.1);
    builder.add_row(unit.literals.equation(p, unit.numerator.iter().copied(), unit.numerator_offset));
    builder.add_row(unit.literals.equation(q, unit.denominator.iter().copied(), unit.denominator_offset));
    // Polar cuts take the value at the empty set as 0, which is the least value of a submodular ratio.
    if is_submodular {
        builder.add_polar(z, &unit.literals, unit.clone(), Role::THROTTLED.optional());
    }
    let (sides, layout) = (RatioBox::new(unit, [z, p, q]), builder.layout());
    let role = if layout.cuts == Cuts::All { Role::INTEGER_ONLY } else { layout.paper_role(true) };
    builder.add_generator(sides.clone(), role);
    if layout.parameters.rotated_polar_cuts && !is_submodular {
        builder.add_generator(RotatedPolar::new(unit, [z, q]), Role::THROTTLED.optional());
    }
    builder.add_local(sides.clone(), &[z, q]);
    builder.add_marginals(z, move |cost, domain, marginals| {
        sides.bound_gains(cost, domain, marginals);
        Ok(())
    });
    if !layout.branches && WIDEST_DENOMINATOR * unit.denominator_offset >= 1.0 {
        by_shares(unit, z, builder);
    } else if layout.exact {
        by_products(unit, z, builder);
    }
    z
}

/// Poses z ≥ c·x/q as Σ cᵢxᵢ² ≤ z·q. Polar cuts reach the cone through s ≥ √(c·x) and s² ≤ z·q.
pub(super) fn pose_rising_ratio(unit: &Arc<Quotient>, builder: &mut Builder) -> usize {
    let (layout, literals) = (builder.layout(), unit.literals.clone());
    let whole = Bounded { function: unit.clone(), literals: literals.clone(), range: (0.0, ROOM) };
    let z = define_by(1.0, &whole, builder);
    let q = builder.add_helper("q", unit.denominator_offset, 1.0 + BOUND_ROUNDING);
    builder.add_row(literals.equation(q, unit.denominator.iter().copied(), unit.denominator_offset));
    let squares = squares_of(&literals, unit.numerator.iter().copied(), builder);
    builder.add_cone(Cone::new(squares, 0.0, z, Some(q)));
    if layout.cuts != Cuts::None {
        let root = unit.root_of_numerator();
        let (width, range) = (root.curve.width, (0.0, 1.0 + BOUND_ROUNDING));
        let root = Bounded { function: Arc::new(root), literals: literals.clone(), range };
        let s = pose_bounded(1.0, &root, Role::THROTTLED.optional(), builder);
        builder.add_cone(Cone::new(vec![(s, width)], 0.0, z, Some(q)));
    }
    builder.add_polar(z, &literals, unit.clone(), layout.paper_role(true));
    z
}

/// With y = q₀/q and uᵢ = xᵢ·y, both y·q = q₀ and q₀·z ≥ y·p are linear (Charnes and Cooper).
fn by_shares(unit: &Arc<Quotient>, z: usize, builder: &mut Builder) {
    let (floor, ratio) = (unit.denominator_offset, unit.clone());
    let y = builder.define("y", (floor - SUM_ROUNDING, 1.0), move |point| Ok(floor / ratio.sums_at(point).1));
    let (mut shares, mut value) = (vec![(y, 1.0)], vec![(z, 1.0), (y, -unit.numerator_offset / floor)]);
    for ((x, flipped), (c, a)) in unit.literals.iter().zip(unit.weights()) {
        let (slope, offset) = if flipped { (-1.0, 1.0) } else { (1.0, 0.0) };
        let u = builder.define("u", (0.0, 1.0), move |point| Ok((offset + slope * point[x]) * point[y]));
        // The range of y where the literal is 1, and its least value where it is 0.
        let (least, most, least_without) =
            (floor - SUM_ROUNDING, floor / (floor + a) + SUM_ROUNDING, floor / (1.0 - a + SUM_ROUNDING));
        for (on_y, on_u, on_literal, lower) in [
            (0.0, 1.0, -least, 0.0),
            (0.0, -1.0, most, 0.0),
            (1.0, -1.0, least_without, least_without),
            (-1.0, 1.0, -1.0, -1.0),
        ] {
            let entries =
                [(x, on_literal * slope), (y, on_y), (u, on_u)].into_iter().filter(|entry| entry.1 != 0.0);
            builder.add_row(Row::at_least(entries.collect(), lower - on_literal * offset));
        }
        shares.push((u, a / floor));
        value.push((u, -c / floor));
    }
    builder.add_row(Row::equal(shares, 1.0));
    builder.add_row(Row::at_least(value, -SUM_ROUNDING));
}

/// Poses z·q ≥ p exactly, with a column vᵢ ≤ min(z, xᵢ) for each product z·xᵢ.
fn by_products(unit: &Quotient, z: usize, builder: &mut Builder) {
    let mut row = unit.literals.cut(z, unit.numerator.iter().copied(), unit.numerator_offset);
    row.entries.iter_mut().filter(|entry| entry.0 == z).for_each(|entry| entry.1 = unit.denominator_offset);
    for ((x, flipped), &a) in unit.literals.iter().zip(&unit.denominator) {
        let product = builder.add_helper("v", 0.0, 1.0);
        let (slope, offset) = if flipped { (-1.0, 1.0) } else { (1.0, 0.0) };
        builder.add_row(Row::at_least(vec![(z, 1.0), (product, -1.0)], 0.0));
        builder.add_row(Row::at_least(vec![(x, slope), (product, -1.0)], -offset));
        row.entries.push((product, a));
    }
    builder.add_row(row);
}
