//! Solutions for blocks: first fit and regret, then moves and swaps that keep the items' rows. Where that leaves a row
//! broken, its weight rises until a move mends it.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::assignment::{Assignment, Layout, Trade};
use super::block::Pattern;
use super::model::Blocks;
use crate::numerics::tolerance::BOUND_ROUNDING;
use crate::numerics::{Clock, Result};

/// Of the tables from items to variables.
const MOST_ENTRIES: usize = 20_000_000;
/// Items squared times blocks, up to which they are placed by regret.
const MOST_REGRET_WORK: usize = 3_000_000;
/// First fit weighs a violation this many times as much, so that it rather opens a block.
const STRICTNESS: f64 = 1e6;
/// The factor on the weight of a broken row in each round of a repair, and the most by which it may grow.
const REWEIGHTING: (f64, f64) = (1.4, 1e9);
/// Rounds of a repair: after a few blocks were emptied, and the least and the most after one was closed.
const REPAIR_ROUNDS: [usize; 3] = [12, 30, 2000];
/// One attempt may take this effort, or this share of all before it.
const ATTEMPT_EFFORT: (f64, f64) = (0.05, 0.5);
/// Passes over the changed blocks in one descent.
const MOST_PASSES: usize = 40;

pub(crate) struct AssignmentSearch {
    blocks: Arc<Blocks>,
    layout: Option<Arc<Layout>>,
    /// The best solution, or else the last attempt.
    best: Option<Assignment>,
    random: ChaCha8Rng,
    shakes: usize,
    whole_effort: f64,
    /// Since it was last taken.
    pub effort: f64,
}

/// One attempt at a solution.
struct Attempt<'a> {
    state: Assignment,
    /// The blocks that have changed since their moves were last tried.
    is_changed: Vec<bool>,
    may_open: bool,
    /// It tries no more moves beyond this effort.
    most_effort: f64,
    clock: &'a Clock,
}

impl<'a> Attempt<'a> {
    fn new(mut state: Assignment, is_new: bool, most_effort: f64, clock: &'a Clock) -> Result<Self> {
        state.effort += state.effort_of_copy();
        let weight = state.layout.weight;
        state.link_weights.fill(weight);
        for h in 0..state.holders.len() {
            if state.holders[h].weight != weight {
                state.set_weight(h, weight)?;
            }
        }
        Ok(Self { is_changed: vec![is_new; state.holders.len()], state, may_open: true, most_effort, clock })
    }

    fn make(&mut self, trades: &[(usize, Trade)]) -> Result<()> {
        trades.iter().for_each(|trade| self.is_changed[trade.0] = true);
        self.state.make(trades)
    }

    /// The blocks that hold items, and one empty one of each kind.
    fn receivers(&self) -> Vec<usize> {
        let (holders, mut last_empty) = (&self.state.holders, None);
        let is_receiver = |&h: &usize| {
            !holders[h].members.is_empty()
                || (self.may_open && last_empty.replace(holders[h].kind) != Some(holders[h].kind))
        };
        (0..holders.len()).filter(is_receiver).collect()
    }

    fn is_over(&self) -> bool {
        self.state.effort > self.most_effort || self.clock.stop().is_some()
    }

    fn is_gain(&self, change: f64) -> bool {
        change < -BOUND_ROUNDING * self.state.layout.weight
    }

    fn insertion(&mut self, item: usize, h: usize) -> Result<f64> {
        self.state.change(&[(h, [Some(item), None])])
    }

    /// Puts each item where it adds least, for as long as that gains.
    fn fit(&mut self, items: &[usize]) -> Result<()> {
        for &item in items {
            while self.state.is_spare(item) && self.clock.stop().is_none() {
                let mut best = (0.0, 0);
                for h in self.receivers() {
                    let change = self.insertion(item, h)?;
                    best = if change < best.0 { (change, h) } else { best };
                }
                if !self.is_gain(best.0) {
                    break;
                }
                self.make(&[(best.1, [Some(item), None])])?;
            }
        }
        Ok(())
    }

