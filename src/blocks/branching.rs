//! Branching that leaves pricing in its form: on the number of open blocks, on a variable's total over equal blocks, which for a single block is a
//! bound, and on whether two items share a block (Ryan and Foster 1981). Neither tells equal blocks apart.

use std::collections::BTreeMap;

use super::master::{Master, Total};
use super::model::{Blocks, Kind};
use super::pricing::Rules;
use crate::numerics::tolerance::INTEGRALITY;

#[derive(Clone, Copy, PartialEq)]
enum Decision {
    Between(Total, f64, f64),
    /// A kind, and two of its variables.
    Together(usize, usize, usize),
    Apart(usize, usize, usize),
}

/// Those of one node.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Decisions(Vec<Decision>);

impl Decisions {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// What pricing enforces for each kind, and the totals that need a row, with their bounds.
    pub(super) fn rules(&self, blocks: &Blocks) -> (Vec<Rules>, Vec<(Total, f64, f64)>) {
        let (mut rules, mut totals) = (vec![Rules::default(); blocks.kinds.len()], Vec::new());
        let holds_for_each = |kind: &Kind, i: usize, upper: f64| {
            kind.copies.len() == 1 || (upper == 0.0 && kind.block.range(i).0 == 0.0)
        };
        for &decision in &self.0 {
            match decision {
                Decision::Between(Total::Of(k, i), lower, upper)
                    if holds_for_each(&blocks.kinds[k], i, upper) =>
                {
                    rules[k].bounds.push((i, lower, upper))
                }
                Decision::Between(total, lower, upper) => totals.push((total, lower, upper)),
                Decision::Together(k, i, j) => rules[k].tie(i, j),
                Decision::Apart(k, i, j) => rules[k].apart.push((i, j)),
            }
        }
        (rules, totals)
    }

    fn and(&self, decision: Decision) -> Self {
        Self([&self.0[..], &[decision]].concat())
    }

    /// The two sides of a total at this value, the nearer one first.
    fn around(&self, total: Total, value: f64) -> [Self; 2] {
        let [down, up] = [(f64::NEG_INFINITY, value.floor()), (value.floor() + 1.0, f64::INFINITY)]
            .map(|(lower, upper)| self.and(Decision::Between(total, lower, upper)));
        if value - value.floor() >= 0.5 { [up, down] } else { [down, up] }
    }
}

/// For each kind, whether a variable is a binary that the links let only one block have.
fn single_items(blocks: &Blocks) -> Vec<Vec<bool>> {
    let mut is_single = Vec::from_iter(blocks.kinds.iter().map(|kind| vec![false; kind.block.len()]));
    for (members, link) in blocks.members().iter().zip(&blocks.links) {
        if members.iter().all(|&(k, i, a)| a > 0.0 && blocks.kinds[k].block.range(i).0 >= 0.0) {
            for &(k, i, a) in members {
                is_single[k][i] |= 2.0 * a > link.limits[0].top() + link.tolerance
                    && blocks.kinds[k].block.range(i).1 <= 1.0;
            }
        }
    }
    is_single
}

/// The children that cut off the LP's solution, the more promising first. `duals` are multipliers of the links.
pub(super) fn branch(
    blocks: &Blocks,
    master: &Master,
    duals: &[f64],
    decisions: &Decisions,
) -> Option<[Decisions; 2]> {
    let fraction = |value: f64| Some((value - value.round()).abs()).filter(|own| *own > INTEGRALITY);
    let open =
        master.used().map(|((_, kind, pattern), value)| value * Total::Open.at(blocks, kind, pattern)).sum();
    if fraction(open).is_some() {
        return Some(decisions.around(Total::Open, open));
    }
    let mut totals = BTreeMap::<_, f64>::new();
    for ((_, kind, pattern), value) in master.used() {
        pattern.entries.iter().for_each(|&(i, x)| *totals.entry((kind, i)).or_default() += value * x);
    }
    // A switch comes first, and then the variable with the most at stake.
    let scored = totals.iter().filter_map(|(&(k, i), &value)| {
        let block = &blocks.kinds[k].block;
        let stake =
            block.costs[i].abs() + block.links[i].iter().map(|&(r, a)| (a * duals[r]).abs()).sum::<f64>();
        Some((
            (block.switches.contains(&i), fraction(value)? * stake, fraction(value)?),
            Total::Of(k, i),
            value,
        ))
    });
    if let Some((_, place, value)) =
        scored.max_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal))
    {
        return Some(decisions.around(place, value));
    }
    let (is_single, mut pairs) = (single_items(blocks), BTreeMap::<_, f64>::new());
    for ((_, kind, pattern), value) in master.used().filter(|own| fraction(own.1).is_some()) {
        let items =
            Vec::from_iter(pattern.entries.iter().map(|entry| entry.0).filter(|&i| is_single[kind][i]));
        for (place, &i) in items.iter().enumerate().filter(|_| blocks.kinds[kind].copies.len() > 1) {
            items[..place].iter().for_each(|&j| *pairs.entry((kind, j, i)).or_default() += value);
        }
    }
    let scored = pairs.into_iter().filter_map(|(pair, value)| Some((fraction(value)?, pair)));
    if let Some((_, (kind, i, j))) = scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        return Some([Decision::Together, Decision::Apart].map(|own| decisions.and(own(kind, i, j))));
    }
    // A whole value may still be a mixture of a single block's patterns.
    master.used().filter(|own| blocks.kinds[own.0.1].copies.len() == 1).find_map(|((_, kind, pattern), _)| {
        let of_kind = totals.range((kind, 0)..(kind + 1, 0));
        let mut values = of_kind.map(|(&place, total)| (place, total.round(), pattern.value_of(place.1)));
        let (place, total, own) = values.find(|own| own.1 != own.2)?;
        Some(decisions.around(Total::Of(kind, place.1), total.midpoint(own)))
    })
}
