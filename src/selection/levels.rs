//! The bound over levels. Each customer's worth is at most a *level* plus what the chosen items add above it: a level
//! cut for a best item, and a lifted tangent for a sum. The total is convex in the levels, so subgradient steps lower it.

use std::sync::Arc;

use super::bound::{Goal, SelectionBound};
use super::local::{Local, supplied};
use super::model::Selection;
use super::row_lp::RowLp;
use crate::function::{Customer, Law, Market};
use crate::numerics::tolerance::SUM_ROUNDING;
use crate::numerics::{Finding, Result, Subcube};

/// The steps of one visit to a node. The root takes twice as many.
const STEPS: usize = 15;
/// The first share of Polyak's step, and the factors on it after a better bound and after too many that are not.
const STEP_SHARE: (f64, f64, f64) = (0.3, 1.1, 0.6);
/// How many are too many, and the weight of a new subgradient in the mean: at a node, and at the root.
const TEMPERS: [(usize, f32); 2] = [(5, 0.2), (10, 0.1)];
/// A node gets another visit if the last closed this multiple of the gap that is left. The same for the root.
const LEAST_PROGRESS: [f64; 2] = [1.5, 0.04];
/// The root ends below the first share of Polyak's step, and may end below the second.
const ROOT_STEPS: (f64, f64) = (0.002, 0.05);
/// That is after this many visits that have not paid. It ends after the second number in any case, as it could creep.
const ROOT_VISITS: (usize, usize) = (3, 100);
/// The root copies the lists if it leaves at most this share of the items, and this many entries.
const SHORTER: (f64, f64) = (0.7, 4e6);
/// Once this share of the free items is decided, the customers' lists are made afresh.
const STALE_SHARE: f64 = 0.2;
/// A branch is on an item with a large share and slope. Its distance from 1 counts too: plus this, and to this power.
const DOUBT: (f64, f64) = (0.1, 0.3);
/// Without a solution, the steps aim this share below the bound.
const GUESSED_GAP: f64 = 0.05;
/// The effort for an entry, for a customer's best item and for a tangent, in one step.
const SECONDS: [f64; 3] = [1e-9, 3e-8, 8e-8];

#[derive(Clone, Default)]
pub(crate) struct Start {
    /// In each customer's own units: a weight, or a gain of φ from its base.
    levels: Vec<f64>,
    /// Running means of the subgradients, and of the points that gave them.
    directions: Vec<f32>,
    shares: Vec<f32>,
    /// The share of Polyak's step, while the node is paused.
    step: Option<f64>,
    is_root: bool,
    /// To the root, and the last of them that paid.
    visits: usize,
    last_paid: usize,
}

type Column = Arc<[(u32, f64)]>;

#[derive(Clone)]
pub(crate) struct LevelBound {
    market: Arc<Market>,
    locals: Vec<Local>,
    /// The node as the locals know it, and its customers that have free items.
    fixings: Vec<Option<bool>>,
    open: Vec<usize>,
    /// The worth of the rest, and the size of its parts.
    settled: (f64, f64),
    slopes: Vec<f64>,
    levels: Vec<f64>,
    supplies: Vec<f64>,
    reaches: Vec<(f64, f64)>,
    /// For the items that an LP has chosen, their customers and weights.
    columns: Vec<Option<Column>>,
    /// The entries that the last plane read.
    entries: usize,
}

impl LevelBound {
    pub fn new(selection: &Selection) -> Option<Self> {
        let market = selection.market.clone()?;
        let (locals, slopes) =
            (market.customers.iter().map(Local::new).collect(), vec![0.0; selection.len()]);
        let (reaches, columns) = (vec![(0.0, 0.0); market.customers.len()], vec![None; selection.len()]);
        let (fixings, open, settled, levels, supplies, entries) = Default::default();
        Some(Self {
            market,
            locals,
            fixings,
            open,
            settled,
            slopes,
            levels,
            supplies,
            reaches,
            columns,
            entries,
        })
    }

    /// Each customer starts at what it has of the best solution: between its best two items, or at its sum.
    fn cold_start(&self, best: &[bool]) -> Start {
        let level = |customer: &Customer| {
            let mut chosen =
                customer.entries().filter(|own| best.get(own.0) != Some(&false)).map(|own| own.1);
            match &customer.law {
                Law::Best { floor } => {
                    chosen.next().map_or(*floor, |first| first.midpoint(chosen.next().unwrap_or(first)))
                }
                Law::Sum { shape, base, .. } => shape.gain(*base, chosen.sum()).abs(),
            }
        };
        let (levels, directions) =
            (self.market.customers.iter().map(level).collect(), vec![0.0; self.locals.len()]);
        let shares = (0..self.slopes.len()).map(|item| f32::from(best.get(item) == Some(&true))).collect();
        Start { levels, directions, shares, step: None, is_root: true, visits: 0, last_paid: 0 }
    }

