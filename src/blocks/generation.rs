//! Column generation at one node. Its bound is the Lagrangian one, which holds for any multipliers of the links.
//!
//! It prices between the LP's duals and the *centre*, the multipliers with the best bound so far (Wentges 1997).

use std::sync::Arc;

use super::block::Pattern;
use super::branching::{Decisions, branch};
use super::column_lp::NewColumnLp;
use super::master::Master;
use super::model::{Blocks, Link};
use super::pricing::{Priced, Pricing, Rules};
use crate::numerics::tolerance::{INTEGRALITY, SUM_ROUNDING};
use crate::numerics::{Clock, Result, largest_size};

/// The centre's share in the multipliers. Each time that finds nothing for the LP, the next one is tried.
const SMOOTHING: [f64; 4] = [0.8, 0.5, 0.2, 0.0];
/// The effort of one pricing problem at first, the factor by which it grows when that finds nothing, and the most.
const PRICING_EFFORTS: [f64; 3] = [2e-4, 4.0, 0.2];
/// Of the patterns of one pricing problem, for a kind with several copies.
const MOST_NEW_PATTERNS: usize = 4;
/// The share of the gap between the LP and the bound by which pricing may fall short.
const SLACK_SHARE: f64 = 0.02;
/// Seconds for an entry of a link in one pass of pricing, and for a new column.
const SECONDS: [f64; 2] = [3e-9, 1.5e-6];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Progress {
    Open,
    /// No pattern can be found that lowers the LP's value.
    Converged,
    /// The LP has no solution to go on from.
    Failed,
}

/// Multipliers of the links, with what they prove.
#[derive(Clone)]
pub(crate) struct Centre {
    pub duals: Vec<f64>,
    /// For each kind, a lower bound on the price of its patterns.
    pub(super) least: Vec<f64>,
    pub bound: f64,
}

pub(crate) struct Generation {
    pub(super) blocks: Arc<Blocks>,
    pub(super) master: Master,
    rules: Vec<Rules>,
    pub centre: Centre,
    /// The centre's multipliers of the totals.
    total_duals: Vec<f64>,
    pricing_effort: f64,
    /// No solution costs more.
    ceiling: f64,
    effort: f64,
}

impl Blocks {
    /// Each variable's cost, less its entries in the links at these multipliers.
    pub(super) fn prices(&self, kind: usize, duals: &[f64]) -> Vec<f64> {
        let block = &self.kinds[kind].block;
        let price = |(cost, links): (&f64, &Vec<(usize, f64)>)| {
            links.iter().fold(*cost, |sum, &(r, a)| sum - a * duals[r])
        };
        block.costs.iter().zip(&block.links).map(price).collect()
    }

    /// Of the links, if every copy of a kind takes its first pattern.
    pub(super) fn activities(&self, patterns: &[Vec<Pattern>]) -> Vec<f64> {
        let mut activities = vec![0.0; self.links.len()];
        for (kind, patterns) in self.kinds.iter().zip(patterns) {
            for &(i, x) in patterns.first().iter().flat_map(|own| &own.entries) {
                kind.block.links[i]
                    .iter()
                    .for_each(|&(r, a)| activities[r] += kind.copies.len() as f64 * a * x);
            }
        }
        activities
    }

    fn ceiling(&self) -> f64 {
        let of_link = |(link, members): (&Link, Vec<(usize, usize, f64)>)| {
            let reach = |&(k, i, a): &(usize, usize, f64)| {
                let kind = &self.kinds[k];
                kind.copies.len() as f64 * a.abs() * largest_size(<[f64; 2]>::from(kind.block.range(i)))
            };
            let most: f64 = members.iter().map(reach).sum();
            link.charge(most).0.max(link.charge(-most).0)
        };
        let of_kinds = self.kinds.iter().map(|kind| kind.copies.len() as f64 * kind.size);
        let size: f64 = of_kinds.chain(self.links.iter().zip(self.members()).map(of_link)).sum();
        // The margin is far beyond rounding, and is positive for a problem without costs.
        self.offset + 2.0 * size + self.offset.abs() + f64::from(size == 0.0)
    }
}

