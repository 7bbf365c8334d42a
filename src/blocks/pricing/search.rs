//! Branch-and-bound for one pricing problem. It splits the ranges of concave pieces while their secants' error matters,
//! and then searches the parts depth first. A set function is bounded anew at each node, by its gains.

use super::linear::{Linear, Position, line_below};
use super::parts::{Parts, Rules};
use crate::blocks::block::{Block, Pattern};
use crate::blocks::piece::curve_at;
use crate::numerics::{Domain, Result};

/// A range is split while its secant's error is above this share of the gap,
const ERROR_SHARE: f64 = 0.1;
/// and it is wider than this, and than the lightest part.
const NARROWEST: f64 = 1e-7;
/// A relaxation costs as much as visiting this many points. Once all points would have cost less, no range is split.
const POINTS_PER_RELAXATION: f64 = 30.0;
/// Beside a convex function, the optimum's level says less, so each side of a split gets at least this share.
const LEAST_SIDE: f64 = 0.3;
/// Seconds for a variable of a mode, for a part in one relaxation, and for a node.
const SECONDS: [f64; 3] = [6e-9, 9e-8, 5e-8];

pub(crate) struct Pricing<'a> {
    pub block: &'a Block,
    /// For each variable, with its own cost.
    pub prices: &'a [f64],
    pub rules: &'a Rules,
    /// The bound may fall short of the best price by this.
    pub slack: f64,
    /// Once it has taken this effort, it only bounds what is left.
    pub most_effort: f64,
}

pub(crate) struct Priced {
    /// No pattern is cheaper, but for rounding. It is infinite if there is none.
    pub bound: f64,
    /// Ever cheaper ones.
    pub patterns: Vec<Pattern>,
    pub is_cut_short: bool,
    pub effort: f64,
    /// The price of the last pattern.
    best: f64,
}

struct Search<'a> {
    pricing: &'a Pricing<'a>,
    mode: usize,
    found: &'a mut Priced,
}

impl Pricing<'_> {
    pub fn solve(&self) -> Result<Priced> {
        let mut found = Priced {
            bound: f64::INFINITY,
            patterns: Vec::new(),
            is_cut_short: false,
            effort: 0.0,
            best: f64::INFINITY,
        };
        for (mode, own) in self.block.modes.iter().enumerate() {
            Search { pricing: self, mode, found: &mut found }.within(own.bounds.clone())?;
        }
        found.bound = found.bound.min(found.best);
        Ok(found)
    }
}