    fn enter(&mut self, fixings: &[Option<bool>], lp: &mut RowLp) {
        if self.fixings == fixings {
            return;
        }
        let is_within = !self.fixings.is_empty()
            && self.fixings.iter().zip(fixings).all(|(old, new)| old.is_none() || old == new);
        fixings.clone_into(&mut self.fixings);
        let mut room = Vec::new();
        let linear = lp.selection.linear_value(fixings.iter().map(|fixing| *fixing == Some(true)));
        (self.open, self.settled) =
            (Vec::with_capacity(self.locals.len()), (linear + lp.selection.noise, linear.abs()));
        for (number, (local, customer)) in self.locals.iter_mut().zip(&self.market.customers).enumerate() {
            let known = if is_within { local.read - local.items.len() } else { 0 };
            if is_within {
                local.narrow(customer, fixings)
            } else {
                local.enter(customer, fixings, &mut room)
            }
            if let Law::Best { .. } = customer.law {
                local.read_to(self.levels[number], customer, fixings);
            }
            lp.effort += SECONDS[2] + SECONDS[0] * (2 * (local.read - known)) as f64;
            if local.range.0 < local.range.1 && customer.worth != 0.0 {
                self.open.push(number);
            } else {
                // Gains that are lost in the level's rounding are within the margin.
                let worth = customer.worth.abs() * local.range.0;
                self.settled = (self.settled.0 + worth, self.settled.1 + worth.abs());
            }
        }
    }

    /// The bound at the levels.
    fn evaluate(&mut self, lp: &mut RowLp) -> f64 {
        lp.free.iter().for_each(|&item| self.slopes[item] = lp.selection.profits[item]);
        let (mut constant, mut size) = self.settled;
        self.entries = 0;
        for &number in &self.open {
            let (local, customer) = (&mut self.locals[number], &self.market.customers[number]);
            let own = local.add_plane(&mut self.levels[number], customer, &self.fixings, &mut self.slopes);
            (constant, size) = (constant + own, size + own.abs());
            lp.effort += SECONDS[1 + usize::from(!local.gains.is_empty())];
            self.reaches[number] = local.reach();
            self.entries += local.heavy.max(local.gains.len());
        }
        lp.effort += SECONDS[0] * self.entries as f64;
        constant + SUM_ROUNDING * size + lp.solve(&self.slopes)
    }

    /// Each customer's supply at the LP's point: through the customers of its items, if they are fewer than all entries.
    fn find_supplies(&mut self, lp: &mut RowLp) {
        let support = || lp.free.iter().copied().filter(|&item| lp.point[item] > 0.0);
        let uses = support().map(|item| self.market.uses(item).map(<[_]>::len)).sum::<Option<usize>>();
        let uses = uses.map(|uses| 2 * uses).filter(|&uses| uses < self.entries);
        self.supplies.clear();
        self.supplies.resize(self.locals.len(), 0.0);
        if uses.is_some() {
            for item in support() {
                let (market, share) = (&self.market, lp.point[item]);
                let entry = |&(number, k): &(u32, u32)| {
                    (number, market.customers[number as usize].weights[k as usize])
                };
                let column = self.columns[item]
                    .get_or_insert_with(|| market.uses(item).into_iter().flatten().map(entry).collect());
                for &(number, weight) in &**column {
                    self.supplies[number as usize] += share * supplied(weight, self.reaches[number as usize]);
                }
            }
        } else {
            self.open
                .iter()
                .for_each(|&number| self.supplies[number] = self.locals[number].supply(&lp.point));
        }
        lp.effort += SECONDS[0] * uses.unwrap_or(self.entries) as f64;
    }

    /// Takes the items that the root has ruled out from the customers' lists, if that leaves them much shorter.
    fn shorten(&mut self, fixings: &[Option<bool>]) {
        let is_kept = Vec::from_iter(fixings.iter().map(|fixing| *fixing != Some(false)));
        let share = is_kept.iter().filter(|is_kept| **is_kept).count() as f64 / is_kept.len() as f64;
        if share <= SHORTER.0 && share * self.market.entries() as f64 <= SHORTER.1 {
            let customers = self.market.customers.iter().map(|customer| customer.among(&is_kept)).collect();
            (self.market, self.fixings) = (Market::new(is_kept.len(), customers).into(), Vec::new());
        }
    }

