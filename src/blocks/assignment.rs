//! Items in blocks, with what it costs to move them. Violations count with weights, which a search may raise.
//!
//! An *item* is a link with unit coefficients, such as "each job to one machine", or a variable that has no such link.

use std::sync::Arc;

use super::block::{Block, Pattern};
use super::model::Blocks;
use crate::numerics::tolerance::SUM_ROUNDING;
use crate::numerics::{Result, largest_size};

/// A unit of load costs this share of a violation's first weight, so that equal costs are ranked by the room that they leave.
const ROOM_WORTH: f64 = 1e-6;
/// Seconds for a trial of one block.
const SECONDS_PER_TRIAL: f64 = 5e-8;

/// What all states share.
pub(super) struct Layout {
    pub blocks: Arc<Blocks>,
    /// For each kind, the variable of each item, and the item of each variable.
    variables: Vec<Vec<Option<usize>>>,
    items: Vec<Vec<Option<usize>>>,
    /// For each item, its link.
    pub rows: Vec<Option<usize>>,
    /// Whether moving an item between blocks can change a link.
    has_side_rows: bool,
    /// For each kind and load, the size of a typical item.
    units: Vec<Vec<f64>>,
    /// For each kind and mode, each variable's conflicts, if there are any.
    conflicts: Vec<Vec<Vec<Vec<usize>>>>,
    /// A violation's first weight, which is above any block's cost.
    pub weight: f64,
}

impl Layout {
    pub fn new(blocks: Arc<Blocks>) -> Self {
        let mut items = Vec::from_iter(blocks.kinds.iter().map(|kind| vec![None; kind.block.len()]));
        let (mut rows, mut has_side_rows) = (Vec::new(), false);
        for (r, members) in
            blocks.members().into_iter().enumerate().filter(|own| Some(own.0) != blocks.count_link)
        {
            let is_free = |&(k, i, a): &(usize, usize, f64)| {
                a == 1.0 && items[k][i].is_none() && !blocks.kinds[k].block.switches.contains(&i)
            };
            let is_item =
                members.iter().all(is_free) && members.windows(2).all(|pair| pair[0].0 != pair[1].0);
            members.iter().filter(|_| is_item).for_each(|&(k, i, _)| items[k][i] = Some(rows.len()));
            rows.extend(is_item.then_some(Some(r)));
            has_side_rows |= !is_item;
        }
        for (kind, items) in blocks.kinds.iter().zip(&mut items) {
            for (_, item) in items
                .iter_mut()
                .enumerate()
                .filter(|own| own.1.is_none() && !kind.block.switches.contains(&own.0))
            {
                *item = Some(rows.len());
                rows.push(None);
            }
        }
        let inverse = |items: &Vec<Option<usize>>| {
            let mut variables = vec![None; rows.len()];
            items
                .iter()
                .enumerate()
                .for_each(|(i, item)| item.iter().for_each(|&item| variables[item] = Some(i)));
            variables
        };
        let units = |block: &Block| {
            let own = || (0..block.len()).filter(|i| !block.switches.contains(i));
            let size = |load: &super::block::Load| {
                own().map(|i| load.weights[i].abs()).chain(load.factors.iter().copied()).sum::<f64>()
            };
            block
                .loads
                .iter()
                .map(|load| (size(load) / own().count().max(1) as f64).max(f64::MIN_POSITIVE.sqrt()))
                .collect()
        };
        let conflicts = |block: &Block, apart: &[(usize, usize)]| {
            let mut lists = vec![Vec::new(); if apart.is_empty() { 0 } else { block.len() }];
            apart.iter().flat_map(|&(i, j)| [(i, j), (j, i)]).for_each(|(i, j)| lists[i].push(j));
            lists
        };
        let kinds = || blocks.kinds.iter().map(|kind| &kind.block);
        let largest = largest_size(blocks.kinds.iter().map(|kind| kind.size));
        Self {
            variables: items.iter().map(inverse).collect(),
            units: kinds().map(units).collect(),
            conflicts: kinds()
                .map(|block| block.modes.iter().map(|mode| conflicts(block, &mode.apart)).collect())
                .collect(),
            weight: if largest > 0.0 { 2.0 * largest } else { 1.0 },
            blocks: blocks.clone(),
            items,
            rows,
            has_side_rows,
        }
    }

    /// The entries that its tables need.
    pub fn size(blocks: &Blocks) -> usize {
        let loose = blocks.kinds.iter().flat_map(|kind| &kind.block.links);
        blocks.kinds.len()
            * (blocks.links.len() + loose.filter(|links| !links.iter().any(|own| own.1 == 1.0)).count())
    }
}

