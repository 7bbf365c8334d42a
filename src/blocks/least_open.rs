//! A lower bound on the number of open blocks, where each has a capacity row a·x + φ(b·x) ≤ c with a rising, concave φ.
//!
//! Sort the items by falling b/a, and fill one block after another with split items until each is just overfull. If
//! that overfills k blocks, then k are too few. For let them have the sums G₁, G₂, … of b, and let k feasible blocks
//! have B₁ ≥ B₂ ≥ …. Take the first j at which ΣB reaches ΣG, or j = k if that is only at the total. G majorises B up to
//! there, and c − φ is convex and falls, so those j feasible blocks hold less of a than the j overfull ones. But no
//! items with that much b have less a than the first ones in this order.

use super::block::Block;
use super::model::{Blocks, Link};
use crate::function::{Aggregate, Shape};
use crate::numerics::Row;
use crate::numerics::tolerance::DECIMALS;

/// To find the share of an item that overfills a block.
const HALVINGS: usize = 50;

/// A block's row as a·x + |φ(base + b·x) − φ(base)| ≤ `capacity`, for the φ of `sum`.
struct Bin<'a> {
    sum: &'a Aggregate,
    /// (a, b) for each variable.
    sizes: Vec<(f64, f64)>,
    capacity: f64,
}

impl<'a> Bin<'a> {
    /// For a block that holds nothing while its switches are off.
    fn of(block: &'a Block) -> Option<Self> {
        let items = || (0..block.len()).filter(|i| !block.switches.contains(i));
        let mut off =
            block.modes.iter().filter(|mode| block.switches.iter().all(|&y| mode.bounds.upper[y] == 0.0));
        off.all(|mode| items().all(|i| mode.bounds.upper[i] <= 0.0)).then_some(())?;
        items().all(|i| block.range(i).0 >= 0.0).then_some(())?;
        block.loads.iter().enumerate().find_map(|(place, load)| {
            let mut pieces = block.pieces.iter().zip(&load.factors).filter(|own| *own.1 > 0.0);
            let (piece, factor) =
                pieces.next().filter(|_| items().all(|i| load.rises_with(i, &block.pieces)))?;
            let sum = piece.sum().filter(|sum| sum.sign > 0.0 && sum.curve.value(1.0) > 0.0)?;
            (pieces.next().is_none() && piece.offset == 0.0 && !matches!(sum.curve.shape, Shape::Own(_)))
                .then_some(())?;
            let scale = sum.curve.size.abs() / factor;
            let room = |mode: &super::block::Mode| {
                let fixed: f64 = block.switches.iter().map(|&y| load.weights[y] * mode.bounds.lower[y]).sum();
                mode.limits[place].top().min(load.span(&mode.bounds, &block.pieces).1) - fixed
            };
            let capacity = scale * block.modes.iter().map(room).fold(0.0, f64::max);
            let sizes =
                load.weights.iter().zip(&piece.weights).map(|(a, w)| (scale * a, w * sum.curve.width));
            Some(Self { sum, sizes: sizes.collect(), capacity })
        })
    }

    fn has_curve_of(&self, other: &Self) -> bool {
        self.sum.curve.shape.is_same(&other.sum.curve.shape) && self.sum.curve.base == other.sum.curve.base
    }

    /// How many blocks of this capacity the items overfill, up to `most`.
    fn overfilled(&self, mut items: Vec<(f64, f64)>, capacity: f64, most: usize) -> usize {
        let curve = &self.sum.curve;
        let is_overfull =
            |a: f64, b: f64| a + curve.shape.gain(curve.base, b).abs() > capacity * (1.0 + DECIMALS);
        items.sort_by(|p, q| p.0.atan2(p.1).total_cmp(&q.0.atan2(q.1)));
        let (mut count, mut held) = (0, (0.0, 0.0));
        for (mut a, mut b) in items {
            while count < most && is_overfull(held.0 + a, held.1 + b) {
                let halve = |(low, high): (f64, f64), _| {
                    let share = low.midpoint(high);
                    if is_overfull(held.0 + share * a, held.1 + share * b) {
                        (low, share)
                    } else {
                        (share, high)
                    }
                };
                let rest = 1.0 - (0..HALVINGS).fold((0.0, 1.0), halve).1;
                (count, held, a, b) = (count + 1, (0.0, 0.0), rest * a, rest * b);
            }
            held = (held.0 + a, held.1 + b);
        }
        count
    }
}

impl Blocks {
    /// Adds the link that the switches of such blocks sum to at least that bound. Unequal blocks count as the roomiest.
    pub fn with_least_open(mut self) -> Self {
        let bin = |block| Bin::of(block).filter(|_| !block.switches.is_empty());
        let mut bins = Vec::from_iter(self.kinds.iter().map(|kind| bin(&kind.block)));
        let Some(first) = self.kinds.iter().find_map(|kind| bin(&kind.block)) else { return self };
        bins.iter_mut().for_each(|bin| _ = bin.take_if(|bin| !bin.has_curve_of(&first)));
        let mut is_counted = Vec::from_iter(self.kinds.iter().map(|kind| vec![false; kind.block.len()]));
        let mut items = Vec::new();
        for (members, link) in self.members().iter().zip(&self.links) {
            let demand = -link.limits[1].top() - link.tolerance;
            let size = |&(k, i, a): &(usize, usize, f64)| {
                let is_item = a > 0.0 && !is_counted[k][i] && !self.kinds[k].block.switches.contains(&i);
                bins[k].as_ref().filter(|_| is_item).map(|bin| (bin.sizes[i].0 / a, bin.sizes[i].1 / a))
            };
            let sizes = members.iter().map(size).collect::<Option<Vec<_>>>().filter(|_| demand > 0.0);
            if let Some((a, b)) =
                sizes.and_then(|own| own.into_iter().reduce(|p, q| (p.0.min(q.0), p.1.min(q.1))))
            {
                members.iter().for_each(|&(k, i, _)| is_counted[k][i] = true);
                items.push((demand * a, demand * b));
            }
        }
        let counted = Vec::from_iter((0..bins.len()).filter(|&k| is_counted[k].contains(&true)));
        let capacity =
            counted.iter().filter_map(|&k| bins[k].as_ref()).map(|bin| bin.capacity).fold(0.0, f64::max);
        let overfilled =
            first.overfilled(items, capacity, counted.iter().map(|&k| self.kinds[k].copies.len()).sum());
        if overfilled > 0 {
            for k in counted {
                let Block { switches, links, .. } = &mut self.kinds[k].block;
                switches.iter().for_each(|&y| links[y].push((self.links.len(), 1.0)));
            }
            self.count_link = Some(self.links.len());
            self.links.push(Link::between(overfilled as f64 + 1.0, f64::INFINITY));
        }
        self
    }

    /// That link over the program's columns.
    pub(super) fn least_open_row(&self) -> Option<Row> {
        let link = self.count_link?;
        let members = self.members().swap_remove(link).into_iter();
        let entries =
            members.flat_map(|(k, y, a)| self.kinds[k].copies.iter().map(move |copy| (copy.variables[y], a)));
        Some(Row::at_least(entries.collect(), -self.links[link].limits[1].capacity))
    }
}
