//! The bound from gains, for an objective whose values are the cost. With L the chosen items and U those not ruled out,
//!
//!   f(x) ≤ f(L) + Σ ρᵢ(L)·xᵢ   and   f(x) ≤ f(U) − Σ ρᵢ(U)·(1 − xᵢ)
//!
//! over the free items, where ρᵢ(S) = f(S + i) − f(S − i). An ancestor's gains will do, and are renewed only while they matter.

use super::bound::{Goal, SelectionBound};
use super::model::{Changes, Selection};
use super::row_lp::RowLp;
use crate::function::Tracker;
use crate::numerics::tolerance::SUM_ROUNDING;
use crate::numerics::{Finding, Result, Subcube};

/// The second plane is worth its calls where the rows let this share of the items be chosen.
const MANY_CHOSEN: f64 = 0.4;
/// In the search for the best mix of two planes.
const HALVINGS: usize = 8;
/// One solve of the LP renews a gain for so many free items, so that it costs no more than they do.
const ITEMS_PER_RENEWAL: usize = 200;

/// The gains at L, or at U.
#[derive(Clone)]
struct Side {
    /// Of the free items, in the set.
    is_upper: bool,
    /// The size of the set that the value and the fresh gains belong to.
    size: Option<usize>,
    value: f64,
    gains: Vec<f64>,
    is_fresh: Vec<bool>,
}

#[derive(Clone, Default)]
pub(crate) struct Start {
    sides: Vec<Side>,
    is_surveyed: bool,
}

impl Side {
    fn new(is_upper: bool, n: usize) -> Self {
        Self { is_upper, size: None, value: 0.0, gains: vec![0.0; n], is_fresh: vec![false; n] }
    }

    fn enter<'a>(&mut self, selection: &'a Selection, fixings: &[Option<bool>]) -> Result<Changes<'a>> {
        let set = Vec::from_iter(fixings.iter().map(|fixing| fixing.unwrap_or(self.is_upper)));
        let size = Some(set.iter().filter(|chosen| **chosen).count());
        if std::mem::replace(&mut self.size, size) != size {
            self.value = selection.value(&set)? + selection.noise;
            self.is_fresh.fill(false);
        }
        selection.track(&set)
    }

    /// Says whether there was time for all of them.
    fn renew(
        &mut self,
        items: impl IntoIterator<Item = usize>,
        changes: &mut Changes,
        goal: &Goal,
    ) -> Result<bool> {
        for item in items {
            if !self.is_fresh[item] {
                if goal.clock.stop().is_some() {
                    return Ok(false);
                }
                let change = changes.change(item, !self.is_upper)?;
                (self.gains[item], self.is_fresh[item]) =
                    (if self.is_upper { -change } else { change }, true);
            }
        }
        Ok(true)
    }

    /// The constant and the slopes.
    fn plane(&self, free: &[usize]) -> (f64, &[f64]) {
        let gains = free.iter().filter(|_| self.is_upper).map(|&item| self.gains[item]);
        let (sum, size) = gains.fold((0.0, self.value.abs()), |own, gain| (own.0 + gain, own.1 + gain.abs()));
        (self.value - sum + SUM_ROUNDING * size, &self.gains)
    }
}

/// The least bound from a mix of two planes, for which it leaves the LP solved.
fn best_mix(first: (f64, &[f64]), second: (f64, &[f64]), lp: &mut RowLp) -> f64 {
    let mut slopes = vec![0.0; first.1.len()];
    let mut solve = |share: f64, lp: &mut RowLp| {
        lp.free
            .iter()
            .for_each(|&item| slopes[item] = (1.0 - share) * first.1[item] + share * second.1[item]);
        (1.0 - share) * first.0 + share * second.0 + lp.solve(&slopes)
    };
    let (mut range, mut best) = ((0.0_f64, 1.0), (f64::INFINITY, 0.0));
    for round in 0..HALVINGS + 2 {
        let share = if round < 2 { round as f64 } else { range.0.midpoint(range.1) };
        let most = solve(share, lp);
        best = if most < best.0 { (most, share) } else { best };
        let rise: f64 = lp.free.iter().map(|&item| (second.1[item] - first.1[item]) * lp.point[item]).sum();
        range = if second.0 - first.0 + rise > 0.0 {
            (range.0, share.min(range.1))
        } else {
            (share.max(range.0), range.1)
        };
    }
    solve(best.1, lp)
}

#[derive(Clone)]
pub(crate) struct GainBound;

impl GainBound {
    /// Takes every gain at the root, on one side. `None` if there was no time.
    fn open(is_upper: bool, node: &mut Subcube<Start>, lp: &mut RowLp, goal: &Goal) -> Result<Option<Side>> {
        let (selection, mut side) = (lp.selection.clone(), Side::new(is_upper, node.fixings.len()));
        let mut changes = side.enter(&selection, &node.fixings)?;
        if !side.renew(lp.free.iter().copied(), &mut changes, goal)? {
            return Ok(None);
        }
        node.bound = node.bound.max(-side.plane(&lp.free).0 - lp.solve(&side.gains));
        lp.effort += changes.effort();
        Ok(Some(side))
    }