/// A block in its best mode.
#[derive(Clone, Copy, Default)]
pub(super) struct Rating {
    /// The cost with the weighted violation.
    pub score: f64,
    pub cost: f64,
    pub violation: f64,
    mode: usize,
}

/// One block's items.
#[derive(Clone)]
pub(super) struct Holder {
    pub kind: usize,
    /// Its switches are 0.
    x: Vec<f64>,
    /// The items that are above their least value.
    pub members: Vec<usize>,
    /// Each piece's level, each load's linear part, and the linear cost.
    levels: Vec<f64>,
    /// For each mode, by how much the bounds and conflicts are broken.
    outside: Vec<f64>,
    pub rating: Rating,
    pub weight: f64,
}

/// An item that a block gains, and one that it loses.
pub(super) type Trade = [Option<usize>; 2];

#[derive(Clone)]
pub(super) struct Assignment {
    pub layout: Arc<Layout>,
    pub holders: Vec<Holder>,
    pub activities: Vec<f64>,
    pub link_weights: Vec<f64>,
    pub effort: f64,
    values: Vec<f64>,
    changes: Vec<(usize, f64)>,
}

impl Assignment {
    /// With these patterns in each kind's first copies, and nothing in the others.
    pub fn new(layout: Arc<Layout>, patterns: &[Vec<Pattern>]) -> Result<Self> {
        let (blocks, mut holders) = (layout.blocks.clone(), Vec::new());
        for (kind, own) in blocks.kinds.iter().enumerate() {
            for copy in 0..own.copies.len() {
                let least = || Vec::from_iter((0..own.block.len()).map(|i| own.block.range(i).0));
                let pattern = patterns.get(kind).and_then(|own| own.get(copy));
                let mut x = pattern.map_or_else(least, |pattern| pattern.dense(own.block.len()));
                own.block.switches.iter().for_each(|&y| x[y] = 0.0);
                let (members, levels, outside, rating) = Default::default();
                holders.push(Holder { kind, x, members, levels, outside, rating, weight: layout.weight });
            }
        }
        let (activities, link_weights) =
            (vec![0.0; blocks.links.len()], vec![layout.weight; blocks.links.len()]);
        let mut state = Self {
            layout,
            holders,
            activities,
            link_weights,
            effort: 0.0,
            values: Vec::new(),
            changes: Vec::new(),
        };
        for h in 0..state.holders.len() {
            state.refresh(h)?;
            state.book(h, 1.0);
        }
        Ok(state)
    }

    pub fn effort_of_copy(&self) -> f64 {
        SECONDS_PER_TRIAL * self.holders.iter().map(|own| 20 + own.x.len() / 50).sum::<usize>() as f64
    }

    /// Adds the block's entries to the links' activities, `sign` times.
    fn book(&mut self, h: usize, sign: f64) {
        let (holder, block) = (&self.holders[h], &self.layout.blocks.kinds[self.holders[h].kind].block);
        let switches = block.switches.iter().map(|&y| (y, block.modes[holder.rating.mode].bounds.lower[y]));
        for (i, x) in holder.x.iter().copied().enumerate().chain(switches).filter(|own| own.1 != 0.0) {
            block.links[i].iter().for_each(|&(r, a)| self.activities[r] += sign * a * x);
        }
    }

    /// Computes a block's sums afresh, so that no rounding error builds up.
    fn refresh(&mut self, h: usize) -> Result<()> {
        let (holder, layout) = (&mut self.holders[h], &*self.layout);
        let (block, x) = (&layout.blocks.kinds[holder.kind].block, &holder.x);
        let held = Vec::from_iter((0..x.len()).filter(|&i| x[i] != 0.0));
        let dot = |weights: &[f64]| held.iter().map(|&i| weights[i] * x[i]).sum::<f64>();
        let pieces = block.pieces.iter().map(|piece| piece.offset + dot(&piece.weights));
        holder.levels = pieces
            .chain(block.loads.iter().map(|load| dot(&load.weights)))
            .chain([dot(&block.costs)])
            .collect();
        let items = || (0..x.len()).filter_map(|i| Some((i, layout.items[holder.kind][i]?)));
        holder.members = items()
            .filter(|&(i, _)| block.modes.iter().any(|mode| x[i] > mode.bounds.lower[i]))
            .map(|own| own.1)
            .collect();
        let outside = |mode: &super::block::Mode| {
            let excess =
                items().map(|(i, _)| (mode.bounds.lower[i] - x[i]).max(x[i] - mode.bounds.upper[i]).max(0.0));
            excess.chain(mode.apart.iter().map(|&(i, j)| x[i] * x[j])).sum()
        };
        holder.outside = block.modes.iter().map(outside).collect();
        self.effort += SECONDS_PER_TRIAL * (4 + x.len() / 4) as f64;
        self.rerate(h)
    }