    /// Places first the item that would lose most by going to its second-best block.
    fn fit_by_regret(&mut self, items: &[usize]) -> Result<()> {
        let count = self.state.holders.len();
        if items.len().pow(2) * count > MOST_REGRET_WORK {
            return self.fit(items);
        }
        let mut open = Vec::from_iter(items.iter().map(|&item| (item, vec![f64::NAN; count])));
        while self.clock.stop().is_none() {
            let (receivers, mut most) = (self.receivers(), None::<(f64, usize, usize)>);
            open.retain(|own| self.state.is_spare(own.0));
            for (place, (item, changes)) in open.iter_mut().enumerate() {
                let (mut first, mut second) = ((0.0, 0), 0.0);
                for &h in &receivers {
                    changes[h] = if changes[h].is_nan() { self.insertion(*item, h)? } else { changes[h] };
                    (first, second) = if changes[h] < first.0 {
                        ((changes[h], h), first.0)
                    } else {
                        (first, changes[h].min(second))
                    };
                }
                if self.is_gain(first.0) && most.is_none_or(|most| second - first.0 > most.0) {
                    most = Some((second - first.0, place, first.1));
                }
            }
            let Some((_, place, h)) = most else { break };
            // Other rows may have filled up since this change was computed.
            let change = self.insertion(open[place].0, h)?;
            open[place].1[h] = change;
            if self.is_gain(change) {
                self.make(&[(h, [Some(open[place].0), None])])?;
                open.iter_mut().for_each(|own| own.1[h] = f64::NAN);
                open[place].1.fill(f64::NAN);
            }
        }
        Ok(())
    }

    /// Makes the best move or swap between two blocks, or between one and the spare items, if it gains.
    fn trade(&mut self, a: usize, b: Option<usize>) -> Result<()> {
        let or_none = |items: &[usize]| Vec::from_iter(items.iter().copied().map(Some).chain([None]));
        let spare =
            || Vec::from_iter((0..self.state.layout.rows.len()).filter(|&item| self.state.is_spare(item)));
        let takes = b.map_or_else(|| or_none(&spare()), |b| or_none(&self.state.holders[b].members));
        let (gives, mut best) = (or_none(&self.state.holders[a].members), (0.0, [None; 2]));
        let trades = |[taken, given]: Trade| [(a, [taken, given]), (b.unwrap_or(a), [given, taken])];
        let count = 1 + usize::from(b.is_some());
        for (&given, &taken) in gives.iter().flat_map(|given| takes.iter().map(move |taken| (given, taken))) {
            let change =
                if given == taken { 0.0 } else { self.state.change(&trades([taken, given])[..count])? };
            best = if change < best.0 { (change, [taken, given]) } else { best };
        }
        if self.is_gain(best.0) { self.make(&trades(best.1)[..count]) } else { Ok(()) }
    }

    fn descend(&mut self) -> Result<()> {
        for _ in 0..MOST_PASSES {
            let changed = std::mem::replace(&mut self.is_changed, vec![false; self.state.holders.len()]);
            if !changed.contains(&true) {
                break;
            }
            let receivers = self.receivers();
            for &a in receivers.iter().filter(|&&a| changed[a]) {
                if self.is_over() {
                    return Ok(());
                }
                self.trade(a, None)?;
                for &b in receivers.iter().filter(|&&b| b > a || (b < a && !changed[b])) {
                    self.trade(a, Some(b))?;
                }
            }
        }
        Ok(())
    }

    fn repair(&mut self, rounds: usize) -> Result<()> {
        let most = REWEIGHTING.1 * self.state.layout.weight;
        for _ in 0..rounds {
            self.descend()?;
            if self.state.value().is_some() || self.is_over() {
                break;
            }
            for h in 0..self.state.holders.len() {
                if self.state.holders[h].rating.violation > 0.0 {
                    self.state.set_weight(h, most.min(REWEIGHTING.0 * self.state.holders[h].weight))?;
                    self.is_changed[h] = true;
                }
            }
            for r in Vec::from_iter(self.state.broken_links()) {
                self.state.link_weights[r] = most.min(REWEIGHTING.0 * self.state.link_weights[r]);
                self.is_changed.fill(true);
            }
        }
        Ok(())
    }

