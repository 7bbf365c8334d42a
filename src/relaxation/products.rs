//! Poses sums of products of binaries: pair by pair, by the paper's sign split, or by stars where they are dense.

use std::sync::Arc;

use super::builder::Builder;
use super::submodular::pose_bounded;
use crate::cuts::{OddCycles, Role, Star, SubmodularPart};
use crate::function::{Bounded, Graph, Literals};
use crate::numerics::Row;
use crate::numerics::tolerance::{BOUND_ROUNDING, SUM_ROUNDING};
use crate::problem::Cuts;

type Entry = (usize, usize, f64);
type Columns = Vec<(usize, f64)>;

/// The entries name places in `columns`.
pub(super) fn pose_products(entries: &[Entry], columns: &[usize], builder: &mut Builder) -> Columns {
    let (layout, positive) = (builder.layout(), entries.iter().filter(|entry| entry.2 > 0.0).count());
    // Products of both signs need odd cycles, and so a column each.
    let needs_cycles =
        0 < positive && positive < entries.len() && entries.len() <= layout.parameters.mixed_products;
    let is_dense = entries.len() > layout.parameters.sparse_degree * columns.len() && !needs_cycles;
    let parts = match layout.cuts {
        Cuts::Paper => by_sign(entries, columns, builder),
        Cuts::All if is_dense && layout.separates => by_stars(entries, columns, builder),
        _ => by_pairs(entries, columns, builder),
    };
    if layout.cuts == Cuts::All && entries.iter().all(|entry| entry.2 < 0.0) {
        let function = Arc::new(Graph::new(columns.len(), entries.iter().copied()));
        let part = SubmodularPart { columns: parts.clone(), literals: Literals::plain(columns), function };
        builder.built.cuts.submodular_parts.push(part);
    }
    parts
}

/// The column y = xᵢ·xⱼ, with the McCormick rows of one side. Terms share it.
fn product(i: usize, j: usize, from_below: bool, builder: &mut Builder) -> usize {
    let key = (i.min(j), i.max(j));
    let (y, mut posed) = builder.products.get(&key).copied().unwrap_or_else(|| {
        let y = builder.define("y", (0.0, 1.0), move |point| Ok(point[i] * point[j]));
        builder.add_marginals(y, move |cost, domain, marginals| {
            marginals.add_product(i, j, cost, domain);
            Ok(())
        });
        (y, [false; 2])
    });
    if !std::mem::replace(&mut posed[usize::from(from_below)], true) {
        if from_below {
            builder.add_row(Row::at_least(vec![(i, -1.0), (j, -1.0), (y, 1.0)], -1.0));
        } else {
            [i, j].into_iter().for_each(|x| builder.add_row(Row::at_least(vec![(x, 1.0), (y, -1.0)], 0.0)));
        }
    }
    builder.products.insert(key, (y, posed));
    y
}

fn by_pairs(entries: &[Entry], columns: &[usize], builder: &mut Builder) -> Columns {
    let products: Columns =
        entries.iter().map(|&(i, j, q)| (product(columns[i], columns[j], q > 0.0, builder), q)).collect();
    if builder.layout().parameters.cycle_cuts {
        let edges = entries.iter().zip(&products).map(|(&(i, j, _), &(y, _))| (i, j, y));
        builder.add_generator(OddCycles::new(columns, edges), Role::THROTTLED.optional());
    }
    products
}

/// Polar cuts for the negative entries, and Nemhauser–Wolsey cuts for the positive ones. They come beside
/// McCormick's rows, unless the solver has its own.
fn by_sign(entries: &[Entry], columns: &[usize], builder: &mut Builder) -> Columns {
    let mut parts = Vec::new();
    for sign in [1.0, -1.0] {
        let part: Vec<Entry> = entries.iter().copied().filter(|entry| sign * entry.2 < 0.0).collect();
        let size: f64 = part.iter().map(|entry| entry.2.abs()).sum();
        if !part.is_empty() {
            let function =
                Arc::new(Graph::new(columns.len(), part.iter().map(|&(i, j, q)| (i, j, -q.abs() / size))));
            let g =
                Bounded { function, literals: Literals::plain(columns), range: (-1.0 - BOUND_ROUNDING, 0.0) };
            let z = pose_bounded(sign, &g, builder.layout().paper_role(true).optional(), builder);
            if !builder.layout().is_detected {
                let products = by_pairs(&part, columns, builder).into_iter().map(|(y, q)| (y, -q / size));
                builder.add_row(Row::at_least(products.chain([(z, 1.0)]).collect(), 0.0));
            }
            parts.push((z, size));
        }
    }
    parts
}

/// One column for each variable's half of its products, cut by sums of McCormick rows.
fn by_stars(entries: &[Entry], columns: &[usize], builder: &mut Builder) -> Columns {
    let (graph, mut stars) = (Graph::new(columns.len(), entries.iter().copied()), Vec::new());
    for (place, &center) in
        columns.iter().enumerate().filter(|&(place, _)| graph.neighbours(place).next().is_some())
    {
        let size: f64 = graph.neighbours(place).map(|arm| arm.1.abs()).sum();
        let arms: Arc<[_]> = graph.neighbours(place).map(|(other, q)| (columns[other], q / size)).collect();
        let (least, [for_value, for_gains]) =
            (arms.iter().map(|arm| arm.1.min(0.0)).sum::<f64>(), [arms.clone(), arms.clone()]);
        let z = builder.define("z", (least - SUM_ROUNDING, least + 1.0 + SUM_ROUNDING), move |point| {
            Ok(point[center] * for_value.iter().map(|&(x, q)| q * point[x]).sum::<f64>())
        });
        builder.add_marginals(z, move |cost, domain, marginals| {
            for_gains.iter().for_each(|&(x, q)| marginals.add_product(center, x, cost * q, domain));
            Ok(())
        });
        builder.stars.push((z, center, arms.clone(), builder.built.cuts.generators.len()));
        builder.add_generator(Star::new(z, center, &arms, None), Role::ALWAYS);
        stars.push((z, size / 2.0));
    }
    stars
}
