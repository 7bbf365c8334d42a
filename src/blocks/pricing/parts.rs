//! One mode of a block as the parts that are still free. A part is a variable, or several that branching has tied.

use std::ops::Range;

use crate::blocks::block::{Block, Mode, Pattern};
use crate::blocks::piece::{BlockPiece, Law};
use crate::numerics::{Domain, Result};

/// What branching asks of every pattern of one kind.
#[derive(Clone, Default)]
pub(crate) struct Rules {
    /// (variable, lower, upper).
    pub bounds: Vec<(usize, f64, f64)>,
    /// Disjoint sets of binaries that are all equal.
    pub together: Vec<Vec<usize>>,
    pub apart: Vec<(usize, usize)>,
}

impl Rules {
    pub fn tie(&mut self, i: usize, j: usize) {
        let joined = self.together.extract_if(.., |set| set.contains(&i) || set.contains(&j));
        let mut set = Vec::from_iter(joined.flatten().chain([i, j]));
        set.sort_unstable();
        set.dedup();
        self.together.push(set);
    }

    pub fn allow(&self, pattern: &Pattern) -> bool {
        let x = |i: usize| pattern.value_of(i);
        self.bounds.iter().all(|&(i, lower, upper)| (lower..=upper).contains(&x(i)))
            && self.together.iter().all(|set| set.iter().all(|&i| x(i) == x(set[0])))
            && self.apart.iter().all(|&(i, j)| x(i) == 0.0 || x(j) == 0.0)
    }

    /// Narrows the bounds to what the rules and the mode's conflicts imply.
    pub(super) fn narrow(&self, mode: &Mode, bounds: &mut Domain) {
        self.bounds.iter().for_each(|&(i, lower, upper)| _ = bounds.tighten(i, lower, upper));
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (set, &i) in self.together.iter().flat_map(|set| set.iter().map(move |i| (set, i))) {
                has_changed |= bounds.tighten(set[0], bounds.lower[i], bounds.upper[i]);
                has_changed |= bounds.tighten(i, bounds.lower[set[0]], bounds.upper[set[0]]);
            }
            for (i, j) in self.apart.iter().chain(&mode.apart).flat_map(|&(i, j)| [(i, j), (j, i)]) {
                let is_tied = self.together.iter().any(|set| set.contains(&i) && set.contains(&j));
                has_changed |= (is_tied || bounds.lower[i] > 0.0) && bounds.tighten(j, 0.0, 0.0);
            }
        }
    }
}

pub(super) struct Part {
    members: Range<usize>,
    /// How far it can rise.
    pub count: f64,
    /// The parts that exclude it.
    pub conflicts: Vec<usize>,
}

/// The *forms* are linear in the parts: each piece's level, each load's linear part, and last the price.
/// A set function's form is a linear function below it.
pub(super) struct Parts<'a> {
    pub block: &'a Block,
    pub mode: &'a Mode,
    pub list: Vec<Part>,
    members: Vec<usize>,
    /// Each part's weight in each form.
    weights: Vec<f64>,
    /// The forms while no part has risen.
    pub base: Vec<f64>,
    /// The variables, as `step` moves them.
    pub x: Vec<f64>,
    values: Vec<f64>,
}

/// The constant and the weights of a linear function below a set function within the bounds: a polar cut along rising
/// prices if it is submodular, and otherwise its gains at the least set.
fn minorant(piece: &BlockPiece, bounds: &Domain, prices: &[f64]) -> Result<Option<(f64, Vec<f64>)>> {
    let Law::Set { sign, function, literals, .. } = &piece.law else { return Ok(None) };
    let is_on = |&(i, flipped): &(usize, bool)| bounds.is_fixed(i) && (bounds.lower[i] > 0.5) != flipped;
    let (set, mut gains) = (Vec::from_iter(literals.iter().map(is_on)), vec![0.0; literals.len()]);
    let direction = |place: usize| if literals[place].1 { -1.0 } else { 1.0 };
    let mut free = Vec::from_iter((0..set.len()).filter(|&place| !bounds.is_fixed(literals[place].0)));
    if *sign > 0.0 {
        let price = |&place: &usize| direction(place) * prices[literals[place].0];
        free.sort_by(|a, b| price(a).total_cmp(&price(b)));
        let off = (0..set.len()).filter(|&place| !set[place] && bounds.is_fixed(literals[place].0));
        let order = (0..set.len()).filter(|&place| set[place]).chain(free.iter().copied()).chain(off);
        let order = Vec::from_iter(order.map(|place| place as u32));
        let mut chain = vec![0.0; order.len()];
        function.chain(&order, &mut chain)?;
        order.into_iter().zip(chain).for_each(|(place, gain)| gains[place as usize] = gain);
    } else {
        function.marginals(&set, &mut gains)?;
    }
    let (mut constant, mut weights) = (sign * function.set_value(&set)?, vec![0.0; prices.len()]);
    for place in free {
        weights[literals[place].0] = direction(place) * sign * gains[place];
        constant += if literals[place].1 { sign * gains[place] } else { 0.0 };
    }
    Ok(Some((constant, weights)))
}

