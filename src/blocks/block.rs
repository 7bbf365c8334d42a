//! One block: its integer variables, pieces and rows, and a mode for each setting of its switches.

use std::hash::{DefaultHasher, Hasher};

use super::limit::{Limit, Slack};
use super::piece::{BlockPiece, curve_at};
use crate::numerics::{Domain, Result, largest_size};

/// A block has a mode for each setting of this many switches. Further ones are ordinary variables.
const MOST_SWITCHES: usize = 4;
/// Each load is dense, and each step of pricing evaluates all.
const MOST_LOADS: usize = 16;

/// `weights`·x + `factors`·pieces, which a [`Limit`] holds down. No factor is negative.
#[derive(Clone, PartialEq)]
pub(super) struct Load {
    pub weights: Vec<f64>,
    pub factors: Vec<f64>,
}

/// What holds for one setting of the switches.
#[derive(Clone, PartialEq)]
pub(super) struct Mode {
    /// It fixes the switches.
    pub bounds: Domain,
    /// One for each load.
    pub limits: Vec<Limit>,
    /// Pairs of binaries that exclude each other.
    pub apart: Vec<(usize, usize)>,
    /// Each slack's value while no load needs it, and what those cost.
    pub rests: Vec<f64>,
    pub cost: f64,
}

/// Each variable's entries in the linking rows, its cost and its bounds.
type Variables = (Vec<Vec<(usize, f64)>>, Vec<f64>, Domain);

/// One side of a block's row, over the places of its variables, pieces and slacks.
#[derive(Default)]
pub(super) struct Side {
    pub variables: Vec<(usize, f64)>,
    pub pieces: Vec<(usize, f64)>,
    pub slacks: Vec<(usize, f64)>,
    pub upper: f64,
    pub tolerance: f64,
}

#[derive(Clone, PartialEq)]
pub(super) struct Block {
    /// For each variable, its entries in the linking rows.
    pub links: Vec<Vec<(usize, f64)>>,
    pub costs: Vec<f64>,
    pub pieces: Vec<BlockPiece>,
    pub loads: Vec<Load>,
    pub modes: Vec<Mode>,
    /// The binaries that stand in no piece, and make room in a row.
    pub switches: Vec<usize>,
    pub slacks: Vec<Slack>,
    /// For each variable, a lower bound on what one more adds to the pieces' cost. It is minus infinity if that may
    /// lower a load.
    pub least_gains: Vec<f64>,
}

/// A solution of one block.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern {
    pub(super) mode: usize,
    /// The variables that are not 0, in order.
    pub(super) entries: Vec<(usize, f64)>,
}

impl Pattern {
    pub(super) fn new(mode: usize, x: &[f64]) -> Self {
        Self { mode, entries: x.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect() }
    }

    pub(super) fn value_of(&self, variable: usize) -> f64 {
        self.entries
            .binary_search_by_key(&variable, |entry| entry.0)
            .map_or(0.0, |place| self.entries[place].1)
    }

    /// Its values are whole.
    pub(super) fn key(&self) -> (usize, Vec<(usize, i64)>) {
        (self.mode, self.entries.iter().map(|&(i, value)| (i, value as i64)).collect())
    }

    pub(super) fn dense(&self, len: usize) -> Vec<f64> {
        let mut x = vec![0.0; len];
        self.entries.iter().for_each(|&(i, value)| x[i] = value);
        x
    }
}

impl Load {
    pub fn at(&self, x: &[f64], pieces: &[f64]) -> f64 {
        self.weights.iter().zip(x).chain(self.factors.iter().zip(pieces)).map(|(a, value)| a * value).sum()
    }

    pub fn rises_with(&self, variable: usize, pieces: &[BlockPiece]) -> bool {
        let mut own = pieces.iter().zip(&self.factors).filter(|own| *own.1 > 0.0);
        self.weights[variable] >= 0.0 && own.all(|own| own.0.rises_with(variable))
    }

    /// The least and the greatest value within the bounds, or beyond.
    pub fn span(&self, bounds: &Domain, pieces: &[BlockPiece]) -> (f64, f64) {
        let linear = |weights: &[f64], offset: f64| {
            let spans = weights.iter().copied().enumerate().map(|entry| bounds.span(entry));
            spans.fold((offset, offset), |sum, span| (sum.0 + span.0, sum.1 + span.1))
        };
        let own = pieces.iter().zip(&self.factors).filter(|own| *own.1 > 0.0);
        own.fold(linear(&self.weights, 0.0), |(least, most), (piece, factor)| {
            let (low, high) = piece.span(linear(&piece.weights, piece.offset));
            (least + factor * low, most + factor * high)
        })
    }
}

