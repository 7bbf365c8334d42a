//! Poses the concave and the convex functions of a sum.

use std::sync::Arc;

use super::builder::Builder;
use super::conic;
use super::relaxed::PieceColumn;
use crate::cuts::{Lifted, NemhauserWolsey, Role, Secant, Tangents};
use crate::function::Aggregate;
use crate::numerics::tolerance::{SUM_ROUNDING, VALUE_ROUNDING};
use crate::problem::Cuts;

/// Adds the column t = w·x and its defining row.
fn add_total(sum: &Arc<Aggregate>, builder: &mut Builder) -> usize {
    let own = sum.clone();
    let t = builder.define("t", (0.0, 1.0 + VALUE_ROUNDING), move |point| Ok(own.total(point)));
    builder.add_row(sum.literals.equation(t, sum.weights.iter().copied(), 0.0));
    t
}

/// Returns the column z, and whether rows and cones alone can describe it at integer points.
pub(super) fn pose_sum(sum: &Arc<Aggregate>, builder: &mut Builder) -> (usize, bool) {
    let [for_value, for_gains] = [sum.clone(), sum.clone()];
    let z = builder.define("z", sum.range(), move |point| Ok(for_value.value_at(point)));
    builder.sums.insert(z, sum.clone());
    builder.built.columns.pieces.push((z, PieceColumn::Sum(sum.clone())));
    let has_cone = builder.layout().is_conic() && conic::pose_aggregate(sum, z, builder);
    let total = if sum.sign > 0.0 {
        pose_concave(sum, z, has_cone, builder)
    } else {
        pose_convex(sum, z, has_cone, builder);
        None
    };
    builder.add_marginals(z, move |cost, domain, marginals| {
        for_gains.bound_gains(cost, total, domain, marginals);
        Ok(())
    });
    (z, has_cone || sum.curve.corner().is_some())
}

/// Returns the column t, if the layout branches on it.
fn pose_concave(sum: &Arc<Aggregate>, z: usize, has_cone: bool, builder: &mut Builder) -> Option<usize> {
    let layout = builder.layout();
    let role = match layout.cuts {
        Cuts::All => Role::THROTTLED.switched(layout.parameters.polar_cuts),
        _ => layout.paper_role(has_cone),
    };
    builder.add_polar(z, &sum.literals, sum.clone(), role);
    (layout.cuts == Cuts::All || (layout.exact && sum.curve.corner().is_some())).then(|| {
        let t = add_total(sum, builder);
        let secant = Secant { piece: sum.clone(), z, t };
        builder.add_local(secant.clone(), &[t]);
        builder.built.nodes.secants.push(secant);
        t
    })
}

fn pose_convex(sum: &Arc<Aggregate>, z: usize, has_cone: bool, builder: &mut Builder) {
    let layout = builder.layout();
    if layout.cuts == Cuts::All || !has_cone {
        let tangents = Tangents { piece: sum.clone(), z, t: add_total(sum, builder) };
        tangents.initial_rows().into_iter().for_each(|row| builder.add_row(row));
        builder.add_generator(tangents, Role::ALWAYS.optional());
    }
    if layout.cuts == Cuts::All {
        // The two tangents of a corner are all of it.
        let role = if sum.curve.corner().is_some() { Role::THROTTLED.optional() } else { Role::THROTTLED };
        let lifted = Lifted::new(z, vec![(1.0, sum.clone())]);
        builder.add_generator(lifted, role.switched(layout.parameters.lifted_cuts));
    } else {
        let cuts = NemhauserWolsey::new(z, sum.literals.clone(), sum.clone());
        builder.add_generator(cuts, layout.paper_role(true));
    }
}

/// One column for several convex pieces with their factors. Returns it with its own factor.
pub(super) fn pose_group(group: &[(f64, Arc<Aggregate>)], builder: &mut Builder) -> (usize, f64) {
    let size: f64 = group.iter().map(|member| member.0).sum();
    let members: Vec<_> = group.iter().map(|(factor, sum)| (factor / size, sum.clone())).collect();
    let (least, sums) =
        (members.iter().map(|(share, sum)| share * sum.range().0).sum::<f64>(), members.clone());
    let z = builder.define("z", (least - SUM_ROUNDING, least + 1.0 + SUM_ROUNDING), move |point| {
        Ok(sums.iter().map(|(share, sum)| share * sum.value_at(point)).sum())
    });
    if let [(_, sum)] = group {
        builder.built.columns.pieces.push((z, PieceColumn::Sum(sum.clone())));
    }
    builder.add_generator(Lifted::new(z, members.clone()), Role::ALWAYS);
    builder.add_marginals(z, move |cost, domain, marginals| {
        members.iter().for_each(|(share, sum)| sum.bound_gains(cost * share, None, domain, marginals));
        Ok(())
    });
    (z, size)
}
