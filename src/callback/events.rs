//! The answers to a solver's callbacks: at a node, at a candidate, and before it branches.

use std::time::Instant;

use super::Callback;
use super::block::Block;
use crate::cuts::{Effort, Split};
use crate::error::Result;
use crate::options::Cuts;
use crate::problem::Sense;
use crate::relaxation::Row;
use crate::search::{Backoff, Domain, Rounds, gap_to};
use crate::sum::largest_size;

/// A candidate may break a function's row by this share of the function's size.
const ENFORCED: f64 = 1e-7;
/// A cut is scaled up, by at most `MOST_SCALING`, until it is violated this much and the solver must notice.
const NOTICED: f64 = 1e-5;
const MOST_SCALING: f64 = 1e4;
/// A candidate that returns this often in a row is let through, and the verdict deals with it.
const MOST_REPEATS: usize = 25;
const AVERAGING_SECONDS: f64 = 2.0;

/// Where the solver stands. Values are in the model's own sense.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Node {
    pub number: u64,
    pub is_root: bool,
    /// Of the point. By default it follows from the costs, if the point has a value for each.
    pub objective: Option<f64>,
    pub incumbent: Option<f64>,
    /// The node's bounds on [`Callback::aggregates`]; empty if the solver takes no local rows.
    pub bounds: Vec<(f64, f64)>,
}

#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Reply {
    pub cuts: Vec<Row>,
    /// These hold only below the node.
    pub local_rows: Vec<Row>,
    /// The point with every function satisfied, if that may beat the incumbent. NaN stands for no value.
    pub solution: Option<Vec<f64>>,
}

/// The cut rounds at one node.
struct Visit {
    number: u64,
    rounds: Rounds,
    effort: Effort,
    /// Minimised, from the first round and from the last.
    objectives: (f64, f64),
    awaits_effect: bool,
}

/// The state of one solve. Costs are minimised.
pub(super) struct Search {
    pub sense: Sense,
    pub costs: Vec<f64>,
    offset: f64,
    visit: Option<Visit>,
    full_separation: Backoff,
    has_averaged: bool,
    last_candidate: (Vec<f64>, usize),
}

impl Search {
    pub fn new(sense: Sense, costs: Vec<f64>, offset: f64) -> Self {
        let (offset, full_separation) = (sense.sign() * offset, Backoff::up_to(200.0));
        Self {
            sense,
            costs,
            offset,
            visit: None,
            full_separation,
            has_averaged: false,
            last_candidate: (Vec::new(), 0),
        }
    }

    pub fn cost_of(&self, point: &[f64]) -> f64 {
        self.costs.iter().zip(point).filter(|(cost, _)| **cost != 0.0).map(|(cost, value)| cost * value).sum()
    }

    /// The point's objective and the incumbent's, minimised.
    fn levels(&self, point: &[f64], node: &Node) -> (f64, f64) {
        let minimised = |value: Option<f64>| value.map(|value| self.sense.sign() * value);
        let objective = minimised(node.objective).unwrap_or_else(|| self.offset + self.cost_of(point));
        (objective, minimised(node.incumbent).filter(|value| value.abs() < 1e20).unwrap_or(f64::INFINITY))
    }

    /// How hard to look for cuts in this round, if at all. Dense cuts get rarer while they do not move the bound.
    fn effort(&mut self, node: &Node, (objective, incumbent): (f64, f64)) -> Option<Effort> {
        if let Some(left) = self.visit.take_if(|visit| visit.number != node.number) {
            let (first, last) = left.objectives;
            let gap = gap_to(incumbent, first);
            if left.effort == Effort::Full {
                // A node that does not come back after its cuts was closed by them.
                self.full_separation
                    .record(last - first > 0.2 * gap || (left.awaits_effect && last == first));
            }
        }
        let visit = self.visit.get_or_insert_with(|| Visit {
            number: node.number,
            rounds: if node.is_root { Rounds::at_root() } else { Rounds::in_tree() },
            effort: if node.is_root || self.full_separation.is_due() { Effort::Full } else { Effort::Basic },
            objectives: (objective, objective),
            awaits_effect: false,
        });
        (visit.objectives.1, visit.awaits_effect) = (objective, false);
        visit.rounds.goes_on(objective, incumbent).then_some(visit.effort)
    }
}

impl Callback {
    /// Rows that a fractional point violates and every solution satisfies. Adding them is optional.
    pub fn separate(&mut self, point: &[f64]) -> Result<Vec<Row>> {
        self.require_whole(point)?;
        self.cuts_at(point, Effort::Full)
    }

    /// Rows that cut off an integer point at which some z is on the wrong side of its function.
    pub fn enforce(&mut self, point: &[f64]) -> Result<Vec<Row>> {
        self.require_whole(point)?;
        let mut rows = Vec::new();
        for block in self.blocks.iter().filter(|block| !block.is_redundant) {
            let (excess, size) = block.excess(point)?;
            if excess > ENFORCED * size {
                for cut in self.separator.enforce(&block.relaxation, &block.gather(point))? {
                    let row = block.export(&cut.row);
                    let factor = NOTICED * row.lower.abs().max(1.0) / row.violation(point);
                    rows.extend(
                        (factor > 0.0 && factor <= 5.0 * MOST_SCALING)
                            .then(|| row.scaled(factor.clamp(1.0, MOST_SCALING))),
                    );
                }
            }
        }
        Ok(rows)
    }