    /// Moves the levels so that the bound would fall by `fall`. `weight` is that of the LP's point in the means.
    fn step(&mut self, start: &mut Start, lp: &mut RowLp, weight: f32, fall: f64) {
        self.find_supplies(lp);
        lp.free
            .iter()
            .for_each(|&item| start.shares[item] += weight * (lp.point[item] as f32 - start.shares[item]));
        let mut norm = 0.0;
        for &number in &self.open {
            let (local, level, mean) =
                (&self.locals[number], self.levels[number], &mut start.directions[number]);
            let own = 1.0 - self.supplies[number];
            *mean += weight * (own as f32 - *mean);
            if level == if *mean > 0.0 { local.range.0 } else { local.range.1 } {
                *mean = 0.0;
            }
            norm += self.market.customers[number].worth.abs() * local.stride * f64::from(*mean).powi(2);
        }
        let length = if norm > 0.0 { fall / norm } else { 0.0 };
        for &number in &self.open {
            self.levels[number] -= length * self.locals[number].stride * f64::from(start.directions[number]);
        }
    }

    /// One visit's steps, which leave the best levels in the node. Returns the share of the next, unless the node is closed.
    fn descend(&mut self, node: &mut Subcube<Start>, lp: &mut RowLp, goal: &Goal) -> Option<f64> {
        let (patience, weight) = TEMPERS[usize::from(node.start.is_root)];
        let (mut step, mut best, mut misses, mut fixed) =
            (node.start.step.unwrap_or(STEP_SHARE.0), f64::INFINITY, 0, 0);
        for _ in 0..STEPS * (1 + usize::from(node.start.is_root)) {
            let most = self.evaluate(lp);
            fixed += goal.apply(most, lp, node)?;
            if most < best {
                (best, misses, step) = (most, 0, (step * STEP_SHARE.1).min(2.0));
                node.start.levels.clone_from(&self.levels);
            } else {
                misses += 1;
                step *= if misses % patience == 0 { STEP_SHARE.2 } else { 1.0 };
            }
            let gap = if goal.least.is_finite() { best - goal.least } else { GUESSED_GAP * best.abs() };
            self.step(&mut node.start, lp, weight, step * gap);
            if fixed as f64 > STALE_SHARE * lp.free.len() as f64 {
                lp.load(&mut node.fixings).then_some(())?;
                self.enter(&node.fixings, lp);
                fixed = 0;
            }
            if lp.free.is_empty() || goal.clock.stop().is_some() {
                break;
            }
        }
        Some(step)
    }

    fn split(&self, node: &Subcube<Start>, lp: &RowLp) -> Finding {
        let score = |&item: &usize| {
            let share = f64::from(node.start.shares[item]);
            let size = (self.slopes[item] - lp.selection.profits[item]).max(f64::MIN_POSITIVE);
            share * (DOUBT.0 + 1.0 - share).powf(DOUBT.1) * size
        };
        let free = lp.free.iter().copied().filter(|&item| node.fixings[item].is_none());
        free.max_by(|a, b| score(a).total_cmp(&score(b)))
            .map_or(Finding::Unfinished, |item| Finding::Split(item, true))
    }
}

impl SelectionBound for LevelBound {
    type Start = Start;

    fn bound(&mut self, node: &mut Subcube<Start>, lp: &mut RowLp, goal: &Goal) -> Result<Option<Finding>> {
        if node.start.shares.is_empty() {
            node.start = self.cold_start(goal.best);
            // Every customer at its best is a bound too, which steps would be slow to reach.
            self.levels = vec![f64::INFINITY; self.locals.len()];
            self.enter(&node.fixings, lp);
            node.bound = node.bound.max(-self.evaluate(lp));
        }
        self.levels.clone_from(&node.start.levels);
        self.enter(&node.fixings, lp);
        let (is_root, before) = (node.start.is_root, node.bound);
        node.start.visits += usize::from(is_root);
        let Some(step) = self.descend(node, lp, goal) else { return Ok(None) };
        let has_paid =
            node.bound - before > LEAST_PROGRESS[usize::from(is_root)] * (-node.bound - goal.least);
        let Start { visits, last_paid, .. } = &mut node.start;
        *last_paid = if has_paid { *visits } else { *last_paid };
        let is_stalled =
            step < ROOT_STEPS.0 || (step < ROOT_STEPS.1 && *visits - *last_paid >= ROOT_VISITS.0);
        let goes_on =
            if is_root { goal.least.is_finite() && !is_stalled && *visits < ROOT_VISITS.1 } else { has_paid };
        (node.start.step, node.start.is_root) = (goes_on.then_some(step), is_root && goes_on);
        if is_root && !goes_on {
            self.shorten(&node.fixings);
        }
        Ok(Some(if goes_on { Finding::Unfinished } else { self.split(node, lp) }))
    }

    fn shares(start: &Start) -> Option<&[f32]> {
        Some(&start.shares)
    }

    fn bytes(start: &Start) -> usize {
        size_of_val(&*start.levels) + size_of_val(&*start.directions) + size_of_val(&*start.shares)
    }
}
