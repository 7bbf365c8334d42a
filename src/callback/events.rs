//! The answers to a solver's callbacks: at a node, at a candidate, and before it branches.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::functions::{Functions, Solve};
use super::host::{Node, Reply};
use super::tie::{Holder, Tie, export};
use crate::cuts::{Effort, Family, Split};
use crate::numerics::tolerance::{CLOSED_GAP, LP_RESOLUTION};
use crate::numerics::{Domain, Result, Row, largest_size, require};
use crate::problem::{Cuts, Variable};

/// A candidate may break a function's row by this share of the function's size.
const ENFORCED: f64 = 1e-7;
/// The same where each halving of the error costs a ladder a step.
const ENFORCED_BY_LADDER: f64 = 1e-6;
/// A cut is scaled up, by at most `MOST_SCALING`, until it is violated this much and the solver must notice.
const NOTICED: f64 = 1e-5;
const MOST_SCALING: f64 = 1e4;
/// A candidate that returns this often in a row is let through, and the verdict deals with it.
const MOST_REPEATS: usize = 25;
/// Two candidates are the same if no value differs by more than this.
const SAME_POINT: f64 = 1e-12;
/// The search for the averaged cut ends at this relative gap, or once its vertices times its variables reach this.
const AVERAGING_GAP: f64 = 1e-7;
const AVERAGING_WORK: usize = 2_000_000;

impl Tie {
    fn is_broken_at(&self, point: &[f64], leniency: f64) -> Result<bool> {
        let (excess, size) = self.excess(point)?;
        let share = if self.has_ladder { ENFORCED_BY_LADDER } else { ENFORCED };
        Ok(self.is_lazy() && excess > leniency.min(1.0) * share * size)
    }
}

impl Functions {
    pub fn is_broken_at(&self, point: &[f64]) -> Result<bool> {
        self.links()
            .try_fold(false, |is_broken, tie| Ok(is_broken || tie.is_broken_at(point, self.leniency)?))
    }