    /// The blocks that have aggregates, each with its bounds at the node. None if the solver gives no bounds.
    fn domains_at(&self, node: &Node) -> impl Iterator<Item = (&Block, Domain)> {
        let mut bounds = node.bounds.iter().copied();
        let blocks = self
            .blocks
            .iter()
            .filter(|block| !node.bounds.is_empty() && !block.relaxation.aggregates.is_empty());
        blocks.map(move |block| (block, block.domain(&mut bounds)))
    }

    fn cuts_at(&mut self, point: &[f64], effort: Effort) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for block in &self.blocks {
            let cuts = self.separator.separate(&block.relaxation, &block.gather_tight(point), effort)?;
            rows.extend(cuts.iter().map(|cut| block.export(&cut.row)));
        }
        Ok(rows)
    }

    /// The point with its functions satisfied, if that beats the incumbent. `proposal` may have other binaries.
    fn repaired(&self, point: &[f64], mut proposal: Vec<f64>, node: &Node) -> Result<Option<Vec<f64>>> {
        // A z that costs something should not stay above its function.
        self.links().filter(|block| block.price > 0.0).for_each(|block| proposal[block.rest[0].0] = f64::NAN);
        self.complete(&mut proposal)?;
        let (objective, incumbent) = self.search.levels(point, node);
        let value = objective + self.search.cost_of(&proposal) - self.search.cost_of(point);
        Ok((value + 1e-9 * value.abs() < incumbent).then_some(proposal))
    }

    fn average(&mut self, point: &[f64], node: &Node, reply: &mut Reply) -> Result<()> {
        let (start, mut proposal) = (Instant::now(), point.to_vec());
        for block in &self.blocks {
            let must_stop = || start.elapsed().as_secs_f64() > AVERAGING_SECONDS;
            if let Some((cut, minimiser)) =
                block.averaged(&self.search.costs, &mut self.separator, &must_stop)?
            {
                reply.cuts.push(block.export(&cut.row));
                block.columns.iter().zip(minimiser).for_each(|(&x, value)| proposal[x] = value);
            }
        }
        reply.solution = self.repaired(point, proposal, node)?;
        Ok(())
    }
}

/// One call serves each callback of polarcut's own adapters.
#[doc(hidden)]
impl Callback {
    pub fn at_node(&mut self, point: &[f64], node: &Node) -> Result<Reply> {
        self.require_whole(point)?;
        let (mut reply, mut rows) = (Reply::default(), Vec::new());
        for (block, domain) in self.domains_at(node) {
            block.relaxation.local_rows(&domain, &mut rows);
            reply.local_rows.extend(
                rows.iter().map(|row| block.export(row)).filter(|row| row.violation(point) > NOTICED / 5.0),
            );
        }
        if self.layout.cuts != Cuts::None && !std::mem::replace(&mut self.search.has_averaged, true) {
            self.average(point, node, &mut reply)?;
        }
        if let Some(effort) = self.search.effort(node, self.search.levels(point, node)) {
            // Where splitting an aggregate will raise the bound, dense cuts only slow the LP.
            let will_split = self.branch(point, node).is_some();
            reply.cuts.extend(self.cuts_at(point, if will_split { Effort::Basic } else { effort })?);
            self.search
                .visit
                .iter_mut()
                .for_each(|visit| visit.awaits_effect = !reply.cuts.is_empty() && !will_split);
        }
        Ok(reply)
    }

    /// The candidate is acceptable if the reply has no cuts.
    pub fn at_candidate(&mut self, point: &[f64], node: &Node) -> Result<Reply> {
        let mut cuts = self.enforce(point)?;
        let (last, repeats) = &mut self.search.last_candidate;
        let is_repeat =
            last.len() == point.len() && largest_size(last.iter().zip(point).map(|(a, b)| a - b)) < 1e-12;
        (*last, *repeats) = (point.to_vec(), if is_repeat { *repeats + 1 } else { 0 });
        cuts.retain(|_| *repeats < MOST_REPEATS);
        Ok(Reply { cuts, solution: self.check(point, node)?.1, ..Reply::default() })
    }

    /// Whether an integer point satisfies every function, and otherwise its repair if that may beat the incumbent.
    pub fn check(&self, point: &[f64], node: &Node) -> Result<(bool, Option<Vec<f64>>)> {
        self.require_whole(point)?;
        for block in self.links() {
            let (excess, size) = block.excess(point)?;
            if excess > ENFORCED * size {
                return Ok((false, self.repaired(point, point.to_vec(), node)?));
            }
        }
        Ok((true, None))
    }

    /// An aggregate and the value at which to split it, if that promises more than branching on a variable.
    pub fn branch(&self, point: &[f64], node: &Node) -> Option<(usize, f64)> {
        let mut splits = Vec::new();
        for (block, domain) in self.domains_at(node) {
            let is_wide =
                |split: &Split| domain.upper[split.column] - domain.lower[split.column] > 10.0 * NOTICED;
            let found =
                block.relaxation.splits(&block.gather(point), &domain, &[]).into_iter().filter(is_wide);
            splits.extend(found.map(|split| Split {
                column: block.columns[split.column],
                error: block.price * split.error,
                ..split
            }));
        }
        let (objective, incumbent) = self.search.levels(point, node);
        Split::most_urgent(splits, objective, incumbent).map(|split| (split.column, split.at))
    }
}