    /// The rest of the root: the other side, the spot check of oracles, and a better bound.
    fn survey(node: &mut Subcube<Start>, lp: &mut RowLp, goal: &Goal) -> Result<()> {
        let (selection, n) = (lp.selection.clone(), node.fixings.len());
        let Some(upper) = Self::open(true, node, lp, goal)? else { return Ok(()) };
        for term in selection.terms.iter().filter(|term| term.function.is_costly()) {
            term.decompose(1.0)?;
        }
        // The gains at the best solution give the bound that is known for greedy's (Nemhauser and Wolsey 1981).
        let agrees = goal.best.len() == n
            && (0..n).all(|item| node.fixings[item].is_none_or(|own| own == goal.best[item]));
        let (mut at_best, mut changes) =
            (Side::new(false, n), agrees.then(|| selection.track(goal.best)).transpose()?);
        let (members, others): (Vec<usize>, Vec<_>) =
            lp.free.iter().partition(|&&item| agrees && goal.best[item]);
        if let Some(changes) = &mut changes
            && at_best.renew(others, changes, goal)?
        {
            members.iter().for_each(|&item| at_best.gains[item] = upper.gains[item]);
            (at_best.value, at_best.is_upper) = (selection.value(goal.best)? + selection.noise, true);
            node.bound =
                node.bound.max(-best_mix(node.start.sides[0].plane(&lp.free), at_best.plane(&members), lp));
            lp.effort += changes.effort();
        }
        let has_two = lp.solve(&vec![1.0; n]) >= MANY_CHOSEN * lp.free.len() as f64;
        node.start.sides.extend(has_two.then_some(upper));
        node.start.is_surveyed = true;
        Ok(())
    }

    /// Renews the gains that the bound rests on, and then those of the items that are left. Says whether there was time.
    fn renew_lazily(
        node: &mut Subcube<Start>,
        lp: &mut RowLp,
        changes: &mut Changes,
        goal: &Goal,
    ) -> Result<Option<bool>> {
        loop {
            let side = &node.start.sides[0];
            let most = side.plane(&lp.free).0 + lp.solve(&side.gains);
            if goal.apply(most, lp, node).is_none() {
                return Ok(None);
            }
            let (side, is_open) =
                (&mut node.start.sides[0], |&item: &usize| node.fixings[item] != Some(false));
            let mut stale =
                Vec::from_iter(lp.free.iter().copied().filter(|item| !side.is_fresh[*item] && is_open(item)));
            if stale.is_empty() {
                return Ok(Some(true));
            }
            let count = stale.len().div_ceil(ITEMS_PER_RENEWAL);
            stale.select_nth_unstable_by(count - 1, |&a, &b| lp.reduced[b].total_cmp(&lp.reduced[a]));
            // Once the LP's point has fresh gains only, the bound is final.
            let count = if stale.iter().any(|&item| lp.point[item] > 0.0) { count } else { stale.len() };
            if !side.renew(stale.into_iter().take(count), changes, goal)? {
                return Ok(Some(false));
            }
        }
    }

    /// With one plane the best item goes first, and with two the one on which they differ most.
    fn split(Subcube { start: Start { sides, .. }, .. }: &Subcube<Start>, lp: &RowLp) -> Finding {
        let score = |&item: &usize| match &sides[..] {
            [lower, upper] => (lower.gains[item] - upper.gains[item] - 2.0 * lp.reduced[item].abs(), 0.0),
            _ => (lp.reduced[item], lp.point[item]),
        };
        let order =
            |a: &usize, b: &usize| score(a).partial_cmp(&score(b)).unwrap_or(std::cmp::Ordering::Equal);
        lp.free
            .iter()
            .copied()
            .max_by(order)
            .map_or(Finding::Leaf, |item| Finding::Split(item, lp.point[item] > 0.0))
    }
}

impl SelectionBound for GainBound {
    type Start = Start;

    fn bound(&mut self, node: &mut Subcube<Start>, lp: &mut RowLp, goal: &Goal) -> Result<Option<Finding>> {
        if !node.start.is_surveyed {
            let is_first = node.start.sides.is_empty();
            if is_first && let Some(lower) = Self::open(false, node, lp, goal)? {
                node.start.sides.push(lower);
            }
            // Greedy has paid for the first bound, so that is shown at once, unless it would end the search unchecked.
            if !node.start.sides.is_empty() && (!is_first || -node.bound <= goal.least) {
                Self::survey(node, lp, goal)?;
            }
            return Ok(Some(Finding::Unfinished));
        }
        let selection = lp.selection.clone();
        if let [lower, upper] = &mut node.start.sides[..] {
            for side in [&mut *lower, upper] {
                let mut changes = side.enter(&selection, &node.fixings)?;
                side.renew(lp.free.iter().copied(), &mut changes, goal)?;
                lp.effort += changes.effort();
            }
            let most = best_mix(lower.plane(&lp.free), upper.plane(&lp.free), lp);
            if goal.apply(most, lp, node).is_none() {
                return Ok(None);
            }
        } else {
            let mut changes = node.start.sides[0].enter(&selection, &node.fixings)?;
            let is_done = Self::renew_lazily(node, lp, &mut changes, goal)?;
            lp.effort += changes.effort();
            if is_done != Some(true) {
                return Ok(is_done.map(|_| Finding::Unfinished));
            }
        }
        // An item that can only lose goes, and one that can only gain stays, if no row minds.
        for (side, &item) in
            node.start.sides.iter().flat_map(|side| lp.free.iter().map(move |item| (side, item)))
        {
            let is_sure = if side.is_upper { side.gains[item] >= 0.0 } else { side.gains[item] <= 0.0 };
            if is_sure && selection.may_take(item, side.is_upper) {
                node.fixings[item].get_or_insert(side.is_upper);
            }
        }
        let is_narrower = lp.free.iter().any(|&item| node.fixings[item].is_some());
        Ok(Some(if is_narrower { Finding::Unfinished } else { Self::split(node, lp) }))
    }

    fn shares(_: &Start) -> Option<&[f32]> {
        None
    }

    fn bytes(start: &Start) -> usize {
        start
            .sides
            .iter()
            .map(|side| size_of::<Side>() + size_of_val(&*side.gains) + side.is_fresh.len())
            .sum()
    }
}