impl Block {
    /// `None` if it has too many loads, or a slack that is in two of them or has no cheapest value.
    pub fn new(
        (links, costs, bounds): Variables,
        pieces: Vec<BlockPiece>,
        slacks: Vec<Slack>,
        mut sides: Vec<(usize, Side)>,
    ) -> Option<Self> {
        let is_binary = |i: usize| (bounds.lower[i], bounds.upper[i]) == (0.0, 1.0);
        let making_room = sides.iter().flat_map(|side| &side.1.variables).filter(|entry| entry.1 < 0.0);
        let mut switches = Vec::from_iter(making_room.map(|entry| entry.0));
        switches.sort_unstable();
        switches.dedup();
        switches.retain(|&i| is_binary(i) && pieces.iter().all(|piece| piece.weights[i] == 0.0));
        if switches.len() > MOST_SWITCHES {
            switches.clear();
        }
        let is_load = |side: &Side| {
            let items = Vec::from_iter(side.variables.iter().filter(|entry| !switches.contains(&entry.0)));
            let is_conflict = items.len() == 2 && items.iter().all(|own| own.1 > 0.0 && is_binary(own.0));
            !side.pieces.is_empty()
                || items.len() + side.slacks.len() > 1 + usize::from(is_conflict && side.slacks.is_empty())
        };
        let dense =
            |entries: &[(usize, f64)], len: usize| Pattern { mode: 0, entries: entries.to_vec() }.dense(len);
        let load = |side: &Side| Load {
            weights: dense(&side.variables, costs.len()),
            factors: dense(&side.pieces, pieces.len()),
        };
        let heavy = Vec::from_iter(sides.extract_if(.., |side| is_load(&side.1)));
        // A slack may be in both sides of one row, as it then moves for one of them at most.
        let mut row_of = vec![None; slacks.len()];
        let is_single =
            heavy.iter().all(|(r, side)| side.slacks.iter().all(|own| *row_of[own.0].get_or_insert(r) == r));
        (is_single && heavy.len() <= MOST_LOADS).then_some(())?;
        let mut heavy = Vec::from_iter(heavy.into_iter().map(|(_, side)| (load(&side), side)));
        // Equal blocks then compare equal, in whatever order their rows came.
        heavy.sort_by(|a, b| a.0.weights.partial_cmp(&b.0.weights).unwrap_or(std::cmp::Ordering::Equal));
        let (loads, heavy): (Vec<_>, Vec<_>) = heavy.into_iter().unzip();
        let least_gain = |i: usize| {
            let gains =
                pieces.iter().filter(|piece| piece.cost > 0.0).map(|piece| piece.cost * piece.least_gain(i));
            if loads.iter().all(|load| load.rises_with(i, &pieces)) { gains.sum() } else { f64::NEG_INFINITY }
        };
        let least_gains = (0..costs.len()).map(least_gain).collect();
        let mut block =
            Self { links, costs, pieces, loads, modes: Vec::new(), switches, slacks, least_gains };
        for setting in 0..1_usize << block.switches.len() {
            let mut own = bounds.clone();
            for (bit, &switch) in block.switches.iter().enumerate() {
                own.tighten(switch, (setting >> bit & 1) as f64, (setting >> bit & 1) as f64);
            }
            block.modes.extend(block.mode(own, &heavy, sides.iter().map(|side| &side.1)));
        }
        block.modes.iter().all(|mode| mode.rests.iter().all(|rest| rest.is_finite())).then_some(block)
    }

