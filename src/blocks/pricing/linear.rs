//! The relaxation of pricing: c·x + H(w·x) for one convex H, over continuous parts. Its optimum takes them by rising c/w.
//!
//! A concave piece is replaced by its secant over a range of its level. Of the convex costs and the limits, one *leads*
//! as H. The others are replaced by lines below them, with the slopes that they had when it was their turn to lead.

use super::parts::Parts;
use crate::blocks::limit::Limit;
use crate::blocks::piece::curve_at;
use crate::function::Aggregate;

/// Passes in which each of several convex functions leads once.
const PASSES: usize = 2;
/// Tangents are taken no nearer to 0, where a root has none.
const FIRST_TANGENT: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) enum Convex<'a> {
    Nothing,
    /// A piece times its cost.
    Cost(&'a Aggregate, f64),
    Limit(&'a Limit),
}

impl Convex<'_> {
    #[inline]
    fn value(self, level: f64) -> f64 {
        match self {
            Self::Nothing => 0.0,
            Self::Cost(sum, cost) => cost * curve_at(sum, level),
            Self::Limit(limit) if level > limit.top() => f64::INFINITY,
            Self::Limit(limit) => limit.charge(level).0,
        }
    }

    /// The level that minimises it plus `ratio`·level.
    fn best_level(self, ratio: f64) -> f64 {
        match self {
            Self::Cost(sum, cost) if ratio.is_finite() => sum.curve.where_slope_is(ratio / cost),
            Self::Limit(limit) if ratio < 0.0 && ratio.is_finite() => limit.best_load(-ratio),
            _ if ratio < 0.0 => f64::INFINITY,
            _ => f64::NEG_INFINITY,
        }
    }

    fn slope(self, level: f64) -> f64 {
        match self {
            Self::Nothing => 0.0,
            Self::Cost(sum, cost) => -cost * sum.curve.slope(level.clamp(FIRST_TANGENT, 1.0)),
            Self::Limit(limit) => limit.price_at(level),
        }
    }

    /// The highest line below it with about this slope: that slope, and its value at 0.
    fn line(self, slope: f64) -> (f64, f64) {
        let slope =
            if let Self::Limit(limit) = self { slope.clamp(0.0, limit.greatest_gain()) } else { slope };
        let level = self.best_level(-slope);
        (slope, if level.is_finite() { self.value(level) - slope * level } else { 0.0 })
    }
}

/// A part in the direction in which w·x rises.
pub(super) struct Entry {
    pub part: usize,
    /// −1 if it falls from its greatest value.
    pub direction: f64,
    pub count: f64,
    pub cost: f64,
    pub weight: f64,
    ratio: f64,
    /// The level up to which it pays, or NaN until that is needed.
    stop: f64,
}

/// c·x and w·x.
pub(super) type Position = (f64, f64);

pub(super) struct Linear<'a> {
    lead: Convex<'a>,
    pub entries: Vec<Entry>,
    pub start: Position,
    /// The forms at the optimum.
    pub optimum: Vec<f64>,
    /// What a unit of each piece adds to the bound, roughly.
    pub worths: Vec<f64>,
}