impl Generation {
    pub fn new(blocks: Arc<Blocks>, new_lp: NewColumnLp, clock: &Clock) -> Result<Self> {
        Ok(Self {
            master: Master::new(blocks.clone(), new_lp, clock)?,
            rules: vec![Rules::default(); blocks.kinds.len()],
            centre: Centre {
                duals: vec![0.0; blocks.links.len()],
                least: Vec::new(),
                bound: f64::NEG_INFINITY,
            },
            total_duals: Vec::new(),
            pricing_effort: PRICING_EFFORTS[0],
            ceiling: blocks.ceiling(),
            effort: 0.0,
            blocks,
        })
    }

    /// One with the same patterns.
    pub fn fork(&self, new_lp: NewColumnLp, clock: &Clock) -> Result<Self> {
        let mut other = Self::new(self.blocks.clone(), new_lp, clock)?;
        other
            .master
            .add(self.master.patterns().map(|own| (own.1, own.2.clone())), &other.rules)
            .map(|()| other)
    }

    /// Its effort and its pivots since the last call.
    pub fn take_effort(&mut self) -> (f64, u64) {
        let solution = &mut self.master.solution;
        (
            std::mem::take(&mut self.effort) + std::mem::take(&mut solution.effort),
            std::mem::take(&mut solution.iterations),
        )
    }

    /// Adds each kind's patterns.
    pub fn learn(&mut self, patterns: Vec<Vec<Pattern>>) -> Result<()> {
        let all = patterns
            .into_iter()
            .enumerate()
            .flat_map(|(kind, own)| own.into_iter().map(move |pattern| (kind, pattern)));
        self.master.add(all, &self.rules)
    }

    /// Starts on a node. It has no bound until it has been given multipliers to `try_centre`, or has run a round.
    pub fn enter(&mut self, decisions: &Decisions) -> Result<()> {
        let totals;
        (self.rules, totals) = decisions.rules(&self.blocks);
        self.master.restrict(&self.rules, &totals)?;
        self.total_duals = vec![0.0; self.master.totals.len()];
        (self.centre.bound, self.master.value) = (f64::NEG_INFINITY, f64::INFINITY);
        Ok(())
    }

    pub fn try_centre(&mut self, duals: &[f64]) -> Result<()> {
        let cheapest = self.cheapest_at(duals.to_vec(), self.centre.bound)?;
        self.learn(cheapest)
    }

    /// The cheapest pattern of each kind that has one, near enough for a bound that is to reach `goal`.
    pub(super) fn cheapest_at(&mut self, duals: Vec<f64>, goal: f64) -> Result<Vec<Vec<Pattern>>> {
        let slack = SLACK_SHARE * (goal - self.centre.bound).max(0.0);
        let found = self.price(duals, vec![0.0; self.total_duals.len()], slack)?;
        Ok(found.into_iter().map(|mut own| Vec::from_iter(own.patterns.pop())).collect())
    }

    /// Prices every kind at these multipliers, which become the centre if their bound is the best.
    fn price(&mut self, mut duals: Vec<f64>, mut total_duals: Vec<f64>, slack: f64) -> Result<Vec<Priced>> {
        let (Blocks { kinds, links, offset, .. }, totals) = (&*self.blocks, &self.master.totals);
        let (mut bound, mut size, mut tolerated) = (*offset, offset.abs(), 0.0);
        let rows = links.iter().chain(totals.iter().map(|total| &total.1));
        for (link, dual) in rows.zip(duals.iter_mut().chain(&mut total_duals)) {
            *dual = link.clamp(*dual);
            let worth = link.worth(*dual);
            (bound, size, tolerated) =
                (bound + worth, size + worth.abs(), tolerated + dual.abs() * link.tolerance);
        }
        let (count, mut found) = (self.blocks.count(), Vec::new());
        for (k, kind) in kinds.iter().enumerate() {
            let (mut prices, copies) = (self.blocks.prices(k, &duals), kind.copies.len() as f64);
            for ((total, _), dual) in totals.iter().zip(&total_duals) {
                total.variables(&self.blocks, k).iter().for_each(|&i| prices[i] -= dual);
            }
            let (block, rules, most_effort) = (&kind.block, &self.rules[k], self.pricing_effort);
            let mut priced =
                Pricing { block, prices: &prices, rules, slack: slack / count as f64, most_effort }
                    .solve()?;
            let held = priced
                .patterns
                .last()
                .iter()
                .flat_map(|own| &own.entries)
                .map(|&(i, x)| (prices[i] * x).abs())
                .sum::<f64>();
            priced.bound -= SUM_ROUNDING * (kind.size + held + largest_size(prices));
            bound += copies * priced.bound;
            self.effort += priced.effort + SECONDS[0] * block.len() as f64;
            found.push(priced);
        }
        bound -= SUM_ROUNDING * size;
        // Multipliers that only refute the links must do so beyond their tolerances.
        if self.master.is_artificial() || bound > self.ceiling {
            bound -= tolerated;
        }
        bound = if bound > self.ceiling { f64::INFINITY } else { bound };
        if bound > self.centre.bound {
            self.centre = Centre { duals, least: found.iter().map(|own| own.bound).collect(), bound };
            self.total_duals = total_duals;
        }
        Ok(found)
    }