    /// The mode within these bounds, unless it has no pattern. The `light` sides are bounds or conflicts in it.
    fn mode<'a>(
        &self,
        mut bounds: Domain,
        heavy: &[Side],
        light: impl Iterator<Item = &'a Side>,
    ) -> Option<Mode> {
        let (mut slacks, mut apart) = (self.slacks.clone(), Vec::new());
        for side in light {
            let (fixed, items): (Vec<_>, Vec<_>) =
                side.variables.iter().partition(|own| self.switches.contains(&own.0));
            let room =
                side.upper - fixed.iter().map(|&(i, a): &(usize, f64)| a * bounds.lower[i]).sum::<f64>();
            if let [(place, a)] = side.slacks[..] {
                let Slack { lower, upper, .. } = &mut slacks[place];
                (*lower, *upper) =
                    if a > 0.0 { (*lower, upper.min(room / a)) } else { (lower.max(room / a), *upper) };
                (*lower - *upper <= side.tolerance / a.abs()).then_some(())?;
                *upper = upper.max(*lower);
                continue;
            }
            let room = room + side.tolerance;
            (items.len() == 1 || room >= 0.0).then_some(())?;
            items.iter().for_each(|&entry| _ = bounds.cap(entry, room, f64::floor));
            if let [(i, a), (j, b)] = items[..] {
                apart.extend((a + b > room).then_some((i.min(j), i.max(j))));
            }
        }
        (!bounds.is_empty).then_some(())?;
        let mut limits = Vec::new();
        for side in heavy {
            let limit = Limit::new(
                side.upper,
                side.slacks.iter().map(|&(place, a)| (place, a, slacks[place])),
                side.tolerance,
            );
            self.drop_oversized(limits.len(), limit.top(), &mut bounds)?;
            limits.push(limit);
        }
        for (load, limit) in self.loads.iter().zip(&mut limits) {
            if load.span(&bounds, &self.pieces).1 <= limit.capacity {
                *limit = Limit::NONE;
            }
        }
        apart.retain(|&(i, j)| bounds.upper[i] > 0.0 && bounds.upper[j] > 0.0);
        apart.sort_unstable();
        let (rests, cost) =
            (slacks.iter().map(Slack::rest).collect(), slacks.iter().map(|own| own.cost * own.rest()).sum());
        Some(Mode { bounds, limits, apart, rests, cost })
    }

    /// Rules out each variable that does not fit into a rising load alone. `None` if nothing fits.
    fn drop_oversized(&self, place: usize, top: f64, bounds: &mut Domain) -> Option<()> {
        let load = &self.loads[place];
        (load.span(bounds, &self.pieces).0 <= top).then_some(())?;
        if !self.only_rises(place, bounds) {
            return Some(());
        }
        let own = self.pieces.iter().zip(&load.factors).filter(|own| *own.1 > 0.0);
        let sums = Option::<Vec<_>>::from_iter(
            own.map(|(piece, factor)| Some((piece, piece.sum()?, factor, piece.level(&bounds.lower)))),
        );
        let (Some(sums), linear) = (sums, load.at(&bounds.lower, &[])) else { return Some(()) };
        for i in 0..self.len() {
            let curved =
                sums.iter().map(|(piece, sum, factor, t)| *factor * curve_at(sum, t + piece.weights[i]));
            if linear + load.weights[i] + curved.sum::<f64>() > top {
                bounds.upper[i] = bounds.lower[i];
            }
        }
        Some(())
    }

    /// Equal blocks have the same one.
    pub fn fingerprint(&self) -> u64 {
        let links = self.links.iter().flatten().flat_map(|&(r, a)| [r as f64, a]);
        let pieces = self.pieces.iter().flat_map(|own| own.weights.iter().chain([&own.cost]));
        let mut hasher = DefaultHasher::new();
        let others = self.loads.iter().flat_map(|own| &own.weights).chain(&self.costs).chain(pieces);
        links.chain(others.copied()).for_each(|value| hasher.write_u64((value + 0.0).to_bits()));
        hasher.finish()
    }

    pub fn len(&self) -> usize {
        self.costs.len()
    }

    /// Whether this load rises with each variable that the bounds leave free.
    pub fn only_rises(&self, load: usize, bounds: &Domain) -> bool {
        (0..self.len()).all(|i| bounds.is_fixed(i) || self.loads[load].rises_with(i, &self.pieces))
    }

    /// The effort of all gains of its set functions. A sum needs none.
    pub fn effort_of_gains(&self) -> f64 {
        self.pieces.iter().map(BlockPiece::effort_of_gains).sum()
    }

    /// The same for one value.
    #[inline]
    pub fn effort_of_value(&self) -> f64 {
        self.effort_of_gains() / self.len().max(1) as f64
    }

    /// The bounds that hold in every mode.
    pub fn range(&self, variable: usize) -> (f64, f64) {
        let ends = self.modes.iter().map(|mode| mode.bounds.span((variable, 1.0)));
        ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 0.0))
    }

    pub fn piece_values(&self, x: &[f64]) -> Result<Vec<f64>> {
        self.pieces.iter().map(|piece| piece.value(piece.level(x), x)).collect()
    }

    pub fn cost_of(&self, pattern: &Pattern) -> Result<f64> {
        let (x, mode) = (pattern.dense(self.len()), &self.modes[pattern.mode]);
        let values = self.piece_values(&x)?;
        let linear = pattern.entries.iter().map(|&(i, value)| self.costs[i] * value);
        let curved = self.pieces.iter().zip(&values).map(|(piece, value)| piece.cost * value);
        let reliefs =
            self.loads.iter().zip(&mode.limits).map(|(load, limit)| limit.charge(load.at(&x, &values)).0);
        Ok(mode.cost + linear.chain(curved).chain(reliefs).sum::<f64>())
    }

    /// The sum of the sizes of what a pattern's cost can hold.
    pub fn size(&self) -> f64 {
        let linear = (0..self.len()).filter(|&i| self.costs[i] != 0.0);
        let linear = linear.map(|i| self.costs[i].abs() * largest_size(<[f64; 2]>::from(self.range(i))));
        let of_mode = |mode: &Mode| {
            let most =
                |(load, limit): (&Load, &Limit)| limit.charge(load.span(&mode.bounds, &self.pieces).1).0;
            mode.cost.abs() + self.loads.iter().zip(&mode.limits).map(most).sum::<f64>()
        };
        let curved = self
            .pieces
            .iter()
            .map(|piece| piece.cost * largest_size(<[f64; 2]>::from(piece.span((0.0, 1.0)))));
        linear.chain(curved).sum::<f64>() + largest_size(self.modes.iter().map(of_mode))
    }

    /// Whether its convex closure can be tighter than what polar cuts give.
    pub fn needs_pricing(&self) -> bool {
        let is_limited =
            |mode: &Mode| !mode.apart.is_empty() || mode.limits.iter().any(|limit| *limit != Limit::NONE);
        let has_pieces = !self.pieces.is_empty();
        (has_pieces && self.modes.iter().any(is_limited))
            || self.pieces.iter().any(|piece| !piece.is_submodular())
    }
}