    /// Takes all items out of the block.
    fn empty(&mut self, h: usize) -> Result<Vec<usize>> {
        let items = self.state.holders[h].members.clone();
        while let Some(&item) = self.state.holders[h].members.last() {
            self.make(&[(h, [None, Some(item)])])?;
        }
        Ok(items)
    }

    /// Makes a missing item weigh more than any violation of a block, until `weigh` is called again.
    fn weigh(&mut self, blocks: f64, links: f64) -> Result<()> {
        let weight = self.state.layout.weight;
        self.state.link_weights.fill(links * weight);
        (0..self.state.holders.len()).try_for_each(|h| self.state.set_weight(h, blocks * weight))
    }
}

impl AssignmentSearch {
    pub fn new(blocks: Arc<Blocks>) -> Self {
        Self {
            blocks,
            layout: None,
            best: None,
            random: ChaCha8Rng::seed_from_u64(0),
            shakes: 0,
            whole_effort: 0.0,
            effort: 0.0,
        }
    }

    pub fn applies(blocks: &Blocks) -> bool {
        Layout::size(blocks) <= MOST_ENTRIES && blocks.kinds.iter().all(|kind| !kind.block.modes.is_empty())
    }

    fn most_effort(&self) -> f64 {
        ATTEMPT_EFFORT.0.max(ATTEMPT_EFFORT.1 * self.whole_effort)
    }

