//! Linear rows that pose a ratio exactly, for solvers that cannot branch on its denominator.

use std::sync::Arc;

use crate::cuts::ratio::Quotient;
use crate::relaxation::{Relaxation, Row};

/// Shares of a denominator that varies more than this would drown in a solver's tolerance.
const WIDEST_DENOMINATOR: f64 = 1e4;
const ROUNDING: f64 = 1e-13;

/// For z ≥ p/q, normalised so that z lies in [0, 1] and q in [q₀, 1].
pub(super) fn pose_ratio(unit: &Arc<Quotient>, z: usize, relaxation: &mut Relaxation) {
    if !relaxation.layout.branches && WIDEST_DENOMINATOR * unit.denominator_offset >= 1.0 {
        by_shares(unit, z, relaxation);
    } else if relaxation.layout.exact {
        by_products(unit, z, relaxation);
    }
}

/// With y = q₀/q and uᵢ = xᵢ·y, both y·q = q₀ and q₀·z ≥ y·p are linear (Charnes and Cooper).
fn by_shares(unit: &Arc<Quotient>, z: usize, relaxation: &mut Relaxation) {
    let (floor, ratio) = (unit.denominator_offset, unit.clone());
    let y = relaxation.define("y", floor - ROUNDING, 1.0, move |point| Ok(floor / ratio.sums_at(point).1));
    let (mut shares, mut value) = (vec![(y, 1.0)], vec![(z, 1.0), (y, -unit.numerator_offset / floor)]);
    for ((x, flipped), (c, a)) in unit.literals.iter().zip(unit.weights()) {
        let (slope, offset) = if flipped { (-1.0, 1.0) } else { (1.0, 0.0) };
        let u = relaxation.define("u", 0.0, 1.0, move |point| Ok((offset + slope * point[x]) * point[y]));
        // The range of y where the literal is 1, and its least value where it is 0.
        let (least, most, least_without) =
            (floor - ROUNDING, floor / (floor + a) + ROUNDING, floor / (1.0 - a + ROUNDING));
        for (on_y, on_u, on_literal, lower) in [
            (0.0, 1.0, -least, 0.0),
            (0.0, -1.0, most, 0.0),
            (1.0, -1.0, least_without, least_without),
            (-1.0, 1.0, -1.0, -1.0),
        ] {
            let entries =
                [(x, on_literal * slope), (y, on_y), (u, on_u)].into_iter().filter(|entry| entry.1 != 0.0);
            relaxation.add_row(Row::at_least(entries.collect(), lower - on_literal * offset));
        }
        shares.push((u, a / floor));
        value.push((u, -c / floor));
    }
    relaxation.add_row(Row::equal(shares, 1.0));
    relaxation.add_row(Row::at_least(value, -ROUNDING));
}

/// Poses z·q ≥ p exactly, with a column vᵢ ≤ min(z, xᵢ) for each product z·xᵢ.
fn by_products(unit: &Quotient, z: usize, relaxation: &mut Relaxation) {
    let mut row = unit.literals.cut(z, unit.numerator.iter().copied(), unit.numerator_offset);
    row.entries.iter_mut().filter(|entry| entry.0 == z).for_each(|entry| entry.1 = unit.denominator_offset);
    for ((x, flipped), &a) in unit.literals.iter().zip(&unit.denominator) {
        let product = relaxation.add_helper("v", 0.0, 1.0);
        let (slope, offset) = if flipped { (-1.0, 1.0) } else { (1.0, 0.0) };
        relaxation.add_row(Row::at_least(vec![(z, 1.0), (product, -1.0)], 0.0));
        relaxation.add_row(Row::at_least(vec![(x, slope), (product, -1.0)], -offset));
        row.entries.push((product, a));
    }
    relaxation.add_row(row);
}
