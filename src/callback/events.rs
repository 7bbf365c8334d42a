//! The answers to a solver's callbacks: at a node, at a candidate, and before it branches.

use std::collections::BTreeMap;
use std::time::Instant;

use super::declare::Callback;
use super::solve::{Node, Solve};
use super::tie::{Tie, export};
use crate::cuts::{Effort, Split};
use crate::numerics::tolerance::{CLOSED_GAP, LP_RESOLUTION};
use crate::numerics::{Domain, Result, Row};
use crate::problem::{Cuts, Variable};

/// A candidate may break a function's row by this share of the function's size.
const ENFORCED: f64 = 1e-7;
/// A cut is scaled up, by at most `MOST_SCALING`, until it is violated this much and the solver must notice.
const NOTICED: f64 = 1e-5;
const MOST_SCALING: f64 = 1e4;
/// A candidate that returns this often in a row is let through, and the verdict deals with it.
const MOST_REPEATS: usize = 25;
/// The search for the averaged cut ends at this relative gap, or after these seconds.
const AVERAGING_GAP: f64 = 1e-7;
const AVERAGING_SECONDS: f64 = 2.0;

/// Cuts; rows that hold only below the node; and the point with every function satisfied, if that may beat the
/// incumbent, with NaN for no value.
type Reply = (Vec<Row>, Vec<Row>, Option<Vec<f64>>);

impl Tie {
    fn is_broken_at(&self, point: &[f64], leniency: f64) -> Result<bool> {
        self.excess(point)
            .map(|(excess, size)| !self.is_redundant && excess > leniency.min(1.0) * ENFORCED * size)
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
        let (leniency, scale) = (self.leniency, self.leniency.max(1.0));
        let ((Solve { relaxation, separator, .. }, ties), mut rows) = (self.solving(), Vec::new());
        separator.load(relaxation, point, true);
        for tie in ties.iter().filter(|tie| !tie.is_redundant) {
            let generators =
                if tie.is_broken_at(point, leniency)? { tie.generators.clone() } else { continue };
            let cuts = separator.enforce_by(relaxation, generators)?;
            let mut cuts = Vec::from_iter(cuts.iter().map(|cut| export(&relaxation.program, &cut.row)));
            if cuts.iter().all(|cut| cut.violation(point) < leniency * NOTICED) {
                cuts.extend(tie.cut_at(point)?.map(|cut| export(&relaxation.program, &cut)));
            }
            for row in cuts {
                let factor = leniency * NOTICED * row.lower.abs().max(1.0) / row.violation(point);
                rows.extend(
                    (factor > 0.0 && factor <= 5.0 * scale * MOST_SCALING)
                        .then(|| row.scaled(factor.clamp(1.0, scale * MOST_SCALING))),
                );
            }
        }
        Ok(rows)
    }

    /// The relaxation's bounds, with the node's on the aggregates. None if the host gives none.
    fn domain_at(&self, node: &Node) -> Option<Domain> {
        let relaxation = Some(self.builder.so_far()).filter(|_| !node.bounds.is_empty())?;
        let mut domain = relaxation.program.bounds.clone();
        for (&column, (lower, upper)) in relaxation.nodes.aggregates.iter().zip(&node.bounds) {
            domain.tighten(column, lower - LP_RESOLUTION, upper + LP_RESOLUTION);
        }
        Some(domain)
    }

    fn cuts_at(&mut self, point: &[f64], effort: Effort) -> Result<Vec<Row>> {
        let Solve { relaxation, separator, .. } = self.solving().0;
        Ok(separator
            .separate(relaxation, point, effort)?
            .iter()
            .map(|cut| export(&relaxation.program, &cut.row))
            .collect())
    }

    /// The ties whose rest is one continuous column that the objective presses against the function.
    fn priced_levels(&self) -> impl Iterator<Item = (&Tie, (usize, f64))> {
        let is_level =
            |tie: &&Tie| tie.price > 0.0 && matches!(tie.rest[..], [(z, _)] if !self.declared[z].integer);
        self.ties.iter().filter(is_level).map(|tie| (tie, tie.rest[0]))
    }

    /// The point with its functions satisfied, if that beats the incumbent. `proposal` may have other binaries.
    fn repaired(&self, point: &[f64], mut proposal: Vec<f64>, node: &Node) -> Result<Option<Vec<f64>>> {
        // A z that costs something should not stay above its function.
        self.links().filter(|tie| tie.price > 0.0).for_each(|tie| proposal[tie.rest[0].0] = f64::NAN);
        self.complete(&mut proposal)?;
        // The same for a z in the host's own rows. The host checks whether its other rows allow that.
        let mut tightest = BTreeMap::new();
        for (tie, (z, a)) in self.priced_levels().filter(|own| own.0.is_redundant) {
            let (own, Variable { lower, upper, .. }) =
                (proposal[z] - tie.excess(&proposal)?.0 / a, &self.declared[z]);
            let value = tightest.entry(z).or_insert(if a < 0.0 { *lower } else { *upper });
            *value = if a < 0.0 { own.max(*value) } else { own.min(*value) };
        }
        tightest.into_iter().for_each(|(z, value)| proposal[z] = value);
        let (objective, incumbent) = self.objective.levels(point, node);
        let value = objective + self.objective.cost_of(&proposal) - self.objective.cost_of(point);
        Ok((value + CLOSED_GAP * value.abs() < incumbent).then_some(proposal))
    }