    fn attempt<'a>(
        &mut self,
        patterns: &[Vec<Pattern>],
        is_new: bool,
        clock: &'a Clock,
    ) -> Result<Option<Attempt<'a>>> {
        if self.layout.is_none() && Self::applies(&self.blocks) {
            self.layout = Some(Arc::new(Layout::new(self.blocks.clone())));
        }
        self.layout
            .clone()
            .map(|layout| Attempt::new(Assignment::new(layout, patterns)?, is_new, self.most_effort(), clock))
            .transpose()
    }

    pub fn value(&self) -> Option<f64> {
        self.best.as_ref()?.value()
    }

    /// Of the best solution, or of the blocks that break nothing in the last attempt.
    pub fn patterns(&self) -> Vec<Vec<Pattern>> {
        self.best.as_ref().map_or(Vec::new(), Assignment::patterns)
    }

    /// Keeps the attempt unless it is worse than the best, and returns the best value.
    fn conclude(&mut self, mut attempt: Attempt) -> Option<f64> {
        self.whole_effort += attempt.state.effort;
        self.effort += std::mem::take(&mut attempt.state.effort);
        if self.value().is_none_or(|best| attempt.state.value().is_some_and(|value| value <= best)) {
            self.best = Some(attempt.state);
        }
        self.value()
    }

    /// First fit, with the items in the order of their variance over their mean, and then moves.
    pub fn construct(&mut self, clock: &Clock) -> Result<Option<f64>> {
        let Some(mut attempt) = self.attempt(&[], true, clock)? else { return Ok(None) };
        let mut items = Vec::from_iter(
            (0..attempt.state.layout.rows.len()).map(|item| (attempt.state.shape_of(item), item)),
        );
        items.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(std::cmp::Ordering::Equal));
        attempt.weigh(STRICTNESS, STRICTNESS * STRICTNESS.sqrt())?;
        attempt.fit(&Vec::from_iter(items.into_iter().map(|own| own.1)))?;
        attempt.repair(REPAIR_ROUNDS[1])?;
        Ok(self.conclude(attempt))
    }

    /// Goes on from this solution if it is at least as good as the best.
    pub fn adopt(&mut self, patterns: &[Vec<Pattern>], clock: &Clock) -> Result<()> {
        self.attempt(patterns, false, clock).map(|attempt| _ = attempt.map(|own| self.conclude(own)))
    }

    /// Places the items that these patterns leave out, and improves on that. It forgets any earlier solution.
    pub fn complete(&mut self, patterns: &[Vec<Pattern>], clock: &Clock) -> Result<Option<f64>> {
        let Some(mut attempt) = self.attempt(patterns, false, clock)? else { return Ok(None) };
        let spare =
            Vec::from_iter((0..attempt.state.layout.rows.len()).filter(|&item| attempt.state.is_spare(item)));
        attempt.state.link_weights.iter_mut().for_each(|weight| *weight *= STRICTNESS);
        attempt.fit_by_regret(&spare)?;
        attempt.repair(REPAIR_ROUNDS[0])?;
        self.best = None;
        Ok(self.conclude(attempt))
    }

    /// Empties a few blocks and places their items anew. Where blocks have switches, every other shake closes one.
    pub fn shake(&mut self, clock: &Clock) -> Result<Option<f64>> {
        let Some(state) = self.best.clone() else { return self.construct(clock) };
        let (mut attempt, mut items) = (Attempt::new(state, false, self.most_effort(), clock)?, Vec::new());
        let holders = &attempt.state.holders;
        let used = Vec::from_iter((0..holders.len()).filter(|&h| !holders[h].members.is_empty()));
        let pick = |random: &mut ChaCha8Rng| used.get(random.random_range(0..used.len().max(1))).copied();
        let lighter = [pick(&mut self.random), pick(&mut self.random)]
            .into_iter()
            .flatten()
            .min_by_key(|&h| holders[h].members.len());
        let has_switch =
            lighter.is_some_and(|h| !self.blocks.kinds[holders[h].kind].block.switches.is_empty());
        self.shakes += 1;
        let closes = has_switch && self.shakes % 2 == 1 && self.value().is_some();
        let others = Vec::from_iter((0..if closes { 0 } else { 2 }).filter_map(|_| pick(&mut self.random)));
        for h in lighter.into_iter().chain(others) {
            items.extend(attempt.empty(h)?);
        }
        items.sort_unstable();
        items.dedup();
        attempt.may_open = !closes;
        attempt.state.link_weights.iter_mut().for_each(|weight| *weight *= STRICTNESS);
        // One item goes anywhere, so that regret does not just put all of them back.
        let h = self.random.random_range(0..attempt.state.holders.len());
        attempt.is_changed[h] |= !closes;
        if let Some(&item) = items.get(self.random.random_range(0..items.len().max(1))).filter(|_| !closes)
            && attempt.insertion(item, h)?.is_finite()
        {
            attempt.make(&[(h, [Some(item), None])])?;
        }
        attempt.fit_by_regret(&items)?;
        // Longer and longer repairs come ever more seldom (Luby, Sinclair and Zuckerman 1993).
        let long = (REPAIR_ROUNDS[1] << self.shakes.div_ceil(2).trailing_zeros()).min(REPAIR_ROUNDS[2]);
        attempt.repair(if closes || self.value().is_none() { long } else { REPAIR_ROUNDS[0] })?;
        Ok(self.conclude(attempt))
    }

    /// Guesses at the links' multipliers: what one more of each item would add to the best attempt, what one less would
    /// save, and, where blocks are counted, the cost of the cheapest switch.
    pub fn multipliers(&mut self) -> Result<Vec<Vec<f64>>> {
        let (zeros, mut guesses) = (vec![0.0; self.blocks.links.len()], Vec::new());
        if let Some(link) = self.blocks.count_link {
            let costs = self
                .blocks
                .members()
                .swap_remove(link)
                .into_iter()
                .map(|(k, y, _)| self.blocks.kinds[k].block.costs[y]);
            guesses.push(zeros.clone());
            guesses[0][link] = costs.fold(f64::INFINITY, f64::min);
        }
        let Some(state) = &mut self.best else { return Ok([guesses, vec![zeros]].concat()) };
        let (layout, mut gains, mut savings) = (state.layout.clone(), zeros.clone(), zeros);
        for (item, r) in layout.rows.iter().enumerate().filter_map(|(item, r)| Some((item, (*r)?))) {
            let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
            for h in 0..state.holders.len() {
                least = state.cost_of(h, [Some(item), None])?.map_or(least, |cost| least.min(cost));
                if state.holders[h].members.contains(&item) {
                    most = state.cost_of(h, [None, Some(item)])?.map_or(most, |cost| most.max(-cost));
                }
            }
            [gains[r], savings[r]] = [least, most].map(|own| if own.is_finite() { own } else { 0.0 });
        }
        Ok([guesses, vec![gains, savings]].concat())
    }
}