impl Search<'_> {
    /// Whether a part of the search with this bound is left out. The bound then counts in the result.
    #[inline]
    fn leaves(&mut self, bound: f64) -> bool {
        let Self { found, pricing, .. } = self;
        let is_beaten = bound >= found.best - pricing.slack;
        if is_beaten || found.effort > pricing.most_effort {
            found.bound = found.bound.min(if bound.is_nan() { f64::NEG_INFINITY } else { bound });
            found.is_cut_short |= !is_beaten;
            return true;
        }
        false
    }

    /// Keeps the parts' point if it is the best. Returns its price, or the load that it exceeds.
    #[inline]
    fn visit(&mut self, parts: &mut Parts, levels: &[f64]) -> Result<std::result::Result<f64, usize>> {
        let price = parts.price(levels)?;
        self.found.effort += SECONDS[2];
        if let Some(price) = price.ok().filter(|price| *price < self.found.best && !parts.has_conflict()) {
            self.found.best = price;
            self.found.patterns.push(Pattern::new(self.mode, &parts.x));
        }
        Ok(price)
    }

    fn within(&mut self, mut bounds: Domain) -> Result<()> {
        let Pricing { block, prices, rules, .. } = *self.pricing;
        let has_sets = block.pieces.iter().any(|piece| piece.sum().is_none());
        loop {
            rules.narrow(&block.modes[self.mode], &mut bounds);
            if bounds.is_empty {
                return Ok(());
            }
            let mut parts = Parts::new(block, &block.modes[self.mode], prices, rules, &bounds)?;
            let (base, ranges) =
                (parts.base.clone(), Vec::from_iter((0..block.pieces.len()).map(|p| parts.span(p))));
            self.found.effort += SECONDS[0] * block.len() as f64 + block.effort_of_gains();
            _ = self.visit(&mut parts, &base)?;
            if parts.list.is_empty() {
                return Ok(());
            } else if !has_sets {
                return self.by_ranges(&mut parts, ranges);
            }
            let (linear, bound) = self.relax(&parts, &ranges);
            if self.leaves(bound) {
                return Ok(());
            }
            let (i, mut more) = (parts.leader(linear.entries[0].part), bounds.clone());
            (more.lower[i], bounds.upper[i]) = (bounds.lower[i] + 1.0, bounds.lower[i]);
            self.within(more)?;
        }
    }

    fn relax<'a>(&mut self, parts: &Parts<'a>, ranges: &[(f64, f64)]) -> (Linear<'a>, f64) {
        let mut linear = Linear::new(parts, ranges);
        self.found.effort += SECONDS[1] * (parts.list.len() + 8) as f64;
        let bound = linear.bound(0, linear.start);
        (linear, bound)
    }

    /// Takes the ranges with the least bound first.
    fn by_ranges(&mut self, parts: &mut Parts, ranges: Vec<(f64, f64)>) -> Result<()> {
        let mut splits =
            parts.list.iter().map(|part| part.count + 1.0).product::<f64>() / POINTS_PER_RELAXATION;
        let mut open = vec![(self.relax(parts, &ranges), ranges.clone())];
        while let Some(((mut linear, bound), own)) = open.pop() {
            if self.leaves(bound) {
                continue;
            }
            let mut levels = parts.base.clone();
            let falling = Vec::from_iter(
                linear.entries.iter().filter(|own| own.direction < 0.0).map(|own| (own.part, own.count)),
            );
            falling.iter().for_each(|&(part, count)| parts.step(part, count, &mut levels));
            let has_concave = parts.block.pieces.iter().any(|piece| piece.is_submodular());
            if has_concave {
                self.fill(parts, &mut linear, levels.clone())?;
            }
            match self.split(parts, &linear, &own, self.found.best - bound).filter(|_| splits > 0.0) {
                _ if self.leaves(bound) => {}
                Some(_) if splits <= 1.0 => {
                    (splits, open) = (0.0, vec![(self.relax(parts, &ranges), ranges.clone())]);
                }
                Some((p, at)) => {
                    splits -= 1.0;
                    for range in [(own[p].0, at), (at, own[p].1)] {
                        let mut ranges = own.clone();
                        ranges[p] = range;
                        let (linear, child) = self.relax(parts, &ranges);
                        let place = open.partition_point(|other| other.0.1 > child.max(bound));
                        open.insert(place, ((linear, child.max(bound)), ranges));
                    }
                }
                None => {
                    let only_rises =
                        |r: usize| falling.is_empty() && parts.block.only_rises(r, &parts.mode.bounds);
                    let (is_final, start) =
                        (Vec::from_iter((0..parts.block.loads.len()).map(only_rises)), linear.start);
                    let mut dive = Dive {
                        parts,
                        linear: &mut linear,
                        stack: levels,
                        is_final,
                        has_falling: !falling.is_empty(),
                    };
                    self.descend(&mut dive, 0, start)?;
                }
            }
            falling.iter().for_each(|&(part, count)| parts.shift(part, -count));
        }
        Ok(())
    }

    /// Takes the paying parts in their order while they fit, which gives the gap a meaning before any range is split.
    fn fill(&mut self, parts: &mut Parts, linear: &mut Linear, mut levels: Vec<f64>) -> Result<()> {
        let (before, mut trial, mut level) = (parts.x.clone(), levels.clone(), linear.start.1);
        for place in 0..linear.entries.len() {
            let (share, entry) = (linear.share(place, level).floor(), &linear.entries[place]);
            if share == 0.0 || parts.list[entry.part].conflicts.iter().any(|&other| parts.is_on(other)) {
                continue;
            }
            trial.copy_from_slice(&levels);
            parts.step(entry.part, entry.direction * share, &mut trial);
            self.found.effort += SECONDS[2] / 2.0;
            // Without a limit, only the end can be the optimum.
            if !linear.has_lead() || parts.price(&trial)?.is_ok() {
                level += share * entry.weight;
                levels.copy_from_slice(&trial);
            } else {
                parts.shift(entry.part, -entry.direction * share);
            }
        }
        _ = self.visit(parts, &levels)?;
        parts.x = before;
        Ok(())
    }

    /// The concave piece whose range is to be split, and where.
    fn split(&self, parts: &Parts, linear: &Linear, ranges: &[(f64, f64)], gap: f64) -> Option<(usize, f64)> {
        let errors =
            parts.block.pieces.iter().zip(ranges).enumerate().filter_map(|(p, (piece, &(low, high)))| {
                let weights = (0..parts.list.len()).map(|part| parts.weights(part)[p].abs());
                let lightest = weights.filter(|weight| *weight > 0.0).fold(1.0, f64::min);
                let sum = piece.sum().filter(|sum| sum.sign > 0.0 && high - low > NARROWEST.max(lightest))?;
                let margin = if linear.has_lead() { LEAST_SIDE * (high - low) } else { 0.0 };
                let at = linear.optimum[p].max(low + margin).min(high - margin);
                let (slope, constant) = line_below(sum, (low, high), at);
                let error = linear.worths[p] * (curve_at(sum, at) - slope * at - constant);
                (low < at && at < high).then_some((error, p, at))
            });
        let largest = errors.max_by(|a, b| a.0.total_cmp(&b.0));
        largest.filter(|own| own.0 > ERROR_SHARE * gap).map(|own| (own.1, own.2))
    }

    /// Searches the points that differ from the dive's own in the entries from `first` on.
    fn descend(&mut self, dive: &mut Dive, first: usize, at: Position) -> Result<()> {
        let (forms, top) = (dive.parts.base.len(), dive.stack.len());
        if self.visit(dive.parts, &dive.stack[top - forms..])?.is_err_and(|load| dive.is_final[load]) {
            return Ok(());
        }
        for place in first..dive.linear.entries.len() {
            self.found.effort += SECONDS[2] / 2.0;
            if self.leaves(dive.linear.bound(place, at)) {
                break;
            }
            let (share, entry) = (dive.linear.share(place, at.1).floor(), &dive.linear.entries[place]);
            let (part, direction, count, cost, weight) =
                (entry.part, entry.direction, entry.count, entry.cost, entry.weight);
            if !dive.has_falling
                && dive.parts.list[part].conflicts.iter().any(|&other| dive.parts.is_on(other))
            {
                continue;
            }
            // The bound is convex in the number taken, so the search goes outwards from the best one.
            for (mut taken, stride) in [(share, -1.0), (share + 1.0, 1.0)] {
                while (1.0..=count).contains(&taken) {
                    let next = (at.0 + taken * cost, at.1 + taken * weight);
                    if self.leaves(dive.linear.bound(place + 1, next)) {
                        break;
                    }
                    dive.stack.extend_from_within(top - forms..);
                    dive.parts.step(part, direction * taken, &mut dive.stack[top..]);
                    self.descend(dive, place + 1, next)?;
                    dive.parts.shift(part, -direction * taken);
                    dive.stack.truncate(top);
                    taken += stride;
                }
            }
        }
        Ok(())
    }
}

/// A depth-first search over the entries of one relaxation.
struct Dive<'a, 'p, 'l> {
    parts: &'a mut Parts<'p>,
    linear: &'a mut Linear<'l>,
    /// The forms at each depth. Subtracting a step again would leave rounding error under a root.
    stack: Vec<f64>,
    /// For each load, whether no further step can bring it back under its limit.
    is_final: Vec<bool>,
    has_falling: bool,
}