impl<'a> Linear<'a> {
    /// For concave pieces whose levels lie in these ranges.
    pub fn new(parts: &Parts<'a>, ranges: &[(f64, f64)]) -> Self {
        let (block, forms) = (parts.block, parts.base.len());
        let sums =
            || block.pieces.iter().enumerate().filter_map(|(p, piece)| Some((p, piece.sum()?, piece.cost)));
        let costs = sums()
            .filter(|own| own.1.sign < 0.0 && own.2 > 0.0)
            .map(|(p, sum, cost)| (p, Convex::Cost(sum, cost)));
        let limits = parts.mode.limits.iter().enumerate().filter(|own| own.1.capacity.is_finite());
        let convex =
            Vec::from_iter(costs.chain(limits.map(|(r, limit)| (ranges.len() + r, Convex::Limit(limit)))));
        let has_tangents =
            sums().any(|own| own.1.sign < 0.0 && block.loads.iter().any(|load| load.factors[own.0] > 0.0));
        let turns = if convex.len() > 1 || has_tangents { PASSES * convex.len() } else { 0 };
        let mut own = Self {
            lead: Convex::Nothing,
            entries: Vec::new(),
            start: (0.0, 0.0),
            optimum: parts.base.clone(),
            worths: Vec::new(),
        };
        let mut lines = Vec::from_iter(convex.iter().map(|own| own.1.line(0.0)));
        let (mut lead, mut reaches) = (0, vec![0.0; convex.len()]);
        for turn in 0..=turns {
            // The one that matters most leads last.
            let strongest = (0..convex.len()).max_by(|&a, &b| f64::total_cmp(&reaches[a], &reaches[b]));
            lead = if turn < turns { turn % convex.len() } else { strongest.unwrap_or(lead) };
            // Adds `factor` times the line below a piece to a combination of the forms, whose last place is its constant.
            let add_piece = |sum: &mut [f64], p: usize, factor: f64| {
                let (slope, constant) = block.pieces[p]
                    .sum()
                    .map_or((1.0, 0.0), |piece| line_below(piece, ranges[p], own.optimum[p]));
                sum[p] += factor * slope;
                sum[forms] += factor * constant;
            };
            let add_level = |sum: &mut [f64], form: usize, factor: f64| {
                sum[form] += factor;
                let factors = form.checked_sub(ranges.len()).map_or(&[][..], |r| &block.loads[r].factors);
                factors
                    .iter()
                    .enumerate()
                    .filter(|own| *own.1 > 0.0)
                    .for_each(|(p, own)| add_piece(sum, p, factor * own));
            };
            let (mut cost, mut weight) = (vec![0.0; forms + 1], vec![0.0; forms + 1]);
            cost[forms - 1] = 1.0;
            for (p, piece) in block.pieces.iter().enumerate().filter(|own| own.1.cost > 0.0) {
                if piece.sum().is_none_or(|sum| sum.sign > 0.0) {
                    add_piece(&mut cost, p, piece.cost);
                }
            }
            for (place, (&(form, _), (slope, constant))) in convex.iter().zip(&lines).enumerate() {
                if place == lead {
                    add_level(&mut weight, form, 1.0);
                } else {
                    add_level(&mut cost, form, *slope);
                    cost[forms] += constant;
                }
            }
            own.lead = convex.get(lead).map_or(Convex::Nothing, |own| own.1);
            own.sort(parts, &cost, &weight);
            let slope = own.solve(parts);
            if let Some(line) = lines.get_mut(lead) {
                *line = own.lead.line(slope);
                reaches[lead] =
                    line.0.abs() * own.entries.iter().map(|entry| entry.count * entry.weight).sum::<f64>();
            }
        }
        own.worths = Vec::from_iter(block.pieces.iter().map(|piece| piece.cost));
        for (place, &(form, _)) in convex.iter().enumerate().filter(|own| own.1.0 >= ranges.len()) {
            // A limit that its secant leaves slack may still bind.
            let typical = if place == lead { own.typical_ratio() } else { 0.0 };
            let factors = block.loads[form - ranges.len()].factors.iter();
            own.worths
                .iter_mut()
                .zip(factors)
                .for_each(|(worth, factor)| *worth += factor * lines[place].0.max(typical));
        }
        own
    }

    fn typical_ratio(&self) -> f64 {
        let paying = self.entries.iter().filter(|entry| entry.cost < 0.0);
        let (cost, weight) =
            paying.fold((0.0, f64::MIN_POSITIVE), |sum, entry| (sum.0 - entry.cost, sum.1 + entry.weight));
        (cost / weight).min(f64::MAX.sqrt())
    }