    pub fn rerate(&mut self, h: usize) -> Result<()> {
        self.holders[h].rating = self.rate(h, [None; 2])?.unwrap_or_default();
        Ok(())
    }

    pub fn set_weight(&mut self, h: usize, weight: f64) -> Result<()> {
        self.book(h, -1.0);
        self.holders[h].weight = weight;
        self.rerate(h).map(|()| self.book(h, 1.0))
    }

    /// The block after the trade. `None` if it cannot hold more of that item in any mode.
    #[inline]
    pub fn rate(&mut self, h: usize, trade: Trade) -> Result<Option<Rating>> {
        let (holder, layout) = (&mut self.holders[h], &*self.layout);
        let (block, variables) = (&layout.blocks.kinds[holder.kind].block, &layout.variables[holder.kind]);
        let [gained, lost] = trade.map(|item| item.and_then(|item| variables[item]));
        let has_room = |i: usize| block.modes.iter().any(|mode| holder.x[i] < mode.bounds.upper[i]);
        if trade[0].is_some() && !gained.is_some_and(has_room) {
            return Ok(None);
        }
        self.effort += SECONDS_PER_TRIAL * block.pieces.len().max(1) as f64 + block.effort_of_value();
        let change = |weights: &[f64]| gained.map_or(0.0, |i| weights[i]) - lost.map_or(0.0, |i| weights[i]);
        let steps = [(gained, 1.0), (lost, -1.0)].into_iter().filter_map(|(i, step)| Some((i?, step)));
        steps.clone().for_each(|(i, step)| holder.x[i] += step);
        let mut cost = holder.levels[holder.levels.len() - 1] + change(&block.costs);
        self.values.clear();
        for (piece, level) in block.pieces.iter().zip(&holder.levels) {
            // Rounding error would count for much under a root.
            let t = Some(level + change(&piece.weights)).filter(|t| *t > SUM_ROUNDING).unwrap_or(0.0);
            self.values.push(piece.value(t, &holder.x)?);
            cost += piece.cost * self.values[self.values.len() - 1];
        }
        let mut best = Rating { score: f64::INFINITY, ..Rating::default() };
        for (m, mode) in block.modes.iter().enumerate() {
            let (conflicts, mut violation) = (&layout.conflicts[holder.kind][m], holder.outside[m]);
            for (i, step) in steps.clone() {
                let excess = |x: f64| (mode.bounds.lower[i] - x).max(x - mode.bounds.upper[i]).max(0.0);
                violation += excess(holder.x[i]) - excess(holder.x[i] - step);
                // The lost item's conflicts are those before the gain.
                let held = |&j: &usize| holder.x[j] - f64::from(step < 0.0 && Some(j) == gained);
                violation +=
                    conflicts.get(i).map_or(0.0, |others| step * others.iter().map(held).sum::<f64>());
            }
            let switched = |weights: &[f64]| {
                block.switches.iter().map(|&y| weights[y] * mode.bounds.lower[y]).sum::<f64>()
            };
            let (mut cost, mut fill) = (cost + mode.cost + switched(&block.costs), 0.0);
            if cost + holder.weight * violation >= best.score {
                continue;
            }
            for (r, (load, limit)) in block.loads.iter().zip(&mode.limits).enumerate() {
                let curved: f64 =
                    load.factors.iter().zip(&self.values).map(|(factor, value)| factor * value).sum();
                let (own, unit) = (
                    holder.levels[self.values.len() + r] + change(&load.weights) + curved,
                    layout.units[holder.kind][r],
                );
                let (charge, excess) = limit.charge(own + switched(&load.weights));
                (cost, violation, fill) = (cost + charge, violation + excess / unit, fill + own / unit);
            }
            let score = cost + holder.weight * violation + ROOM_WORTH * layout.weight * fill;
            if score < best.score {
                best = Rating { score, cost, violation, mode: m };
            }
        }
        steps.for_each(|(i, step)| holder.x[i] -= step);
        Ok(Some(best))
    }

    /// What the trade adds to the block's cost, unless the block then breaks a row.
    pub fn cost_of(&mut self, h: usize, trade: Trade) -> Result<Option<f64>> {
        let rating = self.rate(h, trade)?.filter(|rating| rating.violation == 0.0);
        Ok(rating.map(|rating| rating.cost - self.holders[h].rating.cost))
    }