    /// Solves the LP. Says whether it has a solution.
    pub fn solve(&mut self, clock: &Clock) -> Result<bool> {
        self.master.solve(clock)
    }

    /// The LP's value, unless it violates a row. The node's bound cannot pass it.
    pub fn value(&self) -> f64 {
        if self.master.is_artificial() { f64::INFINITY } else { self.master.value }
    }

    /// Looks for patterns that lower the LP's value, unless the bound reaches `cutoff` first.
    pub fn generate(&mut self, cutoff: f64, clock: &Clock) -> Result<Progress> {
        let has_centre = self.centre.bound.is_finite();
        let (duals, mut is_cut_short) = (self.master.solution.duals.clone(), false);
        for share in SMOOTHING.into_iter().filter(|&share| has_centre || share == 0.0) {
            let mixed = |centre: &[f64], own: &[f64]| {
                Vec::from_iter(centre.iter().zip(own).map(|(a, b)| share * a + (1.0 - share) * b))
            };
            let gap = if has_centre && share > 0.0 {
                (self.master.value.min(cutoff) - self.centre.bound).max(0.0)
            } else {
                0.0
            };
            let (links, totals) = (
                mixed(&self.centre.duals, &duals),
                mixed(&self.total_duals, &duals[self.master.first_total()..]),
            );
            let mut has_new = false;
            for (kind, priced) in self.price(links, totals, SLACK_SHARE * gap)?.into_iter().enumerate() {
                is_cut_short |= priced.is_cut_short;
                for pattern in priced
                    .patterns
                    .into_iter()
                    .rev()
                    .take(self.blocks.kinds[kind].copies.len().min(MOST_NEW_PATTERNS))
                {
                    has_new |= self.master.add_if_paying(kind, pattern)?;
                    self.effort += SECONDS[1];
                }
            }
            if has_new || self.centre.bound >= cutoff || clock.stop().is_some() {
                return Ok(Progress::Open);
            }
        }
        if is_cut_short && self.pricing_effort < PRICING_EFFORTS[2] {
            self.pricing_effort *= PRICING_EFFORTS[1];
            return Ok(Progress::Open);
        }
        Ok(match self.master.is_artificial() {
            true if self.master.raise_penalty()? => Progress::Open,
            true => Progress::Failed,
            false => Progress::Converged,
        })
    }

    /// The children that cut off the LP's solution, the more promising first.
    pub fn branch(&self, decisions: &Decisions) -> Option<[Decisions; 2]> {
        branch(&self.blocks, &self.master, &self.centre.duals, decisions)
    }

    pub fn is_whole(&self) -> bool {
        !self.master.is_artificial()
            && self.master.used().all(|own| (own.1 - own.1.round()).abs() <= INTEGRALITY)
    }

    /// Each kind's patterns in the LP's solution, each as often as its value rounds to, the most used first.
    pub fn rounded(&self) -> Vec<Vec<Pattern>> {
        let (mut used, mut patterns) =
            (Vec::from_iter(self.master.used()), vec![Vec::new(); self.rules.len()]);
        used.sort_by(|a, b| b.1.total_cmp(&a.1));
        for ((_, kind, pattern), value) in used {
            let room = self.blocks.kinds[kind].copies.len() - patterns[kind].len();
            patterns[kind].extend(std::iter::repeat_n(
                pattern.clone(),
                room.min((value - INTEGRALITY).round() as usize),
            ));
        }
        patterns
    }
}