    /// Rows that cut off an integer point at which some z is on the wrong side of its function, if a solver can be made
    /// to notice them.
    pub fn enforce(&mut self, point: &[f64]) -> Result<Vec<Row>> {
        self.require_whole(point.len())?;
        let (leniency, scale) = (self.leniency, self.leniency.max(1.0));
        let least_share = self.normalised_tolerance.map_or(0.0, |tolerance| 2.0 * tolerance);
        let noticed = |row: Row| {
            let factor = leniency * NOTICED * row.lower.abs().max(1.0) / row.violation(point);
            let share = row.violation(point) / largest_size(row.entries.iter().map(|entry| entry.1));
            let is_noticed = factor > 0.0 && factor <= 5.0 * scale * MOST_SCALING && share >= least_share;
            is_noticed.then(|| row.scaled(factor.clamp(1.0, scale * MOST_SCALING)))
        };
        let ((Solve { relaxation, separator, .. }, ties), mut rows) = (self.solving(), Vec::new());
        separator.load(relaxation, point, true);
        for tie in ties {
            let generators =
                if tie.is_broken_at(point, leniency)? { tie.generators.clone() } else { continue };
            let cuts = separator.enforce_by(relaxation, generators)?;
            let mut cuts = Vec::from_iter(cuts.iter().map(|cut| export(&relaxation.program, &cut.row)));
            if cuts.iter().all(|cut| cut.violation(point) < leniency * NOTICED) {
                cuts.extend(tie.cut_at(point)?.map(|cut| export(&relaxation.program, &cut)));
            }
            rows.extend(cuts.into_iter().filter_map(noticed));
        }
        if !self.curves.is_empty() && self.is_broken_at(point)? {
            let cuts = self.cuts_at(point, Effort::Full)?;
            rows.extend(
                cuts.into_iter().filter(|row| row.violation(point) > leniency * NOTICED).filter_map(noticed),
            );
            // A breakpoint makes the host branch, so it is the last resort for a concave curve.
            if !rows.iter().any(|row| self.curves.is_about_ladder(row)) {
                self.curves.refine(point);
                rows.extend(
                    self.curves
                        .cuts(&self.builder.so_far().program, point, 0.0)
                        .into_iter()
                        .filter_map(noticed),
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

    pub fn cuts_at(&mut self, point: &[f64], effort: Effort) -> Result<Vec<Row>> {
        self.require_whole(point.len())?;
        let Solve { relaxation, separator, .. } = self.solving().0;
        require!(
            point.len() >= relaxation.program.column_count(),
            "the point lacks a column that is watched"
        );
        let cuts = separator.separate(relaxation, point, effort)?;
        let cuts = Vec::from_iter(cuts.iter().map(|cut| export(&relaxation.program, &cut.row)));
        Ok([cuts, self.curves.cuts(&self.builder.so_far().program, point, NOTICED)].concat())
    }

    /// The ties whose rest is one continuous column that the objective presses against the function.
    fn priced_levels(&self) -> impl Iterator<Item = (&Tie, (usize, f64))> {
        self.ties
            .iter()
            .filter(|tie| tie.price > 0.0)
            .filter_map(|tie| Some((tie, tie.level(&self.declared)?)))
    }

    /// The point with its functions satisfied, if that beats the incumbent. `proposal` may have other binaries.
    fn repaired(&self, point: &[f64], mut proposal: Vec<f64>, node: &Node) -> Result<Option<Vec<f64>>> {
        // A z that costs something should not stay above its function.
        let declared = self.priced_levels().filter(|own| own.0.holder == Holder::LazyRows);
        declared.for_each(|(_, (z, _))| proposal[z] = f64::NAN);
        self.complete(&mut proposal)?;
        // The same for a z in the host's own rows. The host checks whether its other rows allow that.
        let mut tightest = BTreeMap::new();
        for (tie, (z, a)) in self.priced_levels().filter(|own| own.0.holder != Holder::LazyRows) {
            let (own, Variable { lower, upper, .. }) =
                (proposal[z] - tie.excess(&proposal)?.0 / a, &self.declared[z]);
            let value = tightest.entry(z).or_insert(if a < 0.0 { *lower } else { *upper });
            *value = if a < 0.0 { own.max(*value) } else { own.min(*value) };
        }
        tightest.into_iter().for_each(|(z, value)| proposal[z] = value);
        let (objective, incumbent) = self.objective.levels(point, node);
        let value = objective + self.objective.cost_of(&proposal) - self.objective.cost_of(point);
        // A z without a cost acts through rows, so the host must find its other continuous columns afresh.
        if self.links().any(|tie| tie.price == 0.0 && tie.rest.iter().any(|&(z, _)| proposal[z] != point[z]))
        {
            self.flows.iter().for_each(|&j| proposal.get_mut(j).into_iter().for_each(|own| *own = f64::NAN));
        }
        let is_defined = !proposal.iter().any(|own| own.is_infinite());
        Ok((is_defined && value + CLOSED_GAP * value.abs() < incumbent).then_some(proposal))
    }

    /// If the priced functions are submodular: the cut that proves the least objective without rows, and its minimiser.
    fn average(&mut self, point: &[f64]) -> Result<Option<(Row, Vec<f64>)>> {
        let (mut cost, mut binaries) = (vec![0.0; self.declared.len()], Vec::new());
        for tie in self.ties.iter().filter(|tie| tie.price > 0.0) {
            let row = &self.builder.so_far().program.rows[tie.row];
            row.entries.iter().for_each(|&(j, a)| cost[j] += tie.price * a);
            tie.rest.iter().for_each(|&(z, _)| cost[z] = 0.0);
            binaries.extend(tie.function.variables());
        }
        binaries.sort_unstable();
        binaries.dedup();
        binaries.iter().for_each(|&x| cost[x] += self.objective.costs[x]);
        let (work, Solve { relaxation, separator, .. }) = (Cell::new(0), self.solving().0);
        let must_stop = |_| work.replace(work.get() + binaries.len()) > AVERAGING_WORK;
        let found = separator.average(relaxation, (&cost, 0.0), &binaries, AVERAGING_GAP, &must_stop)?;
        let (Some((cut, minorant)), mut proposal) = (found, point.to_vec()) else { return Ok(None) };
        binaries.iter().zip(minorant.minimiser).for_each(|(&x, value)| proposal[x] = value);
        Ok(Some((export(&relaxation.program, &cut.row), proposal)))
    }

    pub fn at_node(&mut self, point: &[f64], node: &Node) -> Result<Reply> {
        self.require_whole(point.len())?;
        let (relaxation, mut reply) = (self.builder.so_far(), Reply::default());
        let local_rows = self.domain_at(node).into_iter().flat_map(|domain| relaxation.local_rows(&domain));
        let local_rows = local_rows.map(|row| export(&relaxation.program, &row));
        reply.local_rows.extend(local_rows.filter(|row| row.violation(point) > NOTICED / 5.0));
        if relaxation.layout.cuts != Cuts::None
            && relaxation.layout.parameters.averaged_cuts
            && self.curves.is_empty()
            && !std::mem::replace(&mut self.solving().0.has_averaged, true)
            && let Some((cut, proposal)) = self.average(point)?
        {
            (reply.cuts, reply.solution) = (vec![cut], self.repaired(point, proposal, node)?);
        }
        let ((objective, incumbent), split) = (self.objective.levels(point, node), self.split(point, node));
        let Solve { rounds, visit, .. } = self.solving().0;
        let is_first = visit.is_none_or(|visit| visit.0 != node.number);
        if is_first {
            // A node that does not come back after its first cuts was closed by them.
            let last_bound = visit.is_some_and(|visit| visit.1).then_some(f64::INFINITY);
            rounds.leave(last_bound, incumbent, node.is_root);
        }
        let effort = rounds.next(objective, incumbent, split.map(|split| split.error));
        reply.cuts.extend(self.solving().0.blocks.iter().flat_map(|own| own.cuts(point)));
        let (Solve { dual_cuts, separator, .. }, before) = (self.solving().0, reply.cuts.len());
        reply.cuts.extend(dual_cuts.iter().filter(|cut| cut.violation(point) > NOTICED).cloned());
        separator.counts.add(Family::Dual.name(), reply.cuts.len() - before);
        reply.cuts.extend(effort.map_or(Ok(Vec::new()), |effort| self.cuts_at(point, effort))?);
        self.solving().0.visit = Some((node.number, is_first && effort.is_some() && !reply.cuts.is_empty()));
        Ok(reply)
    }

    pub fn at_candidate(&mut self, point: &[f64], node: &Node) -> Result<Reply> {
        let ((holds, solution), (last, repeats)) =
            (self.check(point, node)?, &mut self.solving().0.last_candidate);
        let is_repeat = last.len() == point.len()
            && largest_size(last.iter().zip(point).map(|(a, b)| a - b)) < SAME_POINT;
        (*last, *repeats) = (point.to_vec(), if is_repeat { *repeats + 1 } else { 0 });
        let cuts = if *repeats < MOST_REPEATS && !holds { self.enforce(point)? } else { Vec::new() };
        Ok(Reply { cuts, local_rows: Vec::new(), solution })
    }

    /// Whether an integer point satisfies every function. If a z is on the wrong side of one, or costs more than it
    /// must, also the repair that may beat the incumbent.
    pub fn check(&self, point: &[f64], node: &Node) -> Result<(bool, Option<Vec<f64>>)> {
        self.require_whole(point.len())?;
        if self.is_broken_at(point)? {
            return Ok((false, self.repaired(point, point.to_vec(), node)?));
        }
        for (tie, _) in self.priced_levels() {
            let (excess, size) = tie.excess(point)?;
            if excess < -NOTICED * size {
                return Ok((true, self.repaired(point, point.to_vec(), node)?));
            }
        }
        Ok((true, None))
    }

    pub fn split(&self, point: &[f64], node: &Node) -> Option<Split> {
        let (domain, relaxation) = (self.domain_at(node)?, self.builder.so_far());
        relaxation.layout.parameters.sum_branching.then_some(())?;
        let mut prices = vec![0.0; relaxation.program.rows.len()];
        self.ties.iter().for_each(|tie| prices[tie.first_row..=tie.row].fill(tie.price));
        let mut splits = relaxation.splits(point, &domain, &prices);
        splits.retain(|split| domain.upper[split.column] - domain.lower[split.column] > 10.0 * NOTICED);
        let (objective, incumbent) = self.objective.levels(point, node);
        Split::most_urgent(splits, objective, incumbent)
    }
}