impl<'a> Parts<'a> {
    /// For bounds that the rules have narrowed. A part that can never pay stays at its least value.
    pub fn new(
        block: &'a Block,
        mode: &'a Mode,
        prices: &[f64],
        rules: &Rules,
        bounds: &Domain,
    ) -> Result<Self> {
        let minorants =
            block.pieces.iter().map(|piece| minorant(piece, bounds, prices)).collect::<Result<Vec<_>>>()?;
        let of_pieces = block.pieces.iter().zip(&minorants);
        let of_pieces = of_pieces.map(|(piece, own)| {
            own.as_ref().map_or((piece.offset, &piece.weights[..]), |own| (own.0, &own.1))
        });
        let of_loads = block.loads.iter().map(|load| (0.0, &load.weights[..]));
        let forms = Vec::from_iter(of_pieces.chain(of_loads).chain([(mode.cost, prices)]));
        let (x, values) = (bounds.lower.clone(), vec![0.0; block.pieces.len()]);
        let mut base = Vec::from_iter(forms.iter().map(|form| form.0));
        for (i, value) in x.iter().enumerate().filter(|own| *own.1 != 0.0) {
            base.iter_mut().zip(&forms).for_each(|(level, form)| *level += form.1[i] * value);
        }
        let mut parts =
            Self { block, mode, list: Vec::new(), members: Vec::new(), weights: Vec::new(), base, x, values };
        let mut add = |set: &[usize]| {
            let least_change: f64 = set.iter().map(|&i| prices[i] + block.least_gains[i]).sum();
            if least_change < 0.0 && !bounds.is_fixed(set[0]) {
                let (members, count) = (
                    parts.members.len()..parts.members.len() + set.len(),
                    bounds.upper[set[0]] - bounds.lower[set[0]],
                );
                parts.list.push(Part { members, count, conflicts: Vec::new() });
                parts.members.extend(set);
                parts.weights.extend(forms.iter().map(|form| set.iter().map(|&i| form.1[i]).sum::<f64>()));
            }
        };
        rules.together.iter().for_each(|set| add(set));
        (0..block.len())
            .filter(|i| !rules.together.iter().any(|set| set.contains(i)))
            .for_each(|i| add(&[i]));
        if !(rules.apart.is_empty() && mode.apart.is_empty()) {
            let mut part_of = vec![None; block.len()];
            for (place, part) in parts.list.iter().enumerate() {
                parts.members[part.members.clone()].iter().for_each(|&i| part_of[i] = Some(place));
            }
            for (p, q) in
                rules.apart.iter().chain(&mode.apart).filter_map(|&(i, j)| part_of[i].zip(part_of[j]))
            {
                parts.list[p].conflicts.push(q);
                parts.list[q].conflicts.push(p);
            }
        }
        Ok(parts)
    }

    #[inline]
    pub fn weights(&self, part: usize) -> &[f64] {
        &self.weights[part * self.base.len()..][..self.base.len()]
    }

    pub fn leader(&self, part: usize) -> usize {
        self.members[self.list[part].members.start]
    }

    /// Moves the part's variables, and the forms with them.
    #[inline]
    pub fn step(&mut self, part: usize, by: f64, levels: &mut [f64]) {
        self.shift(part, by);
        levels.iter_mut().zip(self.weights(part)).for_each(|(level, weight)| *level += by * weight);
    }

    #[inline]
    pub fn shift(&mut self, part: usize, by: f64) {
        self.members[self.list[part].members.clone()].iter().for_each(|&i| self.x[i] += by);
    }

    pub fn is_on(&self, part: usize) -> bool {
        self.x[self.leader(part)] > 0.0
    }

    pub fn has_conflict(&self) -> bool {
        let is_broken = |(place, part): (usize, &Part)| {
            self.is_on(place) && part.conflicts.iter().any(|&other| self.is_on(other))
        };
        self.list.iter().enumerate().any(is_broken)
    }

    /// The least and the greatest value of a form.
    pub fn span(&self, form: usize) -> (f64, f64) {
        let reaches =
            self.list.iter().enumerate().map(|(place, part)| part.count * self.weights(place)[form]);
        reaches.fold((self.base[form], self.base[form]), |(low, high), reach| {
            (low + reach.min(0.0), high + reach.max(0.0))
        })
    }

    /// The true price of `x`, whose forms are `levels`, but for conflicts. Otherwise the first load that it exceeds.
    #[inline]
    pub fn price(&mut self, levels: &[f64]) -> Result<std::result::Result<f64, usize>> {
        let mut price = levels[levels.len() - 1];
        for ((piece, value), &t) in self.block.pieces.iter().zip(&mut self.values).zip(levels) {
            *value = piece.value(t, &self.x)?;
            price += piece.cost * *value;
        }
        for (place, (load, limit)) in self.block.loads.iter().zip(&self.mode.limits).enumerate() {
            let curved: f64 =
                load.factors.iter().zip(&self.values).map(|(factor, value)| factor * value).sum();
            let (cost, excess) = limit.charge(levels[self.values.len() + place] + curved);
            if excess > 0.0 {
                return Ok(Err(place));
            }
            price += cost;
        }
        Ok(Ok(price))
    }
}