    /// If the priced functions are submodular: the cut that proves the least objective without rows, and its minimiser.
    fn average(&mut self, point: &[f64]) -> Result<Option<(Row, Vec<f64>)>> {
        let (mut cost, mut binaries) = (vec![0.0; self.declared.len()], Vec::new());
        for tie in self.ties.iter().filter(|tie| tie.price > 0.0) {
            self.builder.so_far().program.rows[tie.row]
                .entries
                .iter()
                .for_each(|&(j, a)| cost[j] += tie.price * a);
            tie.rest.iter().for_each(|&(z, _)| cost[z] = 0.0);
            binaries.extend(tie.function.variables());
        }
        binaries.sort_unstable();
        binaries.dedup();
        binaries.iter().for_each(|&x| cost[x] += self.objective.costs[x]);
        let (start, Solve { relaxation, separator, .. }) = (Instant::now(), self.solving().0);
        let must_stop = || start.elapsed().as_secs_f64() > AVERAGING_SECONDS;
        Ok(separator.average(relaxation, (&cost, 0.0), &binaries, AVERAGING_GAP, &must_stop)?.map(
            |(cut, minorant)| {
                let mut proposal = point.to_vec();
                binaries.iter().zip(minorant.minimiser).for_each(|(&x, value)| proposal[x] = value);
                (export(&relaxation.program, &cut.row), proposal)
            },
        ))
    }
}

/// One call serves each callback of polarcut's own adapters.
#[doc(hidden)]
impl Callback {
    pub fn at_node(&mut self, point: &[f64], node: &Node) -> Result<Reply> {
        self.require_whole(point)?;
        let (relaxation, mut cuts, mut solution) = (self.builder.so_far(), Vec::new(), None);
        let local_rows = self.domain_at(node).into_iter().flat_map(|domain| relaxation.local_rows(&domain));
        let local_rows = local_rows
            .map(|row| export(&relaxation.program, &row))
            .filter(|row| row.violation(point) > NOTICED / 5.0)
            .collect();
        if relaxation.layout.cuts != Cuts::None
            && !std::mem::replace(&mut self.solving().0.has_averaged, true)
            && let Some((cut, proposal)) = self.average(point)?
        {
            (cuts, solution) = (vec![cut], self.repaired(point, proposal, node)?);
        }
        let (levels, split_gain) =
            (self.objective.levels(point, node), self.split(point, node).map(|split| split.error));
        if let (Some(effort), is_first) = self.solving().0.effort(node, levels, split_gain) {
            cuts.extend(self.cuts_at(point, effort)?);
            self.solving().0.visit = Some((node.number, is_first && !cuts.is_empty()));
        }
        Ok((cuts, local_rows, solution))
    }

    /// The candidate is acceptable if the reply has no cuts.
    pub fn at_candidate(&mut self, point: &[f64], node: &Node) -> Result<Reply> {
        let (holds, repaired) = self.check(point, node)?;
        let is_enforced = self.solving().0.repeats(point) < MOST_REPEATS && !holds;
        Ok((if is_enforced { self.enforce(point)? } else { Vec::new() }, Vec::new(), repaired))
    }

    /// Whether an integer point satisfies every function. If a z is on the wrong side of one, or costs more than it
    /// must, also the repair that may beat the incumbent.
    pub fn check(&self, point: &[f64], node: &Node) -> Result<(bool, Option<Vec<f64>>)> {
        self.require_whole(point)?;
        for tie in self.links() {
            if tie.is_broken_at(point, self.leniency)? {
                return Ok((false, self.repaired(point, point.to_vec(), node)?));
            }
        }
        for (tie, _) in self.priced_levels() {
            let (excess, size) = tie.excess(point)?;
            if excess < -NOTICED * size {
                return Ok((true, self.repaired(point, point.to_vec(), node)?));
            }
        }
        Ok((true, None))
    }

    /// An aggregate and the value at which to split it, if that promises more than branching on a variable.
    pub fn branch(&self, point: &[f64], node: &Node) -> Option<(usize, f64)> {
        self.split(point, node).map(|split| (split.column, split.at))
    }

    fn split(&self, point: &[f64], node: &Node) -> Option<Split> {
        let (domain, relaxation) = (self.domain_at(node)?, self.builder.so_far());
        let mut prices = vec![0.0; relaxation.program.rows.len()];
        self.ties.iter().for_each(|tie| prices[tie.row] = tie.price);
        let mut splits = relaxation.splits(point, &domain, &prices);
        splits.retain(|split| domain.upper[split.column] - domain.lower[split.column] > 10.0 * NOTICED);
        let (objective, incumbent) = self.objective.levels(point, node);
        Split::most_urgent(splits, objective, incumbent)
    }
}