    /// What trades of one or two blocks add to the score. It is infinite if they cannot be made.
    #[inline]
    pub fn change(&mut self, trades: &[(usize, Trade)]) -> Result<f64> {
        let (has_links, mut change) = (trades.len() == 1 || self.layout.has_side_rows, 0.0);
        self.changes.clear();
        for &(h, trade) in trades {
            let Some(rating) = self.rate(h, trade)? else { return Ok(f64::INFINITY) };
            let (holder, layout) = (&self.holders[h], &*self.layout);
            change += rating.score - holder.rating.score;
            if has_links {
                let block = &layout.blocks.kinds[holder.kind].block;
                let [new, old] = [rating, holder.rating].map(|own| &block.modes[own.mode].bounds.lower);
                let items = trade
                    .into_iter()
                    .zip([1.0, -1.0])
                    .filter_map(|(item, step)| Some((layout.variables[holder.kind][item?]?, step)));
                for (i, step) in items.chain(block.switches.iter().map(|&y| (y, new[y] - old[y]))) {
                    for &(r, a) in block.links[i].iter().filter(|own| Some(own.0) != layout.blocks.count_link)
                    {
                        match self.changes.iter_mut().find(|own| own.0 == r) {
                            Some(own) => own.1 += step * a,
                            None => self.changes.push((r, step * a)),
                        }
                    }
                }
            }
        }
        let score = |r: usize, step: f64| {
            let (cost, violation) = self.layout.blocks.links[r].charge(self.activities[r] + step);
            cost + self.link_weights[r] * violation
        };
        Ok(change + self.changes.iter().map(|&(r, step)| score(r, step) - score(r, 0.0)).sum::<f64>())
    }

    pub fn make(&mut self, trades: &[(usize, Trade)]) -> Result<()> {
        for &(h, trade) in trades {
            self.book(h, -1.0);
            let (holder, layout) = (&mut self.holders[h], &*self.layout);
            for (item, step) in trade.into_iter().zip([1.0, -1.0]) {
                item.and_then(|item| layout.variables[holder.kind][item])
                    .iter()
                    .for_each(|&i| holder.x[i] += step);
            }
            self.refresh(h)?;
            self.book(h, 1.0);
        }
        Ok(())
    }

    /// Whether a block may gain this item without another losing it.
    pub fn is_spare(&self, item: usize) -> bool {
        self.layout.rows[item]
            .is_none_or(|r| self.activities[r] + 1.0 <= self.layout.blocks.links[r].limits[0].top())
    }

    /// The share of an item's size in its first load that is curved, as a variance is beside a mean, and that size.
    pub fn shape_of(&self, item: usize) -> (f64, f64) {
        let own = self
            .layout
            .blocks
            .kinds
            .iter()
            .zip(&self.layout.variables)
            .find_map(|(kind, own)| Some((&kind.block, own[item]?)));
        let Some((block, i, load)) = own.and_then(|(block, i)| Some((block, i, block.loads.first()?))) else {
            return (0.0, 0.0);
        };
        let curved: f64 = block
            .pieces
            .iter()
            .zip(&load.factors)
            .map(|(piece, factor)| factor * piece.weights[i].abs())
            .sum();
        (curved.atan2(load.weights[i].abs()), curved + load.weights[i].abs())
    }

    pub fn broken_links(&self) -> impl Iterator<Item = usize> {
        let Blocks { links, count_link, .. } = &*self.layout.blocks;
        (0..links.len())
            .filter(move |&r| Some(r) != *count_link && links[r].charge(self.activities[r]).1 > 0.0)
    }

    /// The objective, if it is a solution.
    pub fn value(&self) -> Option<f64> {
        let links = self
            .layout
            .blocks
            .links
            .iter()
            .zip(&self.activities)
            .map(|(link, activity)| link.charge(*activity).0);
        let is_solution = self.holders.iter().all(|own| own.rating.violation == 0.0)
            && self.broken_links().next().is_none();
        is_solution.then(|| {
            self.layout.blocks.offset
                + self.holders.iter().map(|own| own.rating.cost).chain(links).sum::<f64>()
        })
    }

    /// For each kind, the patterns of the blocks that break nothing.
    pub fn patterns(&self) -> Vec<Vec<Pattern>> {
        let mut patterns = vec![Vec::new(); self.layout.blocks.kinds.len()];
        for Holder { kind, x, rating, .. } in self.holders.iter().filter(|own| own.rating.violation == 0.0) {
            let (block, mut x) = (&self.layout.blocks.kinds[*kind].block, x.clone());
            block.switches.iter().for_each(|&y| x[y] = block.modes[rating.mode].bounds.lower[y]);
            patterns[*kind].push(Pattern::new(rating.mode, &x));
        }
        patterns
    }
}