    /// `cost` and `weight` are combinations of the forms.
    fn sort(&mut self, parts: &Parts, cost: &[f64], weight: &[f64]) {
        let dot = |sum: &[f64], values: &[f64]| sum.iter().zip(values).map(|(a, b)| a * b).sum::<f64>();
        self.start = [cost, weight].map(|sum| dot(sum, &parts.base) + sum[parts.base.len()]).into();
        self.entries.clear();
        for (part, own) in parts.list.iter().enumerate() {
            let [cost, weight] = [cost, weight].map(|sum| dot(sum, parts.weights(part)));
            let direction = if weight < 0.0 { -1.0 } else { 1.0 };
            if weight < 0.0 {
                self.start = (self.start.0 + own.count * cost, self.start.1 + own.count * weight);
            }
            let ratio = if weight != 0.0 {
                cost / weight
            } else if cost < 0.0 {
                f64::NEG_INFINITY
            } else {
                f64::INFINITY
            };
            let (cost, weight) = (direction * cost, weight.abs());
            self.entries.push(Entry {
                part,
                direction,
                count: own.count,
                cost,
                weight,
                ratio,
                stop: f64::NAN,
            });
        }
        self.entries.sort_unstable_by(|a, b| a.ratio.total_cmp(&b.ratio).then(a.cost.total_cmp(&b.cost)));
    }

    /// How many of this entry the optimum takes from this level on. That need not be whole.
    #[inline]
    pub fn share(&mut self, place: usize, level: f64) -> f64 {
        let entry = &mut self.entries[place];
        if entry.stop.is_nan() {
            entry.stop = self.lead.best_level(entry.ratio);
        }
        if entry.stop <= level {
            0.0
        } else if level + entry.count * entry.weight <= entry.stop {
            entry.count
        } else {
            (entry.stop - level) / entry.weight
        }
    }

    /// Leaves the forms at the optimum, and returns the lead's multiplier.
    fn solve(&mut self, parts: &Parts) -> f64 {
        let (mut level, mut range) = (self.start.1, (f64::NEG_INFINITY, f64::INFINITY));
        self.optimum.clone_from(&parts.base);
        for place in 0..self.entries.len() {
            let share = if range.0 == f64::NEG_INFINITY { self.share(place, level) } else { 0.0 };
            let Entry { part, direction, count, weight, ratio, .. } = self.entries[place];
            range.1 = if share > 0.0 { -ratio } else { range.1 };
            range.0 = if share < count { range.0.max(-ratio) } else { range.0 };
            level += share * weight;
            let rise = if direction > 0.0 { share } else { count - share };
            self.optimum
                .iter_mut()
                .zip(parts.weights(part))
                .for_each(|(form, weight)| *form += rise * weight);
        }
        self.lead.slope(level).min(range.1).max(range.0)
    }

    /// The least value with the entries from `first` on free.
    #[inline]
    pub fn bound(&mut self, first: usize, (mut cost, mut level): Position) -> f64 {
        for place in first..self.entries.len() {
            let (share, entry) = (self.share(place, level), &self.entries[place]);
            cost += share * entry.cost;
            if share < entry.count {
                level = if share > 0.0 { entry.stop } else { level };
                break;
            }
            level += share * entry.weight;
        }
        cost + self.lead.value(level)
    }

    pub fn has_lead(&self) -> bool {
        !matches!(self.lead, Convex::Nothing)
    }
}

/// The slope and the constant of a concave piece's secant over the range, or of a convex one's tangent at t.
pub(super) fn line_below(sum: &Aggregate, (low, high): (f64, f64), t: f64) -> (f64, f64) {
    let (at, slope) = if sum.sign < 0.0 {
        let at = t.clamp(FIRST_TANGENT, 1.0);
        (at, -sum.curve.slope(at))
    } else {
        (low, if high > low { sum.curve.gain(low, high - low) / (high - low) } else { 0.0 })
    };
    (slope, curve_at(sum, at) - slope * at)
}
